"""An objective that is written here, outside the packages, is solved, is the reward, and is in a table."""

import numpy as np
import pytest
import torch
from scipy.optimize import minimize

from bdris_agents import torch_score
from bdris_solvers import solve
from bdris_solvers._objectives import OBJECTIVES, Objective
from support import make, plain_rates, random_problem


class HarmonicMean(Objective):
    name, title, label = "harmonic-mean", "harmonic", "harmonic mean of the weighted rates (bit/s/Hz)"
    serves_everyone = True

    def value(self, weights, rates, drawn_mw, xp=np):
        return 1 / (1 / (weights * rates + 1e-300)).mean(-1)

    def with_common(self, weights, rates, common, xp=np):
        return rates + common / rates.shape[-1]

    def power_mean(self, weights):
        return np.full(len(weights), 1 / len(weights)), 1.0


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(OBJECTIVES, HarmonicMean.name, HarmonicMean())


def harmonic_mean(weights, rates):
    return len(rates) / np.sum(1 / (weights * rates))


def plain_optimum(problem, rng):
    """BFGS on finite differences, over W and the phases of a diagonal surface."""
    (N, K), L = problem.H.shape, problem.E.shape[1]

    def loss(reals):
        W = reals[N:].copy().view(complex).reshape(L, K)
        point = np.diag(np.exp(1j * reals[:N])), W * np.sqrt(problem.power) / np.linalg.norm(W)
        return -harmonic_mean(problem.weights, plain_rates(problem, *point))

    return max(-minimize(loss, rng.normal(size=N + 2 * L * K)).fun for _ in range(4))


@pytest.mark.parametrize("seed", range(2))
def test_best_solves_it(seed):
    def problem(objective):
        return random_problem(seed, 3, 2, 3, 3.0, unequal=True, group_size=1, objective=objective)

    def earned(solution):
        return harmonic_mean(own.weights, plain_rates(own, solution.theta, solution.W) + 1e-300)

    own = problem("harmonic-mean")
    found = solve(own, "best")
    assert found.value == pytest.approx(earned(found)) and not found.wsr_only and solve(own).wsr_only
    assert found.value > 0.9999 * plain_optimum(own, np.random.default_rng(seed))
    assert all(found.value > 1.01 * earned(solve(problem(other), "best")) for other in ("wsr", "max-min"))


def test_it_is_the_reward_in_numpy_and_in_torch():
    env = make("Mobile", objective="harmonic-mean", weights=[1, 2, 3, 4])
    env.reset(seed=0)
    action = np.random.default_rng(0).uniform(-0.5, 0.5, env.action_space.shape)
    in_torch = torch_score(env, torch.from_numpy(action)).item()
    _, reward, _, _, info = env.step(action)
    assert reward == pytest.approx(harmonic_mean(np.arange(1, 5), info["rates"])) == in_torch


def test_it_is_in_a_benchmarks_table_and_in_the_help(bdris):
    options = ["--set", "objective=harmonic-mean", "--set", "episode_length=2", "--episodes", 2, "--no-cache"]
    table = bdris("benchmark", "BDRIS-IID-v0", "--policy", "oracle", *options).out
    assert HarmonicMean.label in table and " harmonic |" in table and "strongest baseline: best" in table
    assert "know only the WSR, and not this link, this objective or its minima: fp-psla" in table
    assert "harmonic-mean" in "".join(bdris("solve", "--help").out.split())


def test_an_objective_with_only_a_value_cannot_borrow_the_search_of_the_wsr():
    class Lazy(Objective):
        value = HarmonicMean.value

    with pytest.raises(TypeError, match="power_mean"):
        Lazy()
