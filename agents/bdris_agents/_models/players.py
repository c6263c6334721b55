"""Another library's model, as an object whose `predict` takes one observation of the environment."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array

from .._jobs import require
from .files import AS_A_FUNCTION, ModelFiles
from .misfits import misfit, shapes_of
from .training_conditions import HeldModel, Tell, check_action_mode

_LIBRARIES = {"torch", "tensordict", "keras", "tensorflow", "flax", "equinox", "sklearn", "ray", "tianshou"}
_LIBRARIES |= {"onnxruntime", "skrl"}


def _libraries_of(model: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(model).__mro__}


def is_a_library_model(policy: Any) -> bool:
    return bool(_libraries_of(policy) & _LIBRARIES)


def portable(policy: Any) -> Any:
    """A model of Stable-Baselines3 with what its environment tells of it; any other policy as it is."""
    if "stable_baselines3" not in _libraries_of(policy) or not hasattr(policy, "predict"):
        return policy
    from .sb3_models import LiveModel

    return LiveModel(policy)


def weights_digest(policy: Any) -> str | None:
    """Of the torch network that a policy is or holds, if there is one."""
    if "torch" not in sys.modules or isinstance(policy, type):
        return None
    torch = sys.modules["torch"]
    held = [policy, *getattr(policy, "__dict__", {}).values()]
    networks = [each for each in held if isinstance(each, torch.nn.Module)]
    digest = hashlib.sha256()
    for parameter in (parameter for network in networks for parameter in network.parameters()):
        if not torch.nn.parameter.is_lazy(parameter):
            digest.update(parameter.detach().cpu().contiguous().flatten().view(torch.uint8).numpy())
    return digest.hexdigest() if networks else None


def as_player(policy: Any, env: Any, allow_mismatch: bool, tell: Tell) -> Any:
    """For one episode of `env`. A policy that is not of Stable-Baselines3 or d3rlpy stays as it is."""
    if isinstance(policy, ModelFiles) and policy.model.endswith(".d3"):
        return _D3rlpyPlayer(_load_d3rlpy(Path(policy.model)), env, tell, loaded_here=True)
    if isinstance(policy, ModelFiles):
        require("train")
        from .sb3_models import player_of_files

        return player_of_files(policy, env, allow_mismatch, tell)
    if "d3rlpy" in _libraries_of(policy):
        return _D3rlpyPlayer(policy, env, tell, loaded_here=False)
    return policy.player(env, allow_mismatch, tell) if isinstance(policy, HeldModel) else policy


def _load_d3rlpy(path: Path) -> Any:
    if find_spec("d3rlpy") is None:
        raise ModuleNotFoundError(f"{path} is a model of d3rlpy, which is not installed")
    import d3rlpy

    from .._networks import own_random_state, standard_torch

    with standard_torch(), own_random_state():
        return d3rlpy.load_learnable(str(path), device="cpu:0")


class _D3rlpyPlayer:
    """d3rlpy predicts for batches, and keeps its scalers inside the model."""

    def __init__(self, model: Any, env: Any, tell: Tell, loaded_here: bool) -> None:
        self._model, self._loaded_here, name = model, loaded_here, f"this {type(model).__name__} of d3rlpy"
        if model.impl is None:
            raise ValueError(f"{name} is not built yet: fit it first")
        discrete = model.get_action_type().name == "DISCRETE"  # its action_size then counts the choices
        trained = tuple(model.observation_shape), () if discrete else (model.action_size,)
        if trained != shapes_of(env):
            raise ValueError(misfit(name, trained, env))
        check_action_mode(name, None, env, False, tell)
        # A decision transformer reads the rewards too, which a policy is not given.
        if hasattr(model, "as_stateful_wrapper"):
            raise ValueError(f"{name} needs a history and a target return: {AS_A_FUNCTION}")

    def predict(self, observation: Array) -> Array:
        from .._networks import standard_torch

        with standard_torch() if self._loaded_here else nullcontext():
            return self._model.predict(np.asarray(observation)[None])[0]


def explaining_failures(act: Callable[[Array], Any], model: Any) -> Callable[[Array], Any]:
    """A model of an unknown library is called like any policy. Where that fails, say what to do."""

    def explained(observation: Array) -> Any:
        try:
            return np.asarray(act(observation))
        except Exception as error:
            raise ValueError(
                f"this {type(model).__name__} fails on one observation as a NumPy array "
                f"({type(error).__name__}: {error}): {AS_A_FUNCTION}"
            ) from error

    return explained
