"""What the letters of an array's axes mean: the sizes that they give, and the array in our order.

The letters are N elements, S surfaces, L the base station's antennas, K users, M a user's antennas, D draws,
T time slots within a draw, and C the real and the imaginary part. The axes of a repeated letter are merged,
the first one slowest. In an order such as KMN+KN, each array of a join has its own letters.
"""

import math
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .._formats import Variable, from_parts
from .._numerics import Array
from .joins import NO_LINK, parts_of

MATRIX_AXES = {"H": "NK", "E": "NL", "G": "LK"}
# The letters that make up the rows and the columns of each matrix, the slowest first.
_SIDES = {"H": ("SN", "KM"), "E": ("SN", "L"), "G": ("L", "KM")}


class Receivers(NamedTuple):
    """Those in one array. `antennas` is None if the array has no M."""

    number: int
    antennas: int | None

    @property
    def columns(self) -> int:
        return self.number * (self.antennas or 1)


class Reading(NamedTuple):
    """In `sizes`, N is of one surface, K counts all the `receivers`, and M is of the first of them.

    `merged_once` has the letters that one array has on several axes, and another on a single one.
    """

    users: str
    draw_axis: str
    axes: dict[str, str]
    sizes: dict[str, int]
    receivers: tuple[Receivers, ...] = ()
    merged_once: str = ""

    @property
    def elements(self) -> int:
        return self.sizes["N"] * self.sizes.get("S", 1)

    @property
    def columns(self) -> int:
        return sum(each.columns for each in self.receivers)

    def long_axes(self, role: str) -> str:
        """The order without the axes of size 1, which can stand anywhere without changing the reading."""
        return "".join(letter for letter in self.axes[role] if self.sizes.get(letter) != 1)

    def __str__(self) -> str:
        return ", ".join(f"{letter}={self.sizes[letter]}" for letter in "NLKMSDT" if letter in self.sizes)


def check_axes(role: str, letters: str) -> None:
    allowed = "".join(_SIDES[role]) + "DTC"
    for order in letters.split("+"):
        if not order or set(order) - set(allowed) or order.count("C") > 1:
            raise ValueError(
                f"axes for {role} must be letters from {allowed}, with C at most once, not {letters!r}"
            )


def further_axes(letters: str) -> int:
    """How many axes are M, S or a repetition, which only the caller can know of."""
    return max(len(order) - len(set(order) - set("MS")) for order in letters.split("+"))


def lettered_parts(variable: Variable, letters: str) -> list[tuple[Variable, str]]:
    """Each array of a join with its order. A single order serves them all."""
    parts = parts_of(variable)
    orders = letters.split("+")
    return list(zip(parts, orders * len(parts) if len(orders) == 1 else orders))


def lettered_shape(variable: Variable, order: str) -> tuple[int, ...] | None:
    """A size for each letter, or None if there are too few letters."""
    shape = variable.shape
    if len(shape) > len(order):  # lettered by the caller, who may leave out axes of size 1
        shape = tuple(size for size in shape if size != 1)
    return None if len(shape) > len(order) else shape + (1,) * (len(order) - len(shape))


def fit(arrays: Mapping[str, Variable], axes: dict[str, str], users: str, side: str) -> Reading | None:
    """The reading with these `axes`, if all the arrays then agree in their sizes."""
    sizes: dict[str, int] = {}
    receivers: dict[str, list[Receivers]] = {role: [] for role in arrays}
    splits: dict[tuple[str, int, int], set[tuple[int, ...]]] = {}
    for role, variable in arrays.items():
        parts = lettered_parts(variable, axes[role])
        for place, (part, order) in enumerate(parts):
            if part is NO_LINK:
                receivers[role].append(receivers["H"][place])
                continue
            if (factors := _factors(part, role, order)) is None:
                return None
            own = {letter: math.prod(lengths) for letter, lengths in factors.items()}
            if role != "E":
                antennas = own.pop("M")
                receivers[role].append(Receivers(own.pop("K"), antennas if "M" in order else None))
            if any(sizes.setdefault(letter, size) != size for letter, size in own.items()):
                return None
            for letter, lengths in factors.items():
                # The arrays of a join hold different receivers, so each is compared only with its like in G.
                key = (letter, place, len(parts)) if letter in "KM" else (letter, 0, 1)
                splits.setdefault(key, set()).add(lengths)
    if "G" in arrays and _runs(receivers["G"]) != _runs(receivers["H"]):
        return None
    if any(sum(len(lengths) > 1 for lengths in ways) > 1 for ways in splits.values()):
        return None
    sizes["K"] = sum(each.number for each in receivers["H"])
    if receivers["H"][0].antennas:
        sizes["M"] = receivers["H"][0].antennas
    if not any("S" in order for order in axes.values()):
        del sizes["S"]
    merged_once = "".join(dict.fromkeys(letter for (letter, *_), ways in splits.items() if len(ways) > 1))
    return Reading(users, side, axes, sizes, tuple(receivers["H"]), merged_once)


def _factors(variable: Variable, role: str, order: str) -> dict[str, tuple[int, ...]] | None:
    """For each letter of the role or of the order, the lengths of its axes that are longer than 1."""
    if (shape := lettered_shape(variable, order)) is None:
        return None
    factors = {
        letter: tuple(size for own, size in zip(order, shape) if own == letter and size > 1)
        for letter in "".join(_SIDES[role]) + order
    }
    return None if "C" in order and (factors["C"] != (2,) or variable.kind != "real") else factors


def _runs(receivers: list[Receivers]) -> list[tuple[int, int]]:
    """The antennas and the number of each run of like receivers, however they are spread over arrays."""
    runs = groupby(receivers, key=lambda each: each.antennas or 1)
    return [(antennas, sum(each.number for each in run)) for antennas, run in runs]


def arrange(array: Array, variable: Variable, role: str, order: str, reading: Reading) -> Array:
    """The stored array as (draws, slots, rows, columns)."""
    shape = lettered_shape(variable, order)
    assert shape is not None
    array = array.reshape(shape)
    if "C" in order:
        array = from_parts(*np.moveaxis(array, order.index("C"), 0).real)
        order = order.replace("C", "")
    groups = ("D", "T", *_SIDES[role])
    places = sorted(range(len(order)), key=lambda place: "".join(groups).index(order[place]))
    merged = [math.prod(size for own, size in zip(order, array.shape) if own in group) for group in groups]
    draws = (reading.sizes.get(letter, 1) for letter in "DT")
    return np.broadcast_to(array.transpose(places).reshape(merged), (*draws, *merged[2:]))


def spell_pairs(pairs: Mapping[str, str]) -> str:
    return ",".join(map("=".join, pairs.items()))
