"""`best` for the lowest rate, for energy efficiency, and under minimum rates.

The WSR's solution and a few other surfaces start a race on the objective's utility. Where minimum rates are
hard to meet, raising the lowest share of its minimum that a user has comes first.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from .._compact import default_coupling, gradient_form
from .._link import amplitudes_of, on_power_sphere, precoder_of, uplink_rates
from .._numerics import Array
from .._problems import Problem, Solution, hardware_for, merit, normalised_channels, varied
from .._surfaces import from_blocks, to_blocks
from .._tuning import acts_as_ideal, exact_angles
from .built import buildable, solution_at
from .grounds import CircuitGround, FixedGround, Ground, IdealGround, Place
from .ideal import Limits
from .method import Outcome
from .multipliers import Aim, Run, advanced, settled_run

_STARTS, _STARTS_AMONG_MANY_OPTIMA = 4, 16
# How many runs go on, and for how many iterations.
_HEATS = ((64, 12), (4, 25))
_FINALISTS, _CLOSE = 2, 0.02
_TOL = 1e-4  # times the WSR's
# A climb may use this many times the power that it starts with.
_HEADROOM = 4.0
_REVIVED = 0.1

SolveWSR = Callable[[Problem], Solution]


class Found(NamedTuple):
    """Blocks of Θ, W as a share of the budget, and the angles of any circuit."""

    theta: Array
    W: Array
    angles: Array | None
    converged: bool


def solve_objective(
    problem: Problem, start: tuple[Array, Array] | None, limits: Limits, solve_wsr: SolveWSR
) -> Solution:
    search, plain = _Search(problem, limits), varied(problem, objective="wsr", min_rate_bps_hz=None)
    first = solve_wsr(plain)
    found = [search.given(first)]
    if problem.objective == "energy-efficiency":
        # Fewer users are worth serving at a lower power, and it is the WSR's search that chooses them.
        for _ in range(2):
            share = search.likely_share(found[-1])
            if abs(np.log(share * problem.power / np.linalg.norm(first.W) ** 2)) > 0.3:
                first = solve_wsr(varied(plain, power=share * problem.power))
                found.append(search.given(first))
    if start is not None:
        theta, angles = buildable(problem, *start)
        W = start[1] / max(np.linalg.norm(start[1]), np.sqrt(problem.power))
        found.insert(0, Found(theta, np.ascontiguousarray(W), angles, False))
    if problem.objective != "wsr" or search.merit(found[-1])[0] < 0 or start is not None:
        found += search.improve(found)

    history, best = [], found[0]
    for each in found:
        best = max(best, each, key=search.merit)
        history.append(search.merit(best)[1])
    solution = solution_at(problem, Outcome(best.theta, best.W, history, best.converged), best.angles)
    return replace(solution, history=np.array(history))


class _Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.hardware = problem, limits, hardware_for(problem)
        self.channels, K = normalised_channels(problem), len(problem.weights)
        self.ideal = acts_as_ideal(self.hardware, min(self.channels[2].shape))
        self.ground: Ground = (IdealGround if self.ideal else CircuitGround)(self.hardware, *self.channels)
        floors = np.zeros(K) if problem.min_rate_bps_hz is None else problem.min_rate_bps_hz
        static = None
        if problem.objective == "energy-efficiency":
            model = problem.power_model
            static = model.idle_mw(self.hardware) * model.amplifier_efficiency / problem.power
        weights = problem.weights if problem.weights.any() else np.ones(K)
        self.aim = Aim(weights, floors, problem.objective == "max-min", static)

    def given(self, solution: Solution) -> Found:
        angles = solution._circuit and solution._circuit[1]
        theta, W = to_blocks(solution.theta, self.hardware.size), solution.W / np.sqrt(self.problem.power)
        return Found(theta, W, angles, solution.converged)

    def merit(self, found: Found) -> tuple[float, float]:
        return merit(self.problem, from_blocks(found.theta), found.W * np.sqrt(self.problem.power))

    def likely_share(self, found: Found) -> float:
        """The share of the budget that is most efficient if the surface and the users' parts stay."""
        F, x = self._uplink(found)

        def loss(logarithm: float) -> float:
            wsr = self.aim.weights @ uplink_rates(F, x * np.exp(logarithm / 2))
            return np.log(np.exp(logarithm) + (self.aim.static or 0)) - np.log(wsr + 1e-300)

        return float(np.exp(minimize_scalar(loss, bounds=(-60, 0), options={"xatol": 0.01}).x))

    def improve(self, given: list[Found]) -> list[Found]:
        share = self.likely_share(given[-1]) if self.aim.static else 1.0
        revive = self.aim.lowest or bool(self.aim.floors.any())
        places = [self._place(each, revive) for each in given]
        found = self._finals(self.aim, places, share, revive)
        if max(map(self.merit, found))[0] < 0:
            floors = self.aim.floors
            fairest = Aim((floors > 0) / np.where(floors > 0, floors, 1), np.zeros(len(floors)), True)
            found += self._finals(fairest, places, 1.0, True)
            if self.merit(nearest := max(found, key=self.merit))[0] == 0:
                found += self._finals(self.aim, [self._place(nearest, True)], 1.0, False)
        return found

    def _finals(self, aim: Aim, places: list[Place], share: float, widely: bool) -> list[Found]:
        ceiling = min(1.0, _HEADROOM * share)
        more = self._other_places(aim, widely, places[-1].x)
        utility = aim.first_utility(ceiling)
        runs = [
            Run(_with_slack(place, share / ceiling) if aim.static else place, utility)
            for place in (*places, *more)
        ]
        for count, iterations in _HEATS:
            allowed = min(iterations, self.limits.max_iter)
            runs = _leaders(
                advanced(self.ground, aim, run, allowed) for run in runs[: count + self.limits.restarts]
            )
        close = [run for run in runs[:_FINALISTS] if run.value > runs[0].value - _CLOSE]
        return [self._finished(aim, run) for run in close or runs[:1]]

    def _other_places(self, aim: Aim, widely: bool, usual: Array) -> list[Place]:
        """Other surfaces, for the `usual` amplitudes, or with `widely` for everyone who counts."""
        G, counted = self.channels[2], (aim.weights > 0) | (aim.floors > 0)
        few_optima = self.ideal and self.hardware.groups == 1 and counted.sum() <= len(G)
        count = (widely * _STARTS if few_optima else _STARTS_AMONG_MANY_OPTIMA) + self.limits.restarts
        rng, x = (
            np.random.default_rng(self.limits.seed),
            counted / np.sqrt(counted.sum()) if widely else usual,
        )
        rows = [default_coupling(G), *rng.standard_normal((count, G.shape[1], 2 * len(G))).view(complex)]
        amplitudes = [x] * count
        if widely and not aim.lowest:  # who gets what the minimum rates leave decides the optimum
            leaders = np.argsort(-aim.weights * np.linalg.norm(self.channels[0], axis=0))[: count // 2]
            for place, user in enumerate(leaders, 1):
                amplitudes[-place] = np.sqrt(_REVIVED * x**2 + (1 - _REVIVED) * (np.arange(len(x)) == user))
        return [Place(self.ground.steered(C * x[:, None]), x) for C, x in zip(rows, amplitudes)]

    def _finished(self, aim: Aim, run: Run) -> Found:
        limits = _TOL * self.limits.tol, self.limits.max_iter
        while True:
            run = settled_run(self.ground, aim, run, *limits)
            if run.utility.ceiling == 1 or run.place.x[-1] ** 2 > 0.1:
                break
            ceiling = min(1.0, _HEADROOM * run.utility.ceiling)
            x = run.place.x[:-1] / np.linalg.norm(run.place.x[:-1])
            run = Run(
                _with_slack(run.place._replace(x=x), run.utility.ceiling / ceiling),
                aim.first_utility(ceiling),
            )
        if isinstance(self.ground, CircuitGround) and self.ground.levelled:
            # A sweep keeps the powers, so it needs the utility as soft as it was at first.
            first = aim.first_utility()
            soft = run.utility._replace(sharpness=first.sharpness, penalty=first.penalty)
            run = Run(self.ground.on_levels(run.place, aim.weights, soft, self.limits.tol, limits[1]), soft)
        theta, angles = self.ground.built(run.place.surface)
        F = self.hardware.channel(*self.channels, theta)
        if self.ideal and self.hardware.tuned:
            theta, angles = self._in_components(aim, theta, F, run)
            F = self.hardware.channel(*self.channels, theta)
        if self.hardware.tuned or not self.hardware.reciprocal:  # building may have moved F
            fixed = FixedGround(F)
            again = settled_run(fixed, aim, run._replace(place=Place(fixed.surface, run.place.x)), *limits)
            run = again._replace(converged=again.converged and (run.converged or self.ground.levelled))
        return Found(theta, _precoder(F, run.sent()), angles, run.converged)

    def _in_components(self, aim: Aim, theta: Array, F: Array, run: Run) -> tuple[Array, Array]:
        W, ground = _precoder(F, run.sent()), CircuitGround(self.hardware, *self.channels)
        angles = exact_angles(self.hardware, theta, self.channels[1] @ W)
        if angles is None:
            place = Place(ground.steered(gradient_form(F, W, aim.weights)[0]), run.place.x)
            angles = ground.climb(
                place, aim.weights, run.utility, _TOL * self.limits.tol, self.limits.max_iter
            ).place.surface
        return ground.built(angles)

    def _place(self, found: Found, revive: bool) -> Place:
        x = self._uplink(found)[1]
        if revive:
            x = np.sqrt((1 - _REVIVED) * x**2 + _REVIVED / len(x))
        return Place(self.ground.at(found.theta), x)

    def _uplink(self, found: Found) -> tuple[Array, Array]:
        """F, and the amplitudes scaled to the whole budget."""
        F, size = self.hardware.channel(*self.channels, found.theta), np.linalg.norm(found.W) or 1.0
        return F, amplitudes_of(size * F, on_power_sphere(found.W, F))


def _with_slack(place: Place, used: float) -> Place:
    """Slack of exactly zero could never grow."""
    used = min(used, 0.95)
    return place._replace(x=np.append(np.sqrt(used) * place.x, np.sqrt(1 - used)))


def _precoder(F: Array, sent: Array) -> Array:
    size = np.linalg.norm(sent)
    return min(size, 1.0) * precoder_of(size * F, np.abs(sent) / size) if size else np.zeros_like(F)


def _leaders(runs: Iterable[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: -run.value)
