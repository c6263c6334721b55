"""Repeating a benchmark from its scores.json, and telling what has changed since."""

import contextlib
import json
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import bdris_agents

from .._jobs import differences, note, read_json, stored_identity
from .._scoring import built_in_names, figure

# Another processor rounds differently, and a solver's many iterations magnify that.
_SAME_SCORE = 1e-4


def holds_scores(path: Path | None) -> bool:
    with contextlib.suppress(OSError, ValueError, AttributeError, RecursionError):
        return path is not None and json.loads(path.read_bytes()).get("format") == "bdris-scores"
    return False


def repeat_benchmark(path: Path, **options: Any) -> dict[str, Any]:
    """`options` go to `benchmark`, and say only where and how the episodes are played."""
    then = read_json(path, "scores")
    if "rows" not in then:
        raise ValueError(f"{path} is a result of evaluate, and only one of benchmark can be repeated")
    request = dict(then.get("request") or _request_of_an_earlier_release(then, path))
    if unnamed := request.pop("not_repeatable"):
        raise ValueError(
            f"{path} cannot be repeated, because {' and '.join(unnamed)} lived only in a Python program's "
            "memory: run that again. Files, and functions at the top of a module, can be repeated"
        )
    directory = request.pop("directory")
    if directory not in sys.path:
        sys.path.append(directory)
    with contextlib.chdir(directory if _is_needed(Path(directory), request) else Path.cwd()):
        now = bdris_agents.benchmark(**request, **options)
    for change in _changes(then, now):
        warnings.warn(change, stacklevel=1)
    if moved := list(_moved_scores(then, now)):
        warnings.warn(f"the result differs from {path}: {'; '.join(moved)}", stacklevel=1)
    else:
        note(f"Every score equals that in {path}.")
    return now


def _is_needed(directory: Path, request: Mapping[str, Any]) -> bool:
    """Whether a policy's path is missing here, but exists in the `directory` of the first run."""
    paths = [
        text.replace(".zip+", ".zip\0").partition("\0")[0]
        for text in _texts(list(request["policies"].values()))
    ]
    return any((directory / path).exists() and not Path(path).exists() for path in paths)


def _texts(given: Any) -> Iterator[str]:
    for each in given:
        yield from _texts(each) if isinstance(each, list) else [each]


def _request_of_an_earlier_release(then: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Such a file has the task's arguments and the rows' names, enough for built-in policies and runs."""
    names = [row["policy"] for row in then["rows"]]
    unknown = [name for name in names if name not in built_in_names() and not Path(name).exists()]
    unknown += ["the wrapper"] * any(row.get("wrapped") for row in then["rows"])
    unknown += [f"its {name}" for name, value in then["config"].items() if "sha256:" in str(value)]
    if unknown:
        raise ValueError(
            f"{path} is from before commands were recorded, and does not say what {unknown[0]} is"
        )
    return {
        "env_id": then["env_id"],
        "policies": dict(zip(names, names)),
        "episodes": then["episodes"],
        "arguments": then["config"],
        "directory": str(Path.cwd()),
        "not_repeatable": [],
    }


def _changes(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    if changed := differences(stored_identity(then["config"]), now["config"]):
        yield f"the task has changed: {'; '.join(changed)}"
    if "versions" not in then:
        yield "the earlier result has no versions or digests, so a change to those cannot be seen"
        return
    if changed := differences(then["versions"], now["versions"]):
        yield f"the libraries have changed: {'; '.join(changed)}"
    if then["code_digest"] != now["code_digest"]:
        yield "the code of bdris-env has changed"
    for name, digest in then["plugin_digests"].items():
        if now["plugin_digests"].get(name) != digest:
            yield f"the plug-in for {name} has been edited"
    digests = {row["policy"]: row["digest"] for row in now["rows"]}
    for row in then["rows"]:
        if row["policy"] not in built_in_names() and digests[row["policy"]] != row["digest"]:
            yield f"the policy {row['policy']} has changed"


def _moved_scores(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    rows = {row["policy"]: row for row in now["rows"]}
    for old in then["rows"]:
        new = rows[old["policy"]]
        key = "score" if "score" in old else "wsr"  # the first release had no other score
        if not np.allclose(old[key], new[key], rtol=_SAME_SCORE, atol=1e-9):
            before, after = (figure(row[f"{key}_mean"], digits=5) for row in (old, new))
            yield f"{old['policy']} had {before}, and now has {after}"
