"""The orders of axes that are tried where the caller states none. axes.py explains the letters."""

from collections.abc import Iterator, Mapping
from itertools import product

from .._formats import Variable
from .axes import MATRIX_AXES, Reading, fit, further_axes

_AS_ROWS = {"H": "KN", "E": "NL", "G": "KL"}


def readings(
    arrays: Mapping[str, Variable], axes: Mapping[str, str], users: str | None, draw_axis: str | None
) -> list[Reading]:
    """Every distinct reading that the shapes and the options allow."""
    ranks = [len(variable.shape) - further_axes(axes.get(role, "")) for role, variable in arrays.items()]
    depth = min(2, max(0, max(ranks) - 2))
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
            reading = fit(arrays, candidate | dict(axes), orientation, side)
            if reading and (candidate in candidates or reading.sizes["K"] > 1):
                found.setdefault((orientation, *map(reading.long_axes, reading.axes)), reading)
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
