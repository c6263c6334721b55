"""Solving every draw of a channel file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat
from scipy.linalg import block_diag

from bdris_solvers import Problem, upper_bound
from bdris_solvers._files import (
    Options,
    RecordedChannels,
    UnitNeeded,
    from_db,
    noise_power,
    read_channels,
    receivers_in,
    users_noises,
    users_weights,
)
from bdris_solvers._methods import BEST, Method, check_size, solve_quietly
from bdris_solvers._numerics import check
from bdris_solvers._objectives import objective_named
from bdris_solvers._problems import channel_arguments, decoding_order_of, hardware_for, rate_model_of

from .._jobs import Workers, atomic, header, note

_SAVED = ("theta", "W", "rates", "wsr", "iterations", "converged", "value", "shortfall")
_CHECKED_DRAWS = 20
# Past this, finding an ideal block's components takes far longer than solving.
_LARGEST_LISTED_CIRCUIT = 1024


def read_problems(
    files: Sequence[Path],
    options: Options,
    power_dbm: float,
    noise_dbm: float | None,
    weights: Any,
    others: Mapping[str, Any],
    listeners: tuple[int, int] = (0, 0),
) -> tuple[list[Problem], dict[str, Any]]:
    """A problem for each draw, and how the files were read, which is also told. `others` go to `Problem`.

    `listeners` says how many of the last columns are eavesdroppers, and how many are targets.
    """
    power = float(from_db(check.number("the power in dBm", power_dbm)))
    overridden = [name for name, value in (("noise", noise_dbm), ("weights", weights)) if value is not None]
    try:
        channels = read_channels([file.expanduser() for file in files], options, overridden)
    except UnitNeeded as error:
        raise ValueError(error.in_dbm("--noise-dbm")) from None
    note(f"read {channels.description}")
    noise, levels = noise_power(channels, power_dbm, noise_dbm, ("--power-dbm", "--noise-dbm"))
    note(levels)
    model = receivers_in(channels, others.get("user_antennas"), *listeners, spell=_flag)
    others = {**others, "user_antennas": model.antennas, **_keeping_surfaces_apart(channels, others)}
    noise, weights = (
        users_noises(model, noise),
        users_weights(model, channels.weights) if weights is None else weights,
    )
    direct = [None] * len(channels.H) if channels.G is None else channels.G
    problems = [
        Problem(E=E, power=power, weights=weights, noise=noise, **channel_arguments(model, H, G), **others)
        for H, E, G in zip(channels.H, channels.E, direct)
    ]
    return problems, {"reading": channels.description, "levels": levels}


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _keeping_surfaces_apart(channels: RecordedChannels, others: Mapping[str, Any]) -> dict[str, Any]:
    """`Problem`'s arguments for several surfaces. As in an environment, the options describe each one."""
    if (elements := channels.group_size) is None:
        return {}
    if "sectors" in others:
        raise ValueError(
            "--sectors places the users around one surface, but the axis S of --axes has several"
        )
    group_size = check.integer("group_size", others.get("group_size", elements), 1)
    if elements % group_size:
        raise ValueError(
            f"--group-size {group_size} would join different surfaces: it must divide the {elements} "
            "elements of each"
        )
    surface = others.get("surface", Problem.surface)
    if isinstance(surface.coupling, np.ndarray):
        if len(surface.coupling) != elements:
            raise ValueError(
                f"--coupling has {len(surface.coupling)} rows, but needs {elements}, for one surface"
            )
        impedances = block_diag(*[surface.coupling] * (channels.H.shape[1] // elements))
        carrier_ghz = surface.carrier_ghz if surface.component == "varactor" else Problem.surface.carrier_ghz
        surface = replace(surface, coupling=impedances, coupling_parameters="z", carrier_ghz=carrier_ghz)
    return {"group_size": group_size, "surface": surface}


def _solve(
    method: Method, restarts: int, kept: Sequence[str], stride: int, item: tuple[int, Problem]
) -> dict[str, Any]:
    """Every `stride`-th draw is also given to `best`, to see what the method leaves."""
    draw, problem = item
    solution = solve_quietly(problem, method, restarts=restarts)
    result = {name: getattr(solution, name) for name in kept} | {"upper_bound": upper_bound(problem)}
    return result | (
        {"best": solve_quietly(problem, BEST).value} if method is not BEST and not draw % stride else {}
    )


def solve_all(
    problems: Sequence[Problem], method: Method, restarts: int, out: Path | None, workers: Workers
) -> dict[str, Any]:
    """Return the rates; `out`, a .mat or .npz file, gets Θ, W and the components too."""
    first, hardware = problems[0], hardware_for(problems[0])
    (N, L), model = first.E.shape, rate_model_of(first)
    check_size(method, hardware, L, model.user_columns)
    if out is not None:
        check.choice("kind of result file", out.suffix.lower(), (".mat", ".npz"))
        check.memory(f"Θ for {len(problems)} draws", 16 * hardware.ports**2 * len(problems))
        out.parent.mkdir(parents=True, exist_ok=True)
    kept: tuple[str, ...] = _SAVED if out else _SAVED[2:]
    if out and hardware.num_components and hardware.size <= _LARGEST_LISTED_CIRCUIT:
        kept += ("components",)
    solved = {
        item[0]: result
        for item, result in workers.run(
            "solving, draws",
            partial(_solve, method, restarts, kept, -(-len(problems) // _CHECKED_DRAWS)),
            list(enumerate(problems)),
            first_here=True,
        )
    }
    arrays: dict[str, Any] = {
        name: np.array([solved[draw][name] for draw in range(len(problems))]) for name in kept
    }
    settings: dict[str, Any] = header("solutions") | {
        "method": method.name,
        "power": first.power,
        "group_size": first.group_size or N,
    }
    settings |= {"noise": first.noise.tolist(), "weights": first.weights.tolist()}
    settings |= {"surface": repr(first.surface), "sectors": list(first.sectors or [0] * model.users)}
    settings["fitted"] = method.is_fitted_to(hardware)
    settings |= {"objective": first.objective, "wsr_only": method.knows_only_the_wsr_of(first)}
    if first.min_rate_bps_hz is not None:
        settings["min_rate_bps_hz"] = first.min_rate_bps_hz.tolist()
    if not model.as_in_the_paper:
        settings |= {"access": model.access, "user_antennas": model.antennas, "streams": model.streams}
        settings |= {"num_eavesdroppers": model.eavesdroppers, "num_targets": model.targets}
    if first.min_target_power_dbm is not None:
        settings["min_target_power_dbm"] = first.min_target_power_dbm.tolist()
    if model.ordered:
        arrays["decoding_order"] = np.array(list(map(decoding_order_of, problems)))
    if objective_named(first.objective).chooses_power:
        settings |= first.power_model._asdict()
    if out is not None:
        with atomic(out) as temporary, temporary.open("wb") as file:
            if out.suffix.lower() == ".mat":  # each tool gets the draw axis where its users expect it
                savemat(file, settings | {name: np.moveaxis(array, 0, -1) for name, array in arrays.items()})
            else:
                np.savez(file, **settings | arrays)
    bounds = [solved[draw]["upper_bound"] for draw in range(len(problems))]
    checked = [solved[draw] for draw in sorted(solved) if "best" in solved[draw]]
    own, best = (sum(result[key] for result in checked) for key in ("value", "best"))
    return (
        settings
        | {"wsr_mean": float(arrays["wsr"].mean()), "num_components": hardware.num_components}
        | {"value_mean": float(arrays["value"].mean())}
        | {name: arrays[name].tolist() for name in _SAVED[2:]}
        | {"upper_bound_mean": float(np.mean(bounds)), "upper_bound": bounds}
        | {"best_gain": best / own - 1 if own else None, "best_draws": len(checked)}
    )
