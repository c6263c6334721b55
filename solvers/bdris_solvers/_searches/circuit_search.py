"""The search of `best` on a circuit: a race of climbs in the components, then hops, then the levels."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from .._circuits import Trial, Tuner, level_optima, steered
from .._numerics import Array, leaders
from .starts import ANYONE, Starts, counts_of, order_of, serving_amplitudes, usual_rows, waiting

_RANDOM_STARTS, _HOPS = 12, 4
_STEERING_ITERATIONS, _HELD = 6, 3
# How many runs go on, and for how many iterations.
_HEATS = ((12, 12), (5, 25))
_FINALISTS, _SWEEPS = 3, 8
_SEARCH_TOL = 5  # times the tolerance of the last climb
_NEAR_OPEN, _HOP = 0.25, 0.5  # radians
_SHORT_RUN = 25


class CircuitSearch:
    """`starts` ranks the users of the ideal problem. Without a direct link `any_phase` of F will do."""

    def __init__(self, tuner: Tuner, starts: Starts, any_phase: bool) -> None:
        self.tuner, self.starts, self.any_phase = tuner, starts, any_phase
        self.quick = tuner._replace(tol=_SEARCH_TOL * tuner.tol)

    def run(self, served: list[int], C: Array, given: Sequence[Trial]) -> Trial:
        """`served` and `C` are those of the ideal problem's solution. The `given` starts join the race."""
        rng = np.random.default_rng(0)
        trials = [*given, self._opening(served, self._steered(C)), *self._other_users(served)]
        trials += [self.random_start(rng, served) for _ in range(_RANDOM_STARTS)]
        trials = self._race(trials)
        for _ in range(_HOPS):
            hop = trials[0].point.copy()
            hop[: self.tuner.circuit.count] += _HOP * rng.standard_normal(self.tuner.circuit.count)
            moved = self.quick.start(
                hop[: self.tuner.circuit.count], hop[self.tuner.circuit.count :], _HELD, _HELD
            )
            trials = leaders([*trials, self.quick.advance(moved)], _FINALISTS)
        if self.tuner.circuit.component.levels is None:
            return self.finish(trials[0])
        return level_optima(self.quick, list(map(self.finish, trials)), rng)[0]

    def short_run(self) -> Trial:
        """One start, and a few iterations."""
        order = order_of(self.starts, ANYONE)
        trial = self.tuner.advance(self._serving(order), _SHORT_RUN)
        return self.tuner.on_levels(trial, 1)

    def finish(self, trial: Trial) -> Trial:
        tuner = self.tuner
        return tuner.on_levels(tuner.advance(tuner.jumped(self.quick.advance(trial))), _SWEEPS)

    def random_start(self, rng: Generator, users: Sequence[int]) -> Trial:
        if rng.random() < 0.5:
            return self._opening(users, _NEAR_OPEN * rng.standard_normal(self.tuner.circuit.count))
        return self._serving(
            users, rng.standard_normal((len(users), 2 * self.starts.modes.shape[1])).view(complex)
        )

    def _race(self, trials: list[Trial]) -> list[Trial]:
        trials = [self.quick.advance(trial, _HEATS[0][1] // 2) for trial in trials]
        for count, iterations in _HEATS:
            trials = [self.quick.advance(trial, iterations) for trial in leaders(trials, count)]
        return leaders(map(self.quick.advance, leaders(trials, _FINALISTS)), _FINALISTS)

    def _other_users(self, served: list[int]) -> Iterator[Trial]:
        """A weaker surface may be better off with fewer users than the ideal one, or with others."""
        order = order_of(self.starts, ANYONE)
        choices = [served, served[:-1], *(order[:count] for count in counts_of(self.starts))]
        choices += [[*served[:-1], newcomer] for newcomer in waiting(self.starts, served)[:3]]
        for users in {frozenset(users): users for users in choices if users}.values():
            yield self._serving(users)
        yield self._opening(served, np.zeros(self.tuner.circuit.count))

    def _serving(self, users: Sequence[int], rows: Array | None = None) -> Trial:
        amplitudes, chosen = self._amplitudes(users), list(users)
        C = np.zeros((len(amplitudes), self.starts.modes.shape[1]), complex)
        C[chosen] = (
            amplitudes[chosen, None]
            * (usual_rows(self.starts, users) if rows is None else rows)[: len(users)]
        )
        return self._opening(users, self._steered(C))

    def _steered(self, C: Array) -> Array:
        return steered(self.tuner, C, self.any_phase, _STEERING_ITERATIONS)

    def _opening(self, users: Sequence[int], angles: Array) -> Trial:
        return self.quick.start(angles, self._amplitudes(users), _HELD, _HELD)

    def _amplitudes(self, users: Sequence[int]) -> Array:
        amplitudes = serving_amplitudes(self.starts.reduced.weights, np.array(users))
        return amplitudes / np.linalg.norm(amplitudes)
