"""The command that solves channel files."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .options import (
    METHODS_HELP,
    Jobs,
    Json,
    show,
)


def solve(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...", help="NumPy, MATLAB, HDF5, Octave or torch; several pool their variables."
        ),
    ],
    power_db: Annotated[
        float, Option(help="Transmit power in dBm; without a noise power, that is dB over the noise.")
    ],
    method: Annotated[str, Option(help=f"{METHODS_HELP}.")] = "fp-psla",
    group_size: Annotated[int | None, Option(help="Side of Θ's blocks; fully connected by default.")] = None,
    noise_dbm: Annotated[float | None, Option(help="Noise power, for physical gains.")] = None,
    weights: Annotated[str | None, Option(metavar="W1,W2,...", help="The users' weights.")] = None,
    objective: Annotated[
        str, Option(help="wsr, max-min or energy-efficiency; best knows all three.")
    ] = "wsr",
    min_rate_bps_hz: Annotated[
        str | None, Option(help="The least rate: one, or R1,R2,... for each user.")
    ] = None,
    amplifier_efficiency: Annotated[
        float | None, Option(help="For energy-efficiency; 0.4 by default.")
    ] = None,
    static_power_mw: Annotated[float | None, Option(help="For energy-efficiency; 30 by default.")] = None,
    component_power_mw: Annotated[
        float | None, Option(help="For energy-efficiency; 0.25 by default.")
    ] = None,
    restarts: Annotated[int, Option(help="Further runs from random starts; the best is kept.")] = 0,
    names: Annotated[str | None, Option(help="The file's own names, as H=Hr,E=links{2},G=none.")] = None,
    users: Annotated[str | None, Option(help="columns for G^H + H^H·Θ·E, or rows for G + H·Θ·E.")] = None,
    draw_axis: Annotated[str | None, Option(help="first or last.")] = None,
    axes: Annotated[str | None, Option(help="Any other order of axes, as H=KDN,E=DLN.")] = None,
    conjugate: Annotated[str | None, Option(help="Arrays to conjugate as well, as H,G.")] = None,
    topology: Annotated[
        str, Option(help="The surface: full, tree, band or stem, within each group.")
    ] = "full",
    width: Annotated[int | None, Option(help="Of a band, or a stem's hubs.")] = None,
    component: Annotated[str, Option(help="ideal, or varactor, which takes the next four.")] = "ideal",
    resistance_ohm: Annotated[float | None, Option(help="A varactor's; 1 by default.")] = None,
    capacitance_pf: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="Its range; 0.35,3.2 by default.")
    ] = None,
    inductance_nh: Annotated[
        str | None, Option(metavar="L1,L2", help="In parallel, and in series; 6,0.7 by default.")
    ] = None,
    carrier_ghz: Annotated[float | None, Option(help="For varactors; 2.4 by default.")] = None,
    bits: Annotated[int | None, Option(help="Each component has 2**bits values.")] = None,
    coupling: Annotated[
        str | None, Option(help="A file with the array's impedances in ohm, or structural.")
    ] = None,
    reciprocal: Annotated[bool, Option(help="Whether Θ is symmetric.")] = True,
    sectors: Annotated[
        str | None, Option(metavar="S1,S2,...", help="For each user 0 (before it), 1 (behind), ...")
    ] = None,
    out: Annotated[
        Path | None, Option(help="A .mat or .npz file for Θ, W, the components and the rates.")
    ] = None,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Solve every draw in a channel file."""
    from bdris_solvers import Surface
    from bdris_solvers._files import Options, read_impedances

    from .._jobs import Workers, note
    from .._scoring import read_problems, solve_all
    from .settings import parse_value
    from .tables import advice_on_method, describe_solutions

    matrix = None if coupling in (None, "structural") else Path(coupling or "").expanduser()
    if out is not None and out.resolve() in map(Path.resolve, [*files, *filter(None, [matrix])]):
        raise ValueError("--out would overwrite the channel file, or that of the impedances")
    of_varactors = {
        "resistance_ohm": resistance_ohm,
        "capacitance_pf": capacitance_pf and parse_value(capacitance_pf),
        "inductance_nh": inductance_nh and parse_value(inductance_nh),
        "carrier_ghz": carrier_ghz,
    }
    given: dict[str, Any] = {name: value for name, value in of_varactors.items() if value is not None}
    if given and component == "ideal":
        raise ValueError(f"--{next(iter(given)).replace('_', '-')} needs --component varactor")
    given |= {
        "bits": bits,
        "coupling": read_impedances(matrix) if matrix else coupling,
        "reciprocal": reciprocal,
    }
    surface = Surface(topology, width, component, **given)
    options = Options.checked(names, users, draw_axis, axes, conjugate)
    others: dict[str, Any] = {
        "group_size": group_size,
        "surface": surface,
        "sectors": sectors and parse_value(f"[{sectors}]"),
        "objective": objective,
        "min_rate_bps_hz": min_rate_bps_hz and parse_value(min_rate_bps_hz),
        "amplifier_efficiency": amplifier_efficiency,
        "static_power_mw": static_power_mw,
        "component_power_mw": component_power_mw,
    }
    others = {name: value for name, value in others.items() if value is not None}
    problems, reading = read_problems(
        files, options, power_db, noise_dbm, weights and parse_value(weights), others
    )
    result = solve_all(problems, method, restarts, out, Workers(jobs, progress=True)) | reading
    better = advice_on_method(result)
    show(result, as_json, describe_solutions(result) + (f"\n{better}" if better else ""))
    if better and as_json:
        note(better)
