"""The paper's three figures: a sweep over N of single draws, timed. Each is kept, so a run resumes."""

import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env import BDRISEnv, Config
from bdris_env._arguments import hardware_in
from bdris_env._parts import PARTS
from bdris_env._simulation import channel_origin
from bdris_solvers import Problem, solve
from bdris_solvers._methods import METHODS, check_size
from bdris_solvers._numerics import check

from .._jobs import (
    Scenario,
    Workers,
    differences,
    edited_plugins,
    exclusive,
    header,
    identity,
    inputs_of,
    read_json,
    warn_if_other_code,
    write_json,
)
from .._scoring import half_interval
from .curves import draw_curves
from .exports import write_csv
from .grid import Grid
from .plots import plot_convergence

# The values of N, and the draws for each.
FULL, QUICK = ((8, 16, 24, 32, 48), 100), ((8, 16, 24), 6)
SNRS_DB = (0, 10, 20, 30)
# The paper's methods, with its own first, and our quick one. A stored draw has a result for each.
_COMPARED = ("fp-psla", "two-stage", "quasi-newton", "manifold", "pdd", "riemannian")
_CONVERGENCE_ELEMENTS = 16
# The figures solve single draws with known channels, so none of these could change them.
_WITHOUT_EFFECT = (
    *(name for part in PARTS for name in part.argument_names()),
    *("reward", "action_mode", "observation_mode", "episode_length", "speed_mps", "slot_ms"),
    *("objective", "min_rate_bps_hz"),
)


def _draw(scenario: Scenario, seed: int, **arguments: Any) -> BDRISEnv:
    env = scenario.with_arguments(**arguments).make()
    env.reset(seed=seed)
    return env


def _refuse_idle_arguments(arguments: Mapping[str, Any]) -> None:
    if "num_elements" in arguments:
        raise ValueError("reproduce varies num_elements itself: give its values with --elements")
    idle = [name for name in _WITHOUT_EFFECT if arguments.get(name) not in (None, getattr(Config, name))]
    idle += ["weights=proportional-fair"] * (arguments.get("weights") == "proportional-fair")
    if idle:
        raise ValueError(
            f"{', '.join(idle)} would change nothing, because reproduce solves single draws with known "
            "channels: use bdris benchmark"
        )


def _solvable(config: Config) -> Config:
    for method in _COMPARED:
        check_size(METHODS[method], hardware_in(config), *config.sizes[1:])
    return config


def _convergence_elements(config: Config) -> int:
    """The nearest N to the usual one that groups and rows allow, or a file's own."""
    if config.channel_file is not None or isinstance(config.coupling, tuple):
        return config.num_elements
    group = math.lcm(config.group_size or 1, config.dipole_rows, config.surface_rows)
    return group * max(1, round(_CONVERGENCE_ELEMENTS / group))


def _claim(out: Path, scenario: Scenario, config: Config) -> None:
    path, digest = out / "settings.json", identity(config)["channel_file"]
    if not path.exists():
        first = inputs_of(config) | {"channel_file": digest}
        write_json(path, header("reproduction") | {"arguments": scenario.arguments, "inputs": first})
        return
    stored, idle = read_json(path, "reproduction"), dict.fromkeys(("num_elements", *_WITHOUT_EFFECT))
    inputs = stored.get("inputs")
    changed = differences(stored["arguments"] | idle, scenario.arguments | idle)
    if inputs and not changed:
        changed += ["the channel file has changed"] * (inputs["channel_file"] != digest)
        edited = edited_plugins(inputs, config)
        changed += [f"{edited} has been edited"] * bool(edited)
    if changed:
        raise ValueError(
            f"{out} holds draws with other settings ({'; '.join(changed)}): choose another folder"
        )
    warn_if_other_code(inputs, f"the draws that {out} already holds come")


@cache
def _load_kernels() -> None:
    for method in _COMPARED:
        solve(Problem(np.eye(3, 1), np.ones((3, 1)), 1.0), method)


@cache
def _fine_clock(cpu_time: Callable[[], float]) -> Callable[[], float]:
    """`cpu_time`, or the wall clock where that ticks too slowly to time a solver, as on Windows."""
    readings = [cpu_time() for _ in range(1000)]
    return cpu_time if len(set(readings)) > 10 else time.perf_counter


def _is_done(path: Path) -> bool:
    """A time of zero is from a clock that was too coarse."""
    result = json.loads(path.read_bytes()) if path.exists() else None
    return isinstance(result, list) or (
        result is not None and all(seconds > 0 for _, seconds in result.values())
    )


def _solve_draw(scenario: Scenario, item: tuple[str, int, int]) -> Any:
    """`scenario` has the N of the convergence figure."""
    figure, x, seed = item
    if figure == "convergence":
        return solve(_draw(scenario, seed, tx_power_dbm=x).true_problem()).history.tolist()
    _load_kernels()
    clock = _fine_clock(time.thread_time)
    problem, results = _draw(scenario, seed, num_elements=x).true_problem(), {}
    for method in _COMPARED:
        start = clock()
        results[method] = solve(problem, method).wsr, clock() - start
    return results


def reproduce_figures(
    out: Path, scenario: Scenario, elements: Sequence[int], draws: int, workers: Workers
) -> dict[str, Any]:
    """Write the figures and their numbers to `out`, and return FP-PSLA's margins over each method."""
    check.integer("draws", draws, 1)
    _refuse_idle_arguments(scenario.arguments)
    grid = Grid(scenario.env_id, scenario.arguments, {"num_elements": elements})
    config = grid.checked(lambda point: _solvable(grid.scenario(point).make().config))[-1]
    seeds, usual = range(draws), scenario.with_arguments(num_elements=_convergence_elements(config))
    config = usual.make().config
    # A file's draws are sampled with replacement, and one that is met twice counts once in an interval.
    sources = [channel_origin(_draw(usual, seed)).number for seed in seeds] if config.channel_file else None
    items = [("convergence", snr, seed) for seed in seeds for snr in SNRS_DB]
    items += [("elements", size, seed) for seed in seeds for size in elements]
    paths = {item: out / "draws" / ("-".join(map(str, item)) + ".json") for item in items}
    with exclusive(out):
        _claim(out, scenario, config)
        missing = [item for item in items if not _is_done(paths[item])]
        for item, result in workers.run(
            "the paper's figures, draws",
            partial(_solve_draw, usual),
            missing,
            len(items) - len(missing),
            first_here=True,
        ):
            write_json(paths[item], result)
        results = {item: json.loads(path.read_bytes()) for item, path in paths.items()}
        _report_convergence(
            out,
            {snr: [results["convergence", snr, seed] for seed in seeds] for snr in SNRS_DB},
            config.num_elements,
        )
        table = {
            m: np.array([[results["elements", n, seed][m] for seed in seeds] for n in elements])
            for m in _COMPARED
        }
        summary = header("reproduction") | {"elements": list(elements), "draws": draws}
        summary["convergence_elements"] = config.num_elements
        summary["fitted"] = not hardware_in(config).as_designed
        summary["fp_psla_against"] = _report_methods(out, grid, table, sources)
        write_json(out / "summary.json", summary)
    return summary


def _report_convergence(out: Path, histories: dict[int, list[list[float]]], elements: int) -> None:
    curves = {}
    for snr, runs in histories.items():
        longest = max(map(len, runs))
        curves[snr] = np.mean([np.pad(run, (0, longest - len(run)), "edge") for run in runs], axis=0)
    rows = ((snr, iteration, wsr) for snr, curve in curves.items() for iteration, wsr in enumerate(curve))
    write_csv(out / "convergence.csv", ("snr_db", "iteration", "wsr"), rows)
    plot_convergence(out / "convergence.png", curves, elements)


def _report_methods(out: Path, grid: Grid, table: dict[str, Any], sources: Any) -> dict[str, Any]:
    """`table` has (WSR, seconds) for each method, size and draw."""
    for column, (name, quantity, label) in enumerate(
        (("wsr", "wsr", "WSR (bit/s/Hz)"), ("cpu_time", "seconds", "CPU time (s)"))
    ):
        samples = [
            {method: table[method][place, :, column] for method in table} for place in range(*grid.shape)
        ]
        means = [
            {
                method: {"score_mean": each.mean(), "score_ci95": half_interval(each, sources)}
                for method, each in at.items()
            }
            for at in samples
        ]
        rows = (
            (m, point["num_elements"], *at[m].values())
            for m in table
            for point, at in zip(grid.points, means)
        )
        write_csv(out / f"{name}.csv", ("method", "num_elements", quantity, "ci95"), rows)
        draw_curves(grid.curves(label, means), [out / f"{name}.png", out / f"{name}.pdf"], name == "cpu_time")
    ratios = {
        m: np.mean(table["fp-psla"].mean(axis=1) / table[m].mean(axis=1), axis=0)
        for m in table
        if m != "fp-psla"
    }
    return {
        method: {"wsr_gain": wsr - 1, "cpu_time_saved": 1 - seconds}
        for method, (wsr, seconds) in ratios.items()
    }
