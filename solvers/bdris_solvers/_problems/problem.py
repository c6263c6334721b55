"""The weighted sum rate problem and its result."""

import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._hardware import Hardware, Surface, checked_sectors, hardware_of
from .._link import batch_rates
from .._numerics import Array, check, one_blas_thread
from .._surfaces import from_blocks, to_blocks
from .objectives import PowerModel, checked_floors, objective_value, shortfall

# Past this SNR (200 dB) interference nulls are finer than double precision.
_LARGEST_SNR = 1e20


class Problem:
    """Maximise Σ_k δ_k log2(1 + SINR_k) over W (L, K) and Θ (N, N), where F^H = G^H + H^H Θ E.

    Args:
        H: surface-to-user channels (N, K), a column a user.
        E: base-station-to-surface channel (N, L).
        power: the budget ‖W‖_F², linear.
        G: direct link (L, K), or None.
        weights: δ, one non-negative value a user; all 1 by default.
        noise: noise power in the unit of `power`; a scalar or one value a user.
        group_size: side of Θ's symmetric unitary diagonal blocks; None is fully connected.
        surface: the hardware; None is the ideal surface.
        sectors: for each user 0 (before the surface), 1 (behind it), and so on. With S sectors an element
            is a cell of S ports, `group_size` counts cells, and Θ is (N·S, N·S), cell by cell.
        objective: `wsr`; `max-min`, the lowest δ_k·rate; or `energy-efficiency`, the WSR over all the power
            drawn in bit/J/Hz. For that one `power` is a ceiling in mW, and the last three apply.
        min_rate_bps_hz: the least rate; a scalar or one value a user.
        amplifier_efficiency: the share of the amplifiers' power that is sent.
        static_power_mw, component_power_mw: drawn in any case: once, and for each component of the surface.
    """

    surface = Surface()
    sectors: tuple[int, ...] | None = None
    objective = "wsr"
    min_rate_bps_hz: Array | None = None
    power_model = PowerModel()

    def __init__(
        self,
        H: ArrayLike,
        E: ArrayLike,
        power: float,
        G: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        noise: ArrayLike = 1.0,
        group_size: int | None = None,
        surface: Surface | None = None,
        sectors: ArrayLike | None = None,
        *,
        objective: str = "wsr",
        min_rate_bps_hz: ArrayLike | None = None,
        amplifier_efficiency: float = power_model.amplifier_efficiency,
        static_power_mw: float = power_model.static_power_mw,
        component_power_mw: float = power_model.component_power_mw,
    ) -> None:
        if np.ndim(H) != 2 or np.ndim(E) != 2 or np.shape(H)[0] != np.shape(E)[0]:
            raise ValueError(f"H must be (N, K) and E (N, L), not {np.shape(H)} and {np.shape(E)}")
        (N, K), L = np.shape(H), np.shape(E)[1]
        check.sizes(N, L, K)
        check.block_size(group_size, N)
        self.H = check.finite_array("H", H, complex)
        self.E = check.finite_array("E", E, complex)
        self.G = None if G is None else check.finite_array("G", G, complex, (L, K))
        self.power = check.number("power", power)
        self.weights = check.user_weights(weights, K)
        self.noise = check.per_user("noise", noise, K)
        self.group_size = group_size
        for name, value in (("power", self.power), ("noise", self.noise.min())):
            if value <= 0:
                raise ValueError(f"{name} must be positive (it is linear, not in dB), not {value:g}")
        if not isinstance(surface, Surface | None):
            raise ValueError(f"surface must be a Surface, such as Surface(topology='tree'), not {surface!r}")
        self.surface, self.sectors = surface or Problem.surface, checked_sectors(sectors, K)
        hardware_for(self)
        self.power_model = PowerModel.checked(
            objective, amplifier_efficiency, static_power_mw, component_power_mw
        )
        self.objective, self.min_rate_bps_hz = objective, checked_floors(min_rate_bps_hz, K)

    @property
    def num_components(self) -> int | None:
        """How many tunable admittances the surface has; None if it is not reciprocal."""
        return hardware_for(self).num_components

    @property
    def component_levels(self) -> Array | None:
        """With `bits`, the values that a component can take: in siemens, or pF for varactors."""
        component = hardware_for(self).circuit.component
        return None if component.levels is None else component.values(component.levels)

    @one_blas_thread
    def scattering_matrix(self, components: ArrayLike) -> Array:
        """Θ for values in the unit and order of `Solution.components`, whether in range or not."""
        hardware = hardware_for(self)
        if hardware.num_components is None:
            raise ValueError("a non-reciprocal surface has no components")
        values, circuit = (
            check.finite_array("components", components, float, (hardware.num_components,)),
            hardware.circuit,
        )
        if not circuit.component.ideal and values.min() <= 0:
            raise ValueError(f"a capacitance must be positive, not {values.min():g} pF")
        return from_blocks(circuit.theta(circuit.component.angles(values)))

    def __repr__(self) -> str:
        (N, K), L = self.H.shape, self.E.shape[1]
        built = f", surface={self.surface}" * (self.surface != Problem.surface)
        built += f", sectors={self.sectors}" * (self.sectors is not None)
        built += f", objective={self.objective!r}" * (self.objective != "wsr")
        return f"Problem(N={N}, L={L}, K={K}, power={self.power:g}, group_size={self.group_size}{built})"


def wants_wsr_alone(problem: Problem) -> bool:
    return problem.objective == "wsr" and (
        problem.min_rate_bps_hz is None or not problem.min_rate_bps_hz.any()
    )


def varied(problem: Problem, **changes: object) -> Problem:
    """A copy with other attributes, which are not checked."""
    other = copy.copy(problem)
    vars(other).update(changes)
    return other


def hardware_for(problem: Problem) -> Hardware:
    sectors = checked_sectors(problem.sectors, problem.H.shape[1])
    return hardware_of(problem.surface or Problem.surface, len(problem.H), problem.group_size, sectors)


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point and how it was reached. Rates are in bit/s/Hz.

    `history` has the WSR at the start and after each of the `iterations`. `converged` is False if
    `max_iter` ended the run. `fitted` says that the method designed for the ideal surface: the last
    iteration then fits that design to the hardware, and forms W anew.

    `value` is the objective's, and `shortfall` sums what is missing from the minimum rates. `wsr_only` says
    that the method knew neither. Where `best` did, `history` has the value after each stage of its search.
    """

    theta: Array
    W: Array
    wsr: float
    rates: Array
    history: Array
    iterations: int
    converged: bool
    fitted: bool = False
    value: float = np.nan
    shortfall: float = 0.0
    wsr_only: bool = False
    # The hardware, and its components' angles if Θ came from them.
    _circuit: tuple[Hardware, Array | None] | None = field(default=None, repr=False)

    @cached_property
    def components(self) -> Array | None:
        """What a builder would set: siemens, or pF for varactors. None for a non-reciprocal surface.

        They have the row-major order of the upper triangle: (i, i) joins port i to ground, (i, j) two ports.
        """
        if self._circuit is None or not self._circuit[0].reciprocal:
            return None
        hardware, angles = self._circuit
        if angles is None:
            with one_blas_thread:
                angles = hardware.circuit.angles_of(to_blocks(self.theta, hardware.size))
        return hardware.circuit.component.values(angles)


def normalised_channels(problem: Problem) -> tuple[Array, Array, Array]:
    """H, E and G (zero if absent) of the same problem with power 1, noise 1 and E of order one."""
    gain = np.sqrt(problem.power) / np.sqrt(problem.noise)
    level = np.abs(problem.E).max() or 1.0
    H, E = problem.H * (gain * level), problem.E / level
    G = np.zeros((E.shape[1], H.shape[1]), complex) if problem.G is None else problem.G * gain
    if not max(np.abs(H).max() * E.any(), np.abs(G).max()) < np.sqrt(_LARGEST_SNR):
        raise ValueError("the channels, power and noise give an SNR above 200 dB: check their units")
    return H, E, G


def checked_point(problem: Problem, theta: ArrayLike, W: ArrayLike) -> tuple[Array, Array]:
    N, L, K = hardware_for(problem).ports, problem.E.shape[1], problem.H.shape[1]
    return check.finite_array("theta", theta, complex, (N, N)), check.finite_array("W", W, complex, (L, K))


@one_blas_thread
def user_rates(problem: Problem, theta: ArrayLike, W: ArrayLike) -> Array:
    theta, W = checked_point(problem, theta, W)
    (H, E, G), hardware = normalised_channels(problem), hardware_for(problem)
    H, reflected = hardware.spread(H), hardware.reflected(theta[None], E)
    return batch_rates(H[None], reflected[None], G[None], W[None] / np.sqrt(problem.power))[0]


def weighted_sum_rate(problem: Problem, theta: ArrayLike, W: ArrayLike) -> float:
    """The WSR of (Θ, W) in bit/s/Hz. The point is scored as given, feasible or not."""
    return float(problem.weights @ user_rates(problem, theta, W))


def worth(problem: Problem, rates: Array, W: Array) -> tuple[float, float]:
    """The objective's value and the shortfall."""
    drawn = problem.power_model.drawn_mw(hardware_for(problem), np.linalg.norm(W) ** 2)
    value = objective_value(problem.objective, problem.weights, rates, drawn)
    return float(value), float(shortfall(problem.min_rate_bps_hz, rates))


def ranking(problem: Problem, rates: Array, W: Array) -> tuple[float, float]:
    """Higher is better. First comes the worst share of a minimum rate that is missing, then the value."""
    floors = np.zeros(len(rates)) if problem.min_rate_bps_hz is None else problem.min_rate_bps_hz
    missing = np.maximum(floors - rates, 0) / np.where(floors > 0, floors, 1)
    return -float(missing.max()), worth(problem, rates, W)[0]


def merit(problem: Problem, theta: Array, W: Array) -> tuple[float, float]:
    return ranking(problem, user_rates(problem, theta, W), W)
