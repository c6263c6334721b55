"""Recognise a file by its content and list its variables. Nothing is ever unpickled."""

import gzip
import json
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime import Array
from . import mat5, octave
from .variable import Variable, numeric

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Octave's own formats have no index, so they are held in memory whole.
_LARGEST_OCTAVE_FILE = 256 * 2**20


def list_variables(path: Path) -> tuple[str, list[Variable]]:
    """The name of the file's format, and its variables."""
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(b"PK"):
        return "NumPy .npz", list(_npz_variables(path))
    if _HDF5_SIGNATURE in (head[:8], head[512:520]):
        matlab = head.startswith(b"MATLAB")
        return "MATLAB v7.3" if matlab else "HDF5", _hdf5_variables(path, matlab)
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return "MATLAB v5/v7", list(mat5.variables(path))
    compressed = head.startswith(b"\x1f\x8b")
    if compressed or head.startswith(b"Octave-1-") or "# name: " in decode_text(head, errors="ignore"):
        with gzip.open(path) if compressed else path.open("rb") as file:
            data = file.read(_LARGEST_OCTAVE_FILE + 1)
        if len(data) > _LARGEST_OCTAVE_FILE:
            raise ValueError(
                f"Octave's own formats are read up to {_LARGEST_OCTAVE_FILE >> 20} MiB: use save -v7"
            )
        if data.startswith(b"Octave-1-"):
            return "Octave binary", list(octave.binary_variables(data))
        return "Octave text", list(octave.text_variables(decode_text(data, errors="replace")))
    if head.startswith(b"\x93NUMPY"):
        raise ValueError("a .npy file holds one array; save both channels with numpy.savez(path, H=H, E=E)")
    raise ValueError("it is not a .npz, MATLAB (v5 or later), HDF5 or Octave file" if head else "it is empty")


def decode_text(data: bytes, errors: str = "strict") -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return data.decode(json.detect_encoding(data), errors)


def _npz_variables(path: Path) -> Iterator[Variable]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if not member.endswith(".npy"):
                continue
            with archive.open(member) as file:
                first_version = np.lib.format.read_magic(file) == (1, 0)
                read_header = (
                    np.lib.format.read_array_header_1_0
                    if first_version
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = read_header(file)
            if dtype.kind in "biufc":
                yield numeric(member[:-4], shape, dtype.kind == "c", partial(_read_npz, path, member))
            else:
                yield Variable(
                    member[:-4], kind="pickled object" if dtype.hasobject else f"{dtype.name} array"
                )


def _read_npz(path: Path, member: str) -> Array:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
        if file.read(1):  # reaching the end also checks the checksum
            raise ValueError(f"{member} is longer than it declares")
        return array


def _hdf5_variables(path: Path, matlab: bool) -> list[Variable]:
    import h5py

    found = []

    def visit(key: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or key.startswith("#"):
            return
        from_octave = "OCTAVE_NEW_FORMAT" in item.parent.attrs
        if from_octave and not key.endswith("/value"):
            return
        name = (key.replace("/value", "") if from_octave else key).replace("/", ".")
        # MATLAB and Octave are column-major, so HDF5 shows their axes reversed.
        reverse = matlab or from_octave or "MATLAB_class" in item.attrs
        is_complex = item.dtype.kind == "c" or item.dtype.names == ("real", "imag")
        if item.external or item.is_virtual:
            found.append(Variable(name, kind="link to another file"))
        elif item.shape is None or "MATLAB_empty" in item.attrs:
            found.append(Variable(name, kind="empty array"))
        elif (is_complex or item.dtype.kind in "biuf") and item.attrs.get("MATLAB_class") != b"char":
            shape = item.shape[::-1] if reverse else item.shape
            found.append(numeric(name, shape, is_complex, partial(_read_hdf5, path, key, reverse)))
        else:
            found.append(Variable(name, kind="cell array or text"))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return found


def _read_hdf5(path: Path, key: str, reverse: bool) -> Array:
    import h5py

    with h5py.File(path, "r") as file:
        array = np.asarray(file[key][()])
    if array.dtype.names:
        array, parts = array["real"].astype(complex), array
        array.imag = parts["imag"]
    return array.T if reverse else array
