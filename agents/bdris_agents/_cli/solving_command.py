"""The command that solves channel files."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .options import Jobs, Json, show


def solve(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...", help="NumPy, MATLAB, HDF5, Octave or torch; several pool their variables."
        ),
    ],
    power_dbm: Annotated[
        float,
        Option(
            "--power-dbm",
            "--power-db",
            help="Transmit power in dBm; without a noise power, that is dB over the noise.",
        ),
    ],
    method: Annotated[str, Option(help="The method of our solver: <methods>.")] = "fp-psla",
    group_size: Annotated[
        int | None, Option(help="Side of Θ's blocks; one block for each surface by default.")
    ] = None,
    noise_dbm: Annotated[float | None, Option(help="Noise power, for physical gains.")] = None,
    weights: Annotated[str | None, Option(metavar="W1,W2,...", help="The users' weights.")] = None,
    objective: Annotated[str, Option(help="<objectives>; best knows them all.")] = "wsr",
    min_rate_bps_hz: Annotated[
        str | None, Option(help="The least rate: one, or R1,R2,... for each user.")
    ] = None,
    amplifier_efficiency: Annotated[
        float | None, Option(help="The share of the amplifiers' power that is sent; 0.4 by default.")
    ] = None,
    static_power_mw: Annotated[
        float | None, Option(help="The power that is drawn in any case; 30 by default.")
    ] = None,
    component_power_mw: Annotated[
        float | None, Option(help="The power that each component draws; 0.25 by default.")
    ] = None,
    access: Annotated[str, Option(help="sdma, rsma or noma; best knows them all.")] = "sdma",
    decoding_order: Annotated[
        str | None, Option(metavar="U1,U2,...", help="For noma; weakest first by default.")
    ] = None,
    user_antennas: Annotated[
        int | None, Option(help="H and G have this many columns for each user; the axis M, or 1, by default.")
    ] = None,
    streams: Annotated[
        int | None, Option(help="The streams of each user; as many as fit by default.")
    ] = None,
    num_eavesdroppers: Annotated[
        int, Option(help="How many columns, after the users', are eavesdroppers.")
    ] = 0,
    num_targets: Annotated[int, Option(help="How many columns, at the end, are targets.")] = 0,
    min_target_power_dbm: Annotated[
        str | None, Option(help="What a target must receive: one, or P1,P2,... for each.")
    ] = None,
    restarts: Annotated[int, Option(help="Further runs from random starts; the best is kept.")] = 0,
    names: Annotated[
        str | None,
        Option(help="The file's own names, as H=Hr,E=links{2},G=none. H=user+spy joins receivers."),
    ] = None,
    users: Annotated[str | None, Option(help="columns for G^H + H^H·Θ·E, or rows for G + H·Θ·E.")] = None,
    draw_axis: Annotated[str | None, Option(help="The axis of the draws: first or last.")] = None,
    axes: Annotated[
        str | None,
        Option(
            help="Any other order of axes, as H=KDN,E=DLN: N elements, S surfaces, L antennas, K users, M a "
            "user's antennas, D draws, T slots, C real and imaginary parts. A repeated letter merges axes."
        ),
    ] = None,
    conjugate: Annotated[str | None, Option(help="Arrays to conjugate as well, as H,G.")] = None,
    topology: Annotated[
        str, Option(help="The surface: full, tree, band or stem, within each group.")
    ] = "full",
    width: Annotated[int | None, Option(help="The width of a band, or the number of a stem's hubs.")] = None,
    component: Annotated[str, Option(help="ideal, or varactor, which takes the next four.")] = "ideal",
    resistance_ohm: Annotated[float | None, Option(help="A varactor's resistance; 1 by default.")] = None,
    capacitance_pf: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="A varactor's range; 0.35,3.2 by default.")
    ] = None,
    inductance_nh: Annotated[
        str | None,
        Option(metavar="L1,L2", help="A varactor's parallel and series inductance; 6,0.7 by default."),
    ] = None,
    carrier_ghz: Annotated[
        float | None, Option(help="For varactors (2.4 by default), and for a Touchstone file.")
    ] = None,
    bits: Annotated[int | None, Option(help="Each component has 2**bits values.")] = None,
    open_level: Annotated[
        bool, Option("--open-level", help="One of those values is an open circuit.")
    ] = False,
    coupling: Annotated[
        str | None, Option(help="A Touchstone file, one with the array's Z or S matrix, or structural.")
    ] = None,
    coupling_parameters: Annotated[
        str | None, Option(help="z or s, where that file does not say which it holds.")
    ] = None,
    reciprocal: Annotated[bool, Option(help="Whether Θ is symmetric.")] = True,
    sectors: Annotated[
        str | None, Option(metavar="S1,S2,...", help="For each user 0 (before it), 1 (behind), ...")
    ] = None,
    reflect_only: Annotated[
        bool, Option("--reflect-only", help="The surface reaches only sector 0, wherever the users are.")
    ] = False,
    out: Annotated[
        Path | None, Option(help="A .mat or .npz file for Θ, W, the components and the rates.")
    ] = None,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Solve every draw in a channel file."""
    from bdris_solvers import Surface
    from bdris_solvers._files import Options
    from bdris_solvers._formats import is_touchstone
    from bdris_solvers._methods import method_named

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
    idle = list(given) if component == "ideal" else []
    if matrix and is_touchstone(matrix) and component == "ideal":
        idle = [name for name in idle if name != "carrier_ghz"]
        if carrier_ghz is None and matrix.is_file():
            given["carrier_ghz"] = _only_frequency(matrix)
    if idle:
        other = ", or a Touchstone file as --coupling" if idle[0] == "carrier_ghz" else ""
        raise ValueError(f"--{idle[0].replace('_', '-')} needs --component varactor{other}")
    given |= {
        "bits": bits,
        "coupling": matrix or coupling,
        "coupling_parameters": coupling_parameters,
        "reciprocal": reciprocal,
        "open_level": open_level,
        "reflect_only": reflect_only,
    }
    surface = Surface(topology, width, component, **given)
    options = Options.checked(names, users, draw_axis, axes, conjugate)
    if decoding_order == "best":
        raise ValueError(
            "--decoding-order takes a list of the users, and not best. To search for the order, use "
            "solve(Problem(..., decoding_order='best'), 'best') in Python"
        )
    others: dict[str, Any] = {
        "group_size": group_size,
        "surface": surface,
        "sectors": sectors and parse_value(f"[{sectors}]"),
        "objective": objective,
        "min_rate_bps_hz": min_rate_bps_hz and parse_value(min_rate_bps_hz),
        "amplifier_efficiency": amplifier_efficiency,
        "static_power_mw": static_power_mw,
        "component_power_mw": component_power_mw,
        "access": access,
        "decoding_order": decoding_order and parse_value(f"[{decoding_order}]"),
        "user_antennas": user_antennas,
        "streams": streams,
        "min_target_power_dbm": min_target_power_dbm and parse_value(min_target_power_dbm),
    }
    others = {name: value for name, value in others.items() if value is not None}
    problems, reading = read_problems(
        files,
        options,
        power_dbm,
        noise_dbm,
        weights and parse_value(weights),
        others,
        (num_eavesdroppers, num_targets),
    )
    result = solve_all(problems, method_named(method), restarts, out, Workers(jobs, progress=True)) | reading
    better = advice_on_method(result)
    show(result, as_json, describe_solutions(result) + (f"\n{better}" if better else ""))
    if better and as_json:
        note(better)


def _only_frequency(path: Path) -> float:
    from bdris_solvers._formats import Touchstone

    file = Touchstone(path)
    if len(file.frequencies_ghz) > 1:
        raise ValueError(f"{path} has {file.frequencies()}: choose with --carrier-ghz")
    return float(file.frequencies_ghz[0])
