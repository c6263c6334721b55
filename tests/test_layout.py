"""The rules of the layout that import-linter cannot see, and the cache of compiled kernels."""

import ast
import configparser
import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, make

PACKAGES = [ROOT / "solvers/bdris_solvers", ROOT / "bdris_env", ROOT / "agents/bdris_agents"]
ROOMS = [f"{package.name}.{room.name}" for package in PACKAGES for room in sorted(package.glob("_[a-z]*/"))]


@pytest.mark.parametrize("room", ROOMS)
def test_each_room_has_a_guarded_door(room):
    contracts = configparser.ConfigParser()
    contracts.read(ROOT / ".importlinter")
    assert contracts[f"importlinter:contract:{room}"]["protected_modules"] == f"{room}.*"
    door = importlib.import_module(room)
    assert door.__doc__ and all(hasattr(door, name) for name in door.__all__)
    assert f"`{room.split('.')[1]}`" in (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def test_only_its_own_room_reaches_into_an_environment():
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        attributes = {
            node.attr for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Attribute)
        }
        assert path.parent.name == "_simulation" or not attributes & {"_simulator", "_station", "truth"}, path


@pytest.mark.parametrize("task", ["Stale", "Tracking"])
def test_nothing_that_the_station_holds_leads_to_the_truth(task):
    env = make(task, direct_link=True, traffic=True)
    env.reset(seed=0)
    env.step(np.zeros(env.action_space.shape))
    simulator = env._simulator
    everything, station = pickle.dumps(simulator), pickle.dumps(simulator.station)
    for secret in (simulator.truth.H.tobytes()[:16], simulator.truth.G.tobytes()[:16], b"bdris_env._world"):
        assert secret in everything and secret not in station


def test_help_loads_nothing_heavy():
    code = "import sys; from bdris_agents._cli import main; main(['train', '--help'])"
    code += "; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_an_edit_to_a_kernel_reaches_its_callers_in_other_files():
    def result():
        command = [sys.executable, "-c", "from mine.outer import outer; print(outer())"]
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "NUMBA_DEBUG_CACHE": "1"}
        printed = subprocess.check_output(command, text=True, env=environment)
        return [printed.split()[-1], str(printed.count("data loaded"))]

    header = "from bdris_solvers._numerics import kernel\n"
    Path("mine").mkdir()
    Path("mine/__init__.py").touch()
    Path("mine/outer.py").write_text(
        f"{header}from .inner import inner\n@kernel\ndef outer(): return inner()"
    )
    Path("mine/inner.py").write_text(f"{header}@kernel\ndef inner(): return 1")
    assert [result(), result()] == [["1", "0"], ["1", "1"]]
    Path("mine/inner.py").write_text(f"{header}@kernel\ndef inner(): return 2")
    assert result() == ["2", "0"]
