"""Tasks on a Dask cluster. Files travel inside the tasks, so no disk is shared."""

import hashlib
import io
import logging
import pickle
import tempfile
import threading
import time
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import Client, Future

from .progress import note
from .scenario import LocalFile, code_fingerprint
from .user_code import noting_user_location

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_CHECKS = 1.0
# What loading a run needs; its logs and replay buffer stay at home.
_FILES_OF_A_FOLDER = ("run.json", "model.zip")
_unpacked: dict[str, tempfile.TemporaryDirectory[str]] = {}
_unpacking = threading.Lock()


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if (kind.__module__, kind.__name__) == ("stable_baselines3.common.logger", "Logger"):
            return kind, (None, [])  # a model's open log files stay at home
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
    with _without_dask_logs():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
        with client:
            for future in _finished(client, address, buffer.getvalue(), items):
                if future.status == "error":
                    future.result()  # the task's own error, which may be of any type
                with _scheduler_needed(address):
                    result = future.result()
                yield result


def _finished(client: Client, address: str, function: bytes, items: Sequence[Any]) -> Iterator[Future]:
    waiting, running = iter(items), set[Future]()
    with _scheduler_needed(address):
        # A task's result, unlike scattered data, is made again when the worker that holds it dies.
        packed = client.submit(bytes, function, pure=False)
    told = False
    while True:
        with _scheduler_needed(address):
            threads = sum(client.nthreads().values())
            for item in islice(waiting, max(max(8, 2 * threads) - len(running), 0)):
                running.add(client.submit(_work, packed, code_fingerprint(), item, pure=False))
        if not running:
            return
        if not threads and not told:  # no limit, for a batch system may take hours to start them
            note(f"waiting for workers: the scheduler has none; start one with dask worker {address}")
        told, deadline = not threads, time.monotonic() + _SECONDS_BETWEEN_CHECKS
        while not (done := {future for future in running if future.done()}) and time.monotonic() < deadline:
            time.sleep(0.005)
        running -= done
        yield from done


@contextmanager
def _scheduler_needed(address: str) -> Iterator[None]:
    try:
        yield
    except (Exception, CancelledError) as error:  # Dask reports a lost scheduler in half a dozen ways
        raise ConnectionError(
            f"lost the Dask scheduler at {address} ({type(error).__name__}): start it, and run this again"
        ) from error


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """The client logs a traceback for each attempt to reach a scheduler that has gone."""
    loggers = [
        logging.getLogger(name)
        for name in ("distributed.client", "distributed.batched", "tornado.application")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels):
            logger.setLevel(level)
