"""The manual's code and the examples run, and its commands and links exist. `make docs` runs tutorials."""

import json
import re
import runpy
import shlex
import sys
import zipfile
from pathlib import Path

import gymnasium as gym
import pytest
import typer

import _notebooks
import _reference
from bdris_agents._cli.entry import app
from bdris_agents._cli.tasks_command import QUESTIONS
from bdris_env._simulation import registered_ids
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


def test_the_reference_pages_are_current():
    stored = {path: path.read_text(encoding="utf-8") for path in _reference.FOLDER.rglob("*.md")}
    current = _reference.pages()
    stale = [path.name for path in stored | current if stored.get(path) != current.get(path)]
    assert not stale, "run `make reference`"


def test_every_task_is_listed_once_and_a_newcomer_meets_only_the_first_ones(bdris):
    def ids_in(text):
        return re.findall(r"BDRIS-\w+-v\d", re.sub(r"-\s+", "-", text))

    first = [question.task for question in QUESTIONS]
    assert sorted(ids_in(bdris("tasks").out)) == sorted(registered_ids())
    start = (ROOT / "docs/start.md").read_text(encoding="utf-8")
    for text in (start, bdris("--help").out, bdris("train", "--help").out):
        assert set(ids_in(text)) == set(first)
    overview = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8").split("\n## ")[0]
    rows = re.findall(r"^\| \W*(\w+-v\d)", overview.replace("\N{NON-BREAKING HYPHEN}", "-"), re.MULTILINE)
    assert sorted(f"BDRIS-{row}" for row in rows) == sorted(registered_ids())


def test_every_link_in_the_downloaded_notebooks_leads_to_a_file_that_came_with_them():
    Path("run/tutorials").mkdir(parents=True)
    for page in ROOT.glob("docs/tutorials/*.md"):
        text = page.read_text(encoding="utf-8").replace("<!-- download -->", _notebooks.DOWNLOAD)
        notebook = {"cells": [{"cell_type": "markdown", "source": text.splitlines(keepends=True)}]}
        Path("run/tutorials", page.stem).with_suffix(".ipynb").write_text(json.dumps(notebook))
    _notebooks.pack_notebooks(ROOT / "docs", Path("run"), Path("site"))
    [archive] = Path("site").iterdir()
    with zipfile.ZipFile(archive) as packed:
        packed.extractall("download")
    texts = {
        path: json.loads(path.read_text())["cells"][0]["source"] for path in Path("download").rglob("*.ipynb")
    }
    assert len(texts) == 4 and "](train.ipynb)" in "".join(texts.values())
    assert "href" not in "".join(texts.values())
    texts |= {path: path.read_text(encoding="utf-8") for path in Path("download").rglob("*.md")}
    for path, text in texts.items():
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (path.parent / target).exists(), (path, target)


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
