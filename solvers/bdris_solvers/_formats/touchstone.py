"""Touchstone files, versions 1 and 2, in which field solvers and network analysers save a network."""

import logging
import re
from pathlib import Path

import numpy as np

from .._numerics import Array, check
from .detection import decode_text
from .touchstone_text import HERTZ, Contents, read_contents

_SAME_FREQUENCY = 1e-9
_MOST_LISTED = 6
# A file's text, its lines, and its numbers as Python's objects and as arrays are all held at once.
_BYTES_FOR_A_BYTE = 8


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"\.([ghsyz]\d+p|ts)", path.suffix.lower()))


class Touchstone:
    """`parameters` is the kind that the file holds: `s`, `z` or `y`. `frequencies_ghz` rise."""

    def __init__(self, path: Path) -> None:
        self.path = path
        check.memory(str(path), _BYTES_FOR_A_BYTE * path.stat().st_size)
        named = re.fullmatch(r"\.[ghsyz](\d+)p", path.suffix.lower())
        try:
            contents = read_contents(
                decode_text(path.read_bytes(), errors="replace"), int(named[1]) if named else None
            )
            self._references = _references(contents)
            with np.errstate(all="ignore"):
                self._S = _scattering(contents, self._references)
        except ValueError as error:
            raise ValueError(f"cannot read {path} as a whole Touchstone file: {error}") from None
        self._waves = contents.waves if contents.parameter == "s" else "traveling"
        self.parameters = contents.parameter
        self.frequencies_ghz = np.array([block[0] for block in contents.blocks]) * HERTZ[contents.unit] / 1e9

    def frequencies(self) -> str:
        """In words."""
        ghz = self.frequencies_ghz
        if len(ghz) <= _MOST_LISTED:
            return f"{', '.join(f'{each:g}' for each in ghz)} GHz"
        return f"{len(ghz)} frequencies from {ghz[0]:g} to {ghz[-1]:g} GHz"

    def impedances(self, carrier_ghz: float) -> Array:
        """Z in ohm. Between two frequencies S is interpolated, which keeps the network passive."""
        from skrf.network import s2z

        ghz = self.frequencies_ghz
        nearest = int(np.abs(ghz - carrier_ghz).argmin())
        if abs(ghz[nearest] - carrier_ghz) <= _SAME_FREQUENCY * carrier_ghz:
            S = self._S[nearest]
            reference = self._references[nearest]
            how = ""
        elif ghz[0] < carrier_ghz < ghz[-1]:
            above = int(np.searchsorted(ghz, carrier_ghz))
            share = (carrier_ghz - ghz[above - 1]) / (ghz[above] - ghz[above - 1])
            S, reference = (
                (1 - share) * each[above - 1] + share * each[above] for each in (self._S, self._references)
            )
            change = np.abs(self._S[above] - self._S[above - 1]).max()
            how = f", between {ghz[above - 1]:g} and {ghz[above]:g} GHz, where S changes by {change:.2g}"
        else:
            raise ValueError(
                f"the carrier of {carrier_ghz:g} GHz is outside the range of {self.path}, which has "
                f"{self.frequencies()}: set carrier_ghz (--carrier-ghz)"
            )
        logging.getLogger("bdris").warning("bdris: read %s at %g GHz%s", self.path.name, carrier_ghz, how)
        return s2z(S[None], reference[None], self._waves)[0]


def _matrices(contents: Contents) -> Array:
    """The file's own parameters, shaped (frequencies, ports, ports)."""
    ports = contents.ports or 0
    first, second = np.array(contents.blocks)[:, 1:].reshape(len(contents.blocks), -1, 2).transpose(2, 0, 1)
    if contents.format == "ri":
        entries = first + 1j * second
    else:
        entries = (10 ** (first / 20) if contents.format == "db" else first) * np.exp(1j * np.radians(second))
    if contents.triangle is None:
        matrices = entries.reshape(-1, ports, ports)
        return matrices.mT if ports == 2 and contents.by_columns is not False else matrices
    rows, columns = (np.tril_indices if contents.triangle == "lower" else np.triu_indices)(ports)
    matrices = np.empty((len(entries), ports, ports), complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices


def _references(contents: Contents) -> Array:
    """Each port's reference impedance at each frequency. A field solver's notes come before the heading."""
    count, ports = len(contents.blocks), contents.ports or 0
    if not contents.port_impedances:
        return np.broadcast_to(contents.references, (count, ports)).astype(complex)
    lengths = {len(contents.port_impedances.get(place, ())) for place in range(count)}
    if lengths not in ({2 * ports}, {2 * ports**2}):
        raise ValueError("its remarks give port impedances, but not one for each port at each frequency")
    noted = np.array([contents.port_impedances[place] for place in range(count)]).view(complex)
    noted = noted if noted.shape[1] == ports else noted[:, :: ports + 1]
    if noted.real.min() <= 0:
        raise ValueError(
            "a port's impedance has no positive real part, so no power enters that port: export "
            "S-parameters that are renormalised to 50 Ω"
        )
    return noted


def _scattering(contents: Contents, references: Array) -> Array:
    if contents.parameter not in ("s", "z", "y"):
        raise ValueError(f"it has {contents.parameter.upper()}-parameters: export S-parameters")
    matrices = _matrices(contents)
    if not np.isfinite(matrices).all():
        raise ValueError("its numbers are too large")
    if contents.parameter == "s":
        return matrices
    if contents.version == 2:  # version 1 has them divided by the reference already
        roots = np.sqrt(references[:, :, None] * references[:, None, :])
        matrices = matrices / roots if contents.parameter == "z" else matrices * roots
    eye = np.eye(matrices.shape[1])
    return np.linalg.solve(matrices + eye, matrices - eye) * (1 if contents.parameter == "z" else -1)
