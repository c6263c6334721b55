"""The manual's code and the examples run, and its commands and links exist. `make docs` runs tutorials."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import gymnasium as gym
import pytest
import typer

from bdris_agents._cli.entry import app
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("docs/[a-z]*/*.md"))]
SHORT_RUNS = {"train_an_agent": ["2048"], "fly_a_drone": ["2048"], "imitate_the_oracle": ["1"]}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    commands = typer.main.get_command(app).commands
    for line in re.findall(
        r"(?:^|`)bdris ([a-z]+ [^`#\n]*--[^`#\n]*)", text.replace("\\\n", ""), re.MULTILINE
    ):
        name, *arguments = shlex.split(line)
        if arguments != ["--help"]:
            commands[name].make_context(name, arguments)
    code = "\n".join(blocks("python", page))
    if "parallel_env" in code:
        pytest.importorskip("pettingzoo")
    exec(code, {})


def blocks(language, page):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_sweeps_command_draws_the_readers_method(bdris, monkeypatch):
    page = ROOT / "docs/sweeps.md"
    Path("mine.py").write_text(blocks("python", page)[0], encoding="utf-8")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    rows = bdris(*shlex.split(blocks("sh", page)[0].replace("\\\n", ""))[1:], "--json")["rows"]
    del sys.modules["mine"]
    shares = [row["ratio_to_best"] for row in rows if row["policy"] == "mine:matched_filter"]
    assert len(shares) == 4 and 0 < shares[-1] < 0.5
    assert all(Path(name).exists() for name in re.findall(r"figure/[\w.]+", blocks("latex", page)[0]))


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_example(script, monkeypatch, capsys):
    monkeypatch.syspath_prepend(script.parent)
    for task in ("IID-v0", "Stale-v0", "Mobile-v1", "UAV-v0"):
        monkeypatch.setitem(gym.spec(f"BDRIS-{task}").kwargs, "episode_length", 10)
    monkeypatch.setattr(sys, "argv", [script.name, *SHORT_RUNS.get(script.stem, [])])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\]? bit/s/Hz", capsys.readouterr().out)
