"""The action and the observation `modes`: `compact` and its Gram matrices, in the frame of the modes.

A dense network would otherwise have to learn each of the many descriptions of a problem apart.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bdris_solvers._compact import Frame
from bdris_solvers._numerics import Array, kernel, over_batch, product

from .._arguments import Arguments, refuse_other_links
from .aiming import Aiming
from .building import Builder
from .compact import CompactActions
from .configuration import Configuration
from .features import GramFeatures, pack_gram_matrix, pack_overlaps
from .hops import Hops, Scales
from .knowledge import Demand, Knowledge
from .observations import RawChannels
from .part import StationPart
from .shares import shares_in, write_shares


@kernel
def _framed_grams(
    H: Array, E: Array, U: Array, V: Array, gains: Array, vectors: Array, to_unit: float, N: int
) -> None:
    """H^H H, the diagonal of E^H E, and H^T E, in the frame and over N, at the head of `vectors`."""
    for b in range(len(H)):
        users = product(H[b], U[b])
        at = pack_gram_matrix(vectors, b, 0, users, to_unit**2 / N)
        for j in range(gains.shape[1]):
            vectors[b, at + j] = gains[b, j] / N
        pack_overlaps(vectors, b, at + gains.shape[1], users, product(E[b], V[b]), to_unit / N)


class FramedFeatures(GramFeatures):
    """The entries of `features` in the frame. There E^H E is diagonal, and `mode_gains` is its diagonal."""

    name = "modes"

    def __init__(self, builder: Builder, scales: Scales, parts: Sequence[StationPart]) -> None:
        super().__init__(builder, scales, parts)
        # A place in the frame is no fixed user, so a scale for each user would hide who has more noise.
        self.to_unit_H = _shared(self.to_unit_H)
        self._to_unit_form_G = _shared(self._to_unit_form_G)
        self._to_unit_channel = _shared(self.to_unit_F)
        named = ("weights", "min_rates", *(name for part in parts for name in part.user_entries))
        self._user_entries = [name for name in named if name in self.layout]

    def _channel_sizes(self) -> dict[str, int]:
        sizes = super()._channel_sizes()
        return {
            "gram_H": sizes["gram_H"],
            "mode_gains": self.config.num_antennas,
            "cross": sizes["cross"],
            "G": sizes["G"],
            "zero_action_channel": sizes["two_stage_channel"],
            "surface_grams": sizes["surface_grams"],
            "min_rates": self.config.num_users * isinstance(self.config.min_rate_bps_hz, tuple),
            "user_order": self.config.num_users**2 * any(part.may_number_the_users for part in self.parts),
        }

    def _of_channels(
        self, known: Knowledge, weights: Array, held: Configuration, vectors: Array
    ) -> dict[str, Array]:
        frame, (H, E, G) = self.builder.framer.frame(known, weights)
        batched = H, E, frame.U, frame.V, frame.gains, vectors
        over_batch(_framed_grams, batched, self.to_unit_H[0], self._elements)
        entries = {}
        if "G" in self.layout:
            entries["G"] = frame.channel_in(G) * self._to_unit_form_G
        if "zero_action_channel" in self.layout:
            hops = known.newest()
            C = frame.steering_out(self.builder.first_steering(frame.channel_in(G)))
            F = self.builder.steered(hops, C).channels(hops)
            entries["zero_action_channel"] = frame.channel_in(F) * self._to_unit_channel
        if "surface_grams" in self.layout:
            entries["surface_grams"] = self._surface_grams(Hops(H @ frame.U, E @ frame.V, G))
        return entries

    def _of_the_task(self, known: Knowledge, demand: Demand) -> dict[str, Array]:
        entries = super()._of_the_task(known, demand)
        if "min_rates" in self.layout:
            entries["min_rates"] = np.tile(np.array(self.config.min_rate_bps_hz), (len(known.E), 1))
        frame = self.builder.framer.frame(known, demand.weights)[0]
        if "user_order" in self.layout:
            entries["user_order"] = np.eye(self.config.num_users)[frame.order]
        for name in self._user_entries:
            entries[name] = frame.sorted(entries[name].reshape(*frame.order.shape, -1))
        return entries


def _shared(factors: Array) -> Array:
    """The users' geometric mean, for each of them."""
    return np.full(len(factors), np.exp(np.log(factors).mean()))


@kernel
def _in_users_order(actions: Array, orders: Array, rows: Array, out: Array) -> None:
    """Copy `actions`, and move each user's entries from its place in the frame to its own number.

    Each of the `rows` has the start of a slice that lists the users, and the entries that it has for each.
    """
    for b in range(len(actions)):
        for i in range(actions.shape[1]):
            out[b, i] = actions[b, i]
        for start, width in rows:
            for place in range(orders.shape[1]):
                for i in range(width):
                    out[b, start + orders[b, place] * width + i] = actions[b, start + place * width + i]


class FramedActions(CompactActions):
    """The entries of `compact` in the frame of the newest estimates, so that C = U·C'·V^H."""

    name = "modes"
    observers = (FramedFeatures, RawChannels)
    splits_for_a_team = False
    # Any margin can say every C, whose scale is free. A small one tames the wide noise of default agents.
    margin = 0.25

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        refuse_other_links(config, "action_mode='modes'")

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        super().__init__(builder, aiming)
        K = builder.config.num_users
        of_users = [entries for name, entries in self.layout.items() if name != "coupling"]
        self._user_rows = np.array([(each.start, (each.stop - each.start) // K) for each in of_users])

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        frame = self.frame(known, weights)
        entries = np.empty(actions.shape)
        _in_users_order(actions, frame.order, self._user_rows, entries)
        hops = self.aiming.read(entries, self.layout, known)
        C = frame.steering_out(self._steering(actions, self._direct_link(frame, hops)))
        return self.builder.compact(hops, C, *shares_in(entries, self.layout))

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        frame = self.frame(known, weights)
        G = self._direct_link(frame, hops)
        usual = frame.steering_out(np.tile(self._identity, (len(G), 1, 1)))
        for C, powers, prices in self._forms(asked, hops, weights):
            actions = self._steered_actions(G, frame.steering_in(self._with_fixed_phases(C, usual)))
            write_shares(actions, self.layout, frame.sorted(powers), frame.sorted(prices))
            yield actions

    def frame(self, known: Knowledge, weights: Array) -> Frame:
        return self.builder.framer.frame(known, weights)[0]

    def _direct_link(self, frame: Frame, hops: Hops) -> Array:
        """The G that gives the zero action's C. Without a direct link it is zero in any frame."""
        return frame.channel_in(self.builder.form_hops(hops).G) if self.builder.direct else hops.G
