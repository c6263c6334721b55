"""Recognise files by their content and list their variables. No code from a file is ever run."""

import errno
import gzip
import json
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .._numerics import Array
from . import mat5, numpy_files, octave_binary, octave_text, torch_files
from .names import named_variables
from .variable import Node, Variable

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OLD_TORCH_SIGNATURE = b"\x8a\nl\xfc\x9cF\xf9 j\xa8P\x19"
# Octave's own formats have no index, so they are held in memory whole.
_LARGEST_OCTAVE_FILE = 256 * 2**20
_LOCKED = re.compile("unable to lock|already open for|being used by another process", re.IGNORECASE)


@contextmanager
def open_variables(paths: Sequence[Path]) -> Iterator[tuple[list[str], list[Variable]]]:
    """The name of each file's format, and the variables of all, which can be read inside the block.

    A name that several files have gets its file's name in front.
    """
    stems = [re.sub(r"[^\w-]", "_", path.stem) for path in paths]
    with ExitStack() as opened:
        formats, trees = [], []
        for path, stem in zip(paths, stems):
            if not path.is_file():
                raise FileNotFoundError(f"no channel file at {path}")
            with _blaming(path):
                format_name, tree = _decode(path, opened)
            formats.append(format_name)
            trees.append(tree if isinstance(tree, dict) else {stem: tree})  # a lone array has its file's name
        uses, variables = Counter(name for tree in trees for name in tree), []
        for place, (path, stem, tree) in enumerate(zip(paths, stems, trees), 1):
            prefix = stem if stems.count(stem) == 1 else f"file{place}"
            with _blaming(path):
                found = named_variables({f"{prefix}.{n}" if uses[n] > 1 else n: tree[n] for n in tree})
            variables += [replace(v, read=v.read and partial(_read, path, v.read)) for v in found]
        yield formats, variables


def decode_text(data: bytes, errors: str = "strict") -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return data.decode(json.detect_encoding(data), errors)


def _decode(path: Path, opened: ExitStack) -> tuple[str, Node]:
    file = opened.enter_context(path.open("rb"))
    head = file.read(1024)
    if head.startswith(b"\x93NUMPY"):
        return "NumPy .npy", numpy_files.array(lambda: path.open("rb"))
    if head.startswith(b"PK"):
        archive = opened.enter_context(zipfile.ZipFile(file))
        if any(name.endswith("/data.pkl") for name in archive.namelist()):
            return "torch", torch_files.tree(path, archive)
        return "NumPy .npz", numpy_files.arrays(archive)
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return "MATLAB v5/v7", mat5.tree(file)
    if _is_hdf5(file):
        from . import hdf5

        matlab = head.startswith(b"MATLAB")
        return "MATLAB v7.3" if matlab else "HDF5", hdf5.tree(path, matlab, opened)
    compressed = head.startswith(b"\x1f\x8b")
    if compressed or head.startswith(b"Octave-1-") or "# name: " in decode_text(head, errors="ignore"):
        file.seek(0)
        data = (gzip.open(file) if compressed else file).read(_LARGEST_OCTAVE_FILE + 1)  # noqa: SIM115
        if len(data) > _LARGEST_OCTAVE_FILE:
            raise ValueError(
                f"Octave's own formats are read up to {_LARGEST_OCTAVE_FILE >> 20} MiB: use save -v7"
            )
        if data.startswith(b"Octave-1-"):
            return "Octave binary", octave_binary.tree(data)
        text = decode_text(data, errors="surrogateescape")
        return "Octave text", octave_text.tree(text.encode(errors="surrogateescape"))
    if _OLD_TORCH_SIGNATURE in head[:32]:
        raise ValueError("it has torch's format from before version 1.6: load it, and save it again")
    raise ValueError(
        "it is not a NumPy, MATLAB (v5 or later), HDF5, Octave or torch file" if head else "it is empty"
    )


def _is_hdf5(file: BinaryIO) -> bool:
    """The signature follows a user block, whose size is 0 or a power of two from 512."""
    for offset in (0, *(2**power for power in range(9, 31))):
        file.seek(offset)
        if file.read(8) == _HDF5_SIGNATURE:
            return True
    return False


def _read(path: Path, read: Callable[[], Array]) -> Array:
    with _blaming(path):
        return read()


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damage surfaces as any of a dozen exception types from the decoders
        code = error.errno if isinstance(error, OSError) else None
        if code == errno.EAGAIN or (isinstance(error, OSError) and _LOCKED.search(str(error))):
            cause = "it is locked by a program that has it open for writing: close it there, or use a copy"
        elif code == errno.EACCES:
            cause = "permission is denied, or another program has locked it"
        elif type(error) in (ValueError, ModuleNotFoundError):
            cause = str(error)
        else:
            cause = f"it is damaged or cut short ({type(error).__name__}: {error})"
        raise ValueError(f"cannot read {path}: {' '.join(cause.split())}") from error
