"""Everyone who has a channel: the users with their antennas, then the eavesdroppers, then the targets."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.constants import speed_of_light

from bdris_solvers._numerics import Array
from bdris_solvers._objectives import WEIGHTED_SUM_RATE, Assessor, assessor_for, objective_named

from .arguments import Arguments, changed, rate_model_in
from .link import LINK_ARGUMENTS, LINK_SWITCHES

Own = TypeVar("Own", bound=Arguments)


def assessor_in(config: Arguments) -> Assessor:
    minima, noises = (
        (config.min_rate_bps_hz, config.min_target_power_dbm),
        10 ** (np.array(config.noise_dbm) / 10),
    )
    return assessor_for(rate_model_in(config), objective_named(config.objective), *minima, noises)


def link_switches(config: Arguments) -> list[str]:
    """The arguments that make its link another than the paper's."""
    return changed(config, LINK_SWITCHES)


def link_as_given(config: Arguments) -> str:
    """For messages. Empty for the paper's link."""
    return " and ".join(f"{name}={getattr(config, name)!r}" for name in link_switches(config))


def refuse_other_links(config: Arguments, who: str) -> None:
    if link := link_as_given(config):
        raise ValueError(f"{who} knows only single-antenna users under SDMA, so it cannot have {link}")


def for_mobility(config: Own) -> Own:
    """The arguments of a task in which everyone who has a position is a user."""
    return _as_users(config, 1)


def for_channels(config: Own) -> Own:
    """The arguments of a task in which every column of H is a user."""
    return _as_users(config, config.user_antennas)


def _as_users(config: Own, antennas: int) -> Own:
    model = replace(rate_model_in(config), antennas=antennas)
    if not link_as_given(config):
        return config
    noise = config.noise_dbm
    return replace(
        config,
        num_users=model.receivers,
        sectors=model.sectors(config.sectors),
        noise_dbm=tuple(model.noises(np.array(noise)).tolist()) if isinstance(noise, tuple) else noise,
        weights=None,
        min_rate_bps_hz=None,
        objective=WEIGHTED_SUM_RATE.name,
        **{name: getattr(Arguments, name) for name in LINK_ARGUMENTS},
    )


def antenna_positions(config: Arguments, positions: Array) -> Array:
    """For each column of H. A user's antennas lie along x, half a wavelength apart."""
    M, K = config.user_antennas, config.num_users
    if M == 1:
        return positions
    antennas = positions[:, :K].repeat(M, axis=1)
    antennas[..., 0] += np.tile(np.arange(M) - (M - 1) / 2, K) * speed_of_light / (2e9 * config.carrier_ghz)
    return np.concatenate([antennas, positions[:, K:]], axis=1)
