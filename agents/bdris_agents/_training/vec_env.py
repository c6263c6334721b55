"""Stable-Baselines3's vector interface over the native vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from bdris_env import BDRISVectorEnv
from bdris_solvers._numerics import Array


def _listed(info: dict[str, Any], **shared: Any) -> list[dict[str, Any]]:
    columns = {
        name: each if each.ndim > 1 else each.tolist() for name, each in info.items() if name[0] != "_"
    }
    return [dict(zip(columns, row), **shared) for row in zip(*columns.values())]


class SB3VecEnv(VecEnv):
    """Our vector environment in the form that Stable-Baselines3 takes. An episode's last step resets.

    Args:
        env: the result of `gymnasium.make_vec`, without wrappers.

    Example:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> from bdris_agents import SB3VecEnv
        >>> model = PPO("MlpPolicy", SB3VecEnv(gym.make_vec("BDRIS-Stale-v0", 64)), gamma=0)
        >>> model.n_envs
        64
    """

    def __init__(self, env: BDRISVectorEnv) -> None:
        if not isinstance(env, BDRISVectorEnv):
            raise ValueError(
                f"SB3VecEnv takes the unwrapped result of gym.make_vec, not a {type(env).__name__}"
            )
        self.env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Array:
        observations = self._reset(seed=self._seeds, options=next(filter(None, self._options), None))
        self._reset_seeds()
        self._reset_options()
        return observations

    def _reset(self, **arguments: Any) -> Array:
        observations, info = self.env.reset(**arguments)
        self.reset_infos = _listed(info)
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, truncated, info = self.env.step(self._actions)
        final_info, final_observations = info.pop("final_info", info), info.pop("final_obs", observations)
        infos = _listed(final_info, **{"TimeLimit.truncated": bool(truncated[0])})
        if truncated[0]:
            for own, last in zip(infos, final_observations):
                own["terminal_observation"] = last
            if self.env.autoreset_mode == gym.vector.AutoresetMode.SAME_STEP:
                self.reset_infos = _listed(info)
            else:
                observations = self._reset()
        return observations, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Array | None]:
        return self.env.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        name = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
        return [getattr(self.env, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("the environments are one batch, fixed by its arguments: make a new one")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise NotImplementedError("the environments are one batch: use DummyVecEnv to call a single one")

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
