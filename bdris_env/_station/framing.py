"""The frame of the channels' modes in the present slot, which the observation and the decoder share."""

from collections.abc import Callable

from bdris_solvers._compact import Frame, eigenmodes
from bdris_solvers._numerics import Array

from .hops import Hops
from .knowledge import Knowledge


class Framer:
    """Keeps the last frame, and E's modes for as long as E stays. Neither changes a result.

    `form_hops` gives the channels that C refers to.
    """

    def __init__(self, form_hops: Callable[[Hops], Hops]) -> None:
        self._form_links = form_hops
        self._last_modes: tuple[Array, tuple[Array, Array]] | None = None
        self._last_frame: tuple[Knowledge, Array, Frame, Hops] | None = None

    def frame(self, known: Knowledge, weights: Array) -> tuple[Frame, Hops]:
        """The frame of the newest estimates, and those channels, which are not yet in it."""
        known = known.as_measured()
        last = self._last_frame
        if last is None or last[0] is not known or last[1] is not weights:
            hops = self._form_links(known.newest())
            frame = Frame.of(*hops, weights, *self._modes(known.E, hops.E))
            last = self._last_frame = known, weights, frame, hops
        return last[2:]

    def _modes(self, known_E: Array, form_E: Array) -> tuple[Array, Array]:
        last = self._last_modes
        if last is None or last[0] is not known_E:
            last = self._last_modes = known_E, eigenmodes(form_E, form_E.shape[2])
        return last[1]
