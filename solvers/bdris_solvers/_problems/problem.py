"""The problem as a user gives it."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._hardware import Surface, checked_sectors
from .._link import RateModel, checked_link, checked_order, rate_model_for
from .._numerics import Array, check, one_blas_thread
from .._objectives import (
    PowerModel,
    check_eavesdroppers,
    checked_min_rates,
    checked_target_powers,
    objective_named,
)
from .._surface_models import SurfaceModel, hardware_of
from .._surfaces import from_blocks

# The channels (H, G) of receivers that are not users.
Listeners = tuple[Array, Array | None]


class Problem:
    """The problem of one slot: the channels, the power, and what is to be maximised.

    The unknowns are the precoder W (L, K) and the scattering matrix Θ (N, N), for L antennas, K users and N
    elements. They give the effective channel F^H = G^H + H^H Θ E. The usual objective is the weighted sum
    rate (WSR), Σ_k δ_k log2(1 + SINR_k). Channels are complex amplitude gains.

    Args:
        H: surface-to-user channels (N, K), with one column for each user.
        E: base-station-to-surface channel (N, L).
        power: the transmit power ‖W‖_F², in mW or any other linear unit.
        G: direct link (L, K), or None.
        weights: δ, one non-negative value a user; all 1 by default.
        noise: noise power in the unit of `power`; a scalar or one value a user.
        group_size: side of Θ's symmetric unitary diagonal blocks; None is fully connected.
        surface: the hardware; None is the ideal surface.
        sectors: for each user 0 (before the surface), 1 (behind it), and so on. With S sectors an element
            is a cell of S ports, `group_size` counts cells, and Θ is (N·S, N·S), cell by cell.
        objective: `wsr`; `max-min`, the lowest δ_k·rate; `secrecy`; or `energy-efficiency`, the WSR over
            all the power drawn in bit/J/Hz. For that one `power` is a ceiling in mW.
        min_rate_bps_hz: the least rate; a scalar or one value a user.
        amplifier_efficiency: the share of the amplifiers' power that is sent.
        static_power_mw, component_power_mw: drawn in any case: once, and for each component of the surface.
        access: `sdma`; `rsma`, for which W gains a last column, the common stream; or `noma`.
        decoding_order: for `noma`, the users from the one whose stream is decoded first. By default they go
            from the weakest to the strongest. With "best", the method `best` searches for the order too, and
            `Solution.decoding_order` has its choice. Other methods and `weighted_sum_rate` refuse that.
        user_antennas: M. H is then (N, K·M) and G (L, K·M), user by user.
        streams: for each user; min(M, L) by default. W is (L, K·streams), user by user.
        eavesdroppers: (H_e, G_e), shaped (N, J) and (L, J); G_e may be None. They need objective="secrecy",
            have the lowest of the users' noise powers, and are in sector 0.
        targets: (H_t, G_t), likewise: sensing targets or energy harvesters.
        min_target_power_dbm: what a target must receive; one value, or one a target. `power` is then in mW.

    You may change the attributes later. They are checked again whenever the problem is used.

    Example:
        >>> import numpy as np
        >>> from bdris_solvers import Problem
        >>> H, E = np.random.default_rng(0).standard_normal((2, 16, 8)).view(complex)  # each (16, 4)
        >>> Problem(H, E, power=0.1, weights=[1, 1, 2, 2], group_size=4).num_components
        40
    """

    H: Array
    E: Array
    G: Array | None
    power: float
    weights: Array
    noise: Array
    group_size: int | None
    surface = Surface()
    sectors: tuple[int, ...] | None = None
    objective = "wsr"
    min_rate_bps_hz: Array | None = None
    power_model = PowerModel()
    access = "sdma"
    decoding_order: tuple[int, ...] | str | None = None
    user_antennas = 1
    streams: int | None = None
    eavesdroppers: Listeners | None = None
    targets: Listeners | None = None
    min_target_power_dbm: Array | None = None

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
        access: str = "sdma",
        decoding_order: ArrayLike | str | None = None,
        user_antennas: int = 1,
        streams: int | None = None,
        eavesdroppers: tuple[ArrayLike, ArrayLike | None] | None = None,
        targets: tuple[ArrayLike, ArrayLike | None] | None = None,
        min_target_power_dbm: ArrayLike | None = None,
    ) -> None:
        self.H, self.E, self.G, self.power = cast(Any, (H, E, G, power))
        self.weights, self.noise, self.group_size = cast(Any, (weights, noise, group_size))
        self.surface, self.sectors, self.min_rate_bps_hz = cast(Any, (surface, sectors, min_rate_bps_hz))
        self.objective, self.access, self.user_antennas, self.streams = (
            objective,
            access,
            user_antennas,
            streams,
        )
        self.decoding_order, self.min_target_power_dbm = cast(Any, (decoding_order, min_target_power_dbm))
        self.eavesdroppers, self.targets = cast(Any, (eavesdroppers, targets))
        self.power_model = PowerModel(amplifier_efficiency, static_power_mw, component_power_mw)
        self._check()
        hardware_for(self).circuit.component.warn_of_a_small_range()

    def _check(self) -> None:
        """Replace every attribute with its checked form, as kernels need it."""
        if np.ndim(self.H) != 2 or np.ndim(self.E) != 2 or len(self.H) != len(self.E):
            raise ValueError(f"H must be (N, K) and E (N, L), not {np.shape(self.H)} and {np.shape(self.E)}")
        (N, columns), L = np.shape(self.H), np.shape(self.E)[1]
        check.sizes(N, L, columns)
        K, left = divmod(columns, check.integer("user_antennas", self.user_antennas, 1))
        if left:
            raise ValueError(
                f"H must have user_antennas={self.user_antennas} columns for each user, but has {columns}"
            )
        check.block_size(self.group_size, N)
        self.H = check.finite_array("H", self.H, complex)
        self.E = check.finite_array("E", self.E, complex)
        self.G = None if self.G is None else check.finite_array("G", self.G, complex, (L, columns))
        self.power = check.number("power", self.power)
        self.weights = check.user_weights(self.weights, K)
        self.noise = check.per_user("noise", self.noise, K)
        for name, value in (("power", self.power), ("noise", self.noise.min())):
            if value <= 0:
                raise ValueError(f"{name} must be positive (it is linear, not in dB), not {value:g}")
        if not isinstance(self.surface, Surface | None):
            raise ValueError(
                f"surface must be a Surface, such as Surface(topology='tree'), not {self.surface!r}"
            )
        self.surface, self.sectors = self.surface or Problem.surface, checked_sectors(self.sectors, K)
        self.power_model = PowerModel.checked(objective_named(self.objective), *self.power_model)
        self.min_rate_bps_hz = checked_min_rates(self.min_rate_bps_hz, K)
        self.eavesdroppers = _checked_listeners("eavesdroppers", self.eavesdroppers, N, L)
        self.targets = _checked_listeners("targets", self.targets, N, L)
        model = checked_link(L, K, self.access, self.user_antennas, self.streams, *_counts(self))
        self.user_antennas, self.streams = model.antennas, self.streams and model.streams
        self.decoding_order = checked_order(self.decoding_order, model)
        self.min_target_power_dbm = checked_target_powers(self.min_target_power_dbm, model.targets)
        check_eavesdroppers(objective_named(self.objective), model.eavesdroppers)

    @property
    def num_components(self) -> int | None:
        """How many tunable admittances the surface has; None if it is not reciprocal."""
        return hardware_for(rechecked(self)).num_components

    @property
    def component_levels(self) -> Array | None:
        """The values that a component can take, in siemens or in pF for varactors. None without `bits`."""
        component = hardware_for(rechecked(self)).circuit.component
        return None if component.levels is None else component.values(component.levels)

    @one_blas_thread
    def scattering_matrix(self, components: ArrayLike) -> Array:
        """Work out the Θ that some component values give.

        Args:
            components: one value for each component, in the unit and order of `Solution.components`. They may
                lie outside the components' range.

        Returns:
            Θ, shaped (N, N).
        """
        hardware = hardware_for(rechecked(self))
        return from_blocks(hardware.from_components(components))

    def __repr__(self) -> str:
        (N, L), K = self.E.shape, self.H.shape[1] // self.user_antennas
        shown = [f"N={N}, L={L}, K={K}, power={self.power:g}, group_size={self.group_size}"]
        for name in (
            "surface",
            "sectors",
            "objective",
            "access",
            "decoding_order",
            "user_antennas",
            "streams",
        ):
            if getattr(self, name) != getattr(Problem, name):
                shown.append(f"{name}={getattr(self, name)!r}")
        shown += [
            f"{count} {name}" for name, count in zip(("eavesdroppers", "targets"), _counts(self)) if count
        ]
        return f"Problem({', '.join(shown)})"


def _checked_listeners(name: str, given: Any, N: int, L: int) -> Listeners | None:
    if given is None:
        return None
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ValueError(f"{name} must be a pair (H, G) of their channels, in which G may be None")
    H = check.finite_array(f"the {name}' H", given[0], complex)
    if H.ndim != 2 or len(H) != N or not H.size:
        raise ValueError(f"the {name}' H must have {N} rows and a column for each, not shape {H.shape}")
    shape = L, H.shape[1]
    return H, None if given[1] is None else check.finite_array(f"the {name}' G", given[1], complex, shape)


def _counts(problem: Problem) -> tuple[int, int]:
    eavesdroppers, targets = problem.eavesdroppers, problem.targets
    return eavesdroppers[0].shape[1] if eavesdroppers else 0, targets[0].shape[1] if targets else 0


def rate_model_of(problem: Problem) -> RateModel:
    L, M = problem.E.shape[1], problem.user_antennas
    return rate_model_for(L, problem.H.shape[1] // M, problem.access, M, problem.streams, *_counts(problem))


def rechecked(problem: Problem) -> Problem:
    """A checked copy of a caller's problem, whose attributes may have changed. Kernels check no sizes."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem is a {type(problem).__name__}, not a Problem")
    other = varied(problem)
    other._check()
    return other


def varied(problem: Problem, **changes: object) -> Problem:
    """A copy with other attributes, which are not checked."""
    other = object.__new__(type(problem))
    vars(other).update(vars(problem), **changes)
    return other


def hardware_for(problem: Problem) -> SurfaceModel:
    sectors = problem.sectors
    if sectors is not None:
        model = rate_model_of(problem)
        sectors = model.sectors(checked_sectors(sectors, model.users))
    return hardware_of(problem.surface or Problem.surface, len(problem.H), problem.group_size, sectors)
