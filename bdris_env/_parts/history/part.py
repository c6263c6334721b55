"""The part for a channel history."""

from collections import deque
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, check

from ..._arguments import changed
from ..._station import Hops, Knowledge, PartsOnly, RawChannels, Scales
from ..._world import Estimator, World, complex_normal
from ..part import TaskPart
from .arguments import HistoryArguments
from .prediction import WienerPredictor, lag_correlations
from .taps import Taps


class _DelayedEstimator(Estimator):
    """Measures the users' channels each slot, with an error, and releases the estimates after a delay."""

    def __init__(self, config: HistoryArguments) -> None:
        self.config = config
        self.error = None if config.csi_error_db is None else 10 ** (config.csi_error_db / 20)

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.rngs = rngs
        self.estimates: deque[Hops] = deque(maxlen=self.config.warm_up_slots + 1)

    def measure(self, truth: Hops) -> None:
        if self.error is not None:
            G = self._noisy(truth.G) if self.config.direct_link else truth.G
            truth = Hops(self._noisy(truth.H), truth.E, G)
        self.estimates.appendleft(truth)

    def known(self) -> Knowledge:
        released = list(self.estimates)[self.config.csi_delay_slots :]
        H, G = np.stack([x.H for x in released], axis=1), np.stack([x.G for x in released], axis=1)
        return Knowledge(H, self.estimates[0].E, G)

    def _noisy(self, channel: Array) -> Array:
        return channel + self.error * _rms(channel) * complex_normal(self.rngs, channel.shape[1:])


def _rms(channel: Array) -> Array:
    """Of each receiver's column."""
    return np.sqrt((channel.real**2 + channel.imag**2).sum(axis=1, keepdims=True) / channel.shape[1])


class History(TaskPart):
    name, arguments = "history", HistoryArguments
    decodable = smooth = True
    user_entries = ("lag_correlations",)

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        error_db = values["csi_error_db"]
        return {
            "csi_delay_slots": check.integer("csi_delay_slots", values["csi_delay_slots"], 0, 1000),
            "csi_history": check.integer("csi_history", values["csi_history"], 1, 64),
            "csi_error_db": None if error_db is None else check.number("csi_error_db", error_db, -200, 100),
        }

    @classmethod
    def is_on(cls, config: Any) -> bool:
        return bool(changed(config, cls.argument_names()))

    def __init__(self, config: HistoryArguments) -> None:
        super().__init__(config)
        self.estimates_kept = config.csi_history
        if config.csi_history > 1:
            self.aiming, self.baselines = Taps(config), ("predictive", "best-predictive")
        self._shows_lags = config.csi_history > 1 and config.observation_mode not in (
            RawChannels.name,
            PartsOnly.name,
        )

    def memory_entries(self) -> int:
        N, L, K = self.config.channel_sizes
        return (N + L) * K * (self.config.warm_up_slots + self.config.csi_history - 1)

    def estimator(self, world: World) -> Estimator:
        return _DelayedEstimator(self.config)

    def observation_sizes(self) -> dict[str, int]:
        return (
            {"lag_correlations": self.config.channel_sizes[2] * (self.estimates_kept - 1)}
            if self._shows_lags
            else {}
        )

    def observed(self, known: Knowledge, scales: Scales) -> dict[str, Array]:
        return {"lag_correlations": lag_correlations(known.H)} if self._shows_lags else {}

    @cached_property
    def _predictor(self) -> WienerPredictor:
        return WienerPredictor(self.config)

    def belief(self, known: Knowledge) -> tuple[Hops, Hops]:
        """It is the prediction, with the doubt that one estimate's error leaves. Ageing adds none here."""
        H, E, G = known.newest()
        if self.aiming and self.config.csi_delay_slots:
            H, E, G = self.aiming.hops(known, self._predictor.fit(known.H))
        error = 0.0 if self.config.csi_error_db is None else 10 ** (self.config.csi_error_db / 10)
        # A Gaussian channel given its noisy estimate is that estimate, shrunk, with a shrunk error.
        H = H / (1 + error)
        G = G / (1 + error)
        of_H, of_G = (np.broadcast_to(error**0.5 * _rms(each), each.shape) for each in (H, G))
        return Hops(H, E, G), Hops(of_H, np.zeros(E.shape), of_G)

    def rule_aim(self, world: Any, parameters: Mapping[str, Any]) -> Array | None:
        return self._predictor.fit(world.estimates[None])[0] if self.aiming else None
