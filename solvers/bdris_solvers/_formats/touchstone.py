"""Touchstone files, versions 1 and 2, in which field solvers and network analysers save a network."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._numerics import Array
from .detection import decode_text

_SAME_FREQUENCY = 1e-9
_MOST_LISTED = 6


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"\.([ghsyz]\d+p|ts)", path.suffix.lower()))


class Touchstone:
    """`parameters` is the kind that the file holds: `s`, `z` or `y`. `frequencies_ghz` rise."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, _parsed(path)
        self.parameters, self.frequencies_ghz = self._file.parameter, self._file.f / 1e9

    def frequencies(self) -> str:
        """In words."""
        ghz = self.frequencies_ghz
        if len(ghz) <= _MOST_LISTED:
            return f"{', '.join(f'{each:g}' for each in ghz)} GHz"
        return f"{len(ghz)} frequencies from {ghz[0]:g} to {ghz[-1]:g} GHz"

    def impedances(self, carrier_ghz: float) -> Array:
        """Z in ohm. Between two frequencies S is interpolated, which keeps the network passive."""
        from skrf.network import s2z

        ghz, file = self.frequencies_ghz, self._file
        nearest = int(np.abs(ghz - carrier_ghz).argmin())
        if abs(ghz[nearest] - carrier_ghz) <= _SAME_FREQUENCY * carrier_ghz:
            S, reference, how = file.s[nearest], file.z0[nearest], ""
        elif ghz[0] < carrier_ghz < ghz[-1]:
            above = int(np.searchsorted(ghz, carrier_ghz))
            share = (carrier_ghz - ghz[above - 1]) / (ghz[above] - ghz[above - 1])
            S, reference = ((1 - share) * each[above - 1] + share * each[above] for each in (file.s, file.z0))
            change = np.abs(file.s[above] - file.s[above - 1]).max()
            how = f", between {ghz[above - 1]:g} and {ghz[above]:g} GHz, where S changes by {change:.2g}"
        else:
            raise ValueError(
                f"the carrier of {carrier_ghz:g} GHz is outside the range of {self.path}, which has "
                f"{self.frequencies()}: set carrier_ghz (--carrier-ghz)"
            )
        logging.getLogger("bdris").warning("bdris: read %s at %g GHz%s", self.path.name, carrier_ghz, how)
        return s2z(S[None], reference[None], file.s_def or "power")[0]


def _parsed(path: Path) -> Any:
    # Not skrf.Network, which would try to unpickle the file.
    from skrf.io import Touchstone as Parser

    text = io.StringIO(decode_text(path.read_bytes(), errors="replace"), newline=None)
    text.name = path.name
    try:
        file = Parser(text)
    except Exception as error:  # damage surfaces as any of several exception types
        raise ValueError(
            f"cannot read {path}: it is not a whole Touchstone file with the ports that its name or its "
            f"heading says ({type(error).__name__}: {error})"
        ) from None
    if fault := _fault(file):
        raise ValueError(f"cannot read {path}: {fault}")
    return file


def _fault(file: Any) -> str | None:
    if not len(file.f) or file.frequency_nb not in (None, len(file.f)):
        return f"it is cut short, with {len(file.f)} frequencies"
    if (np.diff(file.f) <= 0).any():
        return "its frequencies do not rise, as when it has other ports than its name says"
    if (file.port_modes != "S").any():
        return "it has mixed-mode parameters: export one port for each element"
    # scikit-rf scales these wrongly, and fills a two-port's triangle from the wrong side.
    if file.parameter not in ("s", "z") and (file.parameter != "y" or file.version == "1.0"):
        return f"it has {file.parameter.upper()}-parameters: export S-parameters"
    if file.s_flat.shape[1] != file.rank**2 and file.rank == 2:
        return "it has only a triangle of its two ports: export the full matrix"
    return None
