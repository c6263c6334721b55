"""One world of an environment, as a model-based policy sees it."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, one_blas_thread
from bdris_solvers._problems import rate_model_of, rechecked
from bdris_solvers._surfaces import from_blocks

from .._parts import Config, Pilots, Tracking, Traffic, checked_probing, checked_taps, uncertainty
from .._station import TOLERANCE, Configuration, Encoded, Hops, Knowledge, Station, miss
from .foresight import Foresight
from .simulator import Simulator


class WorldView:
    """The present slot of one world, as a model-based policy sees it. Take it from `env.unwrapped.worlds`.

    It follows the environment, and changes nothing in it. All that it gives is known to the base station,
    except `true_problem`. On links with several antennas, eavesdroppers or targets, estimates and taps have a
    place for each of those receivers.

    Args:
        simulator, index: the environment gives these.
    """

    def __init__(self, simulator: Simulator, index: int) -> None:
        self._simulator, self._station, self._index = simulator, simulator.station, index

    @property
    def config(self) -> Config:
        """The `Config` with the arguments of the environment."""
        return self._simulator.config

    @property
    def slot(self) -> tuple[int, int]:
        """The number of resets so far, and of steps since the last."""
        return self._station.episode, self._station.time

    @property
    def configuration(self) -> tuple[Array, Array]:
        """The Θ (N, N) and W (L, K) that were set last. W is in √mW."""
        with one_blas_thread:
            return self._station.held_point(self._index)

    @property
    def components(self) -> Array:
        """The values behind the held Θ, as in `Solution.components`."""
        with one_blas_thread:
            return self._station.components(self._index)

    @property
    def estimates(self) -> Array:
        """The kept estimates of H, (csi_history, N, K), the newest first."""
        self._station.require_reset()
        self._station.require_channels("an estimate of H")
        return self._station.known.H[self._index] / self._station.scales.gain_H

    @property
    def error_covariances(self) -> Array:
        """With tracking, the filter's covariance of the error in each column of H, shaped (K, N, N)."""
        return (
            self._tracked("covariance").details.covariances[0]
            / self._station.scales.gain_H[:, None, None] ** 2
        )

    @property
    def uncertainty(self) -> Array:
        """With tracking, the error's share of each user's expected power, shaped (K,)."""
        return uncertainty(self._tracked("uncertainty"))[0]

    @property
    def queues(self) -> Array:
        """With traffic, the packets' work by user and by slots left (1, 2, …), shaped (K, deadline_slots)."""
        self._station.require_reset()
        if not Traffic.is_on(self.config):
            raise ValueError(f"queues need {Traffic.needed()}")
        return self._station.demand.states[Traffic.name][self._index].copy()

    @property
    def pilots(self) -> tuple[Array, Array]:
        """With soundings, this slot's patterns (T, N, N), and the noisy F (T, L, K) through each."""
        station = self._station
        station.require_reset()
        if self.config.knows_the_channels:
            raise ValueError(f"pilots need {Pilots.needed()}")
        sounded = station.known.details
        return from_blocks(sounded.patterns[self._index]).copy(), sounded.heard[
            self._index
        ] / station.scales.gain

    def known_problem(self, taps: ArrayLike | None = None, probing: ArrayLike | None = None) -> Problem:
        """Give the problem of this slot as the base station knows it.

        Args:
            taps: shaped (K, csi_history − 1). They predict user k's channel, by adding Σ_i taps[k,
                i]·(estimate i − estimate i+1) to the newest estimate.
            probing: with tracking, a number from 0 to 1 for each user. It moves that user's channel towards
                where pilots would remove the most error.

        Returns:
            A `Problem` in physical units, with powers in mW.
        """
        with one_blas_thread:
            hops = self._station.hops([self._index], self._aims(taps, probing))
        return self._problem(hops)

    def true_problem(self) -> Problem:
        """Give the problem on which the next action is scored. A fair policy must not use it.

        Returns:
            A `Problem` with the true channels, and powers in mW.
        """
        self._station.require_reset()
        return self._problem(self._simulator.truth.of([self._index]))

    def _problem(self, hops: Hops) -> Problem:
        return self._station.problems([self._index], hops)[0]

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
        """Find the action that asks for a configuration in this slot, as `BDRISEnv.encode` does.

        Args:
            theta, W: the configuration, shaped (N, N) and (L, K).
            taps, probing: those of the `known_problem` that the configuration was made for.
            fit: if False, a `compact` action is worked out as if the configuration were an optimum. That is
                quick, and elsewhere gives a step towards an optimum.
            warn: whether to warn if Θ is infeasible, or if the action misses the rates by over 1%.

        Returns:
            An action of the unwrapped environment. Any entries of parts are zero. With beam sounding only
            W's power for each user is kept, and the prices equal those powers.
        """
        self._station.require_a_configuring_action("encode")
        with one_blas_thread:
            station = Foresight(self._simulator).designer([self._index], self._station.idle_entries(1))
            asked, fault = station.nearest_configuration(self._index, theta, W)
            encoder = station.encoder([self._index], self._aims(taps, probing))
            encoded = encoder.encode(asked) if fit else next(encoder.candidates(asked))
            for part in station.parts:
                for name, own in part.entries_of_a_design(asked.whole_theta, asked.W, encoder.hops).items():
                    encoded.actions[:, station.part_entries[name]] = own
        if warn and fault:
            _warn_the_caller(f"theta is {fault}: the nearest feasible surface is encoded")
        if warn and self.config.parts and self.config.knows_the_channels:
            encoded = self._judged_through_the_parts(asked, encoded.actions, self._aims(taps, probing))
        if warn and encoded.missed[0] > TOLERANCE:
            mode = self.config.action_mode
            asked_wsr, wsr = (encoder.weights[0] @ rates[0] for rates in (encoded.wanted, encoded.reached))
            _warn_the_caller(
                f"the {mode} action cannot say this configuration, whose WSR is {asked_wsr:.4g}: the "
                f"nearest has other rates, worth {wsr:.4g}"
                + "; action_mode='matrix' can say it"
                * self.config.decodes_on_estimates
            )
        return encoded.actions[0]

    @one_blas_thread
    def _judged_through_the_parts(self, asked: Configuration, actions: Array, aims: Array | None) -> Encoded:
        """The encoder knows nothing of what the parts send, so its own rates may never be played."""
        station = self._station
        own = [self._index]
        foresight = Foresight(self._simulator)
        hops = station.hops(own, aims)
        entries = station.idle_entries(1)
        wanted = foresight.reception(own, station.on_its_own_hop(asked, own), hops, entries)
        reached = foresight.reception(own, foresight.as_sent(own, actions, hops), hops, entries)
        return Encoded(
            actions, wanted.rates, reached.rates, miss(station.demand.weights[own], wanted, reached)
        )

    def rates(self, action: ArrayLike, problem: Problem | None = None) -> Array:
        """Work out what an action would give now, without playing it.

        With tracking or soundings, the pilots are taken to show the problem exactly, and to need no time.
        Your own parts take part, and their `slot.normal` gives zeros.

        Args:
            action: an action of the unwrapped environment.
            problem: one from this slot's `known_problem` or `true_problem`. By default it is the known one.
                With soundings there is none, so give your own estimate.

        Returns:
            Each user's rate in bit/s/Hz, shaped (K,).
        """
        station, own = self._station, [self._index]
        station.require_a_configuring_action("rates")
        actions = station.checked_actions(action, station.action_space.shape)
        hops = (
            station.hops(own, None)
            if problem is None
            else station.scales.hops_in([self._of_this_slot(problem)])
        )
        with one_blas_thread:
            foresight = Foresight(self._simulator)
            configuration = foresight.as_sent(own, actions, hops)
            return foresight.reception(own, configuration, hops, station.entries_in(actions)).rates[0]

    def _of_this_slot(self, given: Problem) -> Problem:
        problem = rechecked(given)
        # Without known channels a caller brings its own estimate of E, so only the rest must fit.
        knows = self.config.knows_the_channels
        own = self.known_problem() if knows else self._problem(self._station.known.of([self._index]).newest())
        same = {
            name: np.array_equal(getattr(problem, name), getattr(own, name))
            for name in ("E", "power", "noise")
        }
        same["E"] |= not knows and problem.E.shape == own.E.shape
        same["H"] = problem.H.shape == own.H.shape
        same["link"] = rate_model_of(problem) == rate_model_of(own)
        same |= {
            name: getattr(problem, name) == getattr(own, name)
            for name in ("surface", "sectors", "decoding_order")
        }
        same["group_size"] = (problem.group_size or len(own.H)) == self.config.block_size
        for name in (name for name in same if not same[name]):
            raise ValueError(
                f"the problem must be of this slot, from known_problem or true_problem: its {name} differs"
            )
        return problem

    def _tracked(self, asked: str) -> Knowledge:
        self._station.require_reset()
        if not Tracking.is_on(self.config):
            raise ValueError(f"there is no {asked} without {Tracking.needed()}")
        return self._station.known.of([self._index])

    def _aims(self, taps: ArrayLike | None, probing: ArrayLike | None) -> Array | None:
        """As a batch of one. No task has both."""
        aim = None if taps is None else checked_taps(self.config, taps)
        if probing is not None:
            self._tracked("probing")
            aim = checked_probing(probing, self.config.num_users)
        return None if aim is None else aim[None]


def by_station(worlds: Sequence[WorldView]) -> Iterator[tuple[Station, list[int]]]:
    """Each run of worlds that share a batch, as its base stations and the worlds' places among them."""
    for station, members in groupby(worlds, lambda world: world._station):
        yield station, [world._index for world in members]


def foresights(worlds: Sequence[WorldView]) -> Iterator[tuple[Foresight, list[int]]]:
    """The same, with a `Foresight` of the batch."""
    for simulator, members in groupby(worlds, lambda world: world._simulator):
        yield Foresight(simulator), [world._index for world in members]


def known_problems(worlds: Sequence[WorldView]) -> list[Problem]:
    """What each one's `known_problem` gives, in less time."""
    return [
        problem
        for station, own in by_station(worlds)
        for problem in station.problems(own, station.hops(own, None))
    ]


def as_expected(worlds: Sequence[WorldView], problems: Sequence[Problem]) -> list[Problem]:
    """The worlds' `problems` as a solver should see them. They differ only if a part has an `expect`."""
    remaining = iter(problems)
    return [
        problem
        for foresight, own in foresights(worlds)
        for problem in foresight.as_expected(own, [next(remaining) for _ in own])
    ]


def _warn_the_caller(message: str) -> None:
    """At the first line outside this folder, whether that called a view or its environment."""
    level, frame = 1, sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
