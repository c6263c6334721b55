"""The page of the commands. It is made from their options, since the layout of --help varies with Click."""

from typing import Any

import typer

from bdris_agents._cli.entry import app
from bdris_agents._cli.names import with_names

from .markdown import one_line, table

_OPENING = """# The command line

Every command prints its options with `--help`. An error is one line on standard error, and \
`BDRIS_DEBUG=1` shows its traceback."""


def command_line() -> str:
    commands = vars(typer.main.get_command(app))["commands"]
    overview = table(
        ("command", "what it does"),
        ((f"[`{name}`](#bdris-{name})", _help_text(command.help)) for name, command in commands.items()),
    )
    return "\n\n".join([_OPENING, overview, *(_section(name, command) for name, command in commands.items())])


def _help_text(text: str | None) -> str:
    return one_line(with_names(text or ""))


def _section(name: str, command: Any) -> str:
    pieces = [f"## bdris {name}", _help_text(command.help)]
    if rows := [_row(each) for each in command.params if not getattr(each, "hidden", False)]:
        pieces.append(table(("option", "default", "meaning"), rows))
    if command.epilog:
        opening, listing = command.epilog.split("\b\n")
        pieces += [_help_text(opening), f"```text\n{listing}\n```"]
    return "\n\n".join(pieces)


def _row(parameter: Any) -> tuple[str, str, str]:
    if parameter.param_type_name == "argument":
        typed = parameter.metavar or parameter.name.upper()
    else:
        typed = " / ".join([*parameter.opts, *parameter.secondary_opts])
        typed += f" {parameter.metavar}" if parameter.metavar else ""
    if parameter.required:
        default = "required"
    elif parameter.default is True:
        default = "on"
    else:
        default = "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"
    return f"`{typed}`", default, _help_text(parameter.help)
