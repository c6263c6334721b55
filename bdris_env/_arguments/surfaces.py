"""The arguments that describe the surface. docs/surfaces.md has their meaning."""

import os
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from bdris_solvers import Surface
from bdris_solvers._files import read_impedances
from bdris_solvers._hardware import DIPOLE_LENGTH, Hardware, checked_sectors, dipole_impedances, hardware_of
from bdris_solvers._numerics import check

COUPLINGS = ("structural", "dipoles")
DIPOLE_ARGUMENTS = ("dipole_spacing_wavelengths", "dipole_rows")
_OF_SURFACES = tuple(field.name for field in fields(Surface))
_MOST_DIPOLES = 1024


def plain_coupling(given: Any) -> Any:
    """A matrix, or a file's, as rows of (real, imaginary) pairs, which JSON can hold."""
    if given is None or (isinstance(given, str) and given in COUPLINGS):
        return given
    if isinstance(given, str | os.PathLike):
        if not Path(given).suffix and not Path(given).exists():
            check.choice("coupling", given, COUPLINGS)
        given = read_impedances(Path(given).expanduser())
    Z = check.finite_array("coupling", given, complex)
    if Z.ndim == 3 and Z.shape[2] == 2 and not Z.imag.any():
        Z = Z[..., 0] + 1j * Z[..., 1]
    if Z.ndim != 2:
        raise ValueError(
            f"coupling must be {' or '.join(COUPLINGS)}, a matrix or its file, not of shape {Z.shape}"
        )
    return tuple(tuple((entry.real, entry.imag) for entry in row) for row in Z.tolist())


def checked_surface_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values`, as plain data."""
    users, sectors = values["num_users"], values["sectors"]
    if isinstance(sectors, str):
        check.choice("rule for sectors", sectors, ["hybrid"])
        sectors = [int(user >= users // 2) for user in range(users)]
    checked = {
        "sectors": checked_sectors([sectors] if users == 1 and np.isscalar(sectors) else sectors, users),
        "coupling": plain_coupling(values["coupling"]),
        "dipole_spacing_wavelengths": check.number(
            "dipole_spacing_wavelengths", values["dipole_spacing_wavelengths"], 0.02, 1000
        ),
        "dipole_rows": check.integer("dipole_rows", values["dipole_rows"], 1),
    }
    surface = hardware_from({**values, **checked}).surface
    return checked | {
        name: getattr(surface, name) for name in _OF_SURFACES if name not in ("coupling", "carrier_ghz")
    }


def hardware_from(values: Mapping[str, Any]) -> Hardware:
    given = {name: values[name] for name in _OF_SURFACES}
    if given["component"] != "varactor":  # the channels have a carrier in any case
        del given["carrier_ghz"]
    if given["coupling"] == "dipoles":
        given["coupling"] = _dipoles(
            values["num_elements"], values["dipole_rows"], values["dipole_spacing_wavelengths"]
        )
    elif isinstance(given["coupling"], tuple):
        given["coupling"] = np.array(given["coupling"]) @ [1, 1j]
    return hardware_of(Surface(**given), values["num_elements"], values["group_size"], values["sectors"])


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
