"""Gymnasium's and SB3's interfaces, seeding, and bad input."""

import copy
import json
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_with_sb3

from bdris_env import BDRISEnv
from support import MODES, TASKS, make


@pytest.mark.filterwarnings("error", "ignore:.*(Tracking|Mobile)-v0 is out of date")
@pytest.mark.parametrize("task", [*TASKS, "Tracking", "Traffic"])
@pytest.mark.parametrize(("action_mode", "observation_mode"), [*MODES, ("priorities", "features")])
def test_both_checkers_pass_without_a_warning(task, action_mode, observation_mode):
    env = make(task, action_mode=action_mode, observation_mode=observation_mode)
    check_env(env, skip_render_check=(task, action_mode) != ("Mobile", "matrix"))
    check_with_sb3(env)


def test_episodes_are_truncated_and_never_terminate():
    env = gym.make("BDRIS-Mobile-v0")
    env.reset(seed=0)
    flags = [env.step(env.action_space.sample())[2:4] for _ in range(100)]
    assert flags == [(False, False)] * 99 + [(False, True)]


@pytest.mark.parametrize("task", ["IID", "Stale", "Fair", "Tracking"])
def test_one_seed_gives_one_sequence_of_channels_whatever_the_policy_and_modes(task):
    def channels(**arguments):
        env = make(task, **arguments)
        env.reset(seed=5)
        for _ in range(4):
            env.step(env.action_space.sample())
        env.reset()
        env.step(env.action_space.sample())
        return env.true_problem().H

    expected = channels()
    for action_mode, observation_mode in MODES:
        assert np.array_equal(channels(action_mode=action_mode, observation_mode=observation_mode), expected)
    error = "pilot_noise_db" if task == "Tracking" else "csi_error_db"
    assert np.array_equal(channels(weights="random", **{error: -20}), expected)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("factory", [gym.make, lambda name, **arguments: gym.make_vec(name, 2, **arguments)])
@pytest.mark.parametrize(
    ("task", "arguments"), [("Stale", {"action_mode": "residual"}), ("Tracking", {"traffic": True})]
)
def test_copies_made_mid_episode_carry_on_alike(clone, factory, task, arguments):
    env = factory(f"BDRIS-{task}-v0", mobility="gauss-markov", render_mode="rgb_array", **arguments)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    env.render()
    twin = clone(env)
    for _ in range(3):
        action = env.action_space.sample()
        assert np.array_equal(env.step(action)[0], twin.step(action)[0])
    assert np.array_equal(env.reset()[0], twin.reset()[0])


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (np.full(40, np.nan), "NaN"),
        (np.append(np.zeros(39), -np.inf), r"infinity at index \(39,\)"),
        (np.zeros(39), r"shape \(40,\)"),
        (np.zeros(40, complex), "real"),
        (None, "real"),
    ],
)
def test_a_bad_action_leaves_the_state_as_it_was(action, cause):
    env, twin = make("Mobile"), make("Mobile")
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(ValueError, match=f"the action .*{cause}"):
        env.step(action)
    assert env.step(np.zeros(40))[1] == twin.step(np.zeros(40))[1]


def test_actions_outside_the_box_are_clipped():
    env, action = make("IID"), 3 * np.random.default_rng(0).standard_normal(40)
    rewards = [(env.reset(seed=0), env.step(given)[1])[1] for given in (action, action.clip(-1, 1))]
    assert rewards[0] == rewards[1]


def test_use_before_reset():
    env = BDRISEnv()
    for call in (lambda: env.step(np.zeros(40)), env.known_problem, lambda: env.configuration):
        with pytest.raises(gym.error.ResetNeeded, match="call reset"):
            call()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"num_user": 3}, "did you mean 'num_users'"),
        ({"action_mode": "compat"}, "did you mean 'compact'"),
        ({"weights": [1, 1, -1, 1]}, "negative"),
        ({"weights": "fair"}, "proportional-fair"),
        ({"group_size": 5}, "does not divide"),
        ({"num_elements": 4097}, "from 1 to 4096"),
        ({"num_users": 2.5}, "integer"),
        ({"tx_power_dbm": "20"}, "finite number"),
        ({"bs_position_m": (1e200, 0)}, "bs_position_m"),
        ({"mobility": "gauss-markov", "speed_mps": True}, "speed_mps must hold numbers, and not true"),
        ({"num_targets": 1, "min_target_power_dbm": True}, "min_target_power_dbm must hold numbers"),
        ({"noise_dbm": [-110, True, -110, -110]}, "noise_dbm must hold numbers"),
        ({"bs_position_m": [0, True]}, "bs_position_m must hold numbers"),
        ({"access": "noma", "decoding_order": [0, [1, 2], 3]}, "a user in decoding_order must be"),
        ({"speed_mps": 3}, "needs moving users"),
        ({"mobility": "gauss-markov", "speed_mps": [5, 1]}, "low, high"),
        ({"mobility": "no_such_module:Walk"}, "cannot import"),
        ({"reward": "len"}, "module:name"),
        ({"action_mode": "matrix", "observation_mode": "features"}, "Gram matrices"),
        ({"num_elements": 4096, "num_users": 256, "csi_delay_slots": 900}, "GiB"),
        ({"tx_power_dbm": 150, "noise_dbm": -300}, "check their units"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make("IID", **arguments)


def test_arguments_are_plain_data():
    env = make("Stale", weights=np.ones(4), noise_dbm=[-110, -100, -90, -80], num_elements=np.int64(8))
    assert BDRISEnv(**json.loads(json.dumps(vars(env.config)))).config == env.config


def test_imports_stay_light_and_point_one_way():
    code = """
import sys
import bdris_agents._cli
assert not {"numpy", "gymnasium"} & sys.modules.keys()
for name in [name for name in sys.modules if name.startswith("bdris_agents")]:
    del sys.modules[name]
import bdris_solvers
assert not {"gymnasium", "bdris_env"} & sys.modules.keys()
import bdris_env
assert not {"torch", "matplotlib", "bdris_agents"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], check=True)
