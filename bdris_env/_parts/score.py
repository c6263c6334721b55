"""The one number by which a task is judged. Curves, tables, pictures and JSON all take it from here."""

from typing import NamedTuple

from bdris_solvers._objectives import WEIGHTED_SUM_RATE


class Column(NamedTuple):
    """Of a table: its heading, its key in a benchmark's row, and a format; without one, `digits` count."""

    heading: str
    key: str
    format: str = ""
    digits: int = 3


SUM_RATE = Column("sum rate", "sum_rate_mean")
_FAIRNESS = Column("Jain", "jain_index", ".3f"), Column("5% rate", "rate_5th_percentile", digits=2), SUM_RATE


class Score(NamedTuple):
    """`quantity` names it among an episode's results. A `logarithmic` one is a sum of the users' logs."""

    quantity: str
    name: str
    label: str
    logarithmic: bool = False
    columns: tuple[Column, ...] = _FAIRNESS

    @property
    def metric(self) -> str:
        """Its key in a learning curve. The first two scores keep the keys that stored curves have."""
        return f"{self.quantity}_mean" if self.quantity in ("wsr", "utility") else "score_mean"


WSR = Score(
    "wsr",
    WEIGHTED_SUM_RATE.title,
    WEIGHTED_SUM_RATE.label,
    columns=(Column("under bound", "gap_to_bound", ".1%"),),
)
OWN_REWARD = Score("reward", "reward", "reward (mean of a step)")
WRAPPED_REWARD = Score("wrapped_reward", "wrapped reward", "reward after the wrappers (mean of a slot)")
