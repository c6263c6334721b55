"""The actions on a link other than the paper's. Instead of p and λ they hold the mixing matrix X."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bdris_solvers._compact import fitted_steerings
from bdris_solvers._link import mixed_receivers, unit_beams
from bdris_solvers._numerics import Array
from bdris_solvers._surfaces import unitary_part

from .actions import Actions
from .building import Builder
from .compact import CompactActions
from .components import ComponentActions
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .layout import complex_part, offsets_for
from .precoders import PrecoderSolver

MIXING_REACH = 3.0
# Single precision could not say an X that is larger than this many times its W.
_WORST_CONDITION = 1e5


def _size(builder: Builder) -> dict[str, int]:
    model = builder.rate_model
    return {"mixing": 2 * mixed_receivers(model, builder.config.num_antennas) * model.beams}


def _read(builder: Builder, actions: Array, part: slice, known: Knowledge) -> Array:
    origins = builder.first_mixing(known.as_measured().newest())
    return origins + MIXING_REACH * complex_part(actions, part, *origins.shape[1:])


def _entries(builder: Builder, known: Knowledge, F: Array, W: Array) -> Array:
    """Those that give W on the channels F. Each user's streams are turned to lie nearest to the origin's."""
    origins, model = builder.first_mixing(known.as_measured().newest()), builder.rate_model
    beams = np.array([unit_beams(own, builder.prices) for own in F])[..., : origins.shape[1]]
    X = np.linalg.pinv(beams, 1 / _WORST_CONDITION) @ W
    for first in range(0, model.beams, model.streams):
        own = (..., slice(first, first + model.streams))
        X[own] = X[own] @ unitary_part(X[own].conj().mT @ origins[own])
    return offsets_for(X, origins, np.array([MIXING_REACH]))


class MixingCompactActions(CompactActions):
    def _precoder_sizes(self) -> dict[str, int]:
        return _size(self.builder)

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        builder, hops = self.builder, self.aiming.read(actions, self.layout, known)
        configuration = builder.steered(hops, self._steering(actions, builder.form_hops(hops).G))
        return builder.with_mixing(configuration, hops, _read(builder, actions, self.layout["mixing"], known))

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        """Where C misses the surface, W can stay, or X can so that the nulls follow, or W is solved anew."""
        builder, (H, E, G), F = self.builder, self.builder.form_hops(hops), asked.channels(hops)
        if builder.ideal_form:
            forms = map(
                fitted_steerings,
                H,
                E,
                builder.first_steering(G),
                asked.hardware.to_ideal(asked.blocks),
                asked.W,
            )
            steerings: Iterator[Array] = map(np.array, zip(*forms))
        else:
            steerings = iter([F.conj().mT @ asked.W @ asked.W.conj().mT])
        for C in steerings:
            # Where C lacks rank, its rounding to single precision settles a part of Θ.
            exact = self._steered_actions(G, self._with_fixed_phases(C, self._identity))
            steered = self.kind.nearest(exact).astype(float)
            reached = builder.steered(hops, self._steering(steered, G)).channels(hops)
            yield self._with(steered, known, reached, asked.W)
            yield self._with(steered, known, F, asked.W)
            yield self._with(
                steered, known, reached, self._solver.precoders(reached, known, weights, asked.W)
            )

    @cached_property
    def _solver(self) -> PrecoderSolver:
        return PrecoderSolver(self.builder)

    def _with(self, steered: Array, known: Knowledge, F: Array, W: Array) -> Array:
        actions = steered.copy()
        actions[:, self.layout["mixing"]] = _entries(self.builder, known, F, W)
        return actions


class MixingComponentActions(ComponentActions):
    def _precoder_sizes(self) -> dict[str, int]:
        return _size(self.builder)

    def _with_precoder(self, theta: Array, actions: Array, known: Knowledge, hops: Hops) -> Configuration:
        builder = self.builder
        X = _read(builder, actions, self.layout["mixing"], known)
        return builder.with_mixing(builder.configuration(theta, np.empty(0), hops.E), hops, X)

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        actions = self._dialled(asked)
        actions[:, self.layout["mixing"]] = _entries(self.builder, known, asked.channels(hops), asked.W)
        yield actions


# On another link, these classes stand in for the modes that hold p and λ.
WITH_MIXING: dict[type[Actions], type[Actions]] = {
    CompactActions: MixingCompactActions,
    ComponentActions: MixingComponentActions,
}
