"""What a model-based policy can do with public names."""

import copy
import runpy

import gymnasium as gym
import numpy as np
import pytest

from bdris_agents import benchmark
from bdris_env import ModelBasedPolicy, OraclePolicy
from bdris_solvers import solve, weighted_sum_rate
from support import MODES, ROOT, make


@pytest.mark.parametrize(("action_mode", "observation_mode"), MODES)
def test_a_vector_environments_views_are_those_of_single_ones(action_mode, observation_mode):
    arguments = {"action_mode": action_mode, "observation_mode": observation_mode, "direct_link": True}
    envs, env = (
        gym.make_vec("BDRIS-Stale-v0", 3, weights="random", **arguments),
        make("Stale", weights="random", **arguments),
    )
    envs.reset(seed=0), env.reset(seed=2)
    actions = envs.action_space.sample()
    envs.step(actions), env.step(actions[2])
    third, [only] = envs.worlds[2], env.worlds
    assert third.slot == only.slot == (1, 1) and np.allclose(
        third.estimates[0], env.known_problem().H, atol=0
    )
    assert np.allclose(third.configuration[0], env.configuration[0])
    solution = solve(third.known_problem(), "riemannian")
    action = third.encode(solution.theta, solution.W)
    assert np.allclose(action, env.encode(solution.theta, solution.W), atol=1e-6)
    assert third.rates(action) == pytest.approx(solution.rates, abs=0.02)
    assert third.rates(action, third.true_problem()) == pytest.approx(env.step(action)[4]["rates"])


def test_taps_give_the_problem_that_the_decoder_will_see():
    env, taps = make("Stale"), np.random.default_rng(0).uniform(-1, 1, (4, 3))
    env.reset(seed=0)
    [world] = env.worlds
    past, problem, true = world.estimates, world.known_problem(taps), world.true_problem()
    assert np.allclose(problem.H, past[0] + np.einsum("ki,ink->nk", taps, past[:-1] - past[1:]), atol=0)
    solution = solve(problem, "best")
    reward = env.step(world.encode(solution.theta, solution.W, taps))[1]
    assert reward == pytest.approx(weighted_sum_rate(true, solution.theta, solution.W), rel=0.01)


def test_a_view_refuses_what_it_cannot_answer():
    env, other = make("Stale"), make("Stale")
    [world] = env.worlds
    with pytest.raises(gym.error.ResetNeeded):
        world.known_problem()
    env.reset(seed=0), other.reset(seed=1)
    with pytest.raises(ValueError, match="taps from -3 to 3"):
        world.known_problem(np.full((4, 3), 4))
    with pytest.raises(ValueError, match="must be of this slot"):
        world.rates(np.zeros(52), other.known_problem())
    louder = env.known_problem()
    louder.noise *= 100
    with pytest.raises(ValueError, match="must be of this slot"):
        world.rates(np.zeros(52), louder)


def test_a_copys_views_follow_the_copy():
    env = make("Mobile")
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    twin.step(np.zeros(40))
    assert (env.worlds[0].slot, twin.worlds[0].slot) == ((1, 0), (1, 1))


def test_an_oracle_from_public_names_matches_ours():
    path = ROOT / "examples" / "own_solver_policy.py"
    mine = runpy.run_path(str(path))["MySolverPolicy"]
    assert "._" not in path.read_text().replace(".__", "") and issubclass(OraclePolicy, ModelBasedPolicy)
    rows = benchmark("BDRIS-Mobile-v0", [mine, "riemannian"], 2, arguments={"episode_length": 10})["rows"]
    assert rows[0]["score_mean"] == pytest.approx(rows[1]["score_mean"], rel=0.005)
