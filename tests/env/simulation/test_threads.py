"""No result depends on the number of threads, or on what else is in the batch."""

import multiprocessing
import os

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import OraclePolicy
from bdris_env._world.fading import _phasors
from support import make


def played(task, threads, **arguments):
    env = gym.make_vec(f"BDRIS-{task}-v0", 5, threads=threads, episode_length=2, **arguments)
    env.action_space.seed(0)
    steps = [env.reset(seed=3)[:1], *(env.step(env.action_space.sample())[:2] for _ in range(4))]
    return np.concatenate([part for step in steps for part in step], axis=None)


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("IID", {}),
        ("Stale", {"direct_link": True, "group_size": 4, "rician_factor_db": 3}),
        ("Traffic", {"tracking": True}),
        ("Hybrid", {"reciprocal": False, "num_elements": 4}),
    ],
)
def test_threads_change_no_bit(task, arguments):
    alone = played(task, 1, **arguments)
    assert all(np.array_equal(played(task, threads, **arguments), alone) for threads in (2, 8))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_work_in_a_forked_process():
    expected = played("IID", 2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(played, ("IID", 2)).get(60), expected)


def test_threads_are_checked():
    with pytest.raises(ValueError, match="threads must be an integer"):
        gym.make_vec("BDRIS-IID-v0", 2, threads=0)
    with pytest.raises((TypeError, ValueError), match="threads"):
        make("IID", threads=2)


@pytest.mark.parametrize("arguments", [{}, {"direct_link": True, "tx_power_dbm": 30}])
@pytest.mark.parametrize("method", ["fp-psla", "riemannian"])
def test_the_oracle_of_a_batch_acts_as_that_of_each_environment(method, arguments):
    def actions(env, seed):
        oracle, (observation, _), taken = OraclePolicy(env, method), env.reset(seed=seed), []
        for _ in range(3):
            taken.append(oracle.predict(observation)[0])
            observation = env.step(taken[-1])[0]
        return np.array(taken)

    together = actions(gym.make_vec("BDRIS-Mobile-v0", 4, threads=2, **arguments), 0)
    assert np.array_equal(together, np.stack([actions(make("Mobile", **arguments), i) for i in range(4)], 1))


def test_the_oracle_serves_a_list_of_unlike_environments():
    members = [
        {"num_elements": 8},
        {"num_elements": 8, "tx_power_dbm": 45},
        {"num_elements": 12},
        {"sectors": "hybrid"},
    ]
    envs = gym.vector.SyncVectorEnv([lambda each=each: make("IID", **each) for each in members])
    together = OraclePolicy(envs).predict(envs.reset(seed=0)[0])[0]
    for seed, each in enumerate(members):
        env = make("IID", **each)
        assert np.array_equal(OraclePolicy(env).predict(env.reset(seed=seed)[0])[0], together[seed])


def test_phasors_are_exact_to_rounding():
    turns = np.append(np.random.default_rng(0).uniform(-1, 1, 999), [0, 0.5, -0.5, 0.25])
    assert np.abs(_phasors(turns, 1.0)[0] - np.exp(2j * np.pi * turns)).max() < 3e-15
    assert np.abs(_phasors(turns, 1e5)[0] - np.exp(2e5j * np.pi * turns)).max() < 1e-9


def test_a_problem_shares_no_array_with_the_next():
    env = make("Mobile", direct_link=True, min_rate_bps_hz=1)
    env.reset(seed=0)
    names = ("H", "E", "G", "weights", "noise", "min_rate_bps_hz")
    for name in names:
        getattr(env.known_problem(), name)[...] = 0
    assert all(getattr(env.known_problem(), name).all() for name in names)
