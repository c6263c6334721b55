"""Which axis of a stored array is which.

Axes are letters: N elements, K users, L antennas, D draws, T time slots within a draw.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from .._runtime import Array
from .variable import Variable

MATRIX_AXES = {"H": "NK", "E": "NL", "G": "LK"}
_AS_ROWS = {"H": "KN", "E": "NL", "G": "KL"}


class Reading(NamedTuple):
    users: str
    draw_axis: str
    axes: dict[str, str]
    sizes: dict[str, int]

    def __str__(self) -> str:
        return ", ".join(f"{letter}={self.sizes[letter]}" for letter in "NLKDT" if letter in self.sizes)


def check_axes(role: str, letters: str) -> None:
    allowed = MATRIX_AXES[role] + "DT"
    if not letters or len(set(letters)) < len(letters) or set(letters) - set(allowed):
        raise ValueError(f"axes for {role} must be distinct letters from {allowed}, not {letters!r}")


def readings(
    arrays: Mapping[str, Variable], axes: Mapping[str, str], users: str | None, draw_axis: str | None
) -> list[Reading]:
    """Every distinct reading that the shapes and the options allow."""
    depth = min(2, max(0, *(len(variable.shape) - 2 for variable in arrays.values())))
    found: dict[object, Reading] = {}
    orientations = [users] if users else ["columns"] if "H" in axes else ["columns", "rows"]
    for orientation, side in product(orientations, [draw_axis] if draw_axis else ["last", "first"]):
        options = [_orders(role, len(v.shape), orientation, side, depth) for role, v in arrays.items()]
        candidates = [dict(zip(arrays, orders)) for orders in product(*map(list, options))]
        # Matrices are one draw, or many with K = L = 1 and those axes dropped.
        if draw_axis and depth == 0 and orientation == orientations[0]:
            candidates.append(
                {role: "D" if role == "G" else "DN" if side == "first" else "ND" for role in arrays}
            )
        for candidate in candidates:
            if reading := _fit(arrays, candidate | dict(axes), orientation, side):
                # Axes of size 1 can stand anywhere without changing the reading.
                real = tuple(
                    "".join(a for a in order if reading.sizes[a] > 1) for order in reading.axes.values()
                )
                found.setdefault((orientation, real), reading)
    return list(found.values())


def _orders(role: str, rank: int, users: str, side: str, depth: int) -> Iterator[str]:
    """Orders with `depth` axes of draws and slots. E may lack them, for it is often fixed."""
    matrix = (_AS_ROWS if users == "rows" else MATRIX_AXES)[role]
    for own in range(depth, -1, -1):
        if own == depth or (role == "E" and rank == own + 2):
            yield "DT"[:own] + matrix if side == "first" else matrix + "DT"[:own][::-1]


def _fit(arrays: Mapping[str, Variable], axes: dict[str, str], users: str, side: str) -> Reading | None:
    sizes: dict[str, int] = {}
    for role, order in axes.items():
        shape = arrays[role].shape
        if len(shape) > len(order):  # lettered by the caller, who may leave out axes of size 1
            shape = tuple(size for size in shape if size != 1)
        if len(shape) > len(order):
            return None
        own = dict.fromkeys(MATRIX_AXES[role] + order, 1) | dict(zip(order, shape))
        if any(sizes.setdefault(letter, size) != size for letter, size in own.items()):
            return None
    return Reading(users, side, axes, sizes)


def arrange(array: Array, role: str, reading: Reading) -> Array:
    """The stored array as (draws·slots, rows, columns)."""
    order, wanted = reading.axes[role], "DT" + MATRIX_AXES[role]
    padded = order + "".join(letter for letter in wanted if letter not in order)
    array = array.reshape([reading.sizes[letter] if letter in order else 1 for letter in padded])
    shape = [reading.sizes.get(letter, 1) for letter in wanted]
    array = np.broadcast_to(array.transpose([padded.index(letter) for letter in wanted]), shape)
    return np.array(array, order="C").reshape(-1, *shape[2:])
