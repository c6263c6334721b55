"""How the command talks: warnings and errors as plain lines, in whatever encoding the terminal has."""

import codecs
import io
import logging
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

_SPELT_OUT = {"Θ": "Theta", "Σ": "sum of", "÷": "/", "×": "x", "±": "+-", "·": "*", "−": "-", "–": "-"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_SPELT_OUT.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


class _AsNotes(logging.Handler):
    """It looks up standard error for each line, since a progress bar swaps that to print above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


@contextmanager
def tolerant_terminal() -> Iterator[None]:
    codecs.register_error("bdris-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bdris-spell-out")
    shown: set[str] = set()

    def show(message: object, *place: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print("warning:", message, file=sys.stderr)

    handler, logger = _AsNotes(), logging.getLogger("bdris")
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    finally:
        logger.removeHandler(handler)


def report(error: Exception, arguments: Sequence[str]) -> None:
    """Print `error` as the last line. The readings of a channel file come before it, as commands."""
    message = error.format_message() if hasattr(error, "format_message") else _explained(error, arguments)
    print("error:", " ".join(message.split()), file=sys.stderr)


def _explained(error: Exception, arguments: Sequence[str]) -> str:
    from .._jobs import user_location

    if location := user_location(error):
        places = dict.fromkeys([*getattr(error, "__notes__", ()), location])
        return f"{type(error).__name__}: {error} ({'; '.join(places)})"
    if isinstance(error, ValueError | OSError | ImportError):
        return _with_readings(error, arguments)
    return f"{type(error).__name__}: {error} (set BDRIS_DEBUG=1 for the traceback)"


def _with_readings(error: Exception, arguments: Sequence[str]) -> str:
    from bdris_solvers._files import OptionNeeded

    if not isinstance(error, OptionNeeded):
        return str(error)
    spell = str if error.prefix else _flag
    lines = []
    if error.suggestions:
        lines.append("These readings fit. Shapes cannot tell which is yours; the most plausible is first.")
    for place, suggestion in enumerate(error.suggestions, 1):
        lines.append(f"{place:2}. {suggestion}\n    {_command(arguments, error.prefix, suggestion.options)}")
    for line in [*lines, *error.guidance(spell)]:
        print(line, file=sys.stderr)
    return error.summary(spell) + ("; or paste one of the commands above" if error.suggestions else "")


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _command(arguments: Sequence[str], prefix: str, options: Mapping[str, str]) -> str:
    """The command as it was given, with `options` in place of those on how to read a file."""
    from bdris_solvers._files import READER_OPTIONS

    from .._jobs import command_line

    def spelt(name: str, value: str) -> list[str]:
        return ["--set", f"{prefix}{name}={value}"] if prefix else [_flag(name), value]

    words = [word for given in arguments for word in (given.split("=", 1) if given[:2] == "--" else [given])]
    for name in READER_OPTIONS:
        flag, start = spelt(name, "")
        while old := [
            i for i, word in enumerate(words[:-1]) if word == flag and words[i + 1].startswith(start)
        ]:
            del words[old[0] : old[0] + 2]
    words += [word for name, value in options.items() for word in spelt(name, value)]
    return command_line(["bdris", *words])
