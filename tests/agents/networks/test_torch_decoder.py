"""The public decoder and score in torch, against the environment and finite differences."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.error import ResetNeeded

from bdris_agents import torch_decode, torch_score
from support import make

CASES = [
    ("IID", {}),
    ("IID", {"direct_link": True, "weights": "random", "noise_dbm": [-110, -100, -115, -110]}),
    ("IID", {"group_size": 4, "direct_link": True}),
    ("IID", {"group_size": 1, "tx_power_dbm": 70}),
    ("IID", {"num_elements": 24, "group_size": 12, "num_users": 2, "tx_power_dbm": -30}),
    ("IID", {"num_elements": 3, "num_antennas": 5, "num_users": 6}),
    ("IID", {"objective": "max-min", "weights": [1, 2, 0, 1]}),
    ("Fair", {}),
    ("Stale", {}),
    # Z lacks rank, and the true channels see how its ties were settled.
    ("Stale", {"num_users": 2, "direct_link": True, "csi_error_db": -5}),
    ("Stale", {"num_users": 2, "num_elements": 6, "csi_error_db": -5}),
    ("Hybrid", {"csi_history": 2, "csi_error_db": -10}),
    ("Energy", {"direct_link": True, "csi_history": 2}),
    ("RSMA", {"weights": "random", "min_rate_bps_hz": 0.1, "direct_link": True}),
    ("RSMA", {"access": "noma", "csi_history": 2, "csi_error_db": -5, "objective": "energy-efficiency"}),
    ("MIMO", {"user_antennas": 3, "streams": 2, "sectors": "hybrid", "weights": "proportional-fair"}),
    ("Secrecy", {"num_antennas": 6, "num_users": 2, "group_size": 4, "direct_link": True}),
    ("ISAC", {}),
    ("Fair", {"action_mode": "modes"}),
    ("Stale", {"action_mode": "modes", "weights": "random", "direct_link": True, "group_size": 4}),
    ("Energy", {"action_mode": "modes", "num_users": 3, "sectors": "hybrid"}),
    ("Multi", {"action_mode": "modes"}),
]


def in_play(task, arguments, batch=3):
    env, rng = gym.make_vec(f"BDRIS-{task}-v0", batch, **arguments), np.random.default_rng(0)
    env.reset(seed=0)
    env.step(rng.uniform(-1, 1, env.action_space.shape))
    return env, torch.tensor(rng.uniform(-0.8, 0.8, env.action_space.shape), requires_grad=True)


def assert_as_the_environment(env, actions):
    (theta, W), score = torch_decode(env, actions), torch_score(env, actions)
    assert score.detach().numpy() == pytest.approx(env.step(actions.detach().numpy())[1], rel=1e-8, abs=1e-12)
    for world, *ours in zip(env.worlds, theta.detach(), W.detach()):
        for found, held in zip(ours, world.configuration):
            assert np.linalg.norm(found.numpy() - held) <= 1e-7 * np.linalg.norm(held)
    return score


@pytest.mark.parametrize(("task", "arguments"), CASES)
def test_values_are_the_environments_and_gradients_their_slopes(task, arguments):
    env, actions = in_play(task, arguments)
    torch.manual_seed(0)
    for function in (torch_score, torch_decode):
        assert torch.autograd.gradcheck(
            lambda a, function=function: function(env, a), [actions], atol=1e-7, fast_mode=True
        )
    assert_as_the_environment(env, actions)


@pytest.mark.parametrize("rank", [0, 1, 3])
@pytest.mark.parametrize("arguments", [{}, {"group_size": 4}, {"antenna_correlation": 1}])
def test_a_coupling_that_lacks_rank_has_the_environments_value_and_a_bounded_gradient(rank, arguments):
    env, actions = in_play("Stale", arguments)
    C = torch.diag(torch.tensor([1.0] * rank + [0] * (4 - rank)) - 1) / 2 + 0j
    actions.data[:, :32] = torch.view_as_real(C).flatten()
    actions.data[0, 32:40] = -1
    assert_as_the_environment(env, actions).sum().backward()
    assert 0 < actions.grad.abs().max() < 1e4


def test_a_wrapped_single_environment_and_actions_out_of_range():
    env = gym.wrappers.RescaleAction(gym.make("BDRIS-Mobile-v0"), np.float32(0), np.float32(4))
    env.reset(seed=0)
    action = 4 * torch.rand(40, generator=torch.manual_seed(0))
    score, (theta, W) = torch_score(env, action), torch_decode(env, action)
    assert (score.shape, theta.shape, W.shape) == ((), (16, 16), (4, 4))
    assert score.item() == pytest.approx(env.step(action.numpy())[1], rel=1e-5)
    assert torch_score(env.unwrapped, action).item() == pytest.approx(env.unwrapped.step(action.numpy())[1])


@pytest.mark.parametrize(
    ("task", "arguments", "cause"),
    [
        ("IID", {"action_mode": "matrix"}, "action_mode='matrix'"),
        ("Tracking", {"action_mode": "compact"}, "tracking"),
        ("Traffic", {"action_mode": "compact"}, "traffic"),
        ("Circuit", {}, "a circuit"),
        ("IID", {"reciprocal": False}, "non-reciprocal"),
        ("IID", {"coupling": "dipoles"}, "coupling"),
    ],
)
def test_what_has_no_gradient_is_refused(task, arguments, cause):
    env = make(task, **arguments)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=f"cannot have.*{cause}"):
        torch_score(env, torch.zeros(env.action_space.shape))


def test_bad_calls_name_their_cause():
    env = make("IID")
    with pytest.raises(ResetNeeded):
        torch_score(env, torch.zeros(40))
    env.reset(seed=0)
    bad = {"shape": torch.zeros(2, 40), "tensor": np.zeros(40), "NaN": torch.full((40,), np.nan)}
    for cause, actions in bad.items():
        with pytest.raises(ValueError, match=cause):
            torch_decode(env, actions)
    with pytest.raises(ValueError, match="one batch"):
        torch_score(gym.make_vec("BDRIS-IID-v0", 2, "sync"), torch.zeros(2, 40))
