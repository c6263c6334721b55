"""Which values to try next. Optuna chooses them, from the trials so far."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import TrialState, create_trial

Values = dict[str, Any]
Space = Mapping[str, BaseDistribution]


class Search:
    """Its choices follow from the stored trials alone, so a search that is resumed makes the same ones.

    `first` has the usual values, which one trial gets.
    """

    def __init__(self, space: Space, first: Values, seed: int) -> None:
        self._space = dict(space)
        self._usual = {name: first[name] for name in space}
        self._seed = seed
        self._start_a_study()

    def next_values(self, trials: Sequence[Values], count: int) -> list[Values]:
        """Values for `count` more trials. `trials` are all that have ended so far."""
        self._learn_from(trials)
        own_seed = int(np.random.default_rng([self._seed, len(trials)]).integers(2**31))
        self._study.sampler = optuna.samplers.TPESampler(seed=own_seed)
        # Trials run side by side, so an interruption can lose the first and keep a later one.
        usual_was_tried = any(self._usual.items() <= trial["parameters"].items() for trial in trials)
        chosen = [] if usual_was_tried else [self._usual]
        asked = [self._study.ask(self._space) for _ in range(count - len(chosen))]
        for each in asked:
            chosen.append({name: _rounded(value, self._space[name]) for name, value in each.params.items()})
            # The sampler ignores a failed trial. The rounded one is added when it has a score.
            self._study.tell(each, state=TrialState.FAIL)
        return chosen

    def _start_a_study(self) -> None:
        with _without_optuna_logs():
            self._study = optuna.create_study(direction="maximize")
        self._scores: list[float] = []

    def _learn_from(self, trials: Sequence[Values]) -> None:
        # A trial that failed counts as the worst, so that its neighbourhood is avoided.
        worst = min((trial["score"] for trial in trials if trial["score"] is not None), default=0.0)
        scores = [worst if trial["score"] is None else trial["score"] for trial in trials]
        if scores[: len(self._scores)] != self._scores:  # a study's trials cannot be changed
            self._start_a_study()
        for number in range(len(self._scores), len(trials)):
            tried = {name: trials[number]["parameters"][name] for name in self._space}
            self._study.add_trial(create_trial(value=scores[number], params=tried, distributions=self._space))
        self._scores = scores


def _rounded(value: Any, distribution: BaseDistribution) -> Any:
    """To three digits, so that a printed command is short and still exact."""
    if not isinstance(distribution, FloatDistribution):
        return value
    return min(max(float(f"{round(value, 12):.3g}"), distribution.low), distribution.high)


@contextmanager
def _without_optuna_logs() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
