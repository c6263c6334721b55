"""Which axis of a stored array is which.

Axes are letters: N elements, K users, L antennas, D draws, T time slots within a draw, and C the real and
the imaginary part.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from .._formats import Variable, from_parts
from .._numerics import Array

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
    allowed = MATRIX_AXES[role] + "DTC"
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
        for candidate in candidates + _with_users_in_a_cell(arrays, orientation, side):
            reading = _fit(arrays, candidate | dict(axes), orientation, side)
            if reading and (candidate in candidates or reading.sizes["K"] > 1):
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


def _with_users_in_a_cell(arrays: Mapping[str, Variable], users: str, side: str) -> list[dict[str, str]]:
    """Orders in which H's cell, and G's if it is one, has a member for each user."""
    if not arrays["H"].stacked:
        return []
    options = []
    for role, variable in arrays.items():
        orders = [order for depth in range(3) for order in _orders(role, depth + 2, users, side, depth)]
        if variable.stacked and role != "E":
            bare = [order.replace("K", "") for order in orders]
            # The cell's axes come last, and the users may be any one of them.
            places = range(variable.stacked)
            orders = [o[: len(o) - place] + "K" + o[len(o) - place :] for o in bare for place in places]
        options.append(orders)
    return [dict(zip(arrays, orders)) for orders in product(*options) if _same_draws(orders)]


def _same_draws(orders: tuple[str, ...]) -> bool:
    """Of H, E and perhaps G; E may have fewer."""
    H, E, *direct = (set(order) & set("DT") for order in orders)
    return E <= H and all(G == H for G in direct)


def _fit(arrays: Mapping[str, Variable], axes: dict[str, str], users: str, side: str) -> Reading | None:
    sizes: dict[str, int] = {}
    for role, order in axes.items():
        shape = arrays[role].shape
        if len(shape) > len(order):  # lettered by the caller, who may leave out axes of size 1
            shape = tuple(size for size in shape if size != 1)
        if len(shape) > len(order):
            return None
        own = dict.fromkeys(MATRIX_AXES[role] + order, 1) | dict(zip(order, shape))
        if "C" in own and (own["C"] != 2 or arrays[role].kind != "real"):
            return None
        if any(sizes.setdefault(letter, size) != size for letter, size in own.items()):
            return None
    return Reading(users, side, axes, sizes)


def arrange(array: Array, role: str, reading: Reading, conjugate: bool) -> Array:
    """The stored array as (draws·slots, rows, columns)."""
    order, wanted = reading.axes[role], "DT" + MATRIX_AXES[role]
    if "C" in order:
        parts = np.moveaxis(array.reshape([reading.sizes[letter] for letter in order]), order.index("C"), 0)
        array, order = from_parts(*parts.real), order.replace("C", "")
    padded = order + "".join(letter for letter in wanted if letter not in order)
    array = array.reshape([reading.sizes[letter] if letter in order else 1 for letter in padded])
    shape = [reading.sizes.get(letter, 1) for letter in wanted]
    array = np.broadcast_to(array.transpose([padded.index(letter) for letter in wanted]), shape)
    return np.array(array.conj() if conjugate else array, order="C").reshape(-1, *shape[2:])
