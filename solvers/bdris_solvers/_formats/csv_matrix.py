"""One matrix of complex numbers as text, the way MATLAB, NumPy, pandas and spreadsheets save it."""

import contextlib
import csv
import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from .._numerics import Array, check
from .detection import decode_text

# Not a comma first: in many languages that is the decimal mark. The last stands for any white space.
_SEPARATORS = (";", "\t", ",", "|", " ")
_JUDGED_ROWS = 20
_IN_A_NUMBER = np.isin(np.arange(256), list(b"0123456789.eE+-j()\n"))
_Cells = list[list[str]]


def is_csv(path: Path) -> bool:
    """Octave's own text format has such names too."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with path.open("rb") as file:
        return "# name: " not in decode_text(file.read(1024), errors="ignore")


def read_csv_matrix(path: Path) -> Array:
    """The file's square matrix. Titles, headings of rows and columns, and empty cells may surround it."""
    check.memory(str(path), 8 * path.stat().st_size)
    text = decode_text(path.read_bytes(), errors="replace")
    lines = text.splitlines()
    tables = []
    for separator in (each for each in _SEPARATORS if each in text or each == " "):
        try:
            table = _without_headings(_cells(lines, separator))
        except csv.Error as error:
            raise ValueError(f"cannot read {path}: {error}") from None
        is_square = len(table) > 1 and all(len(row) == len(table) for row in table)
        if is_square and (matrix := _matrix(table)) is not None:
            return matrix
        tables.append(table)
    likeliest = max(tables, key=lambda table: sum(map(_count_of_numbers, table[:_JUDGED_ROWS])))
    raise ValueError(f"cannot read {path} as a square matrix of numbers such as 75+40i: {_fault(likeliest)}")


def _cells(lines: list[str], separator: str) -> _Cells:
    if separator == " ":  # MATLAB shows a number as 75 + 40i
        rows = [_without_spaces_at_signs(line).split() for line in lines]
    elif any('"' in line for line in lines):
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows = [list(map(str.strip, row)) for row in reader]
    else:  # without quotes, splitting does the same in a third of the time
        rows = [list(map(str.strip, line.split(separator))) for line in lines]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return [row for row in rows if row]


def _without_spaces_at_signs(line: str) -> str:
    spaced = any(
        sign + space in line for sign in "+-" for space in " \t\u00a0"
    )  # far quicker than the pattern
    return re.sub(r"\s+([+-])\s+", r"\1", line) if spaced else line


def _matrix(table: _Cells) -> Array | None:
    """None unless every cell is a number."""
    matrix = np.empty((len(table), len(table)), complex)
    for place, row in enumerate(table):
        numbers: Any = _plain_numbers(row)
        if numbers is None and None in (numbers := [_number(cell) for cell in row]):
            return None
        matrix[place] = numbers
    return matrix


def _plain_numbers(row: list[str]) -> Array | None:
    """What `_number` gives for each cell, many times faster, if the row is spelt as programs write it."""
    text = "\n".join(row).replace("i", "j").replace(",", ".").replace("+-", "-")
    letters = np.frombuffer(b"\n" + text.encode(), np.uint8)
    # Python would take a bare j for a number, and would not see the minus that brackets mean around a real.
    before_j = letters[np.flatnonzero(letters == ord("j")) - 1]
    before_bracket = letters[np.flatnonzero(letters == ord(")")) - 1]
    if _IN_A_NUMBER[letters].all() and (before_j >= ord(".")).all() and (before_bracket == ord("j")).all():
        with contextlib.suppress(ValueError):
            return np.fromiter(map(complex, text.split("\n")), complex)
    return None


def _number(cell: str) -> complex | None:
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.replace("−", "-")).replace("+-", "-").lower()
    text = re.sub(r"\*?[ij](?=\)?$)", "j", text.replace(",", "."))
    if not re.search(r"\d", text) or "_" in text:  # Python would take j, nan and 1_0 for numbers
        return None
    if text.startswith("(") and "j" not in text:  # a spreadsheet's accounting format shows a negative so
        text = "-" + text[1:-1] if text.endswith(")") else text
    try:
        return complex(text)
    except ValueError:
        return None


def _without_headings(rows: _Cells) -> _Cells:
    """A row of data has mostly numbers, and so at least two."""
    for _ in range(2):  # from the top, and from the bottom
        rows = list(dropwhile(lambda row: _count_of_numbers(row) < max(2, len(row) / 2), rows))[::-1]
    if rows and _counts_up(rows[0]):
        rows = rows[1:]
    while rows and all(rows) and _is_a_heading([row[0] for row in rows]):
        rows = [row[1:] for row in rows]
    return rows


def _is_a_heading(column: list[str]) -> bool:
    return not _count_of_numbers(column) or _counts_up(column)


def _count_of_numbers(row: list[str]) -> int:
    return sum(_number(cell) is not None for cell in row)


def _counts_up(cells: list[str]) -> bool:
    """As the numbers of ports do, after any headings in the corner."""
    labels = list(dropwhile(lambda cell: _number(cell) is None, cells))
    return any(labels == [str(first + i) for i in range(len(labels))] for first in (0, 1))


def _fault(rows: _Cells) -> str:
    if not rows:
        return "it has no rows of numbers"
    for place, row in enumerate(rows, 1):
        for cell in (
            () if _plain_numbers(row) is not None else (cell for cell in row if _number(cell) is None)
        ):
            return f"row {place} of the numbers has {cell!r}"
        if len(row) != len(rows[0]):
            return f"row {place} has {len(row)} numbers, and the first {len(rows[0])}"
    hint = ", so join each real part with its imaginary part" * (len(rows[0]) == 2 * len(rows))
    return f"it has {len(rows)} rows of {len(rows[0])}{hint}"
