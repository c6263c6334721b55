"""The manual's code and the examples run, and its commands and links exist."""

import re
import runpy
import shlex
import sys

import pytest
import typer

from bdris_agents._cli.entry import app
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORT_RUNS = {"train_an_agent": ["2048"], "imitate_the_oracle": ["1"]}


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
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_example(script, monkeypatch, capsys):
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [script.name, *SHORT_RUNS.get(script.stem, [])])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\]? bit/s/Hz", capsys.readouterr().out)
