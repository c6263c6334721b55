"""An array's impedance matrix in ohm, from the matrix or the file that a user has."""

import logging
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._formats import Touchstone, Variable, is_csv, is_touchstone, open_variables, read_csv_matrix
from .._numerics import Array, check
from .coupling import Z0_OHM

_USUAL_NAMES = {"z": re.compile(r"z|.*imped"), "s": re.compile(r"s($|_|mat|par|ii|\d)|.*scatter")}
_REFERENCE_NAMES = ("z0", "z_0", "zref", "z_ref")
# As shares of the largest entry: what rounding explains, and what a measurement's error may.
_ROUNDING, _MOST_ASYMMETRY = 1e-6, 0.05
_LEAST_RESISTANCE = 1e-9
_OPTION = "coupling_parameters (--coupling-parameters)"


class ImpedancesAtCarrier(np.ndarray):
    """Marks a matrix that was read at a carrier, so that the carrier is known to have had its effect."""


def impedance_matrix(given: Any, parameters: str | None, carrier_ghz: float) -> Array:
    """Z in ohm, as it was given. `given` is a matrix or a path, and `parameters` is `z`, `s` or None."""
    if parameters is not None:
        check.choice("coupling_parameters", parameters, ("z", "s"))
    if isinstance(given, str | os.PathLike):
        return _from_file(Path(given).expanduser(), parameters, carrier_ghz)
    matrix = _square(given)
    if parameters == "s":
        return _from_scattering(matrix, Z0_OHM)
    if parameters is None and (question := _question("coupling", matrix)):
        warnings.warn(f"{question}. It is taken to be in ohm", stacklevel=5)
    return matrix.view(ImpedancesAtCarrier) if isinstance(given, ImpedancesAtCarrier) else matrix


def looks_like_ohms(Z: Array) -> bool:
    """An element has a resistance of several ohm, or is so short that its reactance is large."""
    return bool(np.median(Z.diagonal().real) >= 5 or np.median(np.abs(Z.diagonal())) >= Z0_OHM)


def _could_be_scattering(matrix: Array) -> bool:
    return bool(np.linalg.norm(matrix, 2) <= 1 + _MOST_ASYMMETRY)


def _question(source: object, matrix: Array) -> str | None:
    if looks_like_ohms(matrix):
        return None
    if _could_be_scattering(matrix):
        return (
            f"{source} looks like a scattering matrix, and not like impedances in ohm: set {_OPTION} to s "
            f"if it is one, at {Z0_OHM:g} Ω, or else to z"
        )
    return (
        f"{source} looks like impedances divided by {Z0_OHM:g} Ω, for its diagonal is about "
        f"{np.median(np.abs(matrix.diagonal())):.2g}: multiply it by its reference impedance, or set "
        f"{_OPTION} to z if it is in ohm"
    )


def _square(given: Any) -> Array:
    matrix = check.finite_array("coupling", given, complex)
    if matrix.ndim == 3 and 1 in (matrix.shape[0], matrix.shape[2]):  # one frequency
        matrix = matrix[0] if matrix.shape[0] == 1 else matrix[..., 0]
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"coupling must be square, as a matrix or its file, not of shape {np.shape(given)}")
    return matrix


def _from_scattering(S: Array, reference_ohm: float) -> Array:
    if not _could_be_scattering(S):
        raise ValueError(
            f"coupling has the norm {np.linalg.norm(S, 2):.3g}, so it is no passive scattering matrix: "
            f"give complex values and not dB, or set {_OPTION} to z"
        )
    eye = np.eye(len(S))
    try:
        return reference_ohm * np.linalg.solve(eye - S, eye + S)
    except np.linalg.LinAlgError:
        raise ValueError("the scattering matrix of coupling has an open port, which cannot radiate") from None


def reciprocal_and_passive(given: Array) -> Array:
    """The symmetric part of an impedance matrix, read-only."""
    Z = check.finite_array("coupling", given, complex)
    if Z.any():
        check.number("the largest entry of coupling, in ohm,", np.abs(Z).max(), 1e-30, 1e30)
    asymmetry = np.abs(Z - Z.T).max() / (np.abs(Z).max() or 1)
    if asymmetry > _MOST_ASYMMETRY:
        raise ValueError(
            "coupling must be symmetric, as that of any reciprocal array is, but Z and its transpose differ "
            f"by {asymmetry:.0%} of the largest entry; up to {_MOST_ASYMMETRY:.0%} pass as measurement error"
        )
    if asymmetry > _ROUNDING:
        warnings.warn(
            f"coupling is not exactly symmetric: Z and its transpose differ by {100 * asymmetry:.2g}% of the "
            "largest entry, so their mean is used",
            stacklevel=5,
        )
    Z = (Z + Z.T) / 2
    if not (least := np.linalg.eigvalsh(Z.real)[0]) > _LEAST_RESISTANCE * np.abs(Z).max():
        raise ValueError(
            f"the real part of coupling must be positive definite, but has the eigenvalue {least:.3g} Ω: "
            "such an array would give out power, or have gain without bound. Add its losses to the diagonal"
            + f", or set {_OPTION} to s if it is a scattering matrix"
            * _could_be_scattering(Z)
        )
    Z.flags.writeable = False
    return Z.view(type(given))


def _from_file(path: Path, parameters: str | None, carrier_ghz: float) -> Array:
    if not path.is_file():
        raise FileNotFoundError(f"no file of impedances at {path}")
    if is_touchstone(path):
        file = Touchstone(path)
        if parameters not in (None, file.parameters):
            raise ValueError(f"{path} says that it holds {file.parameters.upper()}: leave out {_OPTION}")
        return file.impedances(carrier_ghz).view(ImpedancesAtCarrier)
    name, matrix, reference_ohm = (
        ("", read_csv_matrix(path), Z0_OHM) if is_csv(path) else _named(path, parameters)
    )
    if parameters == "s" or (not parameters and _is_called("s", name) and _could_be_scattering(matrix)):
        logging.getLogger("bdris").warning(
            "bdris: read %s as a scattering matrix at %g ohm", path.name, reference_ohm
        )
        return _from_scattering(matrix, reference_ohm)
    if not parameters and (question := _question(path, matrix)):
        raise ValueError(question)
    return matrix


def _is_called(kind: str, name: str) -> bool:
    return bool(_USUAL_NAMES[kind].match(name.rpartition(".")[2].lower()))


def _named(path: Path, parameters: str | None) -> tuple[str, Array, float]:
    """The name and the values of the file's matrix, and the reference impedance of an S in it."""
    with open_variables([path]) as (_, variables):
        whole = [variable for variable in variables if not variable.piece]
        square = [variable for variable in whole if _is_square(variable)]
        called = [variable for variable in square if _is_called(parameters or "z", variable.name)]
        chosen = called if len(square) > 1 and called else square
        if len(chosen) != 1:
            found = ", ".join(map(str, (square or whole)[:10])) or "nothing"
            raise ValueError(
                f"{path} must hold exactly one square matrix, or one called Z or S, but has {found}"
            )
        [variable] = chosen
        check.integer(f"the side of {variable.name}", max(variable.shape), 1, check.MAX_ELEMENTS)
        assert variable.read is not None
        references = [
            check.number(each.name, each.read().item(), 1e-3)
            for each in whole
            if each.read
            and each.size == 1
            and each.kind == "real"
            and each.name.rpartition(".")[2].lower() in _REFERENCE_NAMES
        ]
        return variable.name, _square(variable.read()), [*references, Z0_OHM][0]


def _is_square(variable: Variable) -> bool:
    sides = [size for size in variable.shape if size > 1]
    return variable.read is not None and len(variable.shape) <= 3 and len(sides) == 2 and sides[0] == sides[1]
