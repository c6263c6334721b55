"""The `bdris` command. Commands import what they need when they run, so that help is quick."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import bdris_agents

from ._terminal import report, tolerant_terminal
from ._training.settings_help import settings_help

app = typer.Typer(
    help="Train and judge agents on a beyond-diagonal RIS.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

EnvId = Annotated[
    str, Argument(metavar="ID", help="BDRIS-IID-v0, or Paper, Mobile, Stale or Fair in place of IID.")
]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="An environment argument; repeatable.")
]
ConfigFile = Annotated[
    Path | None, Option("--config", help="Environment arguments in TOML or JSON; --set wins.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Jobs = Annotated[int, Option(help="Processes to use; -1 is one a core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Seed = Annotated[int, Option(help="Seeds the run.")]
Episodes = Annotated[int, Option(help="How many episodes.")]
Mismatch = Annotated[bool, Option("--allow-mismatch", help="Let a run act where it was not trained.")]
_METHODS = "best, riemannian, fp-psla, two-stage, quasi-newton, manifold or pdd"
_EXPERTS = "oracle, predictive, genie, best-predictive, best-genie"
_POLICIES = f"random, zero, {_EXPERTS}, a method such as best, a run folder or module:name."
_SOLVER = "Your own function from a Problem to (theta, W)"


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bdris-env {version('bdris-env')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def _arguments(config: Path | None, assignments: list[str] | None) -> dict[str, Any]:
    from ._settings import environment_arguments

    return environment_arguments(config, assignments)


def _show(result: Mapping[str, Any], as_json: bool, text: str | Callable[[Mapping[str, Any]], None]) -> None:
    if as_json:
        print(json.dumps(result, allow_nan=False))
    elif isinstance(text, str):
        print(text)
    else:
        text(result)


@app.command()
def demo(
    out: Annotated[Path, Option(help="The run folder, which also gets the picture.")] = Path("runs/demo"),
    seed: Seed = 0,
    steps: Annotated[int, Option(help="Environment steps of training.")] = 100_000,
    episodes: Episodes = 8,
    assignments: Set = None,
    config: ConfigFile = None,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Watch PPO pass FP-PSLA on stale channels."""
    from ._demo import run_demo
    from ._tables import print_scores

    _show(run_demo(out, seed, steps, episodes, _arguments(config, assignments), jobs), as_json, print_scores)


@app.command()
def solve(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...", help="NumPy, MATLAB, HDF5, Octave or torch; several pool their variables."
        ),
    ],
    power_db: Annotated[
        float, Option(help="Transmit power in dBm; without a noise power, that is dB over the noise.")
    ],
    method: Annotated[str, Option(help=f"{_METHODS}.")] = "fp-psla",
    group_size: Annotated[int | None, Option(help="Side of Θ's blocks; fully connected by default.")] = None,
    noise_dbm: Annotated[float | None, Option(help="Noise power, for physical gains.")] = None,
    weights: Annotated[str | None, Option(metavar="W1,W2,...", help="The users' weights.")] = None,
    restarts: Annotated[int, Option(help="Further runs from random starts; the best is kept.")] = 0,
    names: Annotated[str | None, Option(help="The file's own names, as H=Hr,E=links{2},G=none.")] = None,
    users: Annotated[str | None, Option(help="columns for G^H + H^H·Θ·E, or rows for G + H·Θ·E.")] = None,
    draw_axis: Annotated[str | None, Option(help="first or last.")] = None,
    axes: Annotated[str | None, Option(help="Any other order of axes, as H=KDN,E=DLN.")] = None,
    conjugate: Annotated[str | None, Option(help="Arrays to conjugate as well, as H,G.")] = None,
    out: Annotated[Path | None, Option(help="A .mat or .npz file for Θ, W and the rates.")] = None,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Solve every draw in a channel file."""
    from bdris_solvers._files.options import Options

    from ._parallel import Workers
    from ._progress import note
    from ._settings import parse_value
    from ._solve_file import advice, describe, read_problems, solve_all

    if out is not None and out.resolve() in map(Path.resolve, files):
        raise ValueError("--out would overwrite the channel file")
    options = Options.checked(names, users, draw_axis, axes, conjugate)
    problems, reading = read_problems(
        files, options, power_db, noise_dbm, weights and parse_value(weights), group_size
    )
    result = solve_all(problems, method, restarts, out, Workers(jobs, progress=True)) | reading
    better = advice(result)
    _show(result, as_json, describe(result) + (f"\n{better}" if better else ""))
    if better and as_json:
        note(better)


@app.command()
def evaluate(
    env_id: EnvId,
    policy: Annotated[str | None, Option(help=f"{_POLICIES} By default the oracle.")] = None,
    solver: Annotated[str | None, Option(metavar="MODULE:NAME", help=f"{_SOLVER}.")] = None,
    episodes: Episodes = 20,
    seed: Annotated[int | None, Option(help="The first episode's seed; by default the benchmark's.")] = None,
    assignments: Set = None,
    config: ConfigFile = None,
    allow_mismatch: Mismatch = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Score one policy."""
    from ._scenario import EVALUATION_SEEDS
    from ._tables import print_scores

    scores = bdris_agents.evaluate(
        env_id,
        policy,
        episodes,
        EVALUATION_SEEDS.start if seed is None else seed,
        solver=solver,
        arguments=_arguments(config, assignments),
        allow_mismatch=allow_mismatch,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    _show(scores, as_json, print_scores)


@app.command()
def benchmark(
    env_id: EnvId = "BDRIS-IID-v0",
    policy: Annotated[
        list[str] | None, Option(help=f"Repeatable: baselines (the default), {_POLICIES}")
    ] = None,
    solver: Annotated[list[str] | None, Option(metavar="MODULE:NAME", help=f"{_SOLVER}; repeatable.")] = None,
    episodes: Episodes = 20,
    out: Annotated[Path | None, Option(help="A folder for scores.json and scores.png.")] = None,
    assignments: Set = None,
    config: ConfigFile = None,
    allow_mismatch: Mismatch = False,
    cache: Annotated[bool, Option(help="Reuse the solvers' episodes.")] = True,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Score policies beside the classical ones on fixed seeds."""
    from . import _plots
    from ._storage import write_json
    from ._tables import print_scores

    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
    scores = bdris_agents.benchmark(
        env_id,
        policy or None,
        episodes,
        solvers=solver or None,
        arguments=_arguments(config, assignments),
        allow_mismatch=allow_mismatch,
        cache=cache,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    try:
        if out is not None:
            write_json(out / "scores.json", scores)
            _plots.leaderboard(out / "scores.png", scores)
    finally:  # neither a full disk nor a closed terminal may cost both copies
        _show(scores, as_json, print_scores)


@app.command(epilog=settings_help())
def train(
    env_id: EnvId,
    out: Annotated[Path, Option(help="The run folder; an interrupted run in it is resumed.")],
    algo: Annotated[str, Option(help="ppo, sac, td3, bc, dagger or unfolded.")] = "ppo",
    seed: Seed = 0,
    steps: Annotated[
        int | None, Option(help="How long to train; by default as the task's recipe says.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="A change to the recipe, from those below; repeatable."),
    ] = None,
    dataset: Annotated[str | None, Option(help="Demonstrations for bc or dagger.")] = None,
    init: Annotated[Path | None, Option(help="A run whose policy PPO starts from.")] = None,
    allow_mismatch: Annotated[
        bool, Option("--allow-mismatch", help="Take --init or --dataset from another environment.")
    ] = False,
    assignments: Set = None,
    config: ConfigFile = None,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Train an agent."""
    from ._tables import figure

    record = bdris_agents.train(
        env_id,
        algo,
        out,
        seed,
        steps=steps,
        arguments=_arguments(config, assignments),
        settings=_arguments(None, setting),
        dataset=dataset,
        init=init,
        allow_mismatch=allow_mismatch,
        jobs=jobs,
        progress=True,
    )
    last, metric = record["curve"][-1], record["metric"]
    others = ", ".join(
        f"{name} {figure(scores[metric], decimals=3)}" for name, scores in record["references"].items()
    )
    score = f"{metric} {figure(last[metric], decimals=3)}"
    _show(record, as_json, f"{out}: validation {score} after {last['step']} steps ({others})")


@app.command()
def collect(
    env_id: EnvId,
    dataset: Annotated[str, Option(help="The Minari dataset's name, as bdris/mobile-v0.")],
    episodes: Episodes = 100,
    seed: Annotated[int, Option(help="The first episode's seed.")] = 0,
    method: Annotated[str, Option(help=f"The expert: {_EXPERTS}, {_METHODS}.")] = "fp-psla",
    noise: Annotated[float, Option(help="Standard deviation of exploration noise; labels stay clean.")] = 0.0,
    channels: Annotated[
        bool, Option("--channels", help="Also keep the channels and the solver's Θ and W.")
    ] = False,
    npz: Annotated[Path | None, Option(help="Also export aligned transitions to this file.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace what has this name.")] = False,
    assignments: Set = None,
    config: ConfigFile = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Record expert demonstrations as a Minari dataset."""
    from ._demonstrations import describe_labels

    made = bdris_agents.collect(
        env_id,
        episodes,
        dataset,
        seed,
        method=method,
        noise=noise,
        channels=channels,
        arguments=_arguments(config, assignments),
        overwrite=overwrite,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    if npz is not None:
        bdris_agents.export_transitions(dataset, npz)
    path, steps = str(made.storage.data_path.parent), int(made.total_steps)
    labels = made.storage.metadata["bdris"].get("labels")
    result = {"dataset": made.id, "path": path, "episodes": episodes, "steps": steps, "labels": labels}
    kept = f"\n{describe_labels(labels)}" if labels else ""
    _show(result, as_json, f"{made.id}: {episodes} episodes, {steps} steps, in {path}{kept}")


@app.command()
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
    from . import _reproduce
    from ._parallel import Workers
    from ._scenario import Scenario
    from ._tables import print_margins

    sizes, count = _reproduce.QUICK if quick else _reproduce.FULL
    scenario = Scenario.of("BDRIS-Paper-v0", _arguments(config, assignments), "eval")
    workers = Workers(jobs, scheduler, progress=True)
    summary = _reproduce.reproduce(
        out, scenario, sorted(set(elements or sizes)), count if draws is None else draws, workers
    )
    _show(summary, as_json, print_margins)


@app.command()
def render(
    env_id: EnvId = "BDRIS-Mobile-v0",
    policy: Annotated[str, Option(help=_POLICIES)] = "oracle",
    seed: Annotated[int, Option(help="The episode's seed.")] = 0,
    out: Annotated[Path, Option(help="The GIF to write.")] = Path("episode.gif"),
    allow_mismatch: Mismatch = False,
    assignments: Set = None,
    config: ConfigFile = None,
    as_json: Json = False,
) -> None:
    """Write an episode as a GIF."""
    from ._animation import write_animation
    from ._scenario import Scenario

    scenario = Scenario.of(env_id, _arguments(config, assignments), "eval")
    frames = write_animation(scenario, policy, seed, out, allow_mismatch)
    _show({"path": str(out), "frames": frames}, as_json, f"{out}: {frames} frames")


def main(arguments: list[str] | None = None) -> int:
    """Run a command. An error is one line on standard error; BDRIS_DEBUG=1 shows its traceback."""
    # Last, so that `module:name` finds the user's plug-ins and their folders shadow nothing.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    arguments = sys.argv[1:] if arguments is None else arguments
    with tolerant_terminal():
        try:
            return app(arguments or ["--help"], prog_name="bdris", standalone_mode=False) or 0
        except (KeyboardInterrupt, typer.Abort):
            return 130
        except Exception as error:
            if os.environ.get("BDRIS_DEBUG"):
                raise
            report(error, arguments)
            return getattr(error, "exit_code", 1)
