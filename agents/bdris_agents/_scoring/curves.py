"""The points of a learning curve, and the reference lines beside it."""

import warnings
from collections.abc import Sequence
from typing import Any

from bdris_env import Config
from bdris_env._parts import free_rules_for, parts_of
from bdris_solvers._methods import BEST, PAIRING
from bdris_solvers._objectives import is_plain_wsr

from .._jobs import Workers
from .autodiff import AUTODIFF, has_a_twist, why_not_autodiff
from .episodes import score_policies
from .experts import knows_objectives, usual_expert
from .playing import Episode
from .staging import Stage
from .summary import Results


def curve_scores(episodes: Sequence[Episode], config: Config) -> dict[str, Any]:
    """Each episode's `score` lets a figure compare curves that played different numbers of episodes."""
    results = Results(episodes, config)
    return {"score_mean": results.mean(), "score": results.each(results.score.quantity)} | {
        f"{name}_mean": results.mean(name) for name in ("wsr", "utility")
    }


def reference_scores(stage: Stage, seeds: range, workers: Workers) -> dict[str, dict[str, Any]]:
    """The task's usual expert comes first, and then the strongest solvers where they can compete.

    A twist adds `autodiff`. It is slow, but without it an agent would seem to pass every line.
    """
    config = stage.scenario.make().config
    parts, names = parts_of(config), [usual_expert(config), "zero"]
    if all(part.solvers_compete for part in parts):
        names += [BEST.name, *(name for part in parts for name in part.baselines if knows_objectives(name))]
        if is_plain_wsr(config) and not config.imperfect_knowledge:
            names.append(PAIRING.name)
    if has_a_twist(config) and _autodiff_can_play(config):
        names.append(AUTODIFF)
    policies = {name: name for name in (*names, *free_rules_for(config))}
    scored = score_policies(
        stage.scenario,
        stage.placed(policies),
        seeds,
        workers.about("the curve's reference lines"),
        bounds=False,
    )
    return {name: curve_scores(episodes, config) for name, episodes in scored.items()}


def _autodiff_can_play(config: Config) -> bool:
    reason = why_not_autodiff(config)
    if reason and config.parts:  # a reward function in NumPy is no mistake
        warnings.warn(
            f"no line of the learning curve knows your parts, since autodiff cannot play: {reason}",
            stacklevel=1,
        )
    return reason is None
