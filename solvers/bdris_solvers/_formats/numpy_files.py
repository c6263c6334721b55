"""NumPy's .npy and .npz files. Nothing is unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .._numerics import Array
from .variable import TEXT, Node, Variable, number_kind, numeric, plain_numbers


def arrays(archive: zipfile.ZipFile) -> dict[str, Node]:
    return {
        name[:-4]: array(partial(archive.open, name)) for name in archive.namelist() if name.endswith(".npy")
    }


def array(open_file: Callable[[], IO[bytes]]) -> Variable:
    with open_file() as file:
        first_version = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(file)
    if kind := number_kind(dtype):
        return numeric(shape, kind == "complex", partial(_read, open_file), logical=dtype.kind == "b")
    return TEXT if dtype.kind in "SU" else Variable(kind="pickled object" if dtype.hasobject else dtype.name)


def _read(open_file: Callable[[], IO[bytes]]) -> Array:
    with open_file() as file:
        values = npy.read_array(file, allow_pickle=False)
        if file.read(1):  # reaching the end also checks an archive's checksum
            raise ValueError("an array is longer than it declares")
    return plain_numbers(np.asarray(values))
