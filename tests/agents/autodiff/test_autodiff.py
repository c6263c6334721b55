"""`autodiff` against optima that are known by other means, and `torch_score` through parts."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy.optimize import minimize_scalar

from bdris_agents import benchmark, evaluate, torch_score
from bdris_agents._autodiff import AutodiffPolicy
from bdris_env import Part
from bdris_solvers import solve
from support import assert_feasible, make
from twists import AntennaLimits, Battery, Louder, PhaseErrors, Priced

SMALL = {"num_elements": 6, "num_antennas": 3, "num_users": 2, "episode_length": 1}
ID = "BDRIS-Mobile-v0"


def scores(policy, arguments, episodes=3):
    return np.array(evaluate(ID, policy, episodes, 0, arguments=arguments)["score"])


def problems(arguments, count=3):
    envs = gym.make_vec(ID, count, **arguments)
    envs.reset(seed=0)
    return [world.true_problem() for world in envs.worlds]


class Turned(Part):
    """Each element turns what it sends by a phase of its own, which a diagonal Θ can undo."""

    def send(self, slot):
        turns = slot.xp.asarray(np.exp(1j * np.linspace(-1, 1, slot.theta.shape[1]) ** 3))
        return slot.replace(theta=turns[:, None] * slot.theta)


@pytest.mark.parametrize(
    "arguments",
    [
        {"group_size": 1, "weights": "random", "direct_link": True, "tx_power_dbm": 30},
        {"group_size": 1, "objective": "max-min", "access": "rsma", "num_users": 4, "tx_power_dbm": 35},
        {"reciprocal": False, "sectors": "hybrid", "objective": "energy-efficiency"},
    ],
)
def test_it_undoes_a_twist_that_best_suffers_from(arguments):
    untwisted = scores("best", SMALL | arguments)
    twisted = SMALL | arguments | {"parts": [Turned]}
    assert scores("best", twisted).sum() < 0.98 * untwisted.sum()
    assert scores("autodiff", twisted).sum() > 0.995 * untwisted.sum()


def test_one_user_under_a_limit_for_each_of_two_antennas():
    arguments = SMALL | {"num_users": 1, "num_antennas": 2, "parts": [AntennaLimits]}
    optima = []
    for problem in problems(arguments):
        gram = np.abs(problem.E.conj().T @ problem.E)  # both antennas at their limit, and in phase
        optima.append(
            np.log2(1 + problem.power / 2 * gram.sum() * np.linalg.norm(problem.H) ** 2 / problem.noise[0])
        )
    shares = scores("autodiff", arguments) / optima
    assert shares.min() > 0.995 and shares.max() < 1 + 1e-9


def test_it_chooses_a_parts_action():
    arguments = SMALL | {"num_users": 1, "tx_power_dbm": 35, "parts": {Priced: {"price": 4.0}}}
    optima = []
    for problem in problems(arguments):
        snr = 2 ** solve(problem, "best").wsr - 1
        found = minimize_scalar(lambda share, snr=snr: 4 * share - np.log2(1 + share * snr), bounds=(0, 1))
        assert 0.27 < found.x < 0.9
        optima.append(-found.fun)
    assert scores("autodiff", arguments) == pytest.approx(optima, rel=1e-4)


def test_a_reward_function_is_climbed_and_is_the_strongest_baseline():
    def lowest(rates, weights):
        return ((rates + 1e-3) ** -40).sum(1) ** (-1 / 40) - 1e-3

    arguments = SMALL | {"tx_power_dbm": 35}
    table = benchmark(ID, ["best"], 3, arguments=arguments | {"reward": lowest})
    max_min = evaluate(ID, "best", 3, arguments=arguments | {"objective": "max-min"})["score_mean"]
    assert table["best"]["policy"] == "autodiff"
    assert 2 ** (-1 / 40) * 0.995 < table["best"]["score_mean"] / max_min < 1


@pytest.mark.parametrize(
    "link",
    [
        {"num_targets": 1, "min_target_power_dbm": -108.0, "min_rate_bps_hz": 0.3},
        {"access": "noma"},
        {"user_antennas": 2},
        {"num_eavesdroppers": 1, "objective": "secrecy"},
    ],
)
def test_on_other_links_it_meets_the_minima_and_equals_best_that_knows_the_twist(link):
    arguments = SMALL | link | {"tx_power_dbm": 30}
    knowing = evaluate(ID, "best", 2, arguments=arguments)
    ours = evaluate(
        ID, "autodiff", 2, arguments=arguments | {"tx_power_dbm": 10, "parts": {Louder: {"gain_db": 20}}}
    )
    assert 0.999 < ours["score_mean"] / knowing["score_mean"] < 1.05
    assert ours.get("missed_share", 0) == knowing.get("missed_share", 0) == 0


def test_it_averages_over_what_it_cannot_know_and_never_reads_it():
    arguments = SMALL | {"num_users": 3, "tx_power_dbm": 60, "csi_error_db": -10, "parts": [PhaseErrors]}
    assert scores("autodiff", arguments, 36).mean() > 1.12 * scores("best", arguments, 36).mean()
    seeing, blind = make("Mobile", **arguments), make("Mobile", **arguments)
    for env in (seeing, blind):
        env.reset(seed=0)
    blind._simulator.truth = blind._simulator.sent = blind._simulator.scorekeeper.draws = None
    plans = [AutodiffPolicy(env).plan(env.worlds[0]) for env in (seeing, blind)]
    assert np.array_equal(plans[0].theta, plans[1].theta)
    assert_feasible(plans[0].problem, plans[0].theta, plans[0].W)


@pytest.mark.usefixtures("brief_autodiff")
def test_a_world_gets_the_same_plan_in_any_batch_and_from_code_that_branches():
    class Branching(Battery):
        def send(self, slot):
            return super().send(slot) if abs(slot.W).sum() > 0 else slot

    together = scores("autodiff", SMALL | {"parts": [Battery]})
    assert scores("autodiff", SMALL | {"parts": [Branching]}, 1) == pytest.approx(together[0])


@pytest.mark.parametrize(
    ("task", "cause"), [("Circuit-v0", "a circuit"), ("Traffic-v0", "traffic"), ("Tracking-v1", "tracking")]
)
def test_elsewhere_it_refuses(task, cause):
    with pytest.raises(ValueError, match=f"autodiff .* cannot have {cause}"):
        evaluate(f"BDRIS-{task}", "autodiff", 1)


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("Mobile-v1", {"parts": [Battery, PhaseErrors, Priced], "group_size": 8}),
        ("Fair-v0", {"parts": [Priced], "reward": lambda rates, weights, W: rates[:, 0] + abs(W[:, 0, 0])}),
        ("Secrecy-v0", {"parts": [PhaseErrors]}),
        ("UAV-v0", {"drone": True, "action_mode": "compact", "parts": [Priced]}),
    ],
)
def test_torch_score_is_the_reward_through_parts_and_has_its_slope(task, arguments):
    envs = gym.make_vec(f"BDRIS-{task}", 2, **arguments)
    rng = np.random.default_rng(0)
    envs.reset(seed=0)
    envs.step(rng.uniform(-1, 1, envs.action_space.shape))
    actions = torch.tensor(rng.uniform(-0.3, 0.3, envs.action_space.shape), requires_grad=True)
    direction = torch.tensor(rng.standard_normal(actions.shape))
    rewards = torch_score(envs, actions)
    rewards.sum().backward()
    ahead, behind = (torch_score(envs, actions.detach() + step * direction).sum() for step in (1e-6, -1e-6))
    assert (actions.grad * direction).sum().item() == pytest.approx((ahead - behind).item() / 2e-6, rel=1e-4)
    assert rewards.detach().numpy() == pytest.approx(envs.step(actions.detach().numpy())[1])


PHASES = np.exp(1j * np.array([0, 1, 2, -1.5, 3, 0.5]))


@pytest.mark.usefixtures("brief_autodiff")
@pytest.mark.parametrize(
    "changes",
    [
        lambda slot, turns: {"W": slot.W * turns[:3, None]},
        lambda slot, turns: {"W": slot.W[:, :, [1, 0]]},
        lambda slot, turns: {"theta": turns[:, None] * slot.theta * turns},
        lambda slot, turns: {"E": slot.E * turns[:3]},
    ],
)
def test_a_twist_that_can_be_undone_costs_nothing_at_a_high_snr_however_it_is_written(changes):
    class Twist(Part):
        def send(self, slot):
            return slot.replace(**changes(slot, slot.xp.asarray(PHASES)))

    arguments = SMALL | {"tx_power_dbm": 55, "direct_link": True}
    assert scores("autodiff", arguments | {"parts": [Twist]}).sum() > 0.998 * scores("best", arguments).sum()


def test_under_errors_it_finds_the_gain_of_rate_splitting_and_a_table_says_to_add_it(bdris):
    noisy = SMALL | {"num_users": 3, "tx_power_dbm": 55, "csi_error_db": -10, "access": "rsma"}
    assert scores("autodiff", noisy, 8).mean() > scores("best", noisy, 8).mean() + 1
    words = [word for name, value in noisy.items() for word in ("--set", f"{name}={value}")]
    printed = bdris("benchmark", ID, *words, "--policy", "best", "--episodes", 1).out
    assert "add autodiff" in printed and "credited with its true rates" in printed
