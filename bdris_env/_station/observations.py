"""Observations, from what the base station knows. Constants of the scenario bring entries to order one."""

from collections.abc import Sequence

import numpy as np

from bdris_solvers._numerics import (
    Array,
    abs2,
    adjoint_product,
    empty,
    kernel,
    over_batch,
    scaled_columns,
    transposed_product,
    zeros,
)

from .._arguments import SOLVED_MODES
from .building import Builder
from .configuration import Configuration
from .knowledge import Demand, Knowledge
from .layout import clip_into, flatten, layout, length
from .links import Links, Scales
from .part import StationPart

# Far outside anything a scenario's constants leave; it only makes the space finite.
BOUND = 1e4


@kernel
def _pack_gram_matrix(vectors: Array, b: int, start: int, channel: Array, scale: float) -> int:
    """A Hermitian matrix is stored as Re + Im: the first is symmetric and the second antisymmetric."""
    gram = adjoint_product(channel, channel)
    for i in range(len(gram)):
        for j in range(len(gram)):
            vectors[b, start + i * len(gram) + j] = (gram[i, j].real + gram[i, j].imag) * scale
    return start + len(gram) ** 2


@kernel
def _gram_matrices(H: Array, E: Array, vectors: Array, to_unit: Array, N: int) -> None:
    """H^H H, E^H E and H^T E over N, at the head of `vectors`. Θ's symmetry makes the last one matter."""
    for b in range(len(H)):
        unit = scaled_columns(H[b], to_unit)
        at = _pack_gram_matrix(vectors, b, 0, unit, 1 / N)
        at = _pack_gram_matrix(vectors, b, at, E[b], 1 / N)
        cross = transposed_product(unit, E[b])
        for k in range(len(cross)):
            for j in range(cross.shape[1]):
                vectors[b, at], vectors[b, at + 1] = cross[k, j].real * (1 / N), cross[k, j].imag * (1 / N)
                at += 2


@kernel
def _strengths(channels: Array, weights: Array) -> tuple[Array, Array]:
    """The logarithm of each column's mean power, and its squared cosines with the others that have weight."""
    batch, rows, K = channels.shape
    gains, crowding = empty((batch, K), np.float64), zeros((batch, K), np.float64)
    for b in range(batch):
        gram = adjoint_product(channels[b], channels[b])
        for k in range(K):
            gains[b, k] = np.log(gram[k, k].real / rows + 1e-4)
            for j in range(K):
                if j != k and weights[b, j] > 0:
                    crowding[b, k] += abs2(gram[k, j]) / (gram[k, k].real * gram[j, j].real + 1e-300)
    return gains, crowding


class Observer:
    def __init__(self, builder: Builder, scales: Scales, parts: Sequence[StationPart]) -> None:
        self.scales, self.parts = scales, parts
        config, hardware, level_H, level_G = builder.config, builder.hardware, scales.level_H, scales.level_G
        self.builder, self.config, self.to_unit_H, self.to_unit_G = builder, config, 1 / level_H, 1 / level_G
        N, L, K = config.channel_sizes
        self._elements = N
        structural = builder.ideal_form and hardware.coupling is not None
        self.to_unit_form_G = (
            1 / (config.direct_link * level_G + N**0.5 * level_H) if structural else self.to_unit_G
        )
        self.to_unit_F = 1 / scales.level_F
        given = config.weights
        self.weight_scale = 1 / (np.mean(given) or 1.0) if isinstance(given, tuple) else 1.0
        self.estimates = estimates = max((part.estimates_kept for part in parts), default=1)
        self.summary = config.observation_mode == "features" and config.action_mode in SOLVED_MODES
        if self.summary:
            sizes = {
                "gains": K,
                "crowding": K,
                "gain_E": 1,
                "direct_gains": K * config.direct_link,
            }
        elif config.observation_mode == "features":
            sizes = {
                "gram_H": K * K,
                "gram_E": L * L,
                "cross": 2 * K * L,
                "G": 2 * L * K * builder.direct,
                "two_stage_channel": 2 * L * K * (config.groups > 1 or not builder.ideal_form),
                "surface_grams": config.num_surfaces * (K + L) ** 2 * (config.num_surfaces > 1),
            }
        else:
            sizes = {
                "H": 2 * N * K * estimates,
                "E": 2 * N * L,
                "G": 2 * L * K * estimates * config.direct_link,
                "theta": hardware.packed_length,
                "W": 2 * L * builder.rate_model.beams,
            }
            for part in parts:
                sizes |= part.raw_observation_sizes()
        for part in parts:
            sizes |= part.observation_sizes()
        sizes["decoding_places"] = config.num_users * builder.rate_model.ordered
        self.layout = layout(sizes | {"weights": config.num_users})
        self.size = length(self.layout)

    def observe(self, known: Knowledge, demand: Demand, held: Configuration) -> Array:
        vectors = np.empty((len(known.E), self.size))
        if self.config.observation_mode == "channels":
            entries = self._channels(known, held)
        else:
            entries = self._summary(known, demand.weights) if self.summary else self._features(known, vectors)
        for part in self.parts:
            entries |= part.observed(known, demand, self.scales)
        if "decoding_places" in self.layout:
            orders = np.asarray(self.builder.decoding_orders(known.newest()))
            entries["decoding_places"] = np.argsort(orders) / self.config.num_users
        entries["weights"] = demand.weights if self.weight_scale == 1 else demand.weights * self.weight_scale
        for name, values in entries.items():
            if name in self.layout:
                vectors[:, self.layout[name]] = flatten(values)
        observations = np.empty(vectors.shape, np.float32)
        clip_into(observations, vectors, BOUND)
        return observations

    def _features(self, known: Knowledge, vectors: Array) -> dict[str, Array]:
        """The Gram matrices go straight into `vectors`, and the other entries are returned."""
        links = known.newest()
        H, E, G = self.builder.form_links(links)
        over_batch(_gram_matrices, (H, E, vectors), self.to_unit_H, self._elements)
        entries = {}
        if "G" in self.layout:
            entries["G"] = G * self.to_unit_form_G
        if "two_stage_channel" in self.layout:
            # Gram matrices miss how the channels fall on groups or components; this shows what that does.
            entries["two_stage_channel"] = self.builder.two_stage(links).channels(links) * self.to_unit_F
        if "surface_grams" in self.layout:
            H, E, _ = self.builder.apart(Links(H, E, G))
            grams = np.empty((len(H), (H.shape[2] + E.shape[2]) ** 2))
            over_batch(_gram_matrices, (H, E, grams), self.to_unit_H, self.config.num_elements)
            entries["surface_grams"] = grams.reshape(len(G), -1)
        return entries

    def _summary(self, known: Knowledge, weights: Array) -> dict[str, Array]:
        """The solver deals with phases and beams. Every entry more would only slow a dense network down."""
        hardware = self.builder.hardware
        H = np.multiply(known.H[:, 0], self.to_unit_H * hardware.sides**0.5, order="C")
        gains, crowding = _strengths(hardware.spread(H), weights)
        gain_E = _strengths(known.E.reshape(len(gains), -1, 1), weights)[0]
        entries = {"gains": gains, "crowding": crowding, "gain_E": gain_E}
        if self.config.direct_link:
            entries["direct_gains"] = _strengths(
                np.multiply(known.G[:, 0], self.to_unit_G, order="C"), weights
            )[0]
        return entries

    def _channels(self, known: Knowledge, held: Configuration) -> dict[str, Array]:
        return {
            "H": known.H * self.to_unit_H,
            "E": known.E,
            "G": known.G * self.to_unit_G,
            "theta": held.hardware.packed(held.theta) * np.sqrt(held.hardware.size),
            "W": held.W * np.sqrt(held.W[0].size),
        }
