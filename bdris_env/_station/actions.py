"""Actions to configurations and back. Every finite action decodes to a feasible (Θ, W)."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._compact import Form, candidate_forms, default_coupling, gradient_form
from bdris_solvers._hardware import to_ideal
from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array, kernel

from .aiming import aim_sizes, aimed_links
from .building import Builder
from .knowledge import Knowledge
from .layout import complex_part, flatten, layout, length, packed_blocks, packed_length, unpacked_blocks
from .links import Links
from .setting import Setting
from .shares import shares_in, write_shares

# Two feasible entries differ by at most 2, so one residual step reaches any configuration.
_RESIDUAL_RANGE = 2.0


@kernel
def _read_coupling(actions: Array, C: Array, origins: Array, reaches: Array) -> None:
    """From the head of each action. One origin and reach may serve the whole batch."""
    _, K, L = C.shape
    for b in range(len(C)):
        own = b % len(origins)
        for k in range(K):
            for j in range(L):
                at = 2 * (k * L + j)
                C[b, k, j] = origins[own, k, j] + reaches[own] * complex(actions[b, at], actions[b, at + 1])


class CompactActions:
    """C as an offset from the two-stage design, the roots of p and λ as offsets from 1, and the aim."""

    def __init__(self, builder: Builder) -> None:
        self.builder, config = builder, builder.config
        _, L, K = config.sizes
        self.layout = layout({"coupling": 2 * K * L, "powers": K, "prices": K} | aim_sizes(config))
        self._identity = default_coupling(np.zeros((L, K)))
        self._usual_origin = self._identity[None], np.array([2.0])

    def _origins(self, G: Array) -> tuple[Array, Array]:
        """The C of the zero action, and the offset of a unit action: enough to pass every entry's sign."""
        if not self.builder.direct:
            return self._usual_origin
        origins = self.builder.first_coupling(G)
        return origins, 1 + np.abs(origins).max(axis=(1, 2))

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        links = aimed_links(actions, self.layout, known)
        C = np.empty((len(actions), *self._identity.shape), complex)
        _read_coupling(actions, C, *self._origins(self.builder.form_links(links).G))
        return self.builder.compact(links, C, *shares_in(actions, self.layout))

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        H, E, G = self.builder.form_links(links).of(0)
        weights = self.builder.form_weights(asked, links, weights)
        if self.builder.ideal_form:
            forms = candidate_forms(H, E, G, weights, to_ideal(asked.hardware, asked.blocks[0]), asked.W[0])
        else:
            forms = self._circuit_forms(asked, links, weights)
        return (self._action(form, G) for form in forms)

    def _circuit_forms(self, asked: Setting, links: Links, weights: Array) -> Iterator[Form]:
        """Few of a circuit's settings have a C. The gradient's is continuous, and leads to a good one."""
        yield gradient_form(asked.channels(links)[0], asked.W[0], weights)

    def _action(self, form: Form, G: Array) -> Array:
        """Free scales and phases are fixed, so that the action is continuous in the form."""
        C, powers, prices = form
        [origin], [reach] = self._origins(G[None])
        if not self.builder.direct:
            C = self._with_fixed_phases(C)
        action = np.zeros(length(self.layout))
        if C.any():
            entries, start = C.ravel().view(float) / np.abs(C).max(), origin.ravel().view(float)
            room = (reach + np.sign(entries) * start) / np.maximum(np.abs(entries), 1e-100)
            scale = min(np.linalg.norm(start) / np.linalg.norm(entries), room.min())
            action[self.layout["coupling"]] = (scale * entries - start) / reach
        write_shares(action, self.layout, powers, prices)
        return action

    def _with_fixed_phases(self, C: Array) -> Array:
        """An ideal surface can turn each sector's phase alone; a circuit, at best all together."""
        sectors = self.builder.hardware.sectors
        if sectors is None or not self.builder.ideal_form:
            return C * np.exp(-1j * np.angle(np.vdot(self._identity, C)))
        together = np.equal.outer(sectors, sectors)
        return C * np.exp(-1j * np.angle(together @ np.vecdot(self._identity, C)))[:, None]


class MatrixActions:
    """Θ's blocks, packed, and W: themselves, or with `residual` a step from the held ones."""

    def __init__(self, builder: Builder) -> None:
        _, L, K = builder.config.sizes
        self.builder, self.residual = builder, builder.config.action_mode == "residual"
        self.layout = layout({"theta": packed_length(builder.hardware), "W": 2 * L * K})

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        Z = unpacked_blocks(
            complex_part(actions, self.layout["theta"], held.hardware.groups, -1), held.hardware
        )
        W = complex_part(actions, self.layout["W"], *held.W.shape[1:])
        if self.residual:
            Z, W = held.theta + _RESIDUAL_RANGE * Z, held.W + _RESIDUAL_RANGE * W
        theta = self.builder.nearest(Z, held.theta)
        return self.builder.setting(theta, np.stack(list(map(on_power_sphere, W, held.W))), known.E)

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        theta, W = asked.theta, asked.W
        if self.residual:
            theta, W = (theta - held.theta) / _RESIDUAL_RANGE, (W - held.W) / _RESIDUAL_RANGE
        yield np.concatenate([flatten(packed_blocks(theta, held.hardware))[0], flatten(W)[0]])
