"""The tasks by their question, and the command that lists them. Help shows only the first of each."""

from textwrap import fill
from typing import NamedTuple


class Question(NamedTuple):
    """The `task` to begin with, and the `variations` that ask much the same."""

    task: str
    text: str
    variations: tuple[str, ...]


def _ids(names: str) -> tuple[str, ...]:
    return tuple(f"BDRIS-{name}" for name in names.split())


QUESTIONS = (
    Question(
        "BDRIS-Mobile-v1",
        "Can an agent serve moving users whose channels are known?",
        _ids(
            "Mobile-v0 IID-v0 Paper-v0 Circuit-v0 Hybrid-v0 Active-v0 Energy-v0 Uplink-v0 RSMA-v0 MIMO-v0 "
            "Secrecy-v0 ISAC-v0"
        ),
    ),
    Question("BDRIS-Fixed-v0", "Can it optimise one fixed channel, as in many papers?", ()),
    Question("BDRIS-Stale-v0", "Can it predict channels that are known late?", ()),
    Question(
        "BDRIS-Pilots-v0", "Can it learn the channels from its own pilots?", _ids("Tracking-v1 Tracking-v0")
    ),
    Question("BDRIS-Traffic-v0", "Can it decide whom to serve, and when?", _ids("Fair-v0")),
    Question("BDRIS-UAV-v0", "Can it use a surface that flies, or several?", _ids("Multi-v0")),
)


def _line(question: Question) -> str:
    return f"{question.task:17} {question.text}"


def tasks_help() -> str:
    # Click leaves a paragraph that starts with \b as it is.
    lines = "\n".join(map(_line, QUESTIONS))
    return f"Begin with one of these tasks. `bdris tasks` lists their variations.\n\n\b\n{lines}"


def list_tasks() -> None:
    """List every task, by the question that it asks."""
    indent = " " * 4
    for question in QUESTIONS:
        print(_line(question))
        if question.variations:
            listed = f"variations: {', '.join(question.variations)}"
            print(fill(listed, 80, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False))
