"""Actions to configurations and back. Every finite action decodes to a feasible (Θ, W)."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._compact import Form, candidate_forms, fitted_steerings, gradient_form, precoder_forms
from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array, kernel

from .action_spaces import Continuous
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .knowledge import Knowledge
from .layout import complex_part, flatten, layout, length, offsets_for
from .links import Links
from .shares import shares_in, write_shares

# Two feasible entries differ by at most 2, so one residual step reaches any configuration.
_RESIDUAL_RANGE = 2.0


class Actions:
    """An action mode. One that `sets_the_power` gets no entry for it, whatever the objective."""

    layout: dict[str, slice]
    kind = Continuous()
    sets_the_power = False

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        """A batch of actions as feasible configurations."""
        raise NotImplementedError

    def candidates(
        self, asked: Configuration, known: Knowledge, links: Links, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        """Batches of actions that may say `asked` on `links`, without an aim; the cheapest come first."""
        raise NotImplementedError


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

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        self.builder, self.aiming = builder, aiming
        self._identity = builder.for_each_surface(builder.unguided)[0]
        self.layout = layout(
            {"coupling": 2 * self._identity.size, **self._precoder_sizes(), aiming.name: aiming.size}
        )
        self._usual_origin = self._identity[None], np.array([2.0])

    def _precoder_sizes(self) -> dict[str, int]:
        return dict.fromkeys(("powers", "prices"), self.builder.config.num_users)

    def _origins(self, G: Array) -> tuple[Array, Array]:
        """The C of the zero action, and the offset of a unit action: enough to pass every entry's sign."""
        if not self.builder.direct:
            return self._usual_origin
        origins = self.builder.for_each_surface(self.builder.first_steering(G))
        return origins, 1 + np.abs(origins).max(axis=(1, 2))

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        links = self.aiming.read(actions, self.layout, known)
        return self.builder.compact(links, self._steering(actions, links), *shares_in(actions, self.layout))

    def _steering(self, actions: Array, links: Links) -> Array:
        C = np.empty((len(actions), *self._identity.shape), complex)
        _read_steering(actions, C, *self._origins(self.builder.form_links(links).G))
        return C

    def candidates(
        self, asked: Configuration, known: Knowledge, links: Links, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        H, E, G = self.builder.form_links(links)
        weights = self.builder.form_weights(asked, links, weights)
        if self.builder.ideal_form:
            forms = map(candidate_forms, H, E, G, weights, asked.hardware.to_ideal(asked.blocks), asked.W)
        else:
            forms = map(_circuit_forms, asked.channels(links), asked.W, weights)
        yield from (self._actions(G, *map(np.array, zip(*one_each))) for one_each in zip(*forms))
        if self.builder.of_one_surface is not None and self.builder.of_one_surface.ideal_form:
            C = _fitted_apart(self.builder, asked, links)
            for one_each in zip(*map(precoder_forms, asked.channels(links), asked.W, weights)):
                yield self._actions(G, C, *map(np.array, zip(*one_each)))

    def _actions(self, G: Array, C: Array, powers: Array, prices: Array) -> Array:
        actions = self._steered_actions(G, C)
        write_shares(actions, self.layout, powers, prices)
        return actions

    def _steered_actions(self, G: Array, C: Array) -> Array:
        """Free scales and phases are fixed, so that an action is continuous in its form."""
        actions = np.zeros((len(C), length(self.layout)))
        C = self.builder.for_each_surface(C)
        C = C if self.builder.direct else self._with_fixed_phases(C)
        actions[:, self.layout["coupling"]] = offsets_for(C, *self._origins(G))
        return actions

    def _with_fixed_phases(self, C: Array) -> Array:
        """An ideal surface can turn each sector's phase alone; a circuit, at best all together."""
        sectors = self.builder.hardware.sectors
        if sectors is None or not self.builder.ideal_form:
            sectors = (0,) * C.shape[1]
        overlaps = np.vecdot(self._identity, C)[:, None] * np.equal.outer(sectors, sectors)
        return C * np.exp(-1j * np.angle(overlaps.sum(axis=2, keepdims=True)))


def _fitted_apart(builder: Builder, asked: Configuration, links: Links) -> Array:
    """The surfaces share one C at an optimum. Elsewhere each needs its own, which has a scale of its own."""
    one = builder.of_one_surface
    assert one is not None
    H, E, _ = one.form_links(builder.apart(links))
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


class MatrixActions(Actions):
    """Θ's blocks, packed, and W: themselves, or with `residual` a step from the held ones."""

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        L, K = builder.config.num_antennas, builder.rate_model.beams
        self.builder, self.residual = builder, builder.config.action_mode == "residual"
        self.layout = layout({"theta": builder.hardware.packed_length, "W": 2 * L * K})

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        Z = held.hardware.unpacked(complex_part(actions, self.layout["theta"], held.hardware.groups, -1))
        W = complex_part(actions, self.layout["W"], *held.W.shape[1:])
        if self.residual:
            Z, W = held.theta + _RESIDUAL_RANGE * Z, held.W + _RESIDUAL_RANGE * W
        theta = held.hardware.nearest(Z, held.theta)
        return self.builder.configuration(theta, np.stack(list(map(on_power_sphere, W, held.W))), known.E)

    def candidates(
        self, asked: Configuration, known: Knowledge, links: Links, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        theta, W = asked.theta, asked.W
        if self.residual:
            theta, W = (theta - held.theta) / _RESIDUAL_RANGE, (W - held.W) / _RESIDUAL_RANGE
        yield np.hstack([flatten(held.hardware.packed(theta)), flatten(W)])
