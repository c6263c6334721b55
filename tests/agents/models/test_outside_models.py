"""A user's model sees what it saw in training, or is told what we assume and what to pass."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import NormalizeObservation, TransformObservation
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import bdris_env
from bdris_agents import benchmark, evaluate
from bdris_agents._jobs.cluster import _Packer
from sb3_reference import ID, SMALL, new_envs, played_by_sb3, scored, sensitive

pytestmark = pytest.mark.filterwarnings("error::UserWarning:bdris_agents")


def trained(envs):
    model = sensitive(PPO("MlpPolicy", envs, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16))
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    return model


def told(words, *arguments, **options):
    with pytest.warns(UserWarning) as said:
        score = scored(*arguments, **options)
    assert any(words in str(each.message) for each in said), [str(each.message) for each in said]
    return score


def test_vecnormalize_is_used_or_asked_for_however_the_model_was_saved():
    model = trained(envs := VecNormalize(new_envs()))
    right = pytest.approx(played_by_sb3(model, envs))
    model.set_env(envs)
    model.save("model.zip")
    assert scored(model) == right and scored(model, jobs=2) == right
    raw = told("assumed not to be trained under VecNormalize", "model.zip")
    assert raw != right and scored("model.zip+none") == raw
    assert told("holds no environment", PPO.load("model.zip")) == raw == told("holds no", model.policy)

    envs.save("vecnormalize.pkl")
    assert told("model.zip+none if not", "model.zip") == right == scored("model.zip+vecnormalize.pkl")
    model.save("another.zip")
    assert told("although vecnormalize.pkl lies beside it", "model.zip") == raw


@pytest.mark.parametrize(
    "statistics", ["rl_model_vecnormalize_16_steps.pkl", "rl_model_16_steps/vecnormalize.pkl"]
)
def test_the_statistics_of_a_checkpoint_are_found_by_their_name(statistics):
    model = trained(envs := VecNormalize(new_envs()))
    for steps in (8, 16):
        model.save(f"rl_model_{steps}_steps.zip")
    VecNormalize(new_envs()).save("rl_model_vecnormalize_8_steps.pkl")
    Path(statistics).parent.mkdir(exist_ok=True)
    envs.save(statistics)
    assert scored("rl_model_16_steps.zip") == pytest.approx(played_by_sb3(model, envs))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda envs: VecFrameStack(envs, 3),
        lambda envs: VecFrameStack(VecNormalize(envs), 2),
        lambda envs: VecNormalize(VecFrameStack(envs, 2)),
    ],
)
def test_frames_are_stacked_before_or_after_normalising(wrap):
    model = trained(envs := wrap(new_envs()))
    right, name = pytest.approx(played_by_sb3(model, envs)), "model.zip+none"
    model.save("model.zip")
    if normaliser := model.get_vec_normalize_env():
        normaliser.save("statistics.pkl")
        name = "model.zip+statistics.pkl"
    assert scored(model) == right == told("assumed to be trained under VecFrameStack", name)


def test_a_wrapper_that_normalises_needs_its_trained_statistics():
    model = trained(envs := new_envs(NormalizeObservation))
    model.save("model.zip")
    [wrapper] = envs.envs
    wrapper.update_running_mean = False

    def with_statistics(env):
        env = NormalizeObservation(env)
        env.obs_rms, env.update_running_mean = wrapper.obs_rms, False
        return env

    right = pytest.approx(played_by_sb3(model, envs))
    for policy in (model, "model.zip+none"):
        assert scored(policy, wrapper=with_statistics) == right
        assert told("NormalizeObservation are empty", policy, wrapper=NormalizeObservation) != right
    assert told("trained in NormalizeObservation, and plays without it", model) != right
    with pytest.raises(ValueError, match="the wrapper that it was trained with"):
        scored("model.zip")


def test_a_wrapper_that_does_the_work_of_vecnormalize_is_not_applied_twice():
    model = trained(envs := VecNormalize(new_envs()))
    score = told(
        "no VecNormalize or VecFrameStack is applied",
        model,
        wrapper=lambda env: TransformObservation(env, envs.normalize_obs, None),
    )
    assert score == pytest.approx(played_by_sb3(model, envs))


def test_the_action_mode_of_a_model_is_known_or_asked_for():
    model = trained(envs := new_envs(action_mode="matrix"))
    model.save("model.zip")
    matrix, residual = {"action_mode": "matrix"}, {"action_mode": "residual"}
    for policy in (model, "model.zip+none"):
        assert scored(policy, matrix) == pytest.approx(played_by_sb3(model, envs))
        with pytest.raises(ValueError, match="trained with action_mode='matrix'"):
            scored(policy, residual)
        assert scored(policy, residual, allow_mismatch=True) != scored(policy, matrix)
    del model.action_space.action_mode  # as in a model that was trained with an earlier release
    model.save("earlier.zip")
    told("assumed to be trained with action_mode='residual'", "earlier.zip+none", residual)


def test_an_assumption_is_told_once_and_the_command_names_its_own_way(bdris):
    trained(new_envs()).save("model.zip")
    sets = [piece for name, value in SMALL.items() for piece in ("--set", f"{name}={value}")]
    with pytest.warns(UserWarning, match="assumed") as said:
        benchmark(ID, ["model.zip"], 3, arguments=SMALL)
    assert len(said) == 1
    assert "model.pt" in (line := bdris("evaluate", ID, "--policy", "model.pt", *sets, fails=True))
    assert "--policy my_module:act" in line


def test_any_other_model_is_told_how_to_become_a_function():
    with zipfile.ZipFile("jax.zip", "w") as archive:
        archive.writestr("data", json.dumps({"policy_class": {"__module__": "sbx.sac.policies"}}))
    with zipfile.ZipFile("broken.zip", "w") as archive:
        archive.writestr("data", json.dumps({"policy_class": {}}))
    Path("text.zip").write_text("no archive")
    causes = {"jax.zip": "SBX", "broken.zip": "does not load", "text.zip": "not a model", "a/b.onnx": "only"}
    for policy, cause in [
        *causes.items(),
        (torch.nn.Linear(2, 2), "this Linear fails"),
        (object(), "callable"),
    ]:
        with pytest.raises(ValueError, match=f"{cause}.*pass it as a function"):
            scored(policy)


def test_a_teams_member_keeps_its_normalisation_in_memory_and_from_its_files():
    task, short = "BDRIS-Multi-v0", {"episode_length": 3}
    pytest.importorskip("pettingzoo")
    team = bdris_env.parallel_env(task, **short)
    others = dict.fromkeys(["surface_0", "surface_1"], "zero")

    class Station(gym.Env):
        observation_space, action_space = team.observation_space("station"), team.action_space("station")

        def reset(self, seed=None, options=None):
            return team.reset(seed=seed)[0]["station"], {}

        def step(self, action):
            actions = dict.fromkeys(others, np.zeros(32)) | {"station": action}
            return tuple(each["station"] for each in team.step(actions))

    def score(member):
        return evaluate(task, others | {"station": member}, 1, arguments=short)["score_mean"]

    env = VecNormalize(DummyVecEnv([Station]))
    model = PPO("MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)
    model.policy.action_net.weight.data *= 100  # so that what it sees matters
    model.save("station.zip")
    env.save("statistics.pkl")
    right = score(lambda seen: model.predict(env.normalize_obs(seen), deterministic=True)[0])
    assert score(model) == score("station.zip+statistics.pkl") == right != score("station.zip+none")
    with pytest.raises(ValueError, match=r"a team's station must be .* unlike 'best'"):
        score("best")


def test_a_stored_schedule_is_never_run():
    """Its bytecode may be that of another Python, which would kill this one."""
    env = gym.make(ID, **SMALL)
    model = PPO("MlpPolicy", env, seed=0)
    model.save("plain.zip")
    model.learning_rate = model.lr_schedule = model.clip_range = lambda left: 1 / 0
    model.save("scheduled.zip")
    assert scored("scheduled.zip+none") == scored("plain.zip+none")


def test_a_model_with_open_log_files_can_travel_to_a_cluster():
    env = gym.make("BDRIS-UAV-v0", moves="discrete")
    model = DQN("MlpPolicy", env, buffer_size=16, seed=0, tensorboard_log="log").learn(8)
    _Packer(packed := io.BytesIO()).dump(model)
    model.logger.close()
    observation = env.reset(seed=0)[0]
    actions = [
        each.predict(observation, deterministic=True)[0] for each in (model, pickle.loads(packed.getvalue()))
    ]
    assert actions[0] == actions[1]
