"""The arguments that say where things are. docs/worlds.md has their meaning."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array, check

Point = tuple[float, ...]
_MOST_BUILDINGS = 10_000
_FARTHEST_M = 1e15


def one_for_each_surface(given: Any) -> tuple[Point, ...]:
    """From one tuple of numbers, or several."""
    return tuple(given) if isinstance(given[0], tuple | list) else (given,)


def height_of(point: Point) -> float:
    return point[2] if len(point) == 3 else 0.0


def checked_points(name: str, given: Any, several: bool = False) -> Any:
    """A list of one point is that point."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if several and isinstance(given, list | tuple) and given and not np.isscalar(given[0]):
        points = tuple(checked_points(name, each) for each in given)
        return points if len(points) > 1 else points[0]
    point = check.quantities(name, given)
    if point.shape not in ((2,), (3,)):
        raise ValueError(
            f"{name} must have shape (2,) for (x, y) or (3,) for (x, y, height), not {point.shape}"
        )
    return tuple(check.number(name, each, -_FARTHEST_M, _FARTHEST_M) for each in point.tolist())


def checked_geometry(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values`, as plain data."""
    checked = {
        name: checked_points(name, values[name], several=name == "surface_position_m")
        for name in ("bs_position_m", "surface_position_m", "area_center_m")
    }
    surfaces, elements = one_for_each_surface(checked["surface_position_m"]), values["num_elements"]
    if len(surfaces) * elements > check.MAX_ELEMENTS:
        raise ValueError(
            f"{len(surfaces)} surfaces with {elements} elements each are too many: the limit is "
            f"{check.MAX_ELEMENTS} elements in all"
        )
    if elements % (rows := check.integer("surface_rows", values["surface_rows"], 1)):
        raise ValueError(f"surface_rows {rows} does not divide the {elements} elements")
    buildings = _buildings(values["buildings"])
    _refuse_indoors("bs_position_m", checked["bs_position_m"], buildings)
    for point in surfaces:
        _refuse_indoors("surface_position_m", point, buildings)
    return checked | {
        "surface_rows": rows,
        "surface_orientation_deg": _orientations(values["surface_orientation_deg"], len(surfaces)),
        "buildings": tuple(map(tuple, buildings.tolist())),
    }


def _orientations(given: Any, surfaces: int) -> Any:
    angles = check.quantities("surface_orientation_deg", given)
    if angles.shape not in ((2,), (surfaces, 2)):
        each = f", or one such pair for each of the {surfaces} surfaces" * (surfaces > 1)
        raise ValueError(f"surface_orientation_deg must be (turn, tilt){each}, not {given!r}")
    pairs = tuple(map(tuple, angles.reshape(-1, 2).tolist()))
    return pairs if len(set(pairs)) > 1 else pairs[0]


def _buildings(given: Any) -> Array:
    boxes = check.quantities("buildings", () if given is None else given)
    if not boxes.size:
        return np.empty((0, 5))
    if boxes.ndim != 2 or boxes.shape[1] != 5 or len(boxes) > _MOST_BUILDINGS:
        raise ValueError(
            f"buildings must be a list of at most {_MOST_BUILDINGS} boxes [x0, y0, x1, y1, height], but has "
            f"the shape {boxes.shape}"
        )
    for box in boxes.tolist():
        if not (box[0] < box[2] and box[1] < box[3] and box[4] > 0):
            raise ValueError(f"a building needs x0 < x1, y0 < y1 and a height above 0, unlike {box}")
    return boxes


def _refuse_indoors(name: str, point: Point, buildings: Array) -> None:
    for left, bottom, right, top, height in buildings.tolist():
        if left < point[0] < right and bottom < point[1] < top and height_of(point) < height:
            raise ValueError(
                f"{name} {list(point)} is inside the building {[left, bottom, right, top, height]}: put it "
                "on a wall, on the roof or outside"
            )
