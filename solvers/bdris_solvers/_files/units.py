"""The noise power for a file's channels, and a check of the SNR that results."""

import logging
import re
from collections.abc import Mapping, Sequence

import numpy as np

from .._formats import Variable
from .._numerics import Array, check
from .options import OptionNeeded
from .recording import RecordedChannels

# Of the strongest user with the whole surface to itself. Outside this range a unit is probably wrong.
_LIKELY_SNR_DB = (-25.0, 75.0)
_SAMPLED_DRAWS, _MOST_HINTS = 100, 6
_LEVEL_NAMES = re.compile(
    r"noise|sigma|^n_?[0o]($|_|db)|^p_?n($|_)|^var_?n|^n_?var|^nf($|_)|loss|^pl($|_)", re.IGNORECASE
)


def from_db(level: float | Array) -> Array:
    if np.abs(level).max() > 1000:
        raise ValueError(f"{np.ravel(level)[0]:g} dB is out of range: is it a linear value?")
    return np.power(10.0, np.asarray(level) / 10)


def stored_noise(place: str, values: Mapping[str, Array], num_users: int) -> Array | None:
    """From the variables `noise` and `noise_dbm`."""
    if "noise" in values and "noise_dbm" in values:
        raise OptionNeeded(f"{place} gives the noise twice", "names", "include noise=none or noise_dbm=none")
    if "noise_dbm" in values:
        return from_db(check.per_user("noise_dbm", values["noise_dbm"].squeeze(), num_users))
    if "noise" not in values:
        return None
    if values["noise"].min() <= 0:
        raise OptionNeeded(
            f"the noise in {place} is not positive", "names", "include noise_dbm=noise if it is in dBm"
        )
    return check.per_user("noise", values["noise"].squeeze(), num_users)


def level_hints(variables: Sequence[Variable]) -> tuple[str, ...]:
    """Single numbers whose names suggest a noise power or a path loss, with their values."""
    likely = [
        v
        for v in variables
        if v.kind == "real" and v.size == 1 and any(map(_LEVEL_NAMES.search, v.name.split(".")))
    ]
    return tuple(f"{v.name} = {v.read().item():g}" for v in likely[:_MOST_HINTS] if v.read)


def noise_power(
    channels: RecordedChannels,
    power_dbm: float,
    noise_dbm: float | Sequence[float] | None,
    options: tuple[str, str],
) -> tuple[Array, str]:
    """Each user's noise in mW, and a line on the levels. `options` name the caller's power and noise."""
    num_users = channels.H.shape[-1]
    if noise_dbm is not None:
        noise, source = from_db(check.per_user("noise_dbm", noise_dbm, num_users)), f"from {options[1]}"
    elif channels.noise is not None:
        noise, source = channels.noise, f"from {channels.noise_source}"
    else:
        noise, source = np.ones(num_users), "1 mW, since none is given"
    snr_db = _snr_db(channels, float(from_db(power_dbm)) / noise)
    levels = ", ".join(dict.fromkeys(f"{level:.4g}" for level in 10 * np.log10(noise)))
    low, high = _LIKELY_SNR_DB
    if not low <= snr_db <= high:
        hints = f"; the file also has {', '.join(channels.level_hints)}" if channels.level_hints else ""
        logging.getLogger("bdris").warning(
            "bdris: warning: an SNR of %.0f dB is suspiciously %s: check whether the channels include their "
            "path loss, and give the noise power in dBm with %s%s",
            *(snr_db, "low" if snr_db < low else "high", options[1], hints),
        )
    return noise, (
        f"power {power_dbm:.4g} dBm (from {options[0]}), noise {levels} dBm ({source}): "
        f"the strongest user alone would have an SNR of up to {snr_db:.0f} dB"
    )


def _snr_db(channels: RecordedChannels, gains: Array) -> float:
    sample = slice(None, None, -(-len(channels.H) // _SAMPLED_DRAWS))
    with np.errstate(all="ignore"):
        H, E = np.linalg.norm(channels.H[sample], axis=1), np.linalg.norm(channels.E[sample], axis=(1, 2))
        direct = 0 if channels.G is None else np.linalg.norm(channels.G[sample], axis=1)
        return float(10 * np.log10(np.median(((H * E[:, None] + direct) ** 2 * gains).max(axis=1))))
