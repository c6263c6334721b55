import runpy
import sys

import pytest

from support import ROOT


@pytest.fixture
def example(monkeypatch, capsys):
    """Run a script of examples/libraries. Returns its variables and what it printed."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        variables = runpy.run_path(str(ROOT / "examples/libraries" / name), run_name="__main__")
        return variables, capsys.readouterr().out

    return run
