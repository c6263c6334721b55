"""The user's rewards, wrappers, models and longer datasets, and the commands under other objectives."""

import shutil
import warnings
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import pytest
from gymnasium.wrappers import FrameStackObservation, RescaleAction, TimeLimit, TransformReward
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from bdris_agents import benchmark, collect, evaluate, train
from bdris_env import OraclePolicy
from support import SAMPLES, gaussian

ID = "BDRIS-Mobile-v0"
SMALL = {"num_elements": 4, "num_antennas": 2, "num_users": 2, "episode_length": 4}
SETS = [piece for name, value in SMALL.items() for piece in ("--set", f"{name}={value}")]
BRIEF = {"evaluations": 1, "validation_episodes": 1}
TINY_PPO = BRIEF | {"num_envs": 2, "batch_size": 8}


def lowest(rates, weights, scale=1.0):
    return scale * rates.min(axis=1)


def wrap(env):
    return TransformReward(RescaleAction(FrameStackObservation(env, 2), 0, 1), lambda reward: 0.0)


def build():
    return wrap(gym.make(ID, **SMALL))


def middle(observation):
    assert observation.shape[0] == 2
    return np.full(12, 0.5, np.float32)


def test_wrappers_change_what_a_policy_sees_and_not_the_score(bdris):
    zero = evaluate(ID, "zero", 2, arguments=SMALL)["score"]
    assert evaluate(ID, middle, 2, arguments=SMALL, wrapper=wrap)["score"] == zero
    one = build()
    assert evaluate(lambda: one, middle, 2)["score"] == zero
    rows = benchmark(build, [middle, "zero", OraclePolicy], 2)["rows"]
    assert [row["wrapped"] for row in rows] == [True, False, True, False]
    assert rows[0]["score"] == rows[1]["score"] == zero and rows[2]["ratio_to_oracle"] > 0.98
    own = ("--policy", f"{__name__}:middle", "--episodes", 2)
    assert bdris("evaluate", f"{__name__}:build", *own, "--json")["score"] == zero
    assert "through the wrappers" in bdris("benchmark", ID, *own, *SETS, "--wrapper", f"{__name__}:wrap").out


def test_wrappers_that_skip_slots_are_scored_on_all_and_those_that_break_the_episode_are_refused():
    class Twice(gym.Wrapper):
        def step(self, action):
            self.env.step(action)
            return self.env.step(action)

    class Unseeded(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset()

    def scored(wrapper, policy=lambda observation: np.zeros(12)):
        return evaluate(ID, policy, 1, arguments=SMALL, wrapper=wrapper)["score"]

    assert scored(Twice) == scored(None)
    for wrapper, cause in (
        (Unseeded, "with the seed None"),
        (lambda env: TimeLimit(env, 2), "played 2 slots"),
    ):
        with pytest.raises(ValueError, match=cause):
            scored(wrapper)
    with pytest.warns(UserWarning, match="the wrapper has no effect"):
        scored(Twice, "zero")
    with pytest.raises(ValueError, match="give no others"):
        evaluate(build, middle, arguments=SMALL)


@pytest.mark.parametrize("algorithm", [PPO, A2C, SAC, TD3])
def test_a_plain_model_and_its_normalisation(algorithm, bdris):
    def scored(policy):
        return evaluate(ID, policy, 1, arguments=SMALL)["score"]

    options = {PPO: {"n_steps": 8, "batch_size": 8}, A2C: {}}.get(algorithm, {"buffer_size": 50})
    bare = algorithm("MlpPolicy", gym.make(ID, **SMALL), seed=0, **options).learn(8)
    bare.save("bare.zip")
    assert scored("bare.zip") == scored(bare)
    assert "num_users=2 and num_antennas=2" in bdris("evaluate", ID, "--policy", "bare.zip", fails=True)

    envs = VecNormalize(DummyVecEnv([lambda: gym.make(ID, **SMALL)]))
    model = algorithm("MlpPolicy", envs, seed=0, **options).learn(8)
    model.save("mine/model.zip")
    with pytest.warns(UserWarning, match="not to be trained under VecNormalize"):
        scored("mine/model.zip")
    envs.save("mine/vecnormalize.pkl")
    expected = scored(
        lambda observation: model.predict(envs.normalize_obs(observation), deterministic=True)[0]
    )
    assert scored("mine/model.zip") == scored("mine/model.zip+mine/vecnormalize.pkl") == expected
    assert scored("mine/model.zip+none") != expected


def test_clone_the_oracle_then_fine_tune_on_a_reward_that_cannot_be_stored():
    collect(ID, 1, "labels", arguments=SMALL)
    train(ID, "bc", "clone", steps=2, arguments=SMALL, settings=BRIEF, dataset="labels")

    def tune(steps, scale):
        own = SMALL | {"reward": lambda rates, weights: scale * rates.min(axis=1)}
        train(ID, "ppo", "tuned", steps=steps, arguments=own, settings=TINY_PPO, init="clone")
        return own

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", ".*training was resumed")
        tune(8, 2)
        own = tune(16, 2)
        train(ID, "bc", "clone2", steps=2, arguments=own, settings=BRIEF, dataset="labels")
        assert evaluate(ID, "tuned", 1, arguments=own)["score_name"] == "reward"
        assert evaluate(ID, "tuned", 1, arguments=SMALL | {"reward": lowest})["score_mean"] > 0
    with pytest.raises(FileExistsError, match="has been edited"):
        tune(24, 3)
    with pytest.raises(ValueError, match="a dataset stores its environment"):
        collect(ID, 1, "own", arguments=own)


def test_a_dataset_stores_a_function_that_can_be_imported(bdris):
    arguments = SMALL | {"reward": lowest, "reward_parameters": {"scale": np.float64(3)}}
    dataset = collect(ID, 1, "own", arguments=arguments)
    env = dataset.recover_environment()
    env.reset(seed=0)
    assert env.step(dataset[0].actions[0])[1] == pytest.approx(3 * dataset[0].infos["rates"][1].min())
    Path("a.toml").write_text(f'reward = "{__name__}:lowest"\n[reward_parameters]\nscale = 2\n')
    command = ("evaluate", ID, "--policy", "zero", *SETS, "--episodes", 1, "--config", "a.toml", "--json")
    assert bdris(*command, "--set", "reward_parameters.scale=6")["score"] == pytest.approx(
        [3 * bdris(*command)["score_mean"]]
    )


def contents(dataset):
    described = dataset.storage.metadata["bdris"]
    episodes = [
        (each.id, each.observations.tobytes(), each.infos["expert_action"].tobytes()) for each in dataset
    ]
    return episodes, dataset.total_steps, described["episodes"], described["labels"]


@pytest.mark.parametrize("renames", [None, 0, 1])
def test_more_episodes_extend_a_dataset_through_any_interruption(monkeypatch, renames):
    options = {"arguments": SMALL, "noise": 0.1, "channels": True}
    short = contents(collect(ID, 2, "grown", 5, **options))
    if renames is not None:
        rename, left = Path.rename, iter(range(renames))

        def interrupted(*given):
            if next(left, None) is None:
                raise KeyboardInterrupt
            return rename(*given)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "rename", interrupted)
            collect(ID, 4, "grown", 5, **options)
        assert renames or contents(minari.load_dataset("grown-v0")) == short
    assert contents(collect(ID, 4, "grown", 5, **options)) == contents(collect(ID, 4, "whole", 5, **options))
    assert not list(Path("datasets/.bdris-partial").glob("*/*"))
    with pytest.raises(FileExistsError, match="episodes was 4, now 3"):
        collect(ID, 3, "grown", 5, **options)


def test_a_dataset_of_the_first_release_can_be_extended():
    shutil.copytree(SAMPLES / "format-1/datasets", "datasets")
    before = minari.load_dataset("sample-v0")
    first, arguments = before[0].observations, before.env_spec.kwargs
    with pytest.warns(UserWarning, match="another version"):
        longer = collect("BDRIS-Stale-v0", 2, "sample", channels=True, arguments=arguments)
    assert np.array_equal(longer[0].observations, first) and longer[1].infos.keys() == longer[0].infos.keys()


def test_scores_under_other_objectives(bdris):
    arguments = SMALL | {"min_rate_bps_hz": 0.3, "tx_power_dbm": 30, "weights": [1, 0]}
    scores = benchmark("BDRIS-Energy-v0", ["oracle", "zero"], 2, arguments=arguments)
    best, zero, blind = scores["rows"]
    assert (
        scores["score_name"] == "efficiency"
        and scores["best"]["policy"] == "best"
        and best["ratio_to_best"] == 1
    )
    assert [row["wsr_only"] for row in scores["rows"]] == [False, False, True]
    assert (
        best["missed_share"] == 0
        and blind["missed_share"] == 1
        and blind["cost_mean"] == pytest.approx(0.3, 0.01)
    )
    assert best["power_mw_mean"] < 1000 == pytest.approx(blind["power_mw_mean"]) == 4 * zero["power_mw_mean"]
    shown = bdris(
        "benchmark", ID, *SETS, "--episodes", 1, "--set", "objective=max-min", "--set", "min_rate_bps_hz=9"
    ).out
    assert "lowest rate" in shown and "know only the WSR" in shown and "minimum missed" in shown

    rng = np.random.default_rng(0)
    np.savez("links.npz", H=gaussian(rng, 6, 3), E=gaussian(rng, 6, 2))
    command = (
        "solve",
        "links.npz",
        "--power-db",
        20,
        "--objective",
        "energy-efficiency",
        "--static-power-mw",
        2,
    )
    shown = bdris(*command, "--min-rate-bps-hz", "9,0,9").out
    assert "bit/J/Hz" in shown and "know only the WSR" in shown and "missed on 1 of the draws" in shown
    result = bdris(*command, "--method", "best", "--out", "best.npz", "--json")
    saved = np.load("best.npz")
    assert result["value_mean"] == pytest.approx(
        1000 * saved["wsr"][0] / (np.linalg.norm(saved["W"]) ** 2 / 0.4 + 7.25)
    )


@pytest.mark.parametrize("algo", ["ppo", "dagger"])
def test_agents_learn_to_turn_the_power_down(algo):
    arguments = SMALL | {"tx_power_dbm": 35}
    settings = BRIEF | ({"num_envs": 32, "batch_size": 128} if algo == "ppo" else {"episodes_per_round": 3})
    train(
        "BDRIS-Energy-v0",
        algo,
        "run",
        steps=2000 if algo == "ppo" else 40,
        arguments=arguments,
        settings=settings,
    )
    agent, zero = (evaluate("BDRIS-Energy-v0", name, 2, arguments=arguments) for name in ("run", "zero"))
    assert (
        agent["power_mw_mean"] < 0.7 * zero["power_mw_mean"]
        and agent["score_mean"] > 1.1 * zero["score_mean"]
    )
