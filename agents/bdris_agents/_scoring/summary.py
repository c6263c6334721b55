"""From scored episodes to a row of results."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from bdris_env import Config
from bdris_env._parts import WRAPPED_REWARD, parts_of, score_of
from bdris_solvers._numerics import Array

from .footnotes import REMARKS
from .intervals import half_interval, with_training_seeds
from .playing import LOWEST_RATE, Episode

_OF_SOME_TASKS = {"power_mw": "power_mw_mean", "cost": "cost_mean", "missed": "missed_share"}


class Results:
    """One policy's episodes, in an environment with the arguments `config`."""

    def __init__(self, episodes: Sequence[Episode], config: Config) -> None:
        self.episodes = episodes
        self.config = config
        self.score = WRAPPED_REWARD if WRAPPED_REWARD.quantity in episodes[0] else score_of(vars(config))
        self._task_parts = [part for part in parts_of(config) if part.remembers]
        self._sources, self._steps = self._parts("source"), self._parts("steps")
        self._owners = np.repeat(range(len(episodes)), [len(e["parts"]["steps"]) for e in episodes])

    def each(self, quantity: str) -> list[Any]:
        return [episode[quantity] for episode in self.episodes]

    def mean(self, quantity: str | None = None) -> float:
        """Of the task's score, by default."""
        return float(np.mean(self.each(quantity or self.score.quantity)))

    @property
    def independent_samples(self) -> int:
        return len(np.unique(self._sources))

    def row(self) -> dict[str, Any]:
        rates = np.array(self.each("rates"))
        bound = self.mean("bound") if "bound" in self.episodes[0] else None
        floored, score = np.maximum(rates, 1e-150), self.score.quantity
        if self.score.logarithmic and rates.min() < LOWEST_RATE:
            warnings.warn(
                f"some users' mean rates are under {LOWEST_RATE:g} bit/s/Hz and count as that, so the "
                "utility flatters policies that starve them",
                stacklevel=1,
            )
        return {
            "score_mean": self.mean(),
            "score_ci95": self._interval(self._parts(score)),
            "score": self.each(score),
            "wsr_mean": self.mean("wsr"),
            "wsr_ci95": self._interval(self._parts("wsr")),
            "wsr": self.each("wsr"),
            "return_mean": self.mean("return"),
            "utility_mean": self.mean("utility"),
            "utility_ci95": self._interval(self._parts("utility")),
            "sum_rate_mean": float(rates.sum(axis=1).mean()),
            "jain_index": float(np.mean(floored.mean(axis=1) ** 2 / (floored**2).mean(axis=1))),
            "rate_5th_percentile": float(np.percentile(rates, 5)),
            "slot_rate_percentiles": np.percentile(self.each("slot_rates"), range(101)).tolist(),
            "upper_bound_mean": bound,
            "gap_to_bound": 1 - self.mean("wsr") / bound if bound else bound,
            "decision_ms": 1e3 * float(np.median(self.each("seconds"))),
            "restarted_share": self.mean("restarted"),
            **{name: any(self.each(name)) for name in REMARKS},
            **{key: self.mean(name) for name, key in _OF_SOME_TASKS.items() if name in self.episodes[0]},
            **self._figures_of_parts(),
            **self._channel_error(),
        }

    def _channel_error(self) -> dict[str, float]:
        if "channel_error" not in self.episodes[0]:
            return {}
        return {"channel_nmse": self.mean("channel_error") / max(self.mean("channel_power"), 1e-300)}

    def _figures_of_parts(self) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for part in self._task_parts:
            figures |= part.figures([totals[part.name] for totals in self.each("totals")])
        return figures

    def ratio(self, other: "Results", quantity: str) -> tuple[float | None, float | None]:
        """The ratio of the means on the same channels, and half the delta method's interval."""
        if not other.mean(quantity) > 0:
            return None, None
        ratio = self.mean(quantity) / other.mean(quantity)
        residuals = (self._parts(quantity) - ratio * other._parts(quantity)) / other.mean(quantity)
        return ratio, self._interval(residuals)

    def score_ratio(self, other: "Results") -> tuple[float | None, float | None]:
        """A logarithmic score has no zero, so its ratio is that of the geometric means of the rates."""
        quantity, users = self.score.quantity, self.config.num_users
        if not self.score.logarithmic:
            return self.ratio(other, quantity)
        ratio = float(np.exp((self.mean() - other.mean()) / users))
        return ratio, self._interval(ratio * (self._parts(quantity) - other._parts(quantity)) / users)

    def _parts(self, name: str) -> Array:
        return np.concatenate([episode["parts"][name] for episode in self.episodes])

    def _interval(self, means: Array) -> float | None:
        over_sources = half_interval(means, self._sources, self._steps)
        tied = isinstance(self.config.weights, str) or self._task_parts
        if len(means) == len(self.episodes) or not tied:
            return over_sources
        # An episode's weights or packets tie its draws together, and add an error of their own.
        over_episodes = half_interval(means, self._owners, self._steps)
        if over_sources is None or over_episodes is None:
            return None
        return float(np.hypot(over_sources, over_episodes))


class SeedResults(Results):
    """The same episodes of each of an agent's training seeds. Means and intervals are over both."""

    def __init__(self, seeds: Sequence[Results]) -> None:
        vars(self).update(vars(seeds[0]))  # every seed met the same channels
        self.seeds = seeds
        self.episodes = [episode for results in seeds for episode in results.episodes]

    def row(self) -> dict[str, Any]:
        row = super().row()
        for key in ("score", "wsr"):
            row[key] = np.reshape(row[key], (len(self.seeds), -1)).mean(axis=0).tolist()
        return row | {"training_seeds": len(self.seeds), "seed_scores": [each.mean() for each in self.seeds]}

    def _parts(self, name: str) -> Array:
        return np.array([results._parts(name) for results in self.seeds])

    def _interval(self, means: Array) -> float | None:
        fixed = self.config.channel_seed is not None
        return with_training_seeds(means, self._steps, self.seeds[0]._interval, fixed)
