"""The rules of the layout that import-linter cannot see."""

import ast
import configparser
import importlib
import pickle
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

from bdris_env import Config
from support import ROOT, make

PACKAGES = [ROOT / "solvers/bdris_solvers", ROOT / "bdris_env", ROOT / "agents/bdris_agents"]
ROOMS = [f"{package.name}.{room.name}" for package in PACKAGES for room in sorted(package.glob("_[a-z]*/"))]


@pytest.mark.parametrize("room", ROOMS)
def test_each_room_has_a_guarded_door(room):
    contracts = configparser.ConfigParser()
    contracts.read(ROOT / ".importlinter")
    assert contracts[f"importlinter:contract:{room}"]["protected_modules"] == f"{room}.*"
    door = importlib.import_module(room)
    assert door.__doc__
    assert f"`{room.split('.')[1]}`" in (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def test_the_shipped_parts_and_the_gallery_touch_nothing_private():
    """The import contract sees their imports, and this sees what they read from a slot or a config."""
    public = {*(field.name for field in fields(Config)), "sizes"}
    for path in (*ROOT.glob("bdris_env/parts/*.py"), *ROOT.glob("examples/parts/*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                assert owner == "self" or not node.attr.startswith("_"), (path, node.lineno)
                assert owner != "config" or node.attr in public, (path, node.lineno)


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


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.name)
def test_dir_shows_the_public_names(package):
    module = importlib.import_module(package.name)
    assert dir(module) == sorted(module.__all__) and all(hasattr(module, name) for name in dir(module))


def test_the_tests_folders_mirror_the_sources():
    for path in (
        path for package in ("solvers", "env", "agents") for path in ROOT.glob(f"tests/{package}/**/*.py")
    ):
        assert f"bdris_{path.parent.parent.name}._{path.parent.name}" in ROOMS, path


def test_only_a_part_itself_asks_whether_it_is_on():
    for path in (
        path for package in PACKAGES for path in package.rglob("*.py") if "_parts" not in path.parts
    ):
        read = {
            node.attr for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Attribute)
        }
        assert not read & {"traffic", "tracking", "fair"}, path


def asks_about_the_drone(node):
    """By an attribute, by `getattr`, by the action mode's name, or by the part's class."""
    words = {"flies", "drone", "moves", "flight", "Flight", "Drone", "FlightActions", "drone_speed_mps"}
    if isinstance(node, ast.Attribute):
        return node.attr in words or getattr(node.value, "id", None) in words
    if isinstance(node, ast.Compare) or getattr(getattr(node, "func", None), "id", "") in (
        "getattr",
        "isinstance",
    ):
        return any(
            getattr(each, "id", None) in words - {"moves"}
            or (isinstance(each, ast.Constant) and each.value in words)
            for each in ast.walk(node)
        )
    return False


@pytest.mark.parametrize(
    "question",
    [
        "config.flies",
        "c.action_mode == 'flight'",
        "mode in ('levels', 'flight')",
        "getattr(c, 'drone')",
        "Flight.is_on(c)",
    ],
)
def test_each_way_to_ask_about_the_drone_is_seen(question):
    assert any(map(asks_about_the_drone, ast.walk(ast.parse(question))))


def test_only_the_physics_and_the_map_ask_whether_the_surface_flies():
    sources = (path for package in PACKAGES for path in package.rglob("*.py") if "flight" not in path.parts)
    asking = {
        path.name
        for path in sources
        if any(map(asks_about_the_drone, ast.walk(ast.parse(path.read_bytes()))))
    }
    assert asking == {"fading.py", "scene.py", "map.py"}


def test_no_code_compares_an_algorithm_with_a_name():
    for path in PACKAGES[2].rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Compare) and ast.unparse(node.left).rstrip("']").endswith("algo"):
                texts = [each for each in ast.walk(node.comparators[0]) if isinstance(each, ast.Constant)]
                assert not any(isinstance(each.value, str) for each in texts), (path, node.lineno)
