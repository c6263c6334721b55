"""A trial of a recipe: train an agent with some settings, and play it."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import joblib
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from .._jobs import LocalFile, Scenario, Workers
from .._training import Course, idle_settings, recipe, train
from .search import Values
from .validation import validation_score

# How far below and above the recipe's own value to look.
_FACTORS = {
    "learning_rate": (0.1, 3),
    "actor_learning_rate": (0.1, 10),
    "exploration": (0.25, 2.5),
    "coupling_exploration": (0.25, 2.5),
}
_HALVED_OR_DOUBLED = ("width", "batch_size", "n_steps", "gradient_steps", "channels")
_RANGES = {
    "gamma": FloatDistribution(0.7, 0.99, step=0.01),
    "gae_lambda": FloatDistribution(0.2, 1.0, step=0.05),
    "nudge": FloatDistribution(1.05, 2, step=0.05),
    "n_epochs": IntDistribution(1, 6),
}
_TRIALS_ON_A_CLUSTER = 8


def _distribution(name: str, usual: Any) -> BaseDistribution | None:
    if name in _FACTORS:
        low, high = (round(factor * usual, 12) for factor in _FACTORS[name])
        return FloatDistribution(low, high, log=True)
    if name in _HALVED_OR_DOUBLED:
        return CategoricalDistribution([each for each in (usual // 2, usual, 2 * usual, 4 * usual) if each])
    # A recipe without a discount is for a task in which a slot leaves nothing to the next.
    return _RANGES.get(name) if usual else None


class RecipeTrials:
    """Each worker has a trial of its own. All trials train with the same seed.

    A search that was begun `before_copies` came into the recipes goes on with its own recipe.
    """

    def __init__(
        self,
        scenario: Scenario,
        algo: str,
        fixed: Mapping[str, Any],
        workers: Workers,
        seed: int,
        dataset: str | None,
        before_copies: bool,
    ) -> None:
        if dataset is not None and workers.scheduler is not None:
            raise ValueError("a dataset does not travel to a scheduler's workers: use jobs instead")
        self.scenario, self.algo, self.workers, self.seed, self.dataset = (
            scenario,
            algo,
            workers,
            seed,
            dataset,
        )
        env = scenario.make()
        config = env.config
        # What is wrong whatever a trial's settings are must be refused before the search begins.
        with tempfile.TemporaryDirectory() as empty:
            Course(scenario, algo, dict(fixed), dataset, None, None, False).described(Path(empty), seed, env)
        self.first = recipe(algo, scenario.env_id, config, fixed, {})
        self._earlier: Values = {}
        if before_copies and "copies" in self.first:
            earlier = recipe(algo, scenario.env_id, config, fixed, {"steps": self.first["steps"]})
            earlier |= {"copies": 1, "first_design": 0.0}
            self._earlier = {name: value for name, value in earlier.items() if value != self.first[name]}
            self.first = earlier
        self.held = {name: self.first[name] for name in fixed}
        left_alone = {*fixed, *idle_settings(config, self.first)}
        found = {
            name: _distribution(name, usual) for name, usual in self.first.items() if name not in left_alone
        }
        self.space = {name: distribution for name, distribution in found.items() if distribution is not None}
        self.at_once = _TRIALS_ON_A_CLUSTER if workers.scheduler else joblib.effective_n_jobs(workers.jobs)

    def run(self, proposals: Sequence[Values], seeds: range) -> Iterator[Values]:
        trial = partial(_train_and_play, self.scenario, self.algo, self.seed, self.dataset, seeds)
        for settings, outcome in self.workers.run(
            f"tuning {self.algo}, trials", trial, [self._earlier | each for each in proposals]
        ):
            yield {"parameters": settings} | outcome

    def command(self, settings: Values, folder: str) -> list[str]:
        words = ["train", self.scenario.env_id, "--algo", self.algo, "--seed", str(self.seed), "--out", "RUN"]
        if self.dataset is not None:
            words += ["--dataset", self.dataset]
        for name, value in (self._earlier | settings).items():
            words += ["--steps", str(value)] if name == "steps" else ["--setting", f"{name}={value}"]
        return words


def _train_and_play(
    scenario: Scenario, algo: str, seed: int, dataset: str | None, seeds: range, settings: Values
) -> Values:
    with tempfile.TemporaryDirectory(prefix="bdris-trial-") as folder:
        try:
            train(
                scenario.env_id,
                algo,
                folder,
                seed,
                arguments=scenario.arguments,
                settings=settings,
                dataset=dataset,
            )
        except ValueError as error:  # these settings are refused together, or the training diverges
            return {"score": None, "error": str(error)}
        return {"score": validation_score(scenario, LocalFile(folder), seeds, Workers())}
