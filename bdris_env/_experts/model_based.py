"""The base of policies that read the environment instead of the observation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers._numerics import Array, one_blas_thread, with_threads

from .._simulation import WorldView, batch_size, unwrap


class ModelBasedPolicy:
    """Makes SB3's `predict` from a subclass's `act`, for `env`: single or vector, wrapped or not."""

    def __init__(self, env: Any) -> None:
        self._env, found = env, unwrap(env)
        self.worlds = tuple(world for each in found for world in each.env.worlds)
        self._threads = max(getattr(each.env, "threads", 1) for each in found)
        self._action_type = found[0].action_type()
        self._action_maps = [each.action_map() for each in found for _ in each.env.worlds]

    def act(self, world: WorldView) -> Array:
        """The action for one world's present slot, as the unwrapped environment takes it."""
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
        """The action for the environment's present slot, batched if `observation` is."""
        count = batch_size(self._env, observation)
        if (count or 1) != len(self.worlds):
            raise ValueError(
                f"the policy was made for {len(self.worlds)} environments, but got {count or 1} observations"
            )
        with one_blas_thread, with_threads(self._threads):
            own = self._act_together(self.worlds)
        actions = [scale * np.asarray(each) + offset for each, (scale, offset) in zip(own, self._action_maps)]
        return np.array(actions[0] if count is None else actions, self._action_type), None
