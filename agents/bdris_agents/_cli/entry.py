"""The way in. Commands import what they need when they run, so that help is quick."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from .._recipes import settings_help
from .arguments_command import list_arguments
from .drawing_commands import curves, render, reproduce, sweep
from .learning_commands import collect, demo, train
from .names import CommandWithNames
from .scoring_commands import benchmark, evaluate
from .solving_command import solve
from .tasks_command import list_tasks, tasks_help
from .terminal import report, tolerant_terminal
from .tuning_command import tune

app = typer.Typer(
    help="Train and judge agents on a beyond-diagonal RIS.",
    epilog=tasks_help(),
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


for _command in (demo, solve, evaluate, benchmark, sweep, train, curves, tune, collect, reproduce, render):
    app.command(cls=CommandWithNames, epilog=settings_help() if _command is train else None)(_command)
app.command("tasks")(list_tasks)
app.command("arguments", cls=CommandWithNames)(list_arguments)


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
