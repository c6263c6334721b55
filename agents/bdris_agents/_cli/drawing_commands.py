"""The commands that draw."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import (
    POLICIES_HELP,
    ConfigFile,
    EnvId,
    Jobs,
    Json,
    Mismatch,
    Scheduler,
    Set,
    given_arguments,
    show,
)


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
    config: ConfigFile = None,
    as_json: Json = False,
) -> None:
    """Write an episode as a GIF."""
    from .._figures import write_animation
    from .._jobs import Scenario

    scenario = Scenario.of(env_id, given_arguments(config, assignments), "eval")
    frames = write_animation(scenario, policy, seed, out, allow_mismatch)
    show({"path": str(out), "frames": frames}, as_json, f"{out}: {frames} frames")
