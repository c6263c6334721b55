"""What libraries expect of an environment: autoreset modes, a spec with its limit, and Python's TypeError."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from bdris_env import BDRISEnv, BDRISVectorEnv, RulePolicy
from support import make

ID, SHORT = "BDRIS-Traffic-v0", {"episode_length": 2}


@pytest.mark.parametrize("mode", AutoresetMode)
def test_each_mode_does_what_gymnasiums_own_vector_environment_does(mode):
    ours = gym.make_vec(ID, 3, autoreset_mode=mode, **SHORT)
    theirs = gym.make_vec(ID, 3, "sync", {"autoreset_mode": mode}, **SHORT)
    assert ours.autoreset_mode == ours.metadata["autoreset_mode"] == mode
    assert data_equivalence(ours.reset(seed=4), theirs.reset(seed=4), exact=True)
    for _ in range(7):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert data_equivalence(step, theirs.step(actions), exact=True)
        if mode == AutoresetMode.DISABLED and step[3].all():
            with pytest.raises(gym.error.ResetNeeded):
                ours.step(actions)
            resets = (each.reset(options={"reset_mask": step[3]}) for each in (ours, theirs))
            assert data_equivalence(*resets, exact=True)


def test_a_mode_is_one_environments_own_and_is_checked():
    assert gym.make_vec(ID, 2, autoreset_mode="SameStep").autoreset_mode == AutoresetMode.SAME_STEP
    envs = gym.make_vec(ID, 2)
    assert envs.autoreset_mode == AutoresetMode.NEXT_STEP
    with pytest.raises(ValueError, match="did you mean 'SameStep'"):
        gym.make_vec(ID, 2, autoreset_mode="same_step")
    with pytest.raises(ValueError, match="reset_mask that is true for every"):
        envs.reset(options={"reset_mask": np.array([True, False])})


@pytest.mark.parametrize(
    "build",
    [
        lambda **given: gym.make(ID, **given),
        lambda **given: gym.make_vec(ID, 2, **given),
        BDRISEnv,
        BDRISVectorEnv,
        lambda **given: RulePolicy(make("Traffic"), "index", **given),
    ],
)
def test_an_unknown_keyword_is_both_kinds_of_error(build):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as refusal:
        build(frameskip=1)
    assert isinstance(pickle.loads(pickle.dumps(refusal.value)), ValueError)


def test_the_spec_has_the_episodes_own_length():
    assert gym.make(ID).spec.max_episode_steps == 200 and BDRISEnv().spec is None
    assert pickle.loads(pickle.dumps(gym.make(ID, **SHORT))).spec.max_episode_steps == 2
    assert gym.make(ID, max_episode_steps=7).spec.max_episode_steps == 7


@pytest.mark.filterwarnings("error:episode_length is")
def test_a_spec_that_would_cut_a_longer_episode_says_what_to_give():
    def length(env):
        env.reset(seed=0)
        return next(step for step in range(1, 20) if env.step(env.action_space.sample())[3])

    spec = gym.make(ID, episode_length=5).spec
    for given in (spec, type(spec).from_json(spec.to_json())):
        with pytest.warns(UserWarning, match="after 5 steps. Give max_episode_steps=12 too"):
            assert length(gym.make(given, episode_length=12)) == 5
        assert length(gym.make(given, episode_length=12, max_episode_steps=12)) == 12
        assert length(gym.make(given, episode_length=3)) == 3
        assert length(gym.make(given)) == 5


def test_gymnasiums_statistics_count_same_step_episodes_or_a_warning_says_that_they_do_not(recwarn):
    envs = gym.make_vec(ID, 2, episode_length=3, autoreset_mode="SameStep")
    envs = gym.wrappers.vector.RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    last_info = [envs.step(envs.action_space.sample())[4] for _ in range(6)][-1]
    warned = any("RecordEpisodeStatistics" in str(each.message) for each in recwarn)
    assert warned != (last_info["episode"]["l"].tolist() == [3, 3])
