"""What a stored result depended on besides its settings, so that a change to it cannot pass unseen."""

import contextlib
import platform
import warnings
from collections.abc import Iterable, Mapping
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from bdris_env import BDRISEnv, BDRISVectorEnv, Config
from bdris_env._arguments import plugin_name
from bdris_env._simulation import channel_origin, station_of

from .code_digests import plugin_digests
from .scenario import REWARD_ARGUMENTS, code_fingerprint, identity

_PROBED_EPISODES, _PROBED_STEPS = 3, 4
_LIBRARIES = (
    *("bdris-env", "numpy", "scipy", "numba", "gymnasium"),
    *("torch", "stable-baselines3", "sb3-contrib", "d3rlpy"),
)


def _probe(config: Config, seeds: Iterable[int] = range(_PROBED_EPISODES)) -> list[float]:
    """Rates and rewards under fixed actions. They show edits to what a plug-in imports or reads."""
    steps = _PROBED_STEPS if config.channel_file is None else 1
    arguments: dict[str, Any] = vars(config) | {"episode_length": steps, "channel_split": "all"}
    env, trace = BDRISEnv(**arguments), []
    kind = station_of(env).actions.kind
    for seed in seeds:
        env.reset(seed=seed)
        rng = np.random.default_rng(seed)
        for step in range(steps):
            action = step / steps * rng.uniform(-1, 1, env.action_space.shape)
            _, reward, _, _, info = env.step(
                action if isinstance(env.action_space, Box) else kind.perturbed(0 * action, abs(action))
            )
            trace += [info["wsr"], reward]
    return trace


def reward_keeps_state(config: Config) -> bool:
    """One episode is played after another, and then after itself, so any state differs between the two."""
    if config.reward is None:
        return False
    _, first, again = np.reshape(_probe(config, (1, 0, 0)), (3, -1, 2))
    same_rates = np.array_equal(first[:, 0], again[:, 0])
    return same_rates and not np.allclose(first[:, 1], again[:, 1], rtol=1e-9, atol=0)


def warn_if_the_reward_keeps_state(config: Config) -> None:
    if reward_keeps_state(config):
        warnings.warn(
            f"the reward {plugin_name(config.reward)} gives other values when an episode is played again. It "
            "keeps state that is not reset, or draws random numbers, so scores depend on the episodes' order",
            stacklevel=1,
        )


def inputs_of(config: Config) -> dict[str, Any]:
    inputs: dict[str, Any] = {"code": code_fingerprint()}
    warn_if_the_reward_keeps_state(config)
    if config.plugins:
        trace = _probe(config)
        # A plug-in with randomness of its own never repeats, and that is no edit.
        inputs |= {"plugins": plugin_digests(config), "probe": trace if trace == _probe(config) else None}
    return inputs


def edited_plugins(
    stored: Mapping[str, Any] | None,
    config: Config,
    probed: bool = True,
    then: Mapping[str, Any] | None = None,
) -> str:
    """Names the plug-ins that differ from those behind the `stored` inputs; empty if none is known to.

    Given the arguments of `then`, another reward than theirs is a choice, and no edit.
    """
    if not stored or "plugins" not in stored:
        return ""
    now = plugin_digests(config)
    if then is not None:
        named = identity(config)
        if any(then.get(name) != named[name] for name in REWARD_ARGUMENTS):
            now = {argument: digest for argument, digest in now.items() if argument != "reward"}
            probed = False
    edited = [
        argument for argument, digest in stored["plugins"].items() if now.get(argument, digest) != digest
    ]
    if probed and not edited and stored["probe"] is not None:
        edited = [] if np.allclose(_probe(config), stored["probe"], rtol=1e-5, atol=1e-12) else list(now)
    return " or ".join(_spoken_of(argument, config) for argument in edited)


def _spoken_of(argument: str, config: Config) -> str:
    """A part's key has its name already."""
    return f"the {argument}" if " " in argument else f"the {argument} {plugin_name(config.plugins[argument])}"


def warn_if_unrecorded(
    stored: Mapping[str, Any] | None, env: BDRISEnv | BDRISVectorEnv, what: object
) -> None:
    """For results of the first release, which kept no inputs and scaled observations by the geometry."""
    if stored is not None or not env.config.plugins:
        return
    if replaced := channel_origin(env).replaced_scale:
        rms = ", ".join(f"{value:.9g}" for value in replaced)
        warnings.warn(
            f"{what} has observations on the geometry's scale, and the channel model's is now measured: "
            f"make it again, or give the model rms = ({rms})",
            stacklevel=2,
        )
    else:
        warnings.warn(
            f"{what} kept no record of its plug-ins, so an edit to them cannot be seen", stacklevel=2
        )


def library_versions() -> dict[str, str]:
    """Of Python, and of the installed libraries that can change a score."""
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def warn_if_other_code(stored: Mapping[str, Any] | None, what: str) -> None:
    if (stored or {}).get("code") != code_fingerprint():
        warnings.warn(f"{what} from another version of bdris-env, whose solvers may differ", stacklevel=2)
