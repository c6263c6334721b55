"""The commands that draw."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bdris_agents

from .options import (
    POLICIES_HELP,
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
)


def sweep(
    env_id: EnvId,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=A,B,C", help="The x axis; a range is START:STEP:STOP. A second makes more curves."
        ),
    ],
    policy: Policies = None,
    solver: Solvers = None,
    estimator: Estimators = None,
    episodes: Episodes = 20,
    out: Annotated[
        Path, Option(help="The folder for the figure and its numbers; a run in it is resumed.")
    ] = Path("sweep"),
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    wrapper: Wrapper = None,
    score: ScoreOption = "task",
    allow_mismatch: Mismatch = False,
    cache: Cache = True,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Vary one or two arguments, and write a paper's figure and table."""
    from .._jobs import note
    from .policy_lists import listed_policies
    from .settings import parse_variations
    from .tables import print_sweep

    varied, in_file = parse_variations(vary), given_arguments(config, None)
    arguments = {name: value for name, value in in_file.items() if name not in varied}
    result = bdris_agents.sweep(
        env_id,
        varied,
        listed_policies(policy),
        episodes,
        out,
        solvers=listed_policies(solver),
        estimators=listed_policies(estimator),
        arguments=given_arguments(None, assignments, arguments, parts),
        wrapper=wrapper,
        score=score,
        allow_mismatch=allow_mismatch,
        cache=cache,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    show(result, as_json, print_sweep)
    note(f"The figure is {out / 'sweep.pdf'}, beside its .png, .csv, .mat, .tex and .json")


def curves(
    folders: Annotated[
        list[str],
        Argument(
            metavar="FOLDER...",
            help="A folder of train, or of your own curve. NAME=A,B,C names a curve, and lists its seeds.",
        ),
    ],
    out: Annotated[Path, Option(help="The folder for the figure and its numbers.")] = Path("curves"),
    as_json: Json = False,
) -> None:
    """Draw several learning curves in one figure, each with a band over its training seeds."""
    from .._jobs import note
    from .policy_lists import named_curves
    from .tables import print_curves

    show(bdris_agents.plot_curves(named_curves(folders), out), as_json, print_curves)
    note(f"The figure is {out / 'curves.pdf'}, beside its .png and .csv")


def reproduce(
    out: Annotated[Path, Option(help="The folder for figures and CSV files; a run in it is resumed.")] = Path(
        "reproduction"
    ),
    quick: Annotated[bool, Option("--quick", help="A minute's version: fewer draws and sizes.")] = False,
    draws: Annotated[int | None, Option(help="Channel draws for each point; 100 by default.")] = None,
    elements: Annotated[list[int] | None, Option(help="A value of N; repeatable.")] = None,
    assignments: Set = None,
    config: ConfigFile = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Draw the paper's three figures."""
    from .._figures import FULL, QUICK, reproduce_figures
    from .._jobs import Scenario, Workers
    from .tables import print_margins

    sizes, count = QUICK if quick else FULL
    scenario = Scenario.of("BDRIS-Paper-v0", given_arguments(config, assignments), "eval")
    workers = Workers(jobs, scheduler, progress=True)
    summary = reproduce_figures(
        out, scenario, sorted(set(elements or sizes)), count if draws is None else draws, workers
    )
    show(summary, as_json, print_margins)


def render(
    env_id: EnvId = "BDRIS-Mobile-v0",
    policy: Annotated[str, Option(help=POLICIES_HELP)] = "oracle",
    seed: Annotated[int, Option(help="The episode's seed.")] = 0,
    out: Annotated[Path, Option(help="The GIF to write.")] = Path("episode.gif"),
    allow_mismatch: Mismatch = False,
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    as_json: Json = False,
) -> None:
    """Write an episode as a GIF."""
    from .._figures import write_animation
    from .._jobs import Scenario

    scenario = Scenario.of(env_id, given_arguments(config, assignments, parts=parts), "eval")
    frames = write_animation(scenario, policy, seed, out, allow_mismatch)
    show({"path": str(out), "frames": frames}, as_json, f"{out}: {frames} frames")
