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


def next_values(space: Space, first: Values, trials: Sequence[Values], count: int, seed: int) -> list[Values]:
    """Values for `count` more trials; one of them gets `first`, unless a stored trial had that.

    The study is built anew from the stored `trials`, so a search that is resumed makes the same choices.
    """
    own_seed = int(np.random.default_rng([seed, len(trials)]).integers(2**31))
    scores = [trial["score"] for trial in trials if trial["score"] is not None]
    with _without_optuna_logs():
        study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=own_seed))
        for trial in trials:
            # A trial that failed counts as the worst, so that its neighbourhood is avoided.
            score = min(scores, default=0.0) if trial["score"] is None else trial["score"]
            tried = {name: trial["parameters"][name] for name in space}
            study.add_trial(
                create_trial(state=TrialState.COMPLETE, value=score, params=tried, distributions=dict(space))
            )
        usual = {name: first[name] for name in space}
        # Trials run side by side, so an interruption can lose the first and keep a later one.
        chosen = [] if any(usual.items() <= trial["parameters"].items() for trial in trials) else [usual]
        while len(chosen) < count:
            proposed = study.ask(dict(space)).params
            chosen.append({name: _rounded(value, space[name]) for name, value in proposed.items()})
    return chosen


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
