"""Solving every draw of a channel file."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from bdris_solvers import Problem, solve
from bdris_solvers import _checks as check
from bdris_solvers._files.load import RecordedChannels, from_db, noise_power
from bdris_solvers._solve import check_method

from ._parallel import Workers
from ._storage import atomic, header

_SAVED = ("theta", "W", "rates", "wsr", "iterations", "converged")


def problems_of(
    channels: RecordedChannels, power_db: float, noise_dbm: float | None, weights: Any, group_size: int | None
) -> list[Problem]:
    power = float(from_db(check.number("the power in dB", power_db)))
    noise = noise_power(channels, noise_dbm, power)
    weights = channels.weights if weights is None else weights
    direct = [None] * len(channels.H) if channels.G is None else channels.G
    return [
        Problem(H, E, power, G, weights, noise, group_size) for H, E, G in zip(channels.H, channels.E, direct)
    ]


def _solve(method: str, restarts: int, kept: Sequence[str], item: tuple[int, Problem]) -> dict[str, Any]:
    solution = solve(item[1], method, restarts=restarts)
    return {name: getattr(solution, name) for name in kept}


def solve_all(
    problems: Sequence[Problem], method: str, restarts: int, out: Path | None, workers: Workers
) -> dict[str, Any]:
    """Return the rates; `out`, a .mat or .npz file, gets Θ and W too."""
    (N, K), L = problems[0].H.shape, problems[0].E.shape[1]
    check_method(method, N, L, K, problems[0].group_size)
    if out is not None:
        check.choice("kind of result file", out.suffix.lower(), (".mat", ".npz"))
        check.memory(f"Θ for {len(problems)} draws", 16 * N * N * len(problems))
        out.parent.mkdir(parents=True, exist_ok=True)
    kept = _SAVED if out else _SAVED[2:]
    solved = {
        item[0]: result
        for item, result in workers.run(
            "draws", partial(_solve, method, restarts, kept), list(enumerate(problems))
        )
    }
    arrays: dict[str, Any] = {
        name: np.array([solved[draw][name] for draw in range(len(problems))]) for name in kept
    }
    first = problems[0]
    settings: dict[str, Any] = header("solutions") | {
        "method": method,
        "power": first.power,
        "group_size": first.group_size or N,
    }
    settings |= {"noise": first.noise.tolist(), "weights": first.weights.tolist()}
    if out is not None:
        with atomic(out) as temporary, temporary.open("wb") as file:
            if out.suffix.lower() == ".mat":  # each tool gets the draw axis where its users expect it
                savemat(file, settings | {name: np.moveaxis(array, 0, -1) for name, array in arrays.items()})
            else:
                np.savez(file, **settings | arrays)
    return (
        settings
        | {"wsr_mean": float(arrays["wsr"].mean())}
        | {name: arrays[name].tolist() for name in _SAVED[2:]}
    )
