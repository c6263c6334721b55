"""The observation mode `features`: Gram matrices, or a summary where a solver sets Θ and W."""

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

from .building import Builder
from .configuration import Configuration
from .hops import Hops, Scales
from .knowledge import Knowledge
from .observations import Observer
from .part import StationPart


@kernel
def pack_gram_matrix(vectors: Array, b: int, start: int, channel: Array, scale: float) -> int:
    """A Hermitian matrix is stored as Re + Im: the first is symmetric and the second antisymmetric."""
    gram = adjoint_product(channel, channel)
    for i in range(len(gram)):
        for j in range(len(gram)):
            vectors[b, start + i * len(gram) + j] = (gram[i, j].real + gram[i, j].imag) * scale
    return start + len(gram) ** 2


@kernel
def pack_overlaps(vectors: Array, b: int, start: int, H: Array, E: Array, scale: float) -> None:
    """H^T E, which matters because Θ is symmetric."""
    cross = transposed_product(H, E)
    for k in range(len(cross)):
        for j in range(cross.shape[1]):
            at = start + 2 * (k * cross.shape[1] + j)
            vectors[b, at] = cross[k, j].real * scale
            vectors[b, at + 1] = cross[k, j].imag * scale


@kernel
def _gram_matrices(H: Array, E: Array, vectors: Array, to_unit: Array, N: int) -> None:
    """H^H H, E^H E and H^T E over N, at the head of `vectors`."""
    for b in range(len(H)):
        unit = scaled_columns(H[b], to_unit)
        at = pack_gram_matrix(vectors, b, 0, unit, 1 / N)
        at = pack_gram_matrix(vectors, b, at, E[b], 1 / N)
        pack_overlaps(vectors, b, at, unit, E[b], 1 / N)


class GramFeatures(Observer):
    """Gram matrices determine the problem of a fully connected surface, whatever its size."""

    name = "features"

    def __init__(self, builder: Builder, scales: Scales, parts: Sequence[StationPart]) -> None:
        super().__init__(builder, scales, parts)
        self._elements = self.config.total_elements
        self._to_unit_form_G = self.to_unit_G
        if builder.ideal_form and builder.hardware.coupling is not None:  # its structural scattering
            level = self.config.direct_link * scales.level_G + self._elements**0.5 * scales.level_H
            self._to_unit_form_G = 1 / level

    def _channel_sizes(self) -> dict[str, int]:
        config = self.config
        _, L, K = config.channel_sizes
        return {
            "gram_H": K * K,
            "gram_E": L * L,
            "cross": 2 * K * L,
            "G": 2 * L * K * self.builder.direct,
            "two_stage_channel": 2 * L * K * (config.groups > 1 or not self.builder.ideal_form),
            "surface_grams": config.num_surfaces * (K + L) ** 2 * (config.num_surfaces > 1),
        }

    def _of_channels(
        self, known: Knowledge, weights: Array, held: Configuration, vectors: Array
    ) -> dict[str, Array]:
        hops = known.newest()
        H, E, G = self.builder.form_hops(hops)
        over_batch(_gram_matrices, (H, E, vectors), self.to_unit_H, self._elements)
        entries = {}
        if "G" in self.layout:
            entries["G"] = G * self._to_unit_form_G
        if "two_stage_channel" in self.layout:
            # Gram matrices miss how the channels fall on groups or components; this shows what that does.
            entries["two_stage_channel"] = self.builder.two_stage_channel(hops) * self.to_unit_F
        if "surface_grams" in self.layout:
            entries["surface_grams"] = self._surface_grams(Hops(H, E, G))
        return entries

    def _surface_grams(self, hops: Hops) -> Array:
        H, E, _ = self.builder.apart(hops)
        grams = np.empty((len(H), (H.shape[2] + E.shape[2]) ** 2))
        over_batch(_gram_matrices, (H, E, grams), self.to_unit_H, self.config.num_elements)
        return grams.reshape(len(hops.H), -1)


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


class Summary(Observer):
    """The solver deals with phases and beams. Every entry more would only slow a dense network down."""

    name = "features"

    def _channel_sizes(self) -> dict[str, int]:
        K = self.config.channel_sizes[2]
        return {"gains": K, "crowding": K, "gain_E": 1, "direct_gains": K * self.config.direct_link}

    def _of_channels(
        self, known: Knowledge, weights: Array, held: Configuration, vectors: Array
    ) -> dict[str, Array]:
        hardware = self.builder.hardware
        H = np.multiply(known.H[:, 0], self.to_unit_H * hardware.sides**0.5, order="C")
        gains, crowding = _strengths(hardware.spread(H), weights)
        gain_E = _strengths(known.E.reshape(len(gains), -1, 1), weights)[0]
        entries = {"gains": gains, "crowding": crowding, "gain_E": gain_E}
        if self.config.direct_link:
            G = np.multiply(known.G[:, 0], self.to_unit_G, order="C")
            entries["direct_gains"] = _strengths(G, weights)[0]
        return entries
