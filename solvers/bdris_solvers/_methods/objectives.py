"""`best` for another objective than the WSR, and under minimum rates.

The WSR's solution and a few other surfaces start a race on the objective's surrogate. Where minimum rates are
hard to meet, raising the lowest share of its minimum that a user has comes first.
"""

from collections.abc import Callable

import numpy as np
import scipy

from .._circuits import exact_angles
from .._compact import default_steering, gradient_form
from .._link import amplitudes_of, on_power_sphere, precoder_of, uplink_rates
from .._numerics import Array, leaders
from .._objectives import WEIGHTED_SUM_RATE, objective_named
from .._problems import Problem, Solution, hardware_for, normalised_channels, ranking_at, varied
from .._searches import (
    CircuitSpace,
    ConstrainedObjective,
    FixedSurface,
    IdealSpace,
    Iterate,
    SearchSpace,
    SurrogateRun,
    advanced_run,
    settled_run,
)
from .._surfaces import from_blocks
from .catalogue import Limits
from .found import Found, best_found, found_from, found_in, static_share

_STARTS, _STARTS_AMONG_MANY_OPTIMA = 4, 16
# How many runs go on, and for how many iterations.
_HEATS = ((64, 12), (4, 25))
_FINALISTS, _CLOSE = 2, 0.02
_TOL = 1e-4  # times the WSR's
# A climb may use this many times the power that it starts with.
_HEADROOM = 4.0
_REVIVED = 0.1
# With few bits: how many runs start a round of the search among the levels, and how many optima are judged.
_ROUNDED, _JUDGED = 4, 6
_LEVEL_ROUNDS, _LEVEL_TOL = 2, 1e-3

SolveWSR = Callable[[Problem], Solution]


def solve_objective(
    problem: Problem, start: tuple[Array, Array] | None, limits: Limits, solve_wsr: SolveWSR
) -> Solution:
    search, plain = (
        _Search(problem, limits),
        varied(problem, objective=WEIGHTED_SUM_RATE.name, min_rate_bps_hz=None),
    )
    first = solve_wsr(plain)
    found = [found_in(problem, first)]
    if search.goal.objective.chooses_power:
        # Fewer users are worth serving at a lower power, and it is the WSR's search that chooses them.
        for _ in range(2):
            share = search.likely_share(found[-1])
            if abs(np.log(share * problem.power / np.linalg.norm(first.W) ** 2)) > 0.3:
                first = solve_wsr(varied(plain, power=share * problem.power))
                found.append(found_in(problem, first))
    if start is not None:
        found.insert(0, found_from(problem, *start))
    if search.goal.objective is not WEIGHTED_SUM_RATE or search.rank(found[-1])[0] < 0 or start is not None:
        found += search.improve(found)
    return best_found(problem, found, search.rank)


class _Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.hardware = problem, limits, hardware_for(problem)
        self.channels, K = normalised_channels(problem), len(problem.weights)
        self.ideal = self.hardware.acts_as_ideal(min(self.channels[2].shape))
        self.space: SearchSpace = (IdealSpace if self.ideal else CircuitSpace)(self.hardware, *self.channels)
        min_rates = np.zeros(K) if problem.min_rate_bps_hz is None else problem.min_rate_bps_hz
        weights = problem.weights if problem.weights.any() else np.ones(K)
        self.goal = ConstrainedObjective(
            objective_named(problem.objective), weights, min_rates, static_share(problem)
        )

    def rank(self, found: Found) -> tuple[float, float]:
        return ranking_at(self.problem, from_blocks(found.theta), found.W * np.sqrt(self.problem.power))

    def likely_share(self, found: Found) -> float:
        """The share of the budget that is most efficient if the surface and the users' parts stay."""
        F, x = self._uplink(found)

        def loss(logarithm: float) -> float:
            wsr = self.goal.weights @ uplink_rates(F, x * np.exp(logarithm / 2))
            return np.log(np.exp(logarithm) + (self.goal.static or 0)) - np.log(wsr + 1e-300)

        return float(np.exp(scipy.optimize.minimize_scalar(loss, bounds=(-60, 0), options={"xatol": 0.01}).x))

    def improve(self, given: list[Found]) -> list[Found]:
        share = self.likely_share(given[-1]) if self.goal.static else 1.0
        revive = self.goal.objective.serves_everyone or bool(self.goal.min_rates.any())
        iterates = [self._iterate(each, revive) for each in given]
        found = self._finals(self.goal, iterates, share, revive)
        if max(map(self.rank, found))[0] < 0:
            found += self._finals(self.goal.towards_the_minima(), iterates, 1.0, True)
            if self.rank(nearest := max(found, key=self.rank))[0] == 0:
                found += self._finals(self.goal, [self._iterate(nearest, True)], 1.0, False)
        return found

    def _finals(
        self, goal: ConstrainedObjective, iterates: list[Iterate], share: float, widely: bool
    ) -> list[Found]:
        ceiling = min(1.0, _HEADROOM * share)
        more = self._other_iterates(goal, widely, iterates[-1].x)
        surrogate = goal.first_surrogate(ceiling)
        runs = [
            SurrogateRun(_with_slack(iterate, share / ceiling) if goal.static else iterate, surrogate)
            for iterate in (*iterates, *more)
        ]
        given = runs[: len(iterates)]
        for count, iterations in _HEATS:
            allowed = min(iterations, self.limits.max_iter)
            runs = leaders(
                advanced_run(self.space, goal, run, allowed) for run in runs[: count + self.limits.restarts]
            )
        if isinstance(self.space, CircuitSpace) and self.space.levelled:
            return [self._on_levels(self.space, goal, [*runs[:_ROUNDED], *given])]
        close = [run for run in runs[:_FINALISTS] if run.value > runs[0].value - _CLOSE]
        return [self._finished(goal, run) for run in close or runs[:1]]

    def _other_iterates(self, goal: ConstrainedObjective, widely: bool, usual: Array) -> list[Iterate]:
        """Other surfaces, for the `usual` amplitudes, or with `widely` for everyone who counts."""
        G, counted = self.channels[2], (goal.weights > 0) | (goal.min_rates > 0)
        few_optima = self.ideal and self.hardware.groups == 1 and counted.sum() <= len(G)
        count = (widely * _STARTS if few_optima else _STARTS_AMONG_MANY_OPTIMA) + self.limits.restarts
        rng, x = (
            np.random.default_rng(self.limits.seed),
            counted / np.sqrt(counted.sum()) if widely else usual,
        )
        rows = [default_steering(G), *rng.standard_normal((count, G.shape[1], 2 * len(G))).view(complex)]
        amplitudes = [x] * count
        if (
            widely and not goal.objective.serves_everyone
        ):  # who gets what the minimum rates leave decides the optimum
            ahead = np.argsort(-goal.weights * np.linalg.norm(self.channels[0], axis=0))[: count // 2]
            for place, user in enumerate(ahead, 1):
                amplitudes[-place] = np.sqrt(_REVIVED * x**2 + (1 - _REVIVED) * (np.arange(len(x)) == user))
        return [Iterate(self.space.steered(C * x[:, None]), x) for C, x in zip(rows, amplitudes)]

    def _on_levels(self, space: CircuitSpace, goal: ConstrainedObjective, runs: list[SurrogateRun]) -> Found:
        """A surrogate only stands for the objective, so the objective itself judges several of its optima.

        The next round's surrogate has the multipliers of the leader, so it is close to the objective there.
        """
        rng, first = np.random.default_rng(self.limits.seed), runs[0].surrogate
        judged: dict[bytes, tuple[Found, SurrogateRun]] = {}
        for _ in range(_LEVEL_ROUNDS):
            # A sweep keeps the powers, so it needs the surrogate as soft as it was at first.
            surrogate = runs[0].surrogate._replace(sharpness=first.sharpness, penalty=first.penalty)
            iterates = [run.iterate for run in runs if run.surrogate.ceiling == surrogate.ceiling]
            optima = space.level_optima(
                iterates, goal.weights, surrogate, rng, _LEVEL_TOL, self.limits.max_iter
            )
            for iterate in [each for each in optima if each.surface.tobytes() not in judged][:_JUDGED]:
                judged[iterate.surface.tobytes()] = self._with_best_powers(
                    space, goal, SurrogateRun(iterate, surrogate)
                )
            ahead = sorted(judged.values(), key=lambda pair: self.rank(pair[0]), reverse=True)
            runs = [run for _, run in ahead[:_ROUNDED]]
            if goal.min_rates.any() and self.rank(ahead[0][0])[0] < 0:
                break  # multipliers grow without bound where the minimum rates are missed
        return ahead[0][0]

    def _with_best_powers(
        self, space: CircuitSpace, goal: ConstrainedObjective, run: SurrogateRun
    ) -> tuple[Found, SurrogateRun]:
        theta, angles = space.configured(run.iterate.surface)
        fixed = FixedSurface(F := space.channel(angles))
        run = self._settled(fixed, goal, run._replace(iterate=Iterate(fixed.surface, run.iterate.x)))
        found = Found(theta, _precoder(F, run.sent()), angles, run.converged)
        return found, run._replace(iterate=Iterate(angles, run.iterate.x))

    def _settled(self, space: SearchSpace, goal: ConstrainedObjective, run: SurrogateRun) -> SurrogateRun:
        """A run that has used up its ceiling on the power goes on with a higher one."""
        while True:
            run = settled_run(space, goal, run, _TOL * self.limits.tol, self.limits.max_iter)
            if run.surrogate.ceiling == 1 or run.iterate.x[-1] ** 2 > 0.1:
                return run
            ceiling = min(1.0, _HEADROOM * run.surrogate.ceiling)
            x = run.iterate.x[:-1] / np.linalg.norm(run.iterate.x[:-1])
            run = SurrogateRun(
                _with_slack(run.iterate._replace(x=x), run.surrogate.ceiling / ceiling),
                goal.first_surrogate(ceiling),
            )

    def _finished(self, goal: ConstrainedObjective, run: SurrogateRun) -> Found:
        run = self._settled(self.space, goal, run)
        theta, angles = self.space.configured(run.iterate.surface)
        F = self.hardware.channel(*self.channels, theta)
        if self.ideal and self.hardware.tuned:
            theta, angles = self._in_components(goal, theta, F, run)
            F = self.hardware.channel(*self.channels, theta)
        if self.hardware.tuned or not self.hardware.keeps_channel:  # building may have moved F
            fixed, limits = FixedSurface(F), (_TOL * self.limits.tol, self.limits.max_iter)
            again = settled_run(
                fixed, goal, run._replace(iterate=Iterate(fixed.surface, run.iterate.x)), *limits
            )
            run = again._replace(converged=again.converged and run.converged)
        return Found(theta, _precoder(F, run.sent()), angles, run.converged)

    def _in_components(
        self, goal: ConstrainedObjective, theta: Array, F: Array, run: SurrogateRun
    ) -> tuple[Array, Array]:
        W, space = _precoder(F, run.sent()), CircuitSpace(self.hardware, *self.channels)
        angles = exact_angles(self.hardware, theta, self.channels[1] @ W)
        if angles is None:
            iterate = Iterate(space.steered(gradient_form(F, W, goal.weights)[0]), run.iterate.x)
            angles = space.climb(
                iterate, goal.weights, run.surrogate, _TOL * self.limits.tol, self.limits.max_iter
            ).iterate.surface
        return space.configured(angles)

    def _iterate(self, found: Found, revive: bool) -> Iterate:
        x = self._uplink(found)[1]
        if revive:
            x = np.sqrt((1 - _REVIVED) * x**2 + _REVIVED / len(x))
        return Iterate(self.space.at(found.theta), x)

    def _uplink(self, found: Found) -> tuple[Array, Array]:
        """F, and the amplitudes scaled to the whole budget."""
        F, size = self.hardware.channel(*self.channels, found.theta), np.linalg.norm(found.W) or 1.0
        return F, amplitudes_of(size * F, on_power_sphere(found.W, F))


def _with_slack(iterate: Iterate, used: float) -> Iterate:
    """Slack of exactly zero could never grow."""
    used = min(used, 0.95)
    return iterate._replace(x=np.append(np.sqrt(used) * iterate.x, np.sqrt(1 - used)))


def _precoder(F: Array, sent: Array) -> Array:
    size = np.linalg.norm(sent)
    return min(size, 1.0) * precoder_of(size * F, np.abs(sent) / size) if size else np.zeros_like(F)
