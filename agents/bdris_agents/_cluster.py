"""Tasks on a Dask cluster. Files travel inside the tasks, so no disk is shared."""

import hashlib
import io
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import Client, as_completed

from ._scenario import LocalFile, code_fingerprint
from ._user_code import noting_user_location

_CONNECT_SECONDS = 10
# What loading a run needs; its logs and replay buffer stay at home.
_FILES_OF_A_FOLDER = ("run.json", "model.zip")
_unpacked: dict[str, tempfile.TemporaryDirectory[str]] = {}
_unpacking = threading.Lock()


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, LocalFile):
            return super().reducer_override(value)
        path = Path(value)
        members = [path / name for name in _FILES_OF_A_FOLDER] if path.is_dir() else [path]
        files = {member.relative_to(path.parent).as_posix(): member.read_bytes() for member in members}
        digest = hashlib.sha256(pickle.dumps(files)).hexdigest()
        return _unpack, (digest, path.name, files)


def _unpack(digest: str, name: str, files: dict[str, bytes]) -> LocalFile:
    with _unpacking:
        if digest not in _unpacked:
            folder = tempfile.TemporaryDirectory(prefix="bdris-")
            for member, content in files.items():
                Path(folder.name, member).parent.mkdir(exist_ok=True)
                Path(folder.name, member).write_bytes(content)
            _unpacked[digest] = folder
    return LocalFile(Path(_unpacked[digest].name, name))


def _work(packed: bytes, fingerprint: str, item: Any) -> tuple[Any, Any]:
    if fingerprint != code_fingerprint():
        raise ValueError("a worker has another version of bdris-env: install the same one everywhere")
    with noting_user_location():
        return item, pickle.loads(packed)(item)


def run_on_cluster(
    address: str, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[tuple[Any, Any]]:
    buffer = io.BytesIO()
    _Packer(buffer).dump(function)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        # A task's result, unlike scattered data, is made again when the worker that holds it dies.
        packed = client.submit(bytes, buffer.getvalue(), pure=False)
        waiting, running = iter(items), as_completed(loop=client.loop)
        while True:
            room = max(8, 2 * sum(client.nthreads().values())) - running.count()
            for item in islice(waiting, max(room, 0)):
                running.add(client.submit(_work, packed, code_fingerprint(), item, pure=False))
            if running.is_empty():
                return
            yield next(running).result()
