"""Policies that solve the base station's problem, and act through `env.step` like any agent."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers._runtime import Array, one_blas_thread
from bdris_solvers._solve import check_method

from ._actions import within_tap_range
from ._encoding import Encoded
from ._planning import Planner, View, known_view, true_view
from ._simulator import Simulator
from ._world import Links
from ._wrappers import batch_size, unwrap


class ModelBasedPolicy:
    """A policy that reads the environment instead of the observation, and changes nothing in it."""

    def __init__(self, env: Any) -> None:
        self._env, found = env, unwrap(env)
        self._worlds = [(each.simulator, i) for each in found for i in range(each.simulator.batch)]
        self._action_maps = {each.simulator: each.action_map() for each in found}

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """The action for the environment's present slot, batched if `observation` is."""
        count = batch_size(self._env, observation)
        if (count or 1) != len(self._worlds):
            raise ValueError(
                f"the policy was made for {len(self._worlds)} environments, but got {count or 1} observations"
            )
        actions = []
        with one_blas_thread:
            for simulator, world in self._worlds:
                scale, offset = self._action_maps[simulator]
                actions.append(scale * self._act(simulator, world) + offset)
        return np.array(actions[0] if count is None else actions, np.float32), None

    def _act(self, simulator: Simulator, world: int) -> Array:
        raise NotImplementedError


class OraclePolicy(ModelBasedPolicy):
    """Solves each slot's problem with `method`, and on that problem never earns less than the zero action.

    Args:
        env: the environment that the actions go to: single or vector, wrapped or not.
        method: any method of `bdris_solvers.solve`.
        genie: solve the true problem instead of the known one.
        warm_start: start from the last slot's solution where that loses no rate. Without it an
            action depends on the present observation alone, which is what imitation needs.
    """

    def __init__(
        self, env: Any, method: str = "fp-psla", genie: bool = False, *, warm_start: bool = True
    ) -> None:
        super().__init__(env)
        config = self._worlds[0][0].config
        check_method(method, *config.sizes, config.group_size)
        view: View = true_view if genie else known_view
        if genie and config.action_mode == "compact" and config.imperfect_knowledge:
            view = _fitted_view
            warnings.warn(
                "the compact decoder knows only the estimates, so this genie can just fit its taps to the "
                "true channels; for the full genie use action_mode='matrix', which sees the same channels",
                stacklevel=2,
            )
        self._planner = Planner(method, view, warm_start)

    def _act(self, simulator: Simulator, world: int) -> Array:
        return self._label(simulator, world).action

    def _label(self, simulator: Simulator, world: int) -> Encoded:
        plan = self._planner.plan(simulator, world)
        asked = simulator.setting(world, plan.theta, plan.W)
        encoder = simulator.encoder(world, plan.links, plan.taps)
        encoded, idle = encoder.encode(asked), encoder.idle(asked)
        return encoded if encoded.wsr >= idle.wsr * (1 - 1e-9) else idle


def _fitted_view(simulator: Simulator, world: int) -> tuple[Links, Array]:
    """The extrapolation of the estimates that comes nearest to the truth."""
    known = simulator.known.of(world)
    past = known.H[0]
    differences = np.ascontiguousarray((past[:-1] - past[1:]).transpose(2, 0, 1)).view(float)
    missing = np.ascontiguousarray((simulator.truth.H[world] - past[0]).T).view(float)
    taps = within_tap_range((missing[:, None] @ np.linalg.pinv(differences)).swapaxes(0, 1))
    return known.extrapolated(taps), taps
