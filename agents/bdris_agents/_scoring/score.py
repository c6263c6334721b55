"""The one number by which a task is judged. Curves, tables, pictures and JSON all take it from here."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Score(NamedTuple):
    """`quantity` names it among an episode's results. A `logarithmic` one is a sum of the users' logs."""

    quantity: str
    name: str
    label: str
    logarithmic: bool = False

    @property
    def metric(self) -> str:
        """Its key in a learning curve. The first two scores keep the keys that stored curves have."""
        return f"{self.quantity}_mean" if self in (WSR, UTILITY) else "score_mean"


WSR = Score("wsr", "WSR", "WSR (bit/s/Hz)")
UTILITY = Score("utility", "utility", "utility (Σ log of mean rates)", logarithmic=True)
ON_TIME = Score("on_time", "on time", "share of packets delivered on time")
REWARD = Score("reward", "reward", "reward (mean of a step)")
_OF_OBJECTIVES = {
    "wsr": WSR,
    "max-min": Score("reward", "lowest rate", "lowest weighted rate (bit/s/Hz)"),
    "energy-efficiency": Score("reward", "efficiency", "energy efficiency (bit/J/Hz)"),
}


def score_of(config: Mapping[str, Any]) -> Score:
    """For an environment's arguments by name."""
    if config["reward"] is not None:
        return REWARD
    if config.get("traffic"):
        return ON_TIME
    return (
        UTILITY
        if config["weights"] == "proportional-fair"
        else _OF_OBJECTIVES[config.get("objective", "wsr")]
    )
