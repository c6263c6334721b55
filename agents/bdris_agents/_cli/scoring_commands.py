"""The commands that score."""

from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import bdris_agents

from .options import (
    ESTIMATOR_HELP,
    POLICIES_HELP,
    SOLVER_HELP,
    Cache,
    ConfigFile,
    EnvId,
    Episodes,
    Estimators,
    Jobs,
    Json,
    Mismatch,
    Parts,
    Policies,
    Scheduler,
    ScoreOption,
    Set,
    Solvers,
    Wrapper,
    given_arguments,
    show,
    was_given,
)

# The parameters of `benchmark` that a scores.json settles, and how the command line spells each.
_IN_A_RESULT = {
    "env_id": "an ID",
    "policy": "--policy",
    "solver": "--solver",
    "estimator": "--estimator",
    "episodes": "--episodes",
    "assignments": "--set",
    "parts": "--part",
    "wrapper": "--wrapper",
    "score": "--score",
    "allow_mismatch": "--allow-mismatch",
}


def evaluate(
    env_id: EnvId,
    policy: Annotated[str | None, Option(help=f"{POLICIES_HELP} By default the oracle.")] = None,
    solver: Annotated[str | None, Option(metavar="MODULE:NAME", help=f"{SOLVER_HELP}.")] = None,
    estimator: Annotated[str | None, Option(metavar="MODULE:NAME", help=f"{ESTIMATOR_HELP}.")] = None,
    episodes: Episodes = 20,
    seed: Annotated[int | None, Option(help="The first episode's seed; by default the benchmark's.")] = None,
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    wrapper: Wrapper = None,
    score: ScoreOption = "task",
    allow_mismatch: Mismatch = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Score one policy. ID may be the module:name of a function that builds the environment."""
    from .._jobs import EVALUATION_SEEDS
    from .policy_lists import name_and_members
    from .tables import print_scores

    name, members = (None, None) if policy is None else name_and_members(policy)
    scores = bdris_agents.evaluate(
        env_id,
        members,
        episodes,
        EVALUATION_SEEDS.start if seed is None else seed,
        solver=solver,
        estimator=estimator,
        arguments=given_arguments(config, assignments, parts=parts),
        wrapper=wrapper,
        score=score,
        allow_mismatch=allow_mismatch,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    show(scores | {"policy": name or scores["policy"]}, as_json, print_scores)


def benchmark(
    context: Context,
    env_id: EnvId = "BDRIS-IID-v0",
    policy: Policies = None,
    solver: Solvers = None,
    estimator: Estimators = None,
    episodes: Episodes = 20,
    out: Annotated[
        Path | None, Option(help="A folder for scores.json, scores.png and the distribution of the rates.")
    ] = None,
    assignments: Set = None,
    parts: Parts = None,
    config: Annotated[
        Path | None,
        Option(help="A TOML or JSON file with arguments, which --set overrides; or a scores.json to repeat."),
    ] = None,
    wrapper: Wrapper = None,
    score: ScoreOption = "task",
    allow_mismatch: Mismatch = False,
    cache: Cache = True,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Score policies beside the baselines on fixed seeds. ID may be a module:name, as in evaluate."""
    from .._figures import SCORES, write_scores
    from .policy_lists import listed_policies
    from .repeating import holds_scores, repeat_benchmark
    from .tables import print_scores

    where: dict[str, Any] = {"cache": cache, "jobs": jobs, "scheduler": scheduler, "progress": True}
    if out is not None:
        out = out.expanduser()
        out.mkdir(parents=True, exist_ok=True)
    if config is not None and holds_scores(config):
        _refuse_changes(context, config)
        if out is not None and (out / SCORES).resolve() == config.resolve():
            raise ValueError(
                f"--out would overwrite {config}, which is being repeated: choose another folder"
            )
        scores = repeat_benchmark(config, **where)
    else:
        scores = bdris_agents.benchmark(
            env_id,
            listed_policies(policy),
            episodes,
            solvers=listed_policies(solver),
            estimators=listed_policies(estimator),
            arguments=given_arguments(config, assignments, parts=parts),
            wrapper=wrapper,
            score=score,
            allow_mismatch=allow_mismatch,
            **where,
        )
    try:
        if out is not None:
            write_scores(out, scores)
    finally:  # neither a full disk nor a closed terminal may cost both copies
        show(scores, as_json, print_scores)


def _refuse_changes(context: Context, scores: Path) -> None:
    for name, spelt in _IN_A_RESULT.items():
        if was_given(context, name):
            raise ValueError(
                f"{scores} is repeated as it was, so {spelt} cannot be given: edit its `command` instead"
            )
