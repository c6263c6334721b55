"""The commands that score."""

from pathlib import Path
from typing import Annotated

from typer import Option

import bdris_agents

from .options import (
    POLICIES_HELP,
    SOLVER_HELP,
    Cache,
    ConfigFile,
    EnvId,
    Episodes,
    Jobs,
    Json,
    Mismatch,
    Policies,
    Scheduler,
    Set,
    Solvers,
    Wrapper,
    given_arguments,
    show,
)


def evaluate(
    env_id: EnvId,
    policy: Annotated[str | None, Option(help=f"{POLICIES_HELP} By default the oracle.")] = None,
    solver: Annotated[str | None, Option(metavar="MODULE:NAME", help=f"{SOLVER_HELP}.")] = None,
    episodes: Episodes = 20,
    seed: Annotated[int | None, Option(help="The first episode's seed; by default the benchmark's.")] = None,
    assignments: Set = None,
    config: ConfigFile = None,
    wrapper: Wrapper = None,
    allow_mismatch: Mismatch = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Score one policy. ID may be the module:name of a function that builds the environment."""
    from .._jobs import EVALUATION_SEEDS
    from .tables import print_scores

    scores = bdris_agents.evaluate(
        env_id,
        policy,
        episodes,
        EVALUATION_SEEDS.start if seed is None else seed,
        solver=solver,
        arguments=given_arguments(config, assignments),
        wrapper=wrapper,
        allow_mismatch=allow_mismatch,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    show(scores, as_json, print_scores)


def benchmark(
    env_id: EnvId = "BDRIS-IID-v0",
    policy: Policies = None,
    solver: Solvers = None,
    episodes: Episodes = 20,
    out: Annotated[Path | None, Option(help="A folder for scores.json and scores.png.")] = None,
    assignments: Set = None,
    config: ConfigFile = None,
    wrapper: Wrapper = None,
    allow_mismatch: Mismatch = False,
    cache: Cache = True,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Score policies beside the baselines on fixed seeds. ID may be a module:name, as in evaluate."""
    from .._figures import plot_leaderboard
    from .._jobs import write_json
    from .tables import print_scores

    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
    scores = bdris_agents.benchmark(
        env_id,
        policy or None,
        episodes,
        solvers=solver or None,
        arguments=given_arguments(config, assignments),
        wrapper=wrapper,
        allow_mismatch=allow_mismatch,
        cache=cache,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    try:
        if out is not None:
            write_json(out / "scores.json", scores)
            plot_leaderboard(out / "scores.png", scores)
    finally:  # neither a full disk nor a closed terminal may cost both copies
        show(scores, as_json, print_scores)
