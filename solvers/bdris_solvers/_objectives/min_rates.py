"""Minimum rates, and minimum powers at targets. Any objective may have them beside it."""

from typing import Any

import numpy as np

from .._numerics import Array, check


def checked_min_rates(given: Any, num_users: int) -> Array | None:
    if given is None:
        return None
    min_rates = check.per_user("min_rate_bps_hz", given, num_users)
    if min_rates.min() < 0:
        raise ValueError(f"min_rate_bps_hz must not be negative, unlike {min_rates.min():g}")
    return min_rates


def checked_target_powers(given: Any, num_targets: int) -> Array | None:
    """In dBm."""
    if (given is None) != (num_targets == 0):
        raise ValueError(
            "targets (num_targets) and min_target_power_dbm need each other: give both or neither"
        )
    if given is None:
        return None
    powers = check.quantities("min_target_power_dbm", given)
    if powers.shape not in ((), (num_targets,)):
        raise ValueError(
            f"min_target_power_dbm must have one value, or one for each of {num_targets} targets, not shape "
            f"{powers.shape}"
        )
    return np.array(
        [check.number("min_target_power_dbm", each, -300, 300) for each in powers + np.zeros(num_targets)]
    )


def water_level(rates: Any, widths: Any, amount: Any, xp: Any = np) -> Any:
    """The level (..., 1) at which raising each rate to level·width takes the `amount`."""
    counted = widths > 0
    heights = xp.where(counted, rates / (widths + ~counted), 1e300)
    below = (heights[..., None, :] <= heights[..., None]) & counted[..., None, :]
    levels = (amount + (below * rates[..., None, :]).sum(-1)) / (below * widths[..., None, :]).sum(-1)
    return xp.amin(levels, -1)[..., None]
