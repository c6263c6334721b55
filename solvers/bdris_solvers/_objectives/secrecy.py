"""The weighted sum of secrecy rates."""

from .objective import Objective, WeightedSumRate


class Secrecy(WeightedSumRate):
    """A user's secrecy rate is its rate less that of the best eavesdropper on its stream, or else zero."""

    name, title, label = "secrecy", "secrecy rate", "weighted sum of secrecy rates (bit/s/Hz)"
    counts = "secrecy_rates"


def check_eavesdroppers(objective: Objective, count: int) -> None:
    if count and objective.counts != Secrecy.counts:
        raise ValueError(
            f"eavesdroppers (num_eavesdroppers) need objective='secrecy', not objective={objective.name!r}"
        )
    if not count and objective.counts == Secrecy.counts:
        raise ValueError(
            "objective='secrecy' needs eavesdroppers (num_eavesdroppers), as in BDRIS-Secrecy-v0"
        )
