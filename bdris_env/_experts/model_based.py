"""The base of policies that read the environment instead of the observation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers._numerics import Array, one_blas_thread, with_threads

from .._simulation import WorldView, batch_size, unwrap


class ModelBasedPolicy:
    """The base of a policy that reads the environment instead of the observation. A subclass writes `act`.

    It works through `RescaleAction`, `ClipAction` and any wrapper of observations. It refuses any other
    `ActionWrapper`, and warns of a wrapper that has a `step` of its own.

    Args:
        env: the environment that the actions go to: single or vector, wrapped or not.

    Example:
        >>> import gymnasium as gym
        >>> from bdris_env import ModelBasedPolicy
        >>> from bdris_solvers import solve
        >>> class Quick(ModelBasedPolicy):
        ...     def act(self, world):
        ...         solution = solve(world.known_problem(), "riemannian")
        ...         return world.encode(solution.theta, solution.W)
        >>> env = gym.make("BDRIS-Mobile-v1")
        >>> observation, _ = env.reset(seed=0)
        >>> Quick(env).predict(observation)[0].shape
        (40,)
    """

    def __init__(self, env: Any) -> None:
        self._env, found = env, unwrap(env)
        self.worlds = tuple(world for each in found for world in each.env.worlds)
        self._threads = max(getattr(each.env, "threads", 1) for each in found)
        self._action_type = found[0].action_type()
        self._action_maps = [each.action_map() for each in found for _ in each.env.worlds]

    def act(self, world: WorldView) -> Array:
        """Decide for one world's present slot.

        Args:
            world: its `WorldView`.

        Returns:
            The action, as the unwrapped environment takes it.
        """
        raise NotImplementedError

    def _act_together(self, worlds: Sequence[WorldView]) -> list[Array]:
        """What `act` gives for each. A subclass may do that as one batch."""
        return [self.act(world) for world in worlds]

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """Decide for the environment's present slot. The signature is that of Stable-Baselines3.

        Args:
            observation: the present observation, or a batch of them. Only its shape is used.
            state, episode_start, deterministic: these have no meaning for such a policy.

        Returns:
            The action, or a batch of them, and None.
        """
        count = batch_size(self._env, observation)
        if (count or 1) != len(self.worlds):
            raise ValueError(
                f"the policy was made for {len(self.worlds)} environments, but got {count or 1} observations"
            )
        with one_blas_thread, with_threads(self._threads):
            own = self._act_together(self.worlds)
        actions = [scale * np.asarray(each) + offset for each, (scale, offset) in zip(own, self._action_maps)]
        return np.array(actions[0] if count is None else actions, self._action_type), None
