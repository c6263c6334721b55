"""Numbers as text, with their digits kept."""

import math

_MOST_DECIMALS = 6


def figure(value: float | None, interval: float | None = None, decimals: int = 2, digits: int = 3) -> str:
    """With at least `decimals`, and more where fewer than `digits` would show or the interval would not."""
    if value is None:
        return "-"
    if size := max(abs(value), interval or 0):
        decimals = max(decimals, digits - 1 - math.floor(math.log10(size)))
    if decimals > _MOST_DECIMALS:
        return f"{value:.{digits - 1}e}" + ("" if interval is None else f" ± {interval:.1e}")
    if interval and interval < 0.5 * 10**-decimals:
        decimals += 1
    return f"{value:.{decimals}f}" + ("" if interval is None else f" ± {interval:.{decimals}f}")
