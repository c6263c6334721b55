"""A learning curve for the user's own training with Stable-Baselines3."""

import warnings
from collections.abc import Mapping
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from bdris_env._simulation import unwrap
from bdris_solvers._numerics import check

from .._figures import record_score
from .._jobs import PathLike, changed_arguments, identity
from .._networks import own_random_state
from .._scoring import scenario_and_build


class ScoreCallback(BaseCallback):
    """Draws the learning curve of your own training with Stable-Baselines3. Give it to `model.learn`.

    It calls `record_score` when training starts, at regular steps, and when training ends. It also logs the
    scores under `validation/`, and leaves the training as it was.

    Args:
        env_id, out, episodes, arguments, wrapper, score: as in `record_score`.
        every: the number of environment steps between two points of the curve.

    Attributes:
        record: the curve so far, as `record_score` returns it.
    """

    def __init__(
        self,
        env_id: Any,
        out: PathLike,
        *,
        every: int = 10_000,
        episodes: int = 4,
        arguments: Mapping[str, Any] | None = None,
        wrapper: Any = None,
        score: str = "task",
    ) -> None:
        super().__init__()
        self._env_id, self._out, self._every = env_id, out, check.integer("every", every, 1)
        self._options: dict[str, Any] = {"episodes": episodes, "arguments": arguments, "wrapper": wrapper}
        self._options["score"] = score
        self.record: dict[str, Any] = {}

    def _on_training_start(self) -> None:
        self._warn_of_another_task()
        self._score()

    def _on_step(self) -> bool:
        if self.num_timesteps // self._every > self.record["curve"][-1]["step"] // self._every:
            self._score()
        return True

    def _on_training_end(self) -> None:
        self._score()
        self.logger.dump(self.num_timesteps)  # the library has already written its last lines

    def _warn_of_another_task(self) -> None:
        try:
            trained = identity(unwrap(self.training_env)[0].env.config)
        except ValueError:  # its environments are in other processes
            return
        scenario, _ = scenario_and_build(self._env_id, self._options["arguments"], None, "train")
        if changed := changed_arguments(trained, scenario.make().config):
            warnings.warn(
                f"the model is scored in another environment than it trains in ({'; '.join(changed)}): give "
                "ScoreCallback the same arguments",
                stacklevel=1,
            )

    def _score(self) -> None:
        policy, training = self.model.policy, self.model.policy.training
        with own_random_state():
            self.record = record_score(
                self._env_id, self.model, self.model.num_timesteps, self._out, **self._options
            )
        policy.set_training_mode(training)
        self.logger.record("validation/score_mean", self.record["curve"][-1]["score_mean"])
        for name, scores in self.record["references"].items():
            self.logger.record(f"validation/{name}", scores["score_mean"])
