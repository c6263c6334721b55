import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"  # the workers of the suite share the cores
os.environ["BDRIS_COMPILE_AHEAD"] = "0"  # so none is free for a helper

WITHOUT_KERNELS = ("test_containers.py", "test_channel_files.py")
WITH_PROCESSES = ("test_machines.py", "test_process.py", "test_stale_and_ignored.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The second worker starts halfway. On a new checkout it then has work while the first compiles."""
    for item in items:
        if item.path.name in WITH_PROCESSES or "worker" in item.originalname:
            item.add_marker("processes")
    light = [item for item in items if item.path.name in WITHOUT_KERNELS]
    rest = [item for item in items if item.path.name not in WITHOUT_KERNELS]
    items[:] = rest[: len(items) // 2] + light + rest[len(items) // 2 :]


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["BDRIS_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def private_folders(tmp_path, monkeypatch):
    """Tests run outside the checkout, and never touch the user's datasets."""
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def brief_autodiff(monkeypatch):
    """For tests of where `autodiff` plays, and not of how well."""
    from bdris_agents._autodiff import climbing

    for name in ("_FIRST_ROUND", "_LAST_ROUND"):
        monkeypatch.setattr(climbing, name, getattr(climbing, name)._replace(adam_steps=3, lbfgs_steps=0))


@pytest.fixture
def reference_data():
    if "BDRIS_REFERENCE_DATA" not in os.environ:
        pytest.skip("BDRIS_REFERENCE_DATA does not name the folder of published results")
    return Path(os.environ["BDRIS_REFERENCE_DATA"])


@pytest.fixture
def bdris(capsys):
    """Run the command in this process. `fails` returns the one line of an expected error."""
    from bdris_agents._cli.entry import main

    def run(*arguments, fails=False):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        if fails:
            assert status != 0 and out == ""
            [line] = [line for line in err.splitlines() if line.startswith("error: ")]
            assert err.endswith(line + "\n") and "traceback" not in err.lower()
            return line
        assert status == 0, err
        return json.loads(out) if "--json" in arguments else SimpleNamespace(out=out, err=err)

    return run
