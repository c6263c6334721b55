"""Actions to configurations and back. Every finite action decodes to a feasible (Θ, W)."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._compact import Form, candidate_forms, decode_compact, default_coupling
from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array, kernel
from bdris_solvers._surfaces import project_stack

from .._arguments import Config
from .aiming import aim_sizes, aimed_links
from .knowledge import Knowledge
from .layout import complex_part, flatten, layout, length, symmetric_blocks, triangle_length, upper_triangles
from .links import Links
from .setting import Setting, setting_of

# Two feasible entries differ by at most 2, so one residual step reaches any configuration.
_RESIDUAL_RANGE = 2.0


def two_stage_setting(links: Links, groups: int) -> Setting:
    """The closed-form Θ with regularised zero forcing."""
    equal = np.full(links.H.shape[::2], 1 / links.H.shape[2])
    return _compact_setting(links, default_coupling(links.G), equal, equal, groups)


def _compact_setting(links: Links, C: Array, powers: Array, prices: Array, groups: int) -> Setting:
    bases, blocks, reflected, W = decode_compact(*links, C, powers, prices, groups)
    return Setting(reflected, W, blocks, bases, (powers, prices))


@kernel
def _shares(actions: Array, start: int, count: int) -> Array:
    """Shares that sum to 1, in proportion to (1 + a)²; equal if every a is −1."""
    shares = np.empty((len(actions), count))
    for b in range(len(actions)):
        total = 0.0
        for k in range(count):
            shares[b, k] = (1 + actions[b, start + k]) ** 2 + 1e-30
            total += shares[b, k]
        for k in range(count):
            shares[b, k] /= total
    return shares


class CompactActions:
    """C as an offset from the two-stage design, the roots of p and λ as offsets from 1, and the aim."""

    def __init__(self, config: Config) -> None:
        _, L, K = config.sizes
        self.config = config
        self.layout = layout({"coupling": 2 * K * L, "powers": K, "prices": K} | aim_sizes(config))
        self._identity = default_coupling(np.zeros((L, K)))

    def _origin(self, G: Array) -> tuple[Array, Array | float]:
        """The C of the zero action, and the offset of a unit action: enough to pass every entry's sign."""
        if not self.config.direct_link:
            return self._identity, 2.0
        origin = default_coupling(G)
        return origin, 1 + np.abs(origin).max(axis=(-2, -1), keepdims=True)

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        _, L, K = self.config.sizes
        links = aimed_links(actions, self.layout, known)
        origin, reach = self._origin(links.G)
        C = origin + reach * complex_part(actions, self.layout["coupling"], K, L)
        powers, prices = (_shares(actions, self.layout[name].start, K) for name in ("powers", "prices"))
        return _compact_setting(links, C, powers, prices, self.config.groups)

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        """Actions that may say one world's `asked`, without an aim; the cheapest to find come first."""
        for form in candidate_forms(*links.of(0), weights, asked.blocks[0], asked.W[0]):
            yield self._action(form, links.G[0])

    def _action(self, form: Form, G: Array) -> Array:
        """Free scales and phases are fixed, so that the action is continuous in the form."""
        C, powers, prices = form
        origin, reach = self._origin(G)
        if not self.config.direct_link:
            C = C * np.exp(-1j * np.angle(np.vdot(origin, C)))
        action = np.zeros(length(self.layout))
        if C.any():
            entries, start = C.ravel().view(float) / np.abs(C).max(), origin.ravel().view(float)
            room = (np.ravel(reach) + np.sign(entries) * start) / np.maximum(np.abs(entries), 1e-100)
            scale = min(np.linalg.norm(start) / np.linalg.norm(entries), room.min())
            action[self.layout["coupling"]] = (scale * entries - start) / np.ravel(reach)
        for name, shares in (("powers", powers), ("prices", prices)):
            if shares.any():
                action[self.layout[name]] = np.sqrt(shares / max(shares.mean(), shares.max() / 4)) - 1
        return action


class MatrixActions:
    """The upper triangles of Θ's blocks and W: themselves, or with `residual` a step from the held ones."""

    def __init__(self, config: Config) -> None:
        _, L, K = config.sizes
        self.config, self.residual = config, config.action_mode == "residual"
        self.layout = layout({"theta": triangle_length(config.groups, config.block_size), "W": 2 * L * K})

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        triangles = complex_part(actions, self.layout["theta"], self.config.groups, -1)
        Z = symmetric_blocks(triangles, self.config.block_size)
        W = complex_part(actions, self.layout["W"], *held.W.shape[1:])
        if self.residual:
            Z, W = held.theta + _RESIDUAL_RANGE * Z, held.W + _RESIDUAL_RANGE * W
        theta = project_stack(Z, held.theta)
        return setting_of(theta, np.stack(list(map(on_power_sphere, W, held.W))), known.E)

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        theta, W = asked.theta, asked.W
        if self.residual:
            theta, W = (theta - held.theta) / _RESIDUAL_RANGE, (W - held.W) / _RESIDUAL_RANGE
        yield np.concatenate([flatten(upper_triangles(theta))[0], flatten(W)[0]])
