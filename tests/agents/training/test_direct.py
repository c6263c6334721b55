import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import evaluate, load_policy, train
from bdris_agents._networks import DirectNetwork, KnownSlot
from bdris_env._simulation import station_of
from support import make

BRIEF = {"evaluations": 1, "validation_episodes": 1, "batch_size": 4, "width": 8, "channels": 4, "layers": 1}
SHORT = {"episode_length": 3}


def test_direct_learns_without_an_expert_and_serves_other_sizes_and_powers():
    settings = BRIEF | {"batch_size": 16, "width": 16, "channels": 6, "layers": 2}
    record = train(
        "BDRIS-IID-v0", "direct", "run", steps=120, arguments={"episode_length": 30}, settings=settings
    )
    first, last = (point["wsr_mean"] for point in record["curve"])
    assert last > 1.01 * first and last > 0.97 * record["references"]["fp-psla"]["wsr_mean"]
    elsewhere = {"episode_length": 10, "num_elements": 40, "tx_power_dbm": 10}
    ours, theirs = (evaluate("BDRIS-IID-v0", each, 1, arguments=elsewhere) for each in ("run", "fp-psla"))
    assert ours["wsr_mean"] > 0.95 * theirs["wsr_mean"]
    with pytest.raises(ValueError, match="num_users was 4, now 3"):
        load_policy("run", make("IID", num_users=3))


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("Stale", {"direct_link": True, "num_users": 2}),
        ("Fair", {"num_elements": 2}),
        ("Hybrid", {"group_size": 4}),
        ("Energy", {"num_antennas": 1, "rician_factor_db": 30}),
        ("IID", {"objective": "max-min", "tx_power_dbm": 70, "weights": [1, 0, 2, 3]}),
    ],
)
def test_direct_trains_resumes_and_acts_away_from_the_presets(task, arguments):
    options = {"arguments": SHORT | arguments, "settings": BRIEF}
    train(f"BDRIS-{task}-v0", "direct", "run", steps=3, **options)
    curve = train(f"BDRIS-{task}-v0", "direct", "run", steps=6, **options)["curve"]
    assert [point["step"] for point in curve] == [0, 3, 6] and len(
        {point["wsr_mean"] for point in curve}
    ) == 3
    envs, env = gym.make_vec(f"BDRIS-{task}-v0", 3, **SHORT | arguments), make(task, **SHORT | arguments)
    together = load_policy("run", envs).predict(envs.reset(seed=0)[0])[0]
    assert together[2] == pytest.approx(load_policy("run", env).predict(env.reset(seed=2)[0])[0], abs=1e-3)


def test_direct_trains_on_a_file_of_channels():
    H, E = np.random.default_rng(0).standard_normal((2, 20, 6, 4)).view(complex)
    np.savez("channels.npz", H=1e-3 * H, E=1e-3 * E)
    arguments = SHORT | {"channel_file": "channels.npz", "channel_draw_axis": "first"}
    with pytest.warns(UserWarning, match="element_spread has no effect"):
        record = train(
            "BDRIS-IID-v0",
            "direct",
            "run",
            steps=4,
            arguments=arguments,
            settings=BRIEF | {"element_spread": 2},
        )
    assert record["curve"][0]["wsr_mean"] != record["curve"][1]["wsr_mean"]


@pytest.mark.parametrize(("K", "L"), [(4, 4), (6, 3), (2, 5)])
def test_renumbering_the_users_renumbers_their_rates(K, L):
    env = make("Stale", num_users=K, num_antennas=L, weights="random")
    env.reset(seed=0)
    torch.manual_seed(0)
    network, slot, order = (
        DirectNetwork(env.config, 8, 4, 2),
        KnownSlot.of(station_of(env)),
        torch.arange(K).roll(1),
    )
    for weights in network.parameters():
        weights.data += 0.1 * torch.randn_like(weights)
    moved = slot._replace(H=slot.H[..., order], G=slot.G[..., order], weights=slot.weights[:, order])
    W, other = (each.decode(network(each)).W.detach().numpy() for each in (slot, moved))
    assert other == pytest.approx(W[..., order], abs=1e-4)


@pytest.mark.parametrize(
    ("task", "arguments", "cause"),
    [
        ("Traffic", {"action_mode": "compact"}, "traffic"),
        ("Tracking", {"action_mode": "compact"}, "tracking"),
        ("Circuit", {"bits": 2}, "bits"),
        ("IID", {"action_mode": "matrix"}, "action_mode='matrix'"),
        ("IID", {"min_rate_bps_hz": 1}, "minimum rates"),
    ],
)
def test_direct_refuses_what_it_cannot_climb(task, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        train(f"BDRIS-{task}-v0", "direct", "run", arguments=arguments)


@pytest.mark.parametrize(("K", "L"), [(5, 2), (2, 3)])
def test_the_matrices_network_clones_with_unequal_sides(K, L):
    arguments = SHORT | {"num_users": K, "num_antennas": L, "direct_link": True}
    settings = {
        "evaluations": 1,
        "validation_episodes": 1,
        "episodes_per_round": 1,
        "width": 8,
        "batch_size": 8,
    }
    train("BDRIS-Mobile-v0", "dagger", "run", steps=5, arguments=arguments, settings=settings)
    env = make("Mobile", **arguments)
    policy = load_policy("run", env)
    assert policy.model.policy.structure["network"] == "matrices"
    assert policy.predict(env.reset(seed=0)[0])[0][env.action_layout["coupling"]].any()
