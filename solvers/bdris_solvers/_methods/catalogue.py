"""The methods, and what each declares that it can handle."""

from collections.abc import Callable
from typing import NamedTuple

from .._baselines import (
    Solver,
    obstacle_to_pdd,
    precoder_alone,
    run_fp_psla,
    run_manifold,
    run_pdd,
    run_quasi_newton,
    two_stage_start,
)
from .._link import BEST_ORDER, matched_filter, regularised_zero_forcing
from .._numerics import Array, check
from .._objectives import is_plain_wsr
from .._problems import Problem
from .._searches import (
    best_search,
    pairing_search,
    riemannian_search,
    run_pairing,
    run_riemannian,
    unpaired_search,
)
from .._surface_models import SurfaceModel

_DEFAULT_MAX_ITER = 10_000


class Method(NamedTuple):
    """A way to solve a problem. Refusals, marks in tables and the command line all follow from it.

    Attributes:
        run: ascends from a reduced problem's point, whose W comes from `first_precoder`.
        search: chooses starts of its own, if the method can.
        default_tol: from the number of streams.
        largest_block, obstacle: the side of Θ's blocks that it takes in the K+L subspace, and any other
            cause for which a size would take too long.
        knows_objectives: it maximises any objective on any link and under minima, and not only the WSR.
        knows_hardware: it designs for the surface itself, and not for an ideal one.
        thorough: it searches beside a given start too, and is blind to the users' order.
        warm_starts: the last slot's solution is a good start for it.
        baseline: a benchmark plays it by default.
        reference: others are measured against it, so in an environment it may not fall under the zero action.
    """

    name: str
    run: Solver
    first_precoder: Callable[[Array], Array] = matched_filter
    default_tol: Callable[[int], float] = lambda streams: 1e-3
    search: Solver | None = None
    largest_block: int = check.MAX_ELEMENTS
    obstacle: Callable[[int, int, int, int], str | None] = lambda *sizes: None
    knows_objectives: bool = False
    knows_hardware: bool = False
    thorough: bool = False
    warm_starts: bool = True
    baseline: bool = False
    reference: bool = False

    def __reduce__(self) -> tuple[Callable[[str], "Method"], tuple[str]]:
        """By name, so that a policy that holds one can be sent to another process."""
        return method_named, (self.name,)

    def is_fitted_to(self, hardware: SurfaceModel) -> bool:
        return not self.knows_hardware and not hardware.as_designed

    def knows_only_the_wsr_of(self, problem: Problem) -> bool:
        return not self.knows_objectives and not is_plain_wsr(problem)

    def missed_minima(self, *problems: Problem) -> str:
        cause = "found no point that meets" if self.knows_objectives else "knows only the WSR, and misses"
        missed = ["minimum rates"] * any(each.min_rate_bps_hz is not None for each in problems)
        missed += ["targets' minimum powers"] * any(each.targets is not None for each in problems)
        return f"{self.name} {cause} the {' and the '.join(missed)}"


def _riemannian_tol(streams: int) -> float:
    return max(1e-3, 1.5e-4 * streams)


TWO_STAGE = Method(
    "two-stage",
    precoder_alone,
    two_stage_start,
    lambda streams: 1e-4,
    warm_starts=False,  # it would keep its first Θ
    baseline=True,
)
PAIRING = Method(
    "pairing", run_pairing, regularised_zero_forcing, search=pairing_search, warm_starts=False, baseline=True
)
FP_PSLA = Method("fp-psla", run_fp_psla, baseline=True, reference=True)
RIEMANNIAN = Method(
    "riemannian",
    run_riemannian,
    regularised_zero_forcing,
    _riemannian_tol,
    riemannian_search,
    baseline=True,
)
# For a design that only starts a search in another model. Under errors, paired modes gave a worse one.
FIRST_DRAFT = RIEMANNIAN._replace(search=unpaired_search)
BEST = Method(
    "best",
    run_riemannian,
    regularised_zero_forcing,
    lambda streams: _riemannian_tol(streams) / 10,
    best_search,
    knows_objectives=True,
    knows_hardware=True,
    thorough=True,
    warm_starts=False,
    baseline=True,
    reference=True,
)
METHODS = {
    method.name: method
    for method in (
        TWO_STAGE,
        PAIRING,
        FP_PSLA,
        Method("quasi-newton", run_quasi_newton, largest_block=128),
        # A warm start of `manifold` would project its progress away.
        Method("manifold", run_manifold, largest_block=256, warm_starts=False),
        Method("pdd", run_pdd, largest_block=128, obstacle=obstacle_to_pdd),
        RIEMANNIAN,
        BEST,
    )
}


def method_named(name: str) -> Method:
    check.choice("method", name, METHODS)
    return METHODS[name]


def check_size(method: Method, hardware: SurfaceModel, L: int, K: int) -> None:
    """Refuse a method that would take too long."""
    ports, size = hardware.ideal_ports * hardware.ports, hardware.ideal_ports * hardware.size
    block = min(size, K + L)
    cause = method.obstacle(ports, size, block, K)
    if block > method.largest_block:
        cause = f"blocks of side {block} in the K+L subspace (its limit is {method.largest_block})"
    if cause:
        raise ValueError(f"{method.name} is too slow for {cause}: use riemannian or fp-psla")


def check_order(method: Method, problem: Problem) -> None:
    if problem.decoding_order == BEST_ORDER and not method.knows_objectives:
        raise ValueError(
            f"{method.name} cannot search for decoding_order={BEST_ORDER!r}: use the method best, or give an "
            "order"
        )


class Limits(NamedTuple):
    tol: float
    max_iter: int
    restarts: int
    seed: int

    @classmethod
    def of(
        cls,
        method: Method,
        problem: Problem,
        tol: float | None = None,
        max_iter: int | None = None,
        restarts: int = 0,
        seed: int = 0,
    ) -> "Limits":
        streams = min(*problem.H.shape, problem.E.shape[1])
        return cls(
            method.default_tol(streams) if tol is None else check.number("tol", tol, 0),
            _DEFAULT_MAX_ITER if max_iter is None else min(check.integer("max_iter", max_iter, 0), 2**62),
            check.integer("restarts", restarts, 0),
            check.integer("seed", seed, 0) if restarts else 0,
        )
