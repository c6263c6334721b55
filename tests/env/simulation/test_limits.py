"""Whatever a user gives, a task steps or is refused by name. It neither hangs nor runs out of memory."""

import subprocess
import sys
from dataclasses import fields

import pytest

from bdris_env import Config
from support import ROOT


@pytest.mark.processes
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_extreme_values_of_every_argument():
    command = [sys.executable, "-P", ROOT / "tests/extremes.py", "0", "600"]
    run = subprocess.run(command, capture_output=True, text=True)
    lines = run.stdout.splitlines()
    assert run.returncode == 0, (lines[-1:], run.stderr)
    assert [line for line in lines if line.startswith("fault")] == []
    assert all(f"'{field.name}':" in run.stdout for field in fields(Config))
