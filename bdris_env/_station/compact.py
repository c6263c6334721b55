"""The action that holds the form of an optimum: the steering matrix C, the powers p and the prices λ."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from bdris_solvers._compact import Form, candidate_forms, fitted_steerings, gradient_form, precoder_forms
from bdris_solvers._numerics import Array, kernel

from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .features import GramFeatures
from .hops import Hops
from .knowledge import Knowledge
from .layout import layout, length, offsets_for
from .observations import Observer, RawChannels
from .shares import shares_in, write_shares


@kernel
def _read_steering(actions: Array, C: Array, origins: Array, reaches: Array) -> None:
    """From the head of each action. One origin and reach may serve the whole batch."""
    _, K, L = C.shape
    for b in range(len(C)):
        own = b % len(origins)
        for k in range(K):
            for j in range(L):
                at = 2 * (k * L + j)
                C[b, k, j] = origins[own, k, j] + reaches[own] * complex(actions[b, at], actions[b, at + 1])


class CompactActions(Actions):
    """C as an offset from the two-stage design, the roots of p and λ as offsets from 1, and the aim.

    Each of several surfaces has a C of its own. They are stacked here, as the rows of one matrix.
    """

    name = "compact"
    observers: ClassVar[tuple[type[Observer], ...]] = (GramFeatures, RawChannels)
    splits_for_a_team = True
    # A unit action moves an entry of C by this much more than the largest entry of the zero action's C.
    margin = 1.0

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        super().__init__(builder, aiming)
        self._identity = builder.for_each_surface(builder.unguided)[0]
        self.layout = layout(
            {"coupling": 2 * self._identity.size, **self._precoder_sizes(), aiming.name: aiming.size}
        )
        self._usual_origin = self._identity[None], np.array([1 + self.margin])

    def _precoder_sizes(self) -> dict[str, int]:
        return dict.fromkeys(("powers", "prices"), self.builder.config.num_users)

    def _origins(self, G: Array) -> tuple[Array, Array]:
        """The C of the zero action, and the offset of a unit action: enough to pass every entry's sign."""
        if not self.builder.direct:
            return self._usual_origin
        origins = self.builder.for_each_surface(self.builder.first_steering(G))
        return origins, self.margin + np.abs(origins).max(axis=(1, 2))

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        hops = self.aiming.read(actions, self.layout, known)
        C = self._steering(actions, self.builder.form_hops(hops).G)
        return self.builder.compact(hops, C, *shares_in(actions, self.layout))

    def _steering(self, actions: Array, G: Array) -> Array:
        C = np.empty((len(actions), *self._identity.shape), complex)
        _read_steering(actions, C, *self._origins(G))
        return C

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        G = self.builder.form_hops(hops).G
        for C, powers, prices in self._forms(asked, hops, weights):
            actions = self._steered_actions(G, self._with_fixed_phases(C, self._identity))
            write_shares(actions, self.layout, powers, prices)
            yield actions

    def _forms(self, asked: Configuration, hops: Hops, weights: Array) -> Iterator[Form]:
        """Batches of (C, p, λ) that may give `asked`, the cheapest first."""
        H, E, G = self.builder.form_hops(hops)
        weights = self.builder.form_weights(asked, hops, weights)
        if self.builder.ideal_form:
            forms = map(candidate_forms, H, E, G, weights, asked.hardware.to_ideal(asked.blocks), asked.W)
        else:
            forms = map(_circuit_forms, asked.channels(hops), asked.W, weights)
        for one_each in zip(*forms):
            C, powers, prices = map(np.array, zip(*one_each))
            yield C, powers, prices
        if self.builder.of_one_surface is not None and self.builder.of_one_surface.ideal_form:
            C = _fitted_apart(self.builder, asked, hops)
            for one_each in zip(*map(precoder_forms, asked.channels(hops), asked.W, weights)):
                powers, prices = map(np.array, zip(*one_each))
                yield C, powers, prices

    def _steered_actions(self, G: Array, C: Array) -> Array:
        """Actions with entries for C alone. C's free scale is fixed, so that they are continuous in it."""
        actions = np.zeros((len(C), length(self.layout)))
        actions[:, self.layout["coupling"]] = offsets_for(C, *self._origins(G))
        return actions

    def _with_fixed_phases(self, C: Array, usual: Array) -> Array:
        """C with rows for each surface, and with its free phases turned towards the `usual` C.

        A direct link leaves none free. An ideal surface can turn each sector alone, and a circuit only all.
        """
        C = self.builder.for_each_surface(C)
        if self.builder.direct:
            return C
        sectors = self.builder.hardware.sectors
        if sectors is None or not self.builder.ideal_form:
            sectors = (0,) * C.shape[1]
        overlaps = np.vecdot(usual, C)[:, None] * np.equal.outer(sectors, sectors)
        return C * np.exp(-1j * np.angle(overlaps.sum(axis=2, keepdims=True)))


def _fitted_apart(builder: Builder, asked: Configuration, hops: Hops) -> Array:
    """The surfaces share one C at an optimum. Elsewhere each needs its own, which has a scale of its own."""
    one = builder.of_one_surface
    assert one is not None
    H, E, _ = one.form_hops(builder.apart(hops))
    thetas = one.hardware.to_ideal(asked.theta.reshape(len(H), -1, *asked.theta.shape[2:]))
    beams = asked.W.repeat(builder.config.num_surfaces, axis=0)
    C = np.array(
        [next(fitted_steerings(h, e, one.unguided[0], *rest)) for h, e, *rest in zip(H, E, thetas, beams)]
    )
    C /= np.linalg.norm(C, axis=(1, 2), keepdims=True) + 1e-300
    return C.reshape(len(asked.W), -1, C.shape[2])


def _circuit_forms(F: Array, W: Array, weights: Array) -> Iterator[Form]:
    """Few of a circuit's settings have a C. The gradient's is continuous, and leads to a good one."""
    yield gradient_form(F, W, weights)
