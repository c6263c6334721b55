"""The search of `best` on a link: a race between starts on the link's surrogate, and then the finish."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product
from typing import Any

import numpy as np

from .._circuits import exact_angles
from .._link import carried_precoder, mixed_precoder, usual_mixing, usual_prices
from .._numerics import Array, leaders
from .._problems import (
    Problem,
    absent_users,
    assessor_of,
    deaf_users,
    decoding_order_of,
    hardware_for,
    normalised_channels,
    ranking,
)
from .._searches import (
    CircuitSpace,
    FixedSurface,
    IdealSpace,
    LinkRuns,
    SurrogateRun,
    link_designs,
    with_spare_streams,
)
from .catalogue import Limits
from .found import Found, static_share

_STARTS, _STARTS_AMONG_MANY_OPTIMA, _FURTHER_STARTS = 5, 12, 7
# How many runs go on, and for how many iterations.
_HEATS, _HEATS_OF_EXCHANGES = ((64, 20), (3, 25)), ((64, 12), (2, 30))
_LONG_HEATS = ((64, 50), (3, 25))
_EXCHANGE_ROUNDS, _EXCHANGES, _WORTH_MORE = 3, 6, 1e-3
_TOL = 1e-2  # times the WSR's
# The share of the power that a start's silent streams get, for from zero they could never grow.
_REVIVED = 0.1
_JUDGED, _LEVEL_TOL = 4, 1e-3

# A search space's own description of Θ, and W as a share of the budget.
Point = tuple[Any, Array]


class LinkSearch:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.hardware = problem, limits, hardware_for(problem)
        self.channels, self.assessor = normalised_channels(problem), assessor_of(problem)
        self.model, self.objective = self.assessor[:2]
        self.ideal = self.hardware.acts_as_ideal(min(self.channels[2].shape))
        self.many_optima = not self.ideal or self.hardware.groups > 1
        self.space: Any = (IdealSpace if self.ideal else CircuitSpace)(self.hardware, *self.channels)
        self.weights = (
            problem.weights / problem.weights.max() if problem.weights.any() else np.ones(self.model.users)
        )
        self.order, L = decoding_order_of(problem), problem.E.shape[1]
        absent = absent_users(problem)
        gains = (self.model.strengths(*self.channels) ** 2).reshape(self.model.users, -1).sum(axis=1)
        self.promises, snr = self.weights * gains, gains[~absent].min() / self.model.users
        usual, self.prices = usual_mixing(self.model, L, self.order, snr), usual_prices(self.model, L)
        self.mixing = with_spare_streams(self.model, usual, deaf_users(problem))
        self.runs = LinkRuns.of(
            self.assessor, self.weights, self.order, L, static_share(problem), len(self.mixing), absent
        )
        self._ranks: dict[int, tuple[Found, tuple[float, float]]] = {}

    def rank(self, found: Found) -> tuple[float, float]:
        if id(found) not in self._ranks:
            F, problem = self.hardware.channel(*self.channels, found.theta), self.problem
            reception = self.assessor.reception(F, found.W, problem.weights, self.order)
            self._ranks[id(found)] = found, ranking(problem, reception, found.W * np.sqrt(problem.power))
        return self._ranks[id(found)][1]

    def improve(self, given: list[Found]) -> list[Found]:
        count = (_STARTS_AMONG_MANY_OPTIMA if self.many_optima else _STARTS) + self.limits.restarts
        others = self._other_points()
        points = [self._revived(each) for each in given] + list(islice(others, count))
        found = self._finals(self.runs, points)
        if self._must_choose_users() and not self.many_optima:
            found += self._finals(self.runs, list(islice(others, _FURTHER_STARTS)), _LONG_HEATS)
        if max(map(self.rank, [*given, *found]))[0] < 0:
            found += self._finals(self.runs.towards_the_minima(), points)
            if self.rank(nearest := max(found, key=self.rank))[0] == 0:
                found += self._finals(self.runs, [(self.space.at(nearest.theta), nearest.W)])
        return found

    def with_a_common_stream(self, sdma: Found) -> list[Found]:
        """From the optimum without one. If users outnumber antennas, one's own stream may become common."""
        surface, W = revived = self._revived(sdma)
        points = [revived]
        for user in range(min(self.model.users, _EXCHANGES) if self.model.users > len(W) else 0):
            other = W.copy()
            other[:, -1] += W[:, user] * np.exp(1j * np.angle(np.vdot(W[:, user], W[:, -1])))
            other[:, user] *= _REVIVED
            points.append((surface, other * np.linalg.norm(W) / np.linalg.norm(other)))
        return self._finals(self.runs, points[1:] or points)

    def _must_choose_users(self) -> bool:
        """With too few antennas for secrecy, each choice of whom to serve has an optimum of its own."""
        model, L = self.model, self.problem.E.shape[1]
        return model.eavesdroppers > 0 and model.users > 1 and (model.users > L or model.eavesdroppers >= L)

    def _revived(self, found: Found) -> Point:
        surface, size = self.space.at(found.theta), np.linalg.norm(found.W) or 1.0
        usual = mixed_precoder(self.space.channel(surface), self.mixing, self.prices)
        silent = np.linalg.norm(found.W, axis=0) < size * np.sqrt(_REVIVED / self.model.beams)
        usual = usual * silent
        W = found.W + usual * (size * np.sqrt(_REVIVED) / (np.linalg.norm(usual) or 1.0))
        return surface, W * (size / (np.linalg.norm(W) or 1.0))

    def _other_points(self) -> Iterator[Point]:
        """Without end."""
        designs = link_designs(
            self.assessor, self.promises, self.problem.E.shape[1], self.mixing, self.limits.seed
        )
        # An efficient amplifier draws about as much as all the rest, however high the ceiling is.
        size = min(self.runs.goal.static or 1.0, 1.0) ** 0.5
        for C, X in designs:
            surface = self.space.steered(C)
            yield surface, size * mixed_precoder(size * self.space.channel(surface), X, self.prices)

    def _finals(
        self, runs: LinkRuns, points: list[Point], heats: Sequence[tuple[int, int]] = _HEATS
    ) -> list[Found]:
        racing = self._raced(runs, points, heats)
        for _ in range(_EXCHANGE_ROUNDS if self.model.common and self.objective.serves_everyone else 0):
            rivals = self._raced(runs, self._exchanges(runs, racing[0]), _HEATS_OF_EXCHANGES)
            if not rivals or rivals[0].value < racing[0].value + _WORTH_MORE:
                break
            racing = leaders([*racing, *rivals], len(racing))
        if isinstance(self.space, CircuitSpace) and self.space.levelled:
            return [found for run in racing for found in self._on_levels(self.space, runs, run)]
        return [self._finished(runs, racing[0])]

    def _raced(
        self, runs: LinkRuns, points: Iterable[Point], heats: Sequence[tuple[int, int]]
    ) -> list[SurrogateRun]:
        racing = [runs.started(self.space, *point) for point in points]
        for heat, (count, iterations) in enumerate(heats):
            racing = racing[: count + self.limits.restarts]
            racing = [runs.repriced(self.space, run) for run in racing] if heat else racing
            racing = leaders(
                runs.advanced(self.space, run, min(iterations, self.limits.max_iter)) for run in racing
            )
        return racing

    def _exchanges(self, runs: LinkRuns, run: SurrogateRun) -> Iterator[Point]:
        """A user who lives on the common stream takes the place of one who has a private stream."""
        F, W, K = self.space.channel(run.iterate.surface), runs.precoder(self.space, run), self.model.users
        powers, gains = np.linalg.norm(W[:, :K], axis=0) ** 2, np.linalg.norm(self.channels[0][:, :K], axis=0)
        private = powers > _REVIVED * powers.max()
        pairs = product(np.flatnonzero(~private), np.flatnonzero(private))
        for pair in sorted(pairs, key=lambda pair: gains[pair[1]] / (gains[pair[0]] + 1e-100))[:_EXCHANGES]:
            C, other = F.conj().T.copy(), W.copy()
            C[list(pair)], other[:, pair] = C[list(pair[::-1])], W[:, pair[::-1]]
            surface = self.space.steered(C)
            yield (
                surface,
                carried_precoder(
                    self.model, np.ascontiguousarray(C.conj().T), other, self.space.channel(surface)
                ),
            )

    def _on_levels(self, space: CircuitSpace, runs: LinkRuns, run: SurrogateRun) -> list[Found]:
        """A surrogate only stands for the objective, so the objective itself judges several of its optima."""
        rng, limits = np.random.default_rng(self.limits.seed), (_LEVEL_TOL, self.limits.max_iter)
        optima = space.level_optima([run.iterate], runs.goal.weights, run.surrogate, rng, *limits)
        return [
            self._for_the_surface(runs, run._replace(iterate=each), *space.configured(each.surface))
            for each in optima[:_JUDGED]
        ]

    def _finished(self, runs: LinkRuns, run: SurrogateRun) -> Found:
        limits = _TOL * self.limits.tol, self.limits.max_iter
        run = runs.settled(self.space, run, *limits)
        W, (theta, angles) = runs.precoder(self.space, run), self.space.configured(run.iterate.surface)
        if self.ideal and self.hardware.tuned:
            space = CircuitSpace(self.hardware, *self.channels)
            if (angles := exact_angles(self.hardware, theta, self.channels[1] @ W)) is None:
                near = run.iterate._replace(
                    surface=space.steered(self.space.channel(run.iterate.surface).conj().T)
                )
                run = runs.settled(space, run._replace(iterate=near), *limits)
                angles, W = run.iterate.surface, runs.precoder(space, run)
            theta, angles = space.configured(angles)
        found = Found(theta, W, angles, run.converged)
        if self.hardware.tuned or not self.hardware.keeps_channel:  # building may have moved F
            return max(found, self._for_the_surface(runs, run, theta, angles), key=self.rank)
        return found

    def _for_the_surface(
        self, runs: LinkRuns, run: SurrogateRun, theta: Array, angles: Array | None
    ) -> Found:
        fixed = FixedSurface(self.hardware.channel(*self.channels, theta))
        run = run._replace(iterate=run.iterate._replace(surface=fixed.surface))
        run = runs.settled(fixed, run, _TOL * self.limits.tol, self.limits.max_iter)
        return Found(theta, runs.precoder(fixed, run), angles, run.converged)
