"""The arguments that every task has, and what follows from them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bdris_solvers import Surface
from bdris_solvers._link import RateModel, rate_model_for
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import PowerModel, objective_named
from bdris_solvers._surface_models import SurfaceModel

from .geometry import Point, one_for_each_surface
from .parts import ChosenPart, is_shipped
from .surfaces import hardware_from

MOBILITY_MODELS = ("iid", "random-waypoint", "gauss-markov", "streets")
_WALKING_SPEED_MPS = 1.4


@dataclass(frozen=True)
class Arguments:
    """Each part of a task adds its own in a subclass. `Config` has them all, and joins their docstrings.

    Sizes and powers:
        num_elements: The number N of a surface's elements. All surfaces together may have 4,096.
        num_antennas: The number L of the base station's antennas, up to 256.
        num_users: The number K of users, up to 256.
        group_size: The side of Θ's diagonal blocks. 1 is a diagonal surface, and None is fully connected.
        tx_power_dbm: The transmit power.
        noise_dbm: The noise power, as one value or one for each user.
        direct_link: Whether the base station also reaches the users without the surface.

    Episodes, actions and observations:
        episode_length: The number of steps after which an episode is truncated.
        action_mode: What an action holds: `modes`, `compact`, `matrix`, `residual`, `priorities`,
            `components`, `levels` or `flight`.
        observation_mode: `features` gives a summary of the channels, `modes` gives it in the frame of the
            action `modes`, and `channels` gives the channels themselves. `parts` gives only the weights and
            the parts' entries, and `pilots` is for `soundings`. The default is the summary that the action
            mode has, if any.
        priority_range: With `priorities`, the factor by which an entry of 1 multiplies a user's weight.
        channel_seed: With a number, every episode has the channels that a reset with that seed would draw.
            Estimation errors, random weights and packets still follow the episode's own seed.

    The objective and the reward:
        weights: The users' weights. None makes them all 1. You can also give a list, `random` for uniform
            draws with the mean 1 in each episode, or `proportional-fair`.
        objective: `wsr`, `max-min`, `energy-efficiency` or `secrecy`.
        min_rate_bps_hz: The least rate, as one value or one for each user. What is missing is reported, and
            does not change the reward.
        amplifier_efficiency: For energy efficiency, the share of the amplifiers' power that is sent.
        static_power_mw: For energy efficiency, the power that is drawn in any case.
        component_power_mw: For energy efficiency, the power that each of the surface's components draws.
        reward: Your own reward function, or its "module:name".
        reward_parameters: Values that your reward function gets by name.

    Your own system model:
        parts: A list of your own subclasses of `Part`, or of their "module:name". In a dictionary, each has
            its parameters by name. They follow any part that the task has, unless they name it too. An
            empty list takes the task's part away.

    Movement:
        mobility: `iid` draws the users and their fading anew in each slot. They walk with `random-waypoint`,
            `gauss-markov` or `streets`, or by your own "module:name".
        speed_mps: One speed, or a range [low, high] from which each user draws its own. At 0 the channels
            stay fixed for an episode.
        slot_ms: The length of a slot.
        carrier_ghz: The carrier frequency. It sets how fast the fading changes, and how varactors act. It
            does not change the path loss, so set `reference_gain_db` for that.
        street_spacing_m: With `streets`, the distance between two streets.

    Positions and paths:
        bs_position_m: The base station's (x, y) or (x, y, height).
        surface_position_m: The surface's position, or a list of positions for several surfaces.
        area_center_m: The centre of the users' area. Its height is that of every user.
        area_radius_m: The radius of the users' area. Streets reach at most this far to each side.
        reference_gain_db: The gain of a path of 1 m.
        exponent_bs_surface: The path loss exponent from the base station to the surface.
        exponent_surface_user: The path loss exponent from the surface to a user.
        exponent_direct: The path loss exponent of the direct link.
        rician_factor_db: The power of the line of sight over that of the scattered paths, on every link. None
            is Rayleigh fading.
        surface_correlation: The correlation of the fading at neighbouring elements, from 0 to 1.
        antenna_correlation: The same for neighbouring antennas of the base station.
        surface_rows: The elements form a grid with this many rows, and are numbered row by row.
        surface_orientation_deg: The surface's (turn, tilt), or one such pair for each surface. At (0, 0) it
            stands upright with its rows along x. The turn is from x towards y, and a tilt of 90 lays it flat.
        buildings: A list of boxes [x0, y0, x1, y1, height], in metres.
        blockage_db: What a path loses if it passes through any building.

    The surface's hardware:
        topology: Which ports of a group are joined: `full`, `tree`, `band` or `stem`.
        width: A band joins ports that are at most this far apart. A stem joins this many ports to all.
        component: `ideal` is any lossless susceptance, and `varactor` is a lossy, tunable capacitor.
        resistance_ohm: A varactor's series resistance R.
        capacitance_pf: A varactor's lowest and highest capacitance C.
        inductance_nh: A varactor's parallel inductance L1 and series inductance L2.
        bits: With a number from 1 to 8, each component has only 2^bits values, which we call levels.
        open_level: Whether one of the levels is an open circuit.
        coupling: The mutual coupling of the elements: their impedance matrix in ohm, a file with that or with
            their S-parameters, `structural` or `dipoles`.
        coupling_parameters: `z` or `s`, where a file does not say whether it holds impedances or
            S-parameters.
        dipole_spacing_wavelengths: With `dipoles`, the distance between neighbours.
        dipole_rows: With `dipoles`, the number of rows.
        reciprocal: False lets Θ be any unitary matrix, symmetric or not.
        sectors: Each user's side of the surface: 0 before it, 1 behind it, and so on. `hybrid` puts the later
            half of the users behind it.
        reflect_only: True leaves the users in their sectors, but the surface reaches only those before it.

    The link:
        access: How the users share the channel: `sdma`, `rsma` or `noma`.
        decoding_order: With `noma`, the users' numbers from 0, beginning with the one whose stream is decoded
            first. By default they go from the weakest to the strongest.
        user_antennas: The number M of each user's antennas.
        streams: The number of each user's streams. The default is min(M, L).
        num_eavesdroppers: The number of eavesdroppers. They need the objective `secrecy`.
        num_targets: The number of sensing targets or energy harvesters.
        min_target_power_dbm: What a target must receive, as one value or one for each target.

    Your own channels:
        channel_model: The "module:name" of your own channel model.
        channel_file: A file with channels to replay, or a list of such files.
        channel_split: Which part of the file to use: `all`, `train` or `eval`.
        eval_fraction: The share of the file, at its end, that is the part `eval`.
        channel_names: The file's own names for the arrays, such as "H=Hr,E=G". With "H=a+b", two arrays are
            joined along the receivers.
        channel_users: Whether the users are the `columns` or the `rows` of the file's H and G.
        channel_draw_axis: Whether the draws are on the `first` or the `last` axis.
        channel_axes: Any other order of the axes, such as "H=KDN,E=DLN". M is a user's antennas and S the
            surfaces, and a repeated letter merges its axes.
        channel_conjugate: Which arrays to conjugate, such as "H,G".
    """

    num_elements: int = 16
    num_antennas: int = 4
    num_users: int = 4
    group_size: int | None = None
    tx_power_dbm: float = 20.0
    noise_dbm: float | tuple[float, ...] = -110.0
    direct_link: bool = False
    episode_length: int = 100
    action_mode: str = "compact"
    observation_mode: str = "features"

    weights: str | tuple[float, ...] | None = None
    reward: str | Callable[..., Any] | None = field(default=None, hash=False)

    mobility: str = "iid"
    speed_mps: tuple[float, float] = (_WALKING_SPEED_MPS, _WALKING_SPEED_MPS)
    carrier_ghz: float = 3.5
    slot_ms: float = 1.0

    bs_position_m: Point = (0.0, 0.0)
    surface_position_m: Point | tuple[Point, ...] = (150.0, 50.0)
    area_center_m: Point = (150.0, 0.0)
    area_radius_m: float = 10.0
    reference_gain_db: float = -30.0
    exponent_bs_surface: float = 2.0
    exponent_surface_user: float = 2.2
    exponent_direct: float = 3.5
    rician_factor_db: float | None = None
    surface_correlation: float = 0.0
    antenna_correlation: float = 0.0
    channel_model: str | None = None

    channel_file: str | tuple[str, ...] | None = None
    channel_split: str = "all"
    eval_fraction: float = 0.2
    channel_names: str | None = None
    channel_users: str | None = None
    channel_draw_axis: str | None = None
    channel_axes: str | None = None
    channel_conjugate: str | None = None

    priority_range: float = 2.0

    topology: str = Surface.topology
    width: int | None = None
    component: str = Surface.component
    resistance_ohm: float = Surface.resistance_ohm
    capacitance_pf: tuple[float, float] = Surface.capacitance_pf
    inductance_nh: tuple[float, float] = Surface.inductance_nh
    bits: int | None = None
    coupling: str | tuple[tuple[tuple[float, float], ...], ...] | None = None
    dipole_spacing_wavelengths: float = 0.5
    dipole_rows: int = 1
    reciprocal: bool = True
    sectors: tuple[int, ...] | None = None

    objective: str = "wsr"
    min_rate_bps_hz: float | tuple[float, ...] | None = None
    amplifier_efficiency: float = PowerModel().amplifier_efficiency
    static_power_mw: float = PowerModel().static_power_mw
    component_power_mw: float = PowerModel().component_power_mw
    reward_parameters: dict[str, Any] | None = field(default=None, hash=False)

    open_level: bool = False
    reflect_only: bool = False
    coupling_parameters: str | None = None
    channel_seed: int | None = None

    access: str = "sdma"
    decoding_order: tuple[int, ...] | None = None
    user_antennas: int = 1
    streams: int | None = None
    num_eavesdroppers: int = 0
    num_targets: int = 0
    min_target_power_dbm: float | tuple[float, ...] | None = None

    surface_rows: int = 1
    surface_orientation_deg: Point | tuple[Point, ...] = (0.0, 0.0)
    buildings: tuple[tuple[float, ...], ...] = ()
    blockage_db: float = 20.0
    street_spacing_m: float = 70.0

    parts: tuple[ChosenPart, ...] = field(default=(), kw_only=True)

    @property
    def surface_positions(self) -> tuple[Point, ...]:
        """`surface_position_m` as one point for each surface, even if there is only one."""
        return one_for_each_surface(self.surface_position_m)

    @property
    def num_surfaces(self) -> int:
        return len(self.surface_positions)

    @property
    def total_elements(self) -> int:
        """N, over all the surfaces."""
        return self.num_surfaces * self.num_elements

    @property
    def sizes(self) -> tuple[int, int, int]:
        """(N, L, K)."""
        return self.total_elements, self.num_antennas, self.num_users

    @property
    def channel_sizes(self) -> tuple[int, int, int]:
        """N, L, and the columns of H: the users' antennas, then the eavesdroppers, then the targets."""
        others = self.num_eavesdroppers + self.num_targets
        return self.total_elements, self.num_antennas, self.num_users * self.user_antennas + others

    @property
    def block_size(self) -> int:
        return self.group_size or self.num_elements

    @property
    def groups(self) -> int:
        return self.total_elements // self.block_size

    @property
    def problem_group_size(self) -> int | None:
        """The `group_size` of a `Problem`, to which each of several surfaces is at least one group."""
        return self.block_size if self.num_surfaces > 1 else self.group_size

    @property
    def flies(self) -> bool:
        """Whether a drone carries the surface."""
        return False

    @property
    def knows_the_channels(self) -> bool:
        """Whether the base station has H, E and G at all, if only as estimates."""
        return True

    @property
    def imperfect_knowledge(self) -> bool:
        """Whether the base station knows the channels late or with an error."""
        return False

    @property
    def data_share(self) -> float:
        """The share of a slot in which data is sent."""
        return 1.0

    @property
    def plugins(self) -> dict[str, Any]:
        """The arguments that name the user's own code."""
        named = {name: getattr(self, name) for name in ("mobility", "channel_model", "reward")}
        own = {name: value for name, value in named.items() if callable(value) or ":" in str(value)}
        return own | {f"part {part.name}": part.kind for part in self.parts if not is_shipped(part.kind)}

    @property
    def warm_up_slots(self) -> int:
        """Slots that pass before an episode, so that the base station starts with all its estimates."""
        return 0


@lru_cache(maxsize=16)
def hardware_in(config: Arguments) -> SurfaceModel:
    return hardware_from(vars(config) | {"sectors": rate_model_in(config).sectors(config.sectors)})


def one_surface(config: Arguments) -> Arguments:
    """A task with just the first surface. The others act as a direct link, to whose phase it must keep."""
    return replace(
        config,
        surface_position_m=config.surface_positions[0],
        surface_orientation_deg=one_for_each_surface(config.surface_orientation_deg)[0],
        direct_link=True,
    )


def rate_model_in(config: Arguments) -> RateModel:
    link = config.access, config.user_antennas, config.streams, config.num_eavesdroppers, config.num_targets
    return rate_model_for(config.num_antennas, config.num_users, *link)


def power_model_in(config: Arguments) -> PowerModel | None:
    """Where there is one, the transmit power is a ceiling."""
    if not objective_named(config.objective).chooses_power:
        return None
    return PowerModel(*(getattr(config, name) for name in PowerModel._fields))


def in_sectors(config: Arguments, positions: Array) -> Array:
    """Positions (..., K, 2) in the service area, each turned about the surface into its user's sector."""
    if config.sectors is None:
        return positions
    surface = complex(*config.surface_positions[0][:2])
    turns = np.array(config.sectors) / (1 + max(config.sectors))
    points = surface + (positions @ [1, 1j] - surface) * np.exp(2j * np.pi * turns)
    return np.stack([points.real, points.imag], axis=-1)


def changed(config: Arguments, names: Iterable[str]) -> list[str]:
    """Those of the arguments `names` that differ from their defaults."""
    return [name for name in names if getattr(config, name) != getattr(type(config), name)]
