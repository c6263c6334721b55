"""What a reader must be told beside a table's numbers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

REMARKS = {
    "fitted": "Designed for the ideal surface, then fitted to this one and scored on it",
    "wsr_only": "Know only the WSR, and not this objective or its minimum rates",
    "wrapped": "Played through the wrappers, unlike the others",
}


def remarks(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    marks: dict[str, Any] = {text: lambda row, key=key: row[key] for key, text in REMARKS.items()}
    marks["Missed the minimum rates in some slots"] = lambda row: row.get("missed_share")
    for text, applies in marks.items():
        if names := dict.fromkeys(row["policy"] for row in rows if applies(row)):
            yield f"{text}: {', '.join(names)}."
