"""One world of an environment, as a model-based policy sees it."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check, one_blas_thread
from bdris_solvers._problems import ranking

from .._arguments import Config
from .._station import TAP_RANGE, TOLERANCE, Aim, Knowledge, Station
from .simulator import Simulator


class WorldView:
    """The present slot of one world. It follows the environment, and changes nothing in it.

    Everything here is what the base station knows, but for `true_problem`. `taps` (K, csi_history − 1)
    extrapolate the channels as a compact action does: to the newest estimate they add
    Σ_i taps[k, i]·(estimate i − estimate i+1). With tracking, `probing` (K) from 0 to 1 moves them instead.
    """

    def __init__(self, simulator: Simulator, index: int) -> None:
        self._simulator, self._station, self._index = simulator, simulator.station, index

    @property
    def config(self) -> Config:
        return self._station.config

    @property
    def slot(self) -> tuple[int, int]:
        """The number of resets so far, and of steps since the last."""
        return self._station.episode, self._station.time

    @property
    def configuration(self) -> tuple[Array, Array]:
        """The held (Θ, W)."""
        with one_blas_thread:
            return self._station.configuration(self._index)

    @property
    def components(self) -> Array:
        """The values behind the held Θ, as in `Solution.components`."""
        with one_blas_thread:
            return self._station.components(self._index)

    @property
    def estimates(self) -> Array:
        """The kept estimates of H, (csi_history, N, K), the newest first."""
        self._station.require_reset()
        return self._station.known.H[self._index] / self._station.scales.gain_H

    @property
    def error_covariances(self) -> Array:
        """With tracking, the filter's covariance of the error in each user's column of H: (K, N, N)."""
        tracked = self._tracked("covariance").tracked
        assert tracked is not None
        return tracked.covariances[0] / self._station.scales.gain_H[:, None, None] ** 2

    @property
    def uncertainty(self) -> Array:
        """With tracking, the error's share of each user's expected power: (K,)."""
        return self._tracked("uncertainty").uncertainty()[0]

    @property
    def queues(self) -> Array:
        """With traffic, (K, deadline_slots): entry i is the work, in packets, that has i + 1 slots left."""
        self._station.require_reset()
        if (queues := self._station.demand.queues) is None:
            raise ValueError("queues need traffic=True, as in BDRIS-Traffic-v0")
        return queues[self._index].copy()

    def known_problem(self, taps: ArrayLike | None = None, probing: ArrayLike | None = None) -> Problem:
        """The problem on the newest estimate, or on what taps or probing make of it. Powers are in mW."""
        with one_blas_thread:
            links = self._station.links(self._index, self._aim(taps, probing))
        return self._station.problem(self._index, links.of(0))

    def true_problem(self) -> Problem:
        """The problem on which the next action is scored. Only a genie may use it."""
        self._station.require_reset()
        return self._station.problem(self._index, self._simulator.truth.of(self._index))

    def encode(
        self,
        theta: ArrayLike,
        W: ArrayLike,
        taps: ArrayLike | None = None,
        probing: ArrayLike | None = None,
        *,
        fit: bool = True,
        warn: bool = True,
    ) -> Array:
        """The action that asks for (Θ, W) now, with W scaled to the transmit power, or to at most a ceiling.

        `residual` and `matrix` reach any configuration. The other modes are fitted to its rates on
        `known_problem(taps, probing)`. Without `fit`, `compact` is the form of an optimum, which is quick
        and elsewhere is a step towards one. With `warn`, a warning says if Θ is infeasible, or its rates
        are missed by 1%.
        """
        with one_blas_thread:
            asked, fault = self._station.nearest_setting(self._index, theta, W)
            encoder = self._station.encoder(self._index, self._aim(taps, probing))
            encoded = encoder.encode(asked) if fit else next(encoder.candidates(asked))
        if warn and fault:
            _warn_the_caller(f"theta is {fault}: the nearest feasible surface is encoded")
        if warn and encoded.missed > TOLERANCE:
            mode = self.config.action_mode
            _warn_the_caller(
                f"the {mode} action cannot say this configuration, whose WSR is {encoded.asked_wsr:.4g}: the "
                f"nearest has other rates, worth {encoded.wsr:.4g}"
                + "; action_mode='matrix' can say it"
                * self.config.decodes_on_estimates
            )
        return encoded.action

    def rates(self, action: ArrayLike, problem: Problem | None = None) -> Array:
        """The users' rates that `action` would give now, on the known problem or on another of this view.

        With tracking, the pilots are taken to show that problem exactly, and to need no time.
        """
        return self._outcome(action, problem)[0]

    def _outcome(self, action: ArrayLike, problem: Problem | None) -> tuple[Array, Array]:
        station = self._station
        actions = station.checked_actions(action, station.action_space.shape)
        if problem is None:
            links = station.links(self._index, Aim())
        else:
            own = self.known_problem()
            same = (
                np.array_equal(getattr(problem, name), getattr(own, name)) for name in ("E", "power", "noise")
            )
            if problem.H.shape != own.H.shape or not all(same):
                raise ValueError("the problem must be of this slot: from known_problem or true_problem")
            links = station.scales.links(
                problem.H[None], own.E[None], None if problem.G is None else problem.G[None]
            )
        with one_blas_thread:
            return station.outcome(self._index, actions, links)

    def _tracked(self, asked: str) -> Knowledge:
        self._station.require_reset()
        if not self.config.tracking:
            raise ValueError(f"there is no {asked} without tracking=True, as in BDRIS-Tracking-v0")
        return self._station.known.of(self._index)

    def _aim(self, taps: ArrayLike | None, probing: ArrayLike | None) -> Aim:
        if probing is None:
            return Aim(self._taps(taps))
        self._tracked("probing")
        amounts = check.per_user("probing", probing, self.config.num_users)
        if amounts.min() < 0 or amounts.max() > 1:
            raise ValueError("an action holds probing from 0 to 1")
        return Aim(self._taps(taps), amounts)

    def _taps(self, taps: ArrayLike | None) -> Array | None:
        if taps is None:
            return None
        checked = check.finite_array(
            "taps", taps, float, (self.config.num_users, self.config.csi_history - 1)
        )
        if np.abs(checked).max(initial=0) > TAP_RANGE * (1 + 1e-9):
            raise ValueError(f"an action holds taps from {-TAP_RANGE:g} to {TAP_RANGE:g}")
        return checked


def by_station(worlds: Sequence[WorldView]) -> Iterator[tuple[Station, list[int]]]:
    """Each run of worlds that share a batch, as its base stations and the worlds' places among them."""
    for station, members in groupby(worlds, lambda world: world._station):
        yield station, [world._index for world in members]


def ranking_of(world: WorldView, action: Array, problem: Problem) -> tuple[float, float]:
    """Orders actions by the minimum rates and the objective of `problem`."""
    return ranking(problem, *world._outcome(action, problem))


def _warn_the_caller(message: str) -> None:
    """At the first line outside this folder, whether that called a view or its environment."""
    level, frame = 1, sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
