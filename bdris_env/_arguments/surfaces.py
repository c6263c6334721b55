"""The arguments that describe the surface. docs/surfaces.md has their meaning."""

import os
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from bdris_solvers import Surface
from bdris_solvers._hardware import (
    DIPOLE_LENGTH,
    ImpedancesAtCarrier,
    checked_sectors,
    dipole_impedances,
    impedance_matrix,
)
from bdris_solvers._numerics import check
from bdris_solvers._surface_models import SurfaceModel, hardware_of

from .geometry import one_for_each_surface

COUPLINGS = ("structural", "dipoles")
DIPOLE_ARGUMENTS = ("dipole_spacing_wavelengths", "dipole_rows")
_OF_SURFACES = tuple(field.name for field in fields(Surface))
_MOST_DIPOLES = 1024


def plain_coupling(values: Mapping[str, Any]) -> dict[str, Any]:
    """`coupling` and `coupling_parameters`, with a matrix or a file as rows of (real, imaginary) ohms.

    JSON can hold those. `coupling_parameters` is then `z` if they were read at the carrier, and else None.
    """
    given, parameters = values["coupling"], values["coupling_parameters"]
    if isinstance(given, str) and not Path(given).suffix and not Path(given).exists():
        check.choice("coupling", given, COUPLINGS)
    if given is None or (isinstance(given, str) and given in COUPLINGS):
        if parameters is not None:
            raise ValueError("coupling_parameters needs a matrix or a file as coupling")
        return {"coupling": given, "coupling_parameters": None}
    at_carrier = False
    if not isinstance(given, str | os.PathLike):
        given = check.finite_array("coupling", given, complex)
        if given.ndim == 3 and given.shape[2] == 2 and len(given) == given.shape[1] and not given.imag.any():
            given = given[..., 0] + 1j * given[..., 1]
            at_carrier, parameters = parameters == "z", parameters or "z"
    Z = impedance_matrix(given, parameters, check.number("carrier_ghz", values["carrier_ghz"], 0))
    return {
        "coupling": tuple(tuple((entry.real, entry.imag) for entry in row) for row in Z.tolist()),
        "coupling_parameters": "z" if at_carrier or isinstance(Z, ImpedancesAtCarrier) else None,
    }


def checked_surface_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values`, as plain data."""
    users, sectors = values["num_users"], values["sectors"]
    if isinstance(sectors, str):
        check.choice("rule for sectors", sectors, ["hybrid"])
        sectors = [int(user >= users // 2) for user in range(users)]
    checked = {
        "sectors": checked_sectors([sectors] if users == 1 and np.isscalar(sectors) else sectors, users),
        **plain_coupling(values),
        "dipole_spacing_wavelengths": check.number(
            "dipole_spacing_wavelengths", values["dipole_spacing_wavelengths"], 0.02, 1000
        ),
        "dipole_rows": check.integer("dipole_rows", values["dipole_rows"], 1),
    }
    surface = hardware_from({**values, **checked}).surface
    return checked | {
        name: getattr(surface, name)
        for name in _OF_SURFACES
        if name not in ("coupling", "coupling_parameters", "carrier_ghz")
    }


def hardware_from(values: Mapping[str, Any]) -> SurfaceModel:
    given = {name: values[name] for name in _OF_SURFACES}
    if given["component"] != "varactor":  # the channels have a carrier in any case
        del given["carrier_ghz"]
    if given["coupling"] == "dipoles":
        given["coupling"] = _dipoles(
            values["num_elements"], values["dipole_rows"], values["dipole_spacing_wavelengths"]
        )
    elif isinstance(given["coupling"], tuple):
        given["coupling"] = np.array(given["coupling"]) @ [1, 1j]
    given["coupling_parameters"] = "z" if isinstance(given["coupling"], np.ndarray) else None
    elements, group_size = values["num_elements"], values["group_size"]
    if (surfaces := len(one_for_each_surface(values["surface_position_m"]))) > 1:
        group_size = group_size or elements
        if isinstance(given["coupling"], np.ndarray):
            given["coupling"] = _for_each(given["coupling"], elements, surfaces)
    return hardware_of(Surface(**given), surfaces * elements, group_size, values["sectors"])


def _for_each(impedances: Any, elements: int, surfaces: int) -> Any:
    """Surfaces are too far apart to couple with each other."""
    if len(impedances) != elements:
        raise ValueError(
            f"coupling has {len(impedances)} rows, but needs {elements}, for one surface's elements"
        )
    return block_diag(*[impedances] * surfaces)


@lru_cache(maxsize=4)
def _dipoles(elements: int, rows: int, spacing: float) -> Any:
    if elements % rows:
        raise ValueError(f"dipole_rows {rows} does not divide the {elements} elements")
    if rows > 1 and spacing < DIPOLE_LENGTH:
        raise ValueError(
            f"dipoles are {DIPOLE_LENGTH} wavelengths long, so rows that are {spacing:g} apart would overlap"
        )
    if elements > _MOST_DIPOLES:
        raise ValueError(f"{elements} coupled dipoles would take too long: the limit is {_MOST_DIPOLES}")
    return dipole_impedances(elements, rows, spacing)
