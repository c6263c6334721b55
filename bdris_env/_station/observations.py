"""Observations, from what the base station knows. Constants of the scenario bring entries to order one."""

import numpy as np

from bdris_solvers._link import effective_channel
from bdris_solvers._numerics import Array, adjoint, assign, kernel, product, rescale, transpose

from .._arguments import Config
from .actions import Setting, two_stage_setting
from .knowledge import Knowledge
from .layout import flatten, layout, triangle_length, upper_triangles
from .links import Scales

# Far outside anything a scenario's constants leave; it only makes the space finite.
BOUND = 1e4


@kernel
def _gram_matrices(H: Array, E: Array) -> tuple[Array, Array, Array]:
    """H^H H, E^H E and H^T E, over N. Θ's symmetry ties H to conj(E), which makes the last one matter.

    A Hermitian matrix is stored as Re + Im: the first is symmetric and the second antisymmetric.
    """
    batch, N, K = H.shape
    L = E.shape[2]
    of_H, of_E, cross = (
        np.empty((batch, K, K)),
        np.empty((batch, L, L)),
        np.empty((batch, K, L), np.complex128),
    )
    for b in range(batch):
        for packed, channel in ((of_H[b], H[b]), (of_E[b], E[b])):
            gram = product(adjoint(channel), channel)
            for i in range(len(gram)):
                for j in range(len(gram)):
                    packed[i, j] = (gram[i, j].real + gram[i, j].imag) / N
        assign(cross[b], product(transpose(H[b]), E[b]))
    rescale(cross, 1 / N)
    return of_H, of_E, cross


def lag_products(history: Array) -> Array:
    """Re⟨estimate i, estimate j⟩ for each user: (batch, history, rows, K) → (batch, K, history, history)."""
    series = np.ascontiguousarray(history.transpose(0, 3, 1, 2)).view(float)
    return series @ series.mT


def _lag_correlations(history: Array) -> Array:
    """(batch, K, history − 1): each user's correlation at lags 1, 2, ..., over all pairs that far apart."""
    products = lag_products(history)
    energies = products.diagonal(axis1=2, axis2=3)
    lags = range(1, history.shape[1])
    return np.stack(
        [
            2
            * products.trace(lag, 2, 3)
            / ((energies[..., lag:] + energies[..., :-lag]).sum(axis=2) + 1e-300)
            for lag in lags
        ],
        axis=2,
    )


class Observer:
    def __init__(self, config: Config, scales: Scales) -> None:
        self.config, level_H, level_G = config, scales.level_H, scales.level_G
        self.to_unit_H, self.to_unit_G = 1 / level_H, 1 / level_G
        N, L, K = config.sizes
        # Elements add in phase within a group's reach, which is at most N.
        self.to_unit_F = 1 / (N * level_H / np.sqrt(min(L, K)) + config.direct_link * level_G)
        given = config.weights
        self.weight_scale = 1 / (np.mean(given) or 1.0) if isinstance(given, tuple) else 1.0
        if config.observation_mode == "features":
            sizes = {
                "gram_H": K * K,
                "gram_E": L * L,
                "cross": 2 * K * L,
                "G": 2 * L * K * config.direct_link,
                "two_stage_channel": 2 * L * K * (config.groups > 1),
                "lag_correlations": K * (config.csi_history - 1),
            }
        else:
            sizes = {
                "H": 2 * N * K * config.csi_history,
                "E": 2 * N * L,
                "G": 2 * L * K * config.csi_history * config.direct_link,
                "theta": triangle_length(config.groups, config.block_size),
                "W": 2 * L * K,
            }
        self.layout = layout(sizes | {"weights": K, "log_average_rates": K * config.fair})

    def observe(self, known: Knowledge, weights: Array, averages: Array, held: Setting) -> Array:
        features = self.config.observation_mode == "features"
        parts = self._features(known) if features else self._channels(known, held)
        parts["weights"] = weights * self.weight_scale
        if self.config.fair:
            parts["log_average_rates"] = np.log(averages)
        observations = np.concatenate([flatten(parts[name]) for name in self.layout], axis=1)
        return np.minimum(np.maximum(observations, -BOUND), BOUND).astype(np.float32)

    def _features(self, known: Knowledge) -> dict[str, Array]:
        parts = dict(
            zip(
                ("gram_H", "gram_E", "cross"),
                _gram_matrices(np.multiply(known.H[:, 0], self.to_unit_H, order="C"), known.E),
            )
        )
        if self.config.direct_link:
            parts["G"] = known.G[:, 0] * self.to_unit_G
        if self.config.groups > 1:
            # Whole Gram matrices miss how the channels fall on the groups; this shows what that does.
            links = known.newest()
            reflected = two_stage_setting(links, self.config.groups).reflected
            parts["two_stage_channel"] = (
                np.stack(list(map(effective_channel, links.H, reflected, links.G))) * self.to_unit_F
            )
        if self.config.csi_history > 1:
            parts["lag_correlations"] = _lag_correlations(known.H)
        return parts

    def _channels(self, known: Knowledge, held: Setting) -> dict[str, Array]:
        return {
            "H": known.H * self.to_unit_H,
            "E": known.E,
            "G": known.G * self.to_unit_G,
            "theta": upper_triangles(held.theta) * np.sqrt(self.config.block_size),
            "W": held.W * np.sqrt(held.W[0].size),
        }
