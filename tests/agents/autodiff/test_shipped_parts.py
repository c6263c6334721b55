"""`autodiff`, `torch_score` and the tools on the uplink and the active surface."""

import gymnasium as gym
import minari
import numpy as np
import pytest
import torch

from bdris_agents import benchmark, collect, evaluate, torch_decode, torch_score
from bdris_agents._autodiff import AutodiffPolicy
from bdris_agents._jobs import plugin_digests
from bdris_agents._training import recipe
from bdris_env import Part
from bdris_env.parts import ActiveSurface, Uplink
from bdris_solvers import solve
from support import make
from twists import Battery, Halved, Tilted


def on_draws(data, draws, part, **arguments):
    """An environment for each of these draws of a published file."""
    for draw in draws:
        np.savez(f"{draw}.npz", **{name: data[name][draw] for name in "HEG" if name in data})
        own = {"channel_file": f"{draw}.npz", "action_mode": "matrix", "episode_length": 1}
        env = make("IID", parts=part, **own, **arguments)
        env.reset(seed=0)
        yield env


def reached(env):
    return env.step(AutodiffPolicy(env).act(env.worlds[0]))[1]


def test_it_reaches_the_global_optimum_of_santamaria_and_others(reference_data):
    data = np.load(reference_data / "uplink_bdris_santamaria.npz")
    part = {Uplink: {"user_power_dbm": data["user_power_dbm"].item(), "receiver": "sic"}}
    noise = data["noise_dbm"].item()
    [full] = on_draws(data, [1], part, noise_dbm=noise)
    assert 0.999 <= reached(full) / data["sum_capacity_full"][1] <= 1 + 1e-9
    [diagonal] = on_draws(data, [3], part, noise_dbm=noise, group_size=1)
    assert reached(diagonal) >= 0.999 * data["sum_capacity_diagonal"][3]


def test_it_has_the_capacities_of_bjornson_and_demir(reference_data):
    data = np.load(reference_data / "uplink_bjornson.npz")
    part = {Uplink: {"user_power_dbm": 0, "receiver": "sic"}}
    for draw, env in enumerate(on_draws(data, range(3), part, noise_dbm=0, group_size=1)):
        if draw == 2:  # the hardest of the five
            assert reached(env) >= 0.999 * data["sum_capacity"][draw]
            continue
        action = env.encode(np.diag(data["phases"][draw].conj()), np.ones((10, 4)))
        action[env.action_layout["Uplink"]] = 1
        assert env.step(action)[1] == pytest.approx(data["sum_capacity"][draw])


@pytest.mark.parametrize("draw", [1, 2])
def test_it_has_the_rates_of_zhang_and_others_and_passes_their_long_runs(reference_data, draw):
    data = np.load(reference_data / "active_zhang.npz")
    dbm = {name: 10 * np.log10(data[f"{name}_power_mw"][draw]) for name in ("bs", "surface")}
    own = {"surface_power_dbm": dbm["surface"], "surface_noise_dbm": -100}
    arguments = {"noise_dbm": -100, "tx_power_dbm": dbm["bs"], "group_size": 1}

    class Theirs(Part):
        def send(self, slot):
            theta = np.diag(data["gains_active_long"][draw])
            return slot.replace(theta=theta + 0 * slot.theta, W=data["W_active_long"][draw] + 0 * slot.W)

    [env] = on_draws(data, [draw], {Theirs: {}, ActiveSurface: own | {"max_gain_db": 0}}, **arguments)
    assert env.step(np.zeros(env.action_space.shape))[1] == pytest.approx(data["wsr_active_long"][draw])
    [env] = on_draws(data, [draw], {ActiveSurface: own}, **arguments)
    assert reached(env) > data["wsr_active_long"][draw]


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("Uplink", {"parts": {Uplink: {"receiver": "sic"}}, "objective": "energy-efficiency"}),
        ("Uplink", {"action_mode": "compact", "num_users": 5, "direct_link": True}),
        ("Active", {"direct_link": True, "csi_history": 2, "csi_error_db": -20}),
        (
            "Active",
            {
                "action_mode": "compact",
                "group_size": 6,
                "sectors": "hybrid",
                "access": "noma",
                "weights": None,
            },
        ),
        ("Mobile", {"parts": [Tilted], "objective": "energy-efficiency"}),
    ],
)
def test_torch_score_has_the_steps_reward_and_its_slope(task, arguments):
    envs = gym.make_vec(f"BDRIS-{task}-v0", 2, num_elements=12, **arguments)
    action, direction = np.random.default_rng(0).uniform(-0.3, 0.3, (2, *envs.action_space.shape))

    def rewards(distance):
        envs.reset(seed=0)
        return envs.step(action + distance * direction)[1]

    envs.reset(seed=0)
    free = torch.tensor(action, requires_grad=True)
    scores = torch_score(envs, free)
    theta = torch_decode(envs, free)[0].detach().numpy()
    scores.sum().backward()
    assert scores.detach().numpy() == pytest.approx(rewards(0), rel=1e-8)
    assert theta[1] == pytest.approx(envs.worlds[1].configuration[0], abs=1e-6)
    slopes = (rewards(1e-6) - rewards(-1e-6)) / 2e-6
    assert np.vecdot(free.grad.numpy(), direction) == pytest.approx(slopes, rel=1e-3)


@pytest.mark.parametrize(
    ("task", "remark"), [("Uplink", "ignores_the_parts"), ("Active", "expects_the_parts")]
)
def test_it_is_the_strongest_baseline_of_both_tasks(task, remark):
    table = benchmark(f"BDRIS-{task}-v0", ["best", "zero"], 3, arguments={"episode_length": 1})
    assert table["best"]["policy"] == "autodiff"
    assert all(row["ratio_to_best"] < 0.998 for row in table["rows"])
    assert {row["policy"] for row in table["rows"] if row[remark]} == {"best", "fp-psla"}


@pytest.mark.filterwarnings("ignore:the labels keep")
@pytest.mark.parametrize(("task", "expert"), [("Uplink", "autodiff"), ("Active", "best")])
def test_a_dataset_keeps_the_experts_rates_and_replays(task, expert):
    arguments = {"episode_length": 1, "parts": [Halved], "num_elements": 8}
    collect(f"BDRIS-{task}-v0", 1, "shipped", expert=expert, arguments=arguments)
    dataset = minari.load_dataset("shipped-v0")
    env = dataset.recover_environment()
    env.reset(seed=0)
    reward = env.step(dataset[0].actions[0])[1]
    assert reward == pytest.approx(dataset[0].rewards[0], rel=1e-5)
    assert reward > 0.98 * evaluate(f"BDRIS-{task}-v0", expert, 1, 0, arguments=arguments)["score_mean"]


def test_the_command_line_sets_the_parameters_of_a_tasks_part(bdris):
    options = ["--set", "Uplink.user_power_dbm=4", "--set", "episode_length=1", "--episodes", 1]
    scores = bdris(
        "evaluate", "BDRIS-Uplink-v0", "--policy", "zero", "--part", "twists:Halved", *options, "--json"
    )
    weaker = {"tx_power_dbm": 4 + 10 * np.log10(4), "episode_length": 1}
    assert 2 * scores["score_mean"] == pytest.approx(
        evaluate("BDRIS-Uplink-v0", "zero", 1, arguments=weaker)["score_mean"]
    )


def test_our_own_parts_do_not_count_as_the_users_code():
    """Else a reworded docstring in a later release would keep a run from being continued."""
    assert list(plugin_digests(make("Uplink", parts=[Halved]).config)) == ["part Halved"]


def test_a_users_solver_gets_the_problem_that_ours_get():
    arguments = {"episode_length": 1}
    own = evaluate(
        "BDRIS-Active-v0", episodes=2, solver=lambda problem: solve(problem, "best"), arguments=arguments
    )
    assert own["score"] == pytest.approx(evaluate("BDRIS-Active-v0", "best", 2, arguments=arguments)["score"])


def test_only_a_part_with_state_gets_a_discount():
    class Drawn(Part):
        def reset(self, rngs):
            self.drawn = np.array([rng.random(1) for rng in rngs])

        def observe(self, known):
            return {"drawn": self.drawn}

    for part, gamma in ((Drawn, 0), (Battery, 0.9)):
        assert recipe("ppo", "BDRIS-Uplink-v0", make("Uplink", parts=[part]).config, {}, {})["gamma"] == gamma
