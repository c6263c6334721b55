"""`autodiff` as a policy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from bdris_env import ModelBasedPolicy, WorldView
from bdris_env._experts import Plan, batches
from bdris_env._simulation import Foresight, foresights
from bdris_env._step import PartError
from bdris_solvers._numerics import Array, check, one_blas_thread

from .._networks import standard_torch
from .climbing import Climb
from .landscape import Landscape, Points

# Measured: the bytes that the search holds for each entry of one world's Θ, under the most draws.
_BYTES_AN_ENTRY = 16 * 600


@contextmanager
def _torch_for_climbing() -> Iterator[None]:
    """A part's `xp.zeros` must be as precise as in NumPy, and the caller may have switched gradients off."""
    with one_blas_thread, standard_torch(torch.float64), torch.inference_mode(False), torch.enable_grad():
        yield


class AutodiffPolicy(ModelBasedPolicy):
    """It climbs each slot's reward in Θ, W and the parts' actions, on what the base station knows."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._latest: dict[WorldView, tuple[tuple[int, int], Plan]] = {}

    def plan(self, world: WorldView) -> Plan:
        return self.plan_all([world])[0]

    def plan_all(self, worlds: Sequence[WorldView]) -> list[Plan]:
        """Asked again in the same slot, it gives the same plans."""
        due = [world for world in worlds if self._latest.get(world, (None,))[0] != world.slot]
        plans = []
        for foresight, own in foresights(due):
            of_the_batch = self._plans(foresight)
            plans += [of_the_batch[index] for index in own]
        self._latest.update({world: (world.slot, plan) for world, plan in zip(due, plans)})
        return [self._latest[world][1] for world in worlds]

    def act(self, world: WorldView) -> Array:
        return self._act_together([world])[0]

    def _act_together(self, worlds: Sequence[WorldView]) -> list[Array]:
        return [action for batch in batches(worlds, self.plan_all(worlds)) for action in batch.encoded()]

    @_torch_for_climbing()
    def try_one_gradient(self) -> None:
        """Raise an error that names the line, if the present slot cannot be differentiated."""
        foresight = next(foresights(self.worlds))[0]
        self._refuse_a_large_surface(foresight)
        landscape = Landscape(foresight)
        held = foresight.station.held
        arrays = held.whole_theta, held.W, np.zeros((foresight.batch, landscape.num_entries))
        point = Points(*(torch.tensor(each[None], requires_grad=True) for each in arrays))
        rewards = landscape(point)[0]
        if not rewards.requires_grad:
            raise PartError("the reward has no gradient in Θ, W or a part's action")
        try:
            rewards.sum().backward()
        except RuntimeError as error:
            raise PartError(f"the reward cannot be differentiated: {error}") from error

    @_torch_for_climbing()
    def _plans(self, foresight: Foresight) -> list[Plan]:
        self._refuse_a_large_surface(foresight)
        landscape = Landscape(foresight)
        climb = Climb(landscape)
        thetas, precoders, entries = (each.detach().numpy() for each in climb.best_points())
        root = np.sqrt(foresight.station.scales.power)
        return [
            Plan(problem, None, theta, root * W, entries=landscape.named(own))
            for problem, theta, W, own in zip(climb.problems, thetas, precoders, entries)
        ]

    def _refuse_a_large_surface(self, foresight: Foresight) -> None:
        ports = foresight.station.builder.hardware.ports
        check.memory(f"autodiff on {ports} ports", _BYTES_AN_ENTRY * foresight.batch * ports**2)
