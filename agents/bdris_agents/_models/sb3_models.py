"""A model of Stable-Baselines3, behind the normalising and stacking of the environment that it trained in."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import (
    StackedObservations,
    SubprocVecEnv,
    VecCheckNan,
    VecEnvWrapper,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
    VecVideoRecorder,
)

from .._networks import standard_torch
from .files import ModelFiles
from .misfits import misfit, shapes_of
from .sb3_files import load_model, load_statistics
from .training_conditions import HeldModel, Tell, check_action_mode, observation_wrappers

Stage = Callable[[Any], Any]
_LEAVE_OBSERVATIONS_ALONE = (VecCheckNan, VecMonitor, VecVideoRecorder)


class _Player:
    """For one episode. Each observation goes through `stages` in turn."""

    def __init__(self, model: Any, stages: Sequence[Stage], loaded_here: bool) -> None:
        self._model, self._stages, self._loaded_here = model, stages, loaded_here

    def predict(self, observation: Any, state: Any = None, episode_start: Any = None) -> tuple[Any, Any]:
        for stage in self._stages:
            observation = stage(observation)
        with standard_torch() if self._loaded_here else nullcontext():
            return self._model.predict(
                observation, state=state, episode_start=episode_start, deterministic=True
            )


class _FrameStack:
    """What `VecFrameStack` shows in one episode: the last frames, with zeros before the first."""

    def __init__(self, frames: int, space: Box) -> None:
        self._stacked: Any = StackedObservations(1, frames, space)

    def __call__(self, observation: Any) -> Any:
        return self._stacked.update(observation[None], np.zeros(1, bool), [{}])[0][0].copy()


def _frames(stacked: Any, single: Any) -> int:
    """How many times the space `stacked` repeats `single` along its last axis; 0 if it does not."""
    if not isinstance(stacked, Box) or not isinstance(single, Box):
        return int(stacked == single)
    frames = stacked.shape[-1] // single.shape[-1]
    fits = stacked.shape == (*single.shape[:-1], frames * single.shape[-1])
    # A space that still has its mode is an environment's own, of another size.
    return frames if fits and (frames == 1 or not hasattr(stacked, "observation_mode")) else 0


def _refuse_other_shapes(name: str, observation_space: Any, action_space: Any, env: Any) -> None:
    """Stacked frames are a longer observation that fits."""
    trained = observation_space.shape, action_space.shape
    stacked = _frames(observation_space, env.observation_space) > 1
    if trained[1] != env.action_space.shape or (trained != shapes_of(env) and not stacked):
        raise ValueError(misfit(name, trained, env, getattr(action_space, "action_mode", None)))


def _stages(name: str, model: Any, normaliser: VecNormalize | None, env: Any, tell: Tell) -> list[Stage]:
    """From the spaces alone."""
    space, frames = env.observation_space, _frames(model.observation_space, env.observation_space)
    if not frames:
        raise ValueError(_other_space(name, "observation_space", model.observation_space, env))
    stages: list[Stage] = []
    if frames > 1:
        stages.append(_FrameStack(frames, space))
        tell(
            f"{name} takes {frames} observations at once, so it is assumed to be trained under "
            "VecFrameStack, which begins with zeros. If you stacked them in another way, give that wrapper"
        )
    if normaliser is not None:
        normalised_frames = _frames(normaliser.observation_space, space)
        if normalised_frames not in (1, frames):
            raise ValueError(f"the statistics of {name} are for {normaliser.observation_space}, not {space}")
        stages.insert(int(normalised_frames > 1), normaliser.normalize_obs)
    return stages


def player_of_files(files: ModelFiles, env: Any, allow_mismatch: bool, tell: Tell) -> _Player:
    model, name = load_model(Path(files.model)), Path(files.model).name
    normaliser = None if files.statistics is None else load_statistics(Path(files.statistics))
    _refuse_other_shapes(name, model.observation_space, model.action_space, env)
    check_action_mode(name, model.action_space, env, allow_mismatch, tell)
    stages = _stages(name, model, normaliser, env, tell)
    # Unlike its shape, a space's range shows a missing wrapper such as RescaleAction or NormalizeObservation.
    stacked = _frames(model.observation_space, env.observation_space) > 1
    for kind in ["action_space"] if stacked else ["action_space", "observation_space"]:
        if (saved := getattr(model, kind)) != getattr(env, kind):
            raise ValueError(_other_space(name, kind, saved, env))
    if files.assumption:
        tell(files.assumption)
    return _Player(model, stages, loaded_here=True)


@dataclass(frozen=True, eq=False)
class _TrainingEnvironment:
    """What matters of it, in a form that can travel to a worker, as a vector environment cannot.

    `layers` has each `VecNormalize`, and the frames and space of each `VecFrameStack`, from the inside out.
    `wrappers` are Gymnasium's that changed observations; None where they lived in other processes.
    """

    observation_space: Any
    layers: list[VecNormalize | tuple[int, Box]]
    unknown_layers: list[type]
    wrappers: list[type] | None

    @classmethod
    def of(cls, venv: Any) -> "_TrainingEnvironment":
        layers: list[Any] = []
        unknown = []
        while isinstance(venv, VecEnvWrapper):
            if isinstance(venv, VecFrameStack):
                layers.insert(0, (venv.stacked_obs.n_stack, venv.venv.observation_space))
            elif isinstance(venv, VecNormalize):
                layers.insert(0, venv)
            elif not isinstance(venv, _LEAVE_OBSERVATIONS_ALONE):
                unknown.append(type(venv))
            venv = venv.venv
        wrappers = (
            None
            if isinstance(venv, SubprocVecEnv)
            else observation_wrappers(getattr(venv, "envs", [None])[0])
        )
        return cls(venv.observation_space, layers, unknown, wrappers)


class LiveModel(HeldModel):
    """A model in memory: an algorithm, which may still hold its environment, or only its policy."""

    def __init__(self, model: Any) -> None:
        self._name, venv = (
            f"this {type(model).__name__}",
            model.get_env() if hasattr(model, "get_env") else None,
        )
        self._trained_in = None if venv is None else _TrainingEnvironment.of(venv)
        # The policy alone travels well, and does all that an algorithm's usual predict does.
        self._model = model.policy if type(model).predict is BaseAlgorithm.predict else model

    def player(self, env: Any, allow_mismatch: bool, tell: Tell) -> _Player:
        name, model = self._name, self._model
        if self._trained_in is None or self._trained_in.wrappers == observation_wrappers(env):
            inner = model if self._trained_in is None else self._trained_in
            _refuse_other_shapes(name, inner.observation_space, model.action_space, env)
        check_action_mode(name, model.action_space, env, allow_mismatch, tell)
        if model.action_space != env.action_space:
            tell(_other_space(name, "action_space", model.action_space, env))
        if self._trained_in is not None:
            return _Player(model, self._stages(self._trained_in, env, tell), loaded_here=False)
        tell(
            f"{name} holds no environment, so it is assumed not to be trained under VecNormalize or "
            "NormalizeObservation. Load it with env=, or pass it as a function that prepares each observation"
        )
        return _Player(model, _stages(name, model, None, env, tell), loaded_here=False)

    def _stages(self, trained_in: _TrainingEnvironment, env: Any, tell: Tell) -> list[Stage]:
        name, present = self._name, observation_wrappers(env)
        then = present if trained_in.wrappers is None else trained_in.wrappers
        missing = trained_in.unknown_layers + [kind for kind in then if kind not in present]
        for kind in missing:
            tell(
                f"{name} was trained in {kind.__name__}, and plays without it: if that changes observations, "
                "give it as the wrapper, with any statistics that it learned"
            )
        if added := [kind for kind in present if kind not in then]:
            tell(
                f"{name} was not trained in {added[0].__name__}, so your wrappers are assumed to make "
                "exactly what it saw, and no VecNormalize or VecFrameStack is applied on top of them"
            )
            return []
        if trained_in.wrappers is None and present and trained_in.layers:
            tell(f"{name} is assumed to be trained in your wrappers, with its vector wrappers on top of them")
        if trained_in.observation_space != env.observation_space:
            fault = _other_space(name, "observation_space", trained_in.observation_space, env)
            if trained_in.observation_space.shape != env.observation_space.shape:
                raise ValueError(fault)
            if not missing:
                tell(fault)
        return [
            layer.normalize_obs if isinstance(layer, VecNormalize) else _FrameStack(*layer)
            for layer in trained_in.layers
        ]


def _other_space(name: str, kind: str, trained: Any, env: Any) -> str:
    return (
        f"{name} has the {kind} {trained}, and this environment {getattr(env, kind)}: give the arguments "
        "and the wrapper that it was trained with"
    )
