"""One matrix of complex numbers as text, the way MATLAB, NumPy, pandas and spreadsheets save it."""

import csv
import re
from itertools import dropwhile
from pathlib import Path

import numpy as np

from .._numerics import Array, check
from .detection import decode_text

# Not a comma first: in many languages that is the decimal mark. The last stands for any white space.
_SEPARATORS = (";", "\t", ",", "|", " ")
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
    lines = decode_text(path.read_bytes(), errors="replace").splitlines()
    try:
        tables = [_without_headings(_cells(lines, separator)) for separator in _SEPARATORS]
    except csv.Error as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    for table in tables:
        numbers = [[_number(cell) for cell in row] for row in table]
        if len(table) > 1 and all(len(row) == len(table) and None not in row for row in numbers):
            return np.array(numbers, complex)
    likeliest = max(tables, key=lambda table: sum(_number(cell) is not None for row in table for cell in row))
    raise ValueError(f"cannot read {path} as a square matrix of numbers such as 75+40i: {_fault(likeliest)}")


def _cells(lines: list[str], separator: str) -> _Cells:
    if separator == " ":  # MATLAB shows a number as 75 + 40i
        rows = [re.sub(r"\s+([+-])\s+", r"\1", line).split() for line in lines]
    else:
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)
        ]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return [row for row in rows if row]


def _number(cell: str) -> complex | None:
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.replace("−", "-")).replace("+-", "-").lower()
    text = re.sub(r"\*?[ij](?=\)?$)", "j", text.replace(",", "."))
    if not re.search(r"\d", text) or "_" in text:  # Python would take j, nan and 1_0 for numbers
        return None
    try:
        return complex(text)
    except ValueError:
        return None


def _without_headings(rows: _Cells) -> _Cells:
    """A row of data has mostly numbers, and so at least two."""
    places = [i for i, row in enumerate(rows) if _count_of_numbers(row) >= max(2, len(row) / 2)]
    rows = rows[places[0] : places[-1] + 1] if places else []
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
        for cell in (cell for cell in row if _number(cell) is None):
            return f"row {place} of the numbers has {cell!r}"
        if len(row) != len(rows[0]):
            return f"row {place} has {len(row)} numbers, and the first {len(rows[0])}"
    hint = ", so join each real part with its imaginary part" * (len(rows[0]) == 2 * len(rows))
    return f"it has {len(rows)} rows of {len(rows[0])}{hint}"
