"""Starting a helper process, which compiles into the cache what this process will soon need.

Nothing waits for the helper. If it is slow or fails, this process compiles those kernels itself.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from ..progress import is_main_process
from ..rehearsals import take_rehearsals

# A user may set this variable to 0, to have no helper. In the helper itself it is `helper`.
_SWITCH = "BDRIS_COMPILE_AHEAD"
_PROGRAM = f"""
import gc, pickle, sys
gc.disable()  # this process is soon over
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__package__}.helper import compile_ahead
compile_ahead(pickle.load(sys.stdin.buffer))
"""
IS_THE_HELPER = os.environ.get(_SWITCH) == "helper"
_helpers: list[subprocess.Popen[bytes]] = []


def _has_a_core_to_spare() -> bool:
    """Workers share their cores with each other already."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and is_main_process()


def _can_start_python() -> bool:
    """Inside another program, such as MATLAB, `sys.executable` may be that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def ask_for_help() -> None:
    """Start a helper on the rehearsals that are waiting, unless one is still at work."""
    if IS_THE_HELPER or os.environ.get(_SWITCH) == "0" or not _can_start_python():
        return
    if not _has_a_core_to_spare() or any(helper.poll() is None for helper in _helpers):
        return
    if rehearsals := take_rehearsals():
        # Unlike a pipe, a file takes any length without waiting for the reader.
        with contextlib.suppress(OSError, pickle.PicklingError), tempfile.TemporaryFile() as orders:
            pickle.dump(sys.path, orders)
            pickle.dump(rehearsals, orders)
            orders.seek(0)
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=orders,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {_SWITCH: "helper"},
            )
            _helpers.append(helper)


@atexit.register
def _dismiss_helpers() -> None:
    for helper in _helpers:
        helper.kill()
        helper.wait()
