"""`parallel_env`: PettingZoo's own tests, the joined reward, and who sees what."""

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from bdris_env import parallel_env
from support import make

pettingzoo_tests = pytest.importorskip("pettingzoo.test")
MULTI = "BDRIS-Multi-v0"
CASES = [
    {},
    {"surface_position_m": [150, 50]},
    {"surface_position_m": [[150, 50], [160, -40, 8], [100, 10]], "direct_link": True, "weights": "random"},
    {"csi_history": 3, "csi_error_db": -20, "observation_mode": "channels"},
    {"action_mode": "residual", "objective": "energy-efficiency", "group_size": 4},
    {"action_mode": "components", "topology": "tree", "traffic": True},
    {"access": "noma", "num_users": 3},
]


@pytest.mark.filterwarnings("error", "ignore:reset has no options")
@pytest.mark.parametrize("arguments", CASES[:3])
def test_pettingzoos_api_and_seed_tests(arguments):
    pettingzoo_tests.parallel_api_test(parallel_env(MULTI, episode_length=5, **arguments), num_cycles=20)
    pettingzoo_tests.parallel_seed_test(lambda: parallel_env(MULTI, episode_length=5, **arguments))


@pytest.mark.parametrize("arguments", CASES)
def test_the_joined_actions_give_exactly_the_single_agents_reward(arguments):
    team, single = (
        parallel_env(MULTI, episode_length=3, **arguments),
        make("Multi", episode_length=3, **arguments),
    )
    team.reset(seed=4), single.reset(seed=4)
    assert team.agents == ["station", *(f"surface_{i}" for i in range(single.config.num_surfaces))]
    while team.agents:
        actions = {agent: team.action_space(agent).sample() for agent in team.agents}
        joined = np.concatenate([actions[agent] for agent in (*team.agents[1:], "station")])
        assert np.array_equal(team.join(actions), joined)
        observation, reward, _, truncated, info = single.step(joined)
        seen, rewards, _, truncations, infos = team.step(actions)
        assert set(rewards.values()) == {reward} and set(truncations.values()) == {truncated}
        assert np.array_equal(team.state(), observation) and np.array_equal(
            infos["station"]["rates"], info["rates"]
        )
        assert all(seen[agent] in team.observation_space(agent) for agent in seen)
    with pytest.raises(ResetNeeded):
        team.step(actions)


@pytest.mark.parametrize("arguments", [CASES[0], *CASES[3:6]])
def test_a_surface_sets_only_its_own_block(arguments):
    thetas = []
    for second in (0.2, -0.4):
        team = parallel_env(MULTI, **arguments)
        team.reset(seed=0)
        sizes = {"station": 0.1, "surface_0": 0.3, "surface_1": second}
        team.step(
            {name: size * np.sin(range(team.action_space(name).shape[0])) for name, size in sizes.items()}
        )
        thetas.append(team.task.configuration[0])
    assert np.array_equal(thetas[0][:16], thetas[1][:16]) and not np.allclose(thetas[0][16:], thetas[1][16:])


@pytest.mark.parametrize(
    "arguments", [{}, {"csi_history": 3, "observation_mode": "channels"}, {"coupling": "dipoles"}]
)
def test_a_surface_sees_nothing_of_the_others_channels(arguments):
    """Turning the second surface changes its channels, and no constant of the scenario."""
    first, second = (
        parallel_env(
            MULTI, rician_factor_db=3, surface_orientation_deg=[[0, 0], [turn, 0]], **arguments
        ).reset(seed=0)[0]
        for turn in (0, 40)
    )
    assert np.array_equal(first["surface_0"], second["surface_0"])
    assert not np.allclose(first["surface_1"], second["surface_1"])


def test_what_the_agents_see_are_their_gram_matrices_and_f():
    team = parallel_env(MULTI)
    seen, problem = team.reset(seed=0)[0], team.task.known_problem()
    theta, _ = team.task.configuration
    gram, F = problem.H[16:].conj().T @ problem.H[16:], problem.E.conj().T @ theta.conj().T @ problem.H
    for found, expected in (
        (seen["surface_1"][:16], gram.real + gram.imag),
        (seen["station"][:32], F.view(float)),
    ):
        assert found / np.linalg.norm(found) == pytest.approx(
            expected.ravel() / np.linalg.norm(expected), abs=1e-6
        )
    assert [len(each) for each in seen.values()] == [32 + 4, 64 + 4, 64 + 4]


def test_refusals_name_the_cause_and_lose_nothing():
    for env_id, arguments, message in (
        ("BDRIS-multi-v0", {}, "did you mean 'BDRIS-Multi-v0'"),
        ("BDRIS-UAV-v0", {}, "action_mode='flight' cannot be split"),
        (MULTI, {"action_mode": "priorities"}, "cannot be split"),
        (MULTI, {"tracking": True}, "only the base station measures"),
    ):
        with pytest.raises(ValueError, match=message):
            parallel_env(env_id, **arguments)
    team = parallel_env(MULTI)
    team.reset(seed=0)
    with pytest.raises(ValueError, match="an action for each of"):
        team.step({"station": np.zeros(8)})
    with pytest.raises(ValueError, match=r"the action of surface_1 must have shape \(32,\)"):
        team.step({"station": np.zeros(8), "surface_0": np.zeros(32), "surface_1": np.zeros(8)})
    assert team.task.worlds[0].slot == (1, 0)


@pytest.mark.parametrize(("limit", "length"), [(3, 3), (9, 5), (-1, 5)])
def test_max_episode_steps_is_as_in_gym_make(limit, length):
    team = parallel_env("BDRIS-Multi-v0", episode_length=5, max_episode_steps=limit)
    for _ in range(2):
        team.reset(seed=0)
        truncations = []
        while team.agents:
            actions = {agent: team.action_space(agent).sample() for agent in team.agents}
            truncations.append(team.step(actions)[3]["station"])
        assert truncations == [False] * (length - 1) + [True]
