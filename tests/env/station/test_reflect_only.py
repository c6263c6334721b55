"""A surface that only reflects, with users behind it."""

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import OraclePolicy
from bdris_solvers import Problem, Surface, solve, upper_bound
from support import make


@pytest.mark.parametrize(
    "more",
    [{}, {"direct_link": True}, {"topology": "tree", "bits": 2}, {"reciprocal": False, "group_size": 4}],
)
def test_it_is_the_ordinary_surface_without_the_paths_to_those_behind(more):
    hybrid, reflecting = (make("Hybrid", reflect_only=flag, **more) for flag in (False, True))
    hybrid.reset(seed=0), reflecting.reset(seed=0)
    problem = reflecting.true_problem()
    assert np.array_equal(problem.H, hybrid.true_problem().H)
    surface = Surface(**{name: more[name] for name in more.keys() & {"topology", "bits", "reciprocal"}})
    cut = Problem(
        problem.H * [1, 1, 0, 0],
        problem.E,
        problem.power,
        problem.G,
        None,
        problem.noise,
        problem.group_size,
        surface,
    )
    for method in ("best", "fp-psla"):
        found = solve(problem, method)
        assert found.theta.shape == (16, 16) and found.wsr == pytest.approx(solve(cut, method).wsr, rel=0.02)
        assert "direct_link" in more or not found.rates[2:].any()
    assert upper_bound(problem) == pytest.approx(upper_bound(cut))


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"action_mode": "residual"},
        {"action_mode": "priorities", "tracking": True, "traffic": True, "arrival_rate": 1},
        {"action_mode": "components", "coupling": "structural", "group_size": 2},
        {"csi_history": 2, "csi_error_db": -20, "sectors": [0, 1, 2, 0]},
    ],
)
@pytest.mark.filterwarnings("error")
def test_in_an_environment_only_those_before_it_are_served(more):
    env = gym.make("BDRIS-Hybrid-v0", reflect_only=True, num_elements=4, **more)
    oracle, observation = OraclePolicy(env), env.reset(seed=0)[0]
    behind = np.array(env.unwrapped.config.sectors) > 0
    for _ in range(3):
        observation, _, _, _, info = env.step(oracle.predict(observation)[0])
        assert np.isfinite(observation).all() and info["rates"].any() and not info["rates"][behind].any()
