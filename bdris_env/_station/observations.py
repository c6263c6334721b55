"""What an observation mode is, the one that shows the channels themselves, and those that hide them.

An observation comes from what the base station knows. The scenario's constants scale it to order one.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from bdris_solvers._numerics import Array
from bdris_solvers._surface_models import SurfaceModel

from .._arguments import Arguments
from .building import Builder
from .configuration import Configuration
from .hops import Scales
from .knowledge import Demand, Knowledge
from .layout import clip_into, flatten, layout, length
from .part import StationPart

# Far outside anything a scenario's constants leave; it only makes the space finite.
BOUND = 1e4


class Observer:
    """An observation mode. A subclass shows the channels; the parts' entries and the weights follow them.

    `name` is the value of `observation_mode` that chooses the class.
    """

    name: ClassVar[str]
    shows_channels = True

    def __init__(self, builder: Builder, scales: Scales, parts: Sequence[StationPart]) -> None:
        self.builder = builder
        self.config = config = builder.config
        self.scales = scales
        self.parts = parts
        self.to_unit_H = 1 / scales.level_H
        self.to_unit_G = 1 / scales.level_G
        self.to_unit_F = 1 / scales.level_F
        given = config.weights
        self.weight_scale = 1 / (np.mean(given) or 1.0) if isinstance(given, tuple) else 1.0
        self.estimates = max((part.estimates_kept for part in parts), default=1)
        sizes = self._channel_sizes()
        for part in parts:
            if part.is_the_users:
                self._refuse_taken_names(part, sizes)
            sizes |= part.observation_sizes()
        sizes["decoding_places"] = config.num_users * builder.rate_model.ordered
        self.layout = layout(sizes | {"weights": config.num_users})
        self.size = length(self.layout)

    def _refuse_taken_names(self, part: StationPart, sizes: Mapping[str, int]) -> None:
        taken = {*sizes, "weights", "decoding_places"}
        taken.update(name for other in self.parts for name in other.raw_observation_sizes())
        for name in sorted(taken & part.observation_sizes().keys()):
            raise ValueError(f"{part.name}.observe returns {name!r}, which the task has too: rename it")

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        """Raise an error if the mode cannot serve the task. It is called when the arguments are checked."""

    @classmethod
    def memory_entries(cls, hardware: SurfaceModel) -> int:
        """The complex numbers that one world's observation needs, beyond the channels."""
        return 0

    def observe(self, known: Knowledge, demand: Demand, held: Configuration) -> Array:
        vectors = np.empty((len(known.E), self.size))
        entries = self._of_channels(known, demand.weights, held, vectors) | self._of_the_task(known, demand)
        for name, values in entries.items():
            if name in self.layout:
                vectors[:, self.layout[name]] = flatten(values)
        observations = np.empty(vectors.shape, np.float32)
        clip_into(observations, vectors, BOUND)
        return observations

    def _channel_sizes(self) -> dict[str, int]:
        """The number of reals under each of the mode's own names."""
        raise NotImplementedError

    def _of_channels(
        self, known: Knowledge, weights: Array, held: Configuration, vectors: Array
    ) -> dict[str, Array]:
        """A batch of values for those names. A kernel may instead write its own straight into `vectors`."""
        raise NotImplementedError

    def _of_the_task(self, known: Knowledge, demand: Demand) -> dict[str, Array]:
        entries = dict(demand.shown)
        for part in self.parts:
            entries |= part.observed(known, self.scales)
        if "decoding_places" in self.layout:
            orders = np.asarray(self.builder.decoding_orders(known.newest()))
            entries["decoding_places"] = np.argsort(orders) / self.config.num_users
        entries["weights"] = demand.weights if self.weight_scale == 1 else demand.weights * self.weight_scale
        return entries


class RawChannels(Observer):
    """The estimates of the channels, and the held Θ and W."""

    name = "channels"

    @classmethod
    def memory_entries(cls, hardware: SurfaceModel) -> int:
        return 4 * hardware.ports * hardware.size

    def _channel_sizes(self) -> dict[str, int]:
        N, L, K = self.config.channel_sizes
        sizes = {
            "H": 2 * N * K * self.estimates,
            "E": 2 * N * L,
            "G": 2 * L * K * self.estimates * self.config.direct_link,
            "theta": self.builder.hardware.packed_length,
            "W": 2 * L * self.builder.rate_model.beams,
        }
        for part in self.parts:
            sizes |= part.raw_observation_sizes()
        return sizes

    def _of_channels(
        self, known: Knowledge, weights: Array, held: Configuration, vectors: Array
    ) -> dict[str, Array]:
        return {"H": known.H * self.to_unit_H, "E": known.E, "G": known.G * self.to_unit_G} | _held_entries(
            held
        )


class PartsOnly(Observer):
    """Nothing of the channels, so that a user's parts can say what the base station knows."""

    name = "parts"
    shows_channels = False

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        if config.access == "noma" and config.decoding_order is None:
            raise ValueError(
                "observation_mode='parts' hides the channels, from which NOMA's usual order comes: give a "
                "decoding_order"
            )

    def _channel_sizes(self) -> dict[str, int]:
        return {}

    def _of_channels(
        self, known: Knowledge, weights: Array, held: Configuration, vectors: Array
    ) -> dict[str, Array]:
        return {}


class PilotsOnly(Observer):
    """The part for pilots adds the measurements. The last Θ and W are shown where an action needs them."""

    name = "pilots"
    shows_channels = False

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        if config.knows_the_channels:
            raise ValueError("observation_mode='pilots' needs a number of soundings")

    def _channel_sizes(self) -> dict[str, int]:
        steps = self.config.action_mode == "residual"
        # A part that makes W has measured through the last Θ.
        made = any(part.sets_precoder and not part.is_the_users for part in self.parts)
        precoder = 2 * self.config.num_antennas * self.config.num_users
        return {
            "theta": self.builder.hardware.packed_length * (steps or made),
            "W": precoder * (steps and not made),
        }

    def _of_channels(
        self, known: Knowledge, weights: Array, held: Configuration, vectors: Array
    ) -> dict[str, Array]:
        return _held_entries(held) if "theta" in self.layout else {}


def _held_entries(held: Configuration) -> dict[str, Array]:
    return {
        "theta": held.hardware.packed(held.theta) * np.sqrt(held.hardware.size),
        "W": held.W * np.sqrt(held.W[0].size),
    }
