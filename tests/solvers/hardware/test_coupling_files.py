"""Coupling as engineers have it: Z or S, in Touchstone, CSV and array files, and never exactly symmetric."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf
from scipy.io import savemat

from bdris_solvers import Problem, Surface, solve
from bdris_solvers._formats import Touchstone
from support import gaussian, last, make

pytestmark = pytest.mark.filterwarnings("error:.*(coupling|has no effect)")
N, BAND_GHZ = 4, (2.0, 2.4, 2.8)


def impedances(ghz=2.4):
    apart = np.abs(np.subtract.outer(*[np.arange(N) ** 1.1] * 2)) + np.eye(N)
    return np.where(np.eye(N), 70 + 30j + 100j * (ghz - 2.4), 14 * np.exp(-1j * apart * ghz) / apart)


def scattering(Z, references=50.0):
    roots = np.sqrt(np.broadcast_to(references, N))
    z = Z / np.outer(roots, roots)
    return (z - np.eye(N)) @ np.linalg.inv(z + np.eye(N))


Z, S = impedances(), scattering(impedances())


def touchstone(heading, matrix_at, per_ghz=1, form="RI", lower=False, band=BAND_GHZ):
    lines = ["! a row of elements", heading]
    for ghz in band:
        for place, row in enumerate(matrix_at(ghz)):
            first = {"RI": row.real, "MA": abs(row), "DB": 20 * np.log10(abs(row))}[form]
            pairs = np.column_stack([first, row.imag if form == "RI" else np.angle(row, deg=True)])
            numbers = pairs[: place + 1 if lower else N].ravel()
            lines.append(f"{ghz * per_ghz:.12g} " * (place == 0) + " ".join(f"{x:.12g}" for x in numbers))
    return "\n".join(lines) + "\n"


def version_2(options, *keywords):
    counts = [f"[Number of Ports] {N}", "[Number of Frequencies] 3"]
    return "\n".join(["[Version] 2.0", options, *counts, *keywords, "[Network Data]"])


def s_at(references=50.0):
    return lambda ghz: scattering(impedances(ghz), references)


TOUCHSTONES = {
    "ri.s4p": touchstone("# GHz S RI R 50", s_at()),
    "MA.S4P": touchstone("# MHz S MA R 75", s_at(75), 1e3, "MA").replace("\n", "\r\n"),
    "db.s4p": "\ufeff" + touchstone("# hz s db r 50", s_at(), 1e9, "DB"),
    "normalised.z4p": touchstone("# GHz Z RI R 50", lambda ghz: impedances(ghz) / 50),
    "normalised.y4p": touchstone("# GHz Y RI R 50", lambda ghz: np.linalg.inv(impedances(ghz)) * 50),
    "defaults.s4p": touchstone("#", s_at(), form="MA"),
    "reordered.s4p": touchstone("# R75 RI ! a remark\n# MHz Z DB R 10", s_at(75)),
    "remarks.s4p": touchstone(
        "! Port impedance 73 ohm, renormalised to 50\n! Port Impedance 73 0\n! Gamma-matched\n# S RI R 50",
        s_at(),
    )
    + "! Port impedances are renormalised\n",
    "information.ts": touchstone(
        version_2(
            "# RI", "[Reference]\n50 75 ! two\n25 100", "[Begin Information]\n[Maker] 3\n[End Information]"
        ),
        s_at([50, 75, 25, 100]),
    )
    + "[End]",
    "ohms.ts": touchstone(version_2("# GHz Z RI R 50"), impedances) + "[End]",
    "siemens.ts": touchstone(version_2("# GHz Y RI R 50"), lambda ghz: np.linalg.inv(impedances(ghz)))
    + "[End]",
    "triangle.s4p": touchstone(
        version_2("# GHz S RI R 50", "[Reference] 50 75 25 100", "[Matrix Format] Lower"),
        s_at([50, 75, 25, 100]),
        lower=True,
    )
    + "[End]",
}


@pytest.mark.parametrize("name", TOUCHSTONES)
def test_touchstone_at_each_of_its_frequencies(name):
    Path(name).write_bytes(TOUCHSTONES[name].encode())
    for ghz in BAND_GHZ:
        assert Surface(coupling=name, carrier_ghz=ghz).coupling == pytest.approx(impedances(ghz), abs=1e-6)
    for ghz in (1.99, 2.81):
        with pytest.raises(ValueError, match=r"outside the range of .* 2, 2\.4, 2\.8 GHz"):
            Surface(coupling=name, carrier_ghz=ghz)


def test_between_two_frequencies_it_is_interpolated_and_says_so(caplog):
    Path("a.s4p").write_text(touchstone("# GHz S RI R 50", s_at(), band=np.linspace(2, 3, 101)))
    surface = Surface(coupling=Path("a.s4p"), carrier_ghz=2.443)
    assert (
        surface.coupling == pytest.approx(impedances(2.443), abs=0.01)
        and "between 2.44 and 2.45" in caplog.text
    )
    assert (
        replace(surface, topology="tree").carrier_ghz
        == pickle.loads(pickle.dumps(surface)).carrier_ghz
        == 2.443
    )
    with pytest.raises(ValueError, match="carrier_ghz needs component='varactor', or a Touchstone file"):
        Surface(coupling=Z, carrier_ghz=2.443)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("cut.s4p", TOUCHSTONES["ri.s4p"][:-200], "cut short"),
        ("other.s3p", TOUCHSTONES["ri.s4p"], "in line 5, a frequency has more numbers than 3 ports"),
        ("empty.s4p", "", "cut short"),
        ("a.h4p", touchstone("# GHz H RI R 50", s_at()), "export S"),
        ("pickled.s4p", "cbuiltins\nexit\n(tR.", "pickled.s4p as a whole Touchstone file"),
        ("no-options.s4p", touchstone("", s_at()), "before the option line"),
        ("one-value.s3p", "# GHz S RI R 50\n2.4 0.1 0.2\n", "lacks 16 numbers"),
        ("no-end.ts", TOUCHSTONES["ohms.ts"].removesuffix("[End]"), r"no \[End\]"),
        ("fewer.ts", TOUCHSTONES["ohms.ts"].replace("cies] 3", "cies] 4"), "3 frequencies, and promises 4"),
        ("references.ts", version_2("#", "[Reference] 50"), "before it had 4 values"),
        ("misspelt.s4p", touchstone("# GHz S RE R 50", s_at()), "unknown word 're'"),
        ("z.s2p", "# GHz S RI R 50\n2.4 nan 0 0.1 0 0.1 0 0.2 0\n", "z.s2p.*line 2, 'nan' is not a number"),
        (
            "lossless.s2p",
            "# S RI\n2.4 .02 0 .01 0 .01 0 .03 0\n! Port Impedance 0 40 0 55\n",
            "no positive real",
        ),
        ("some.s1p", "# S RI\n2.4 0.1 0\n! Port Impedance 40 0\n2.5 0.1 0\n", "not one for each port"),
        ("huge.s99999p", "#\n", "the number of ports"),
    ],
)
def test_a_touchstone_file_that_cannot_be_trusted_is_refused(name, text, cause):
    Path(name).write_text(text)
    with pytest.raises(ValueError, match=cause):
        Surface(coupling=name)


@pytest.mark.parametrize("ports", [1, 2, 5])
@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_what_scikit_rf_writes_with_complex_port_impedances(ports, waves):
    rng, frequency = np.random.default_rng(0), skrf.Frequency(2, 3, 3, "GHz")
    given = 60 * np.eye(ports) + 9 * gaussian(rng, 3, ports, ports)
    network = skrf.Network(frequency=frequency, z=given, z0=50 + 9 * gaussian(rng, 3, ports), s_def=waves)
    network.write_touchstone("a", write_z0=True)
    assert Touchstone(Path(f"a.s{ports}p")).impedances(2.5) == pytest.approx(given[1], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "heading", "data", "tail"),
    [
        ("a.z2p", "# Z RI R 10", "7 0 2 0 1 0 8 0", "2.4 1 0.5 10 0.3\n2.5 1 0.5 10 0.3"),
        (
            "a.ts",
            "[Version] 2.0\n# Z RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21",
            "70 0 10 0 20 0 80 0",
            "[End]",
        ),
    ],
)
def test_the_order_of_two_ports_and_their_noise(name, heading, data, tail):
    Path(name).write_text(f"{heading}\n2.4 {data}\n{tail}\n")
    assert Touchstone(Path(name)).impedances(2.4) == pytest.approx(np.array([[70, 10], [20, 80]]))


def table(separator=",", cell="{0.real:.12g}{0.imag:+.12g}i", before="", row_names=None):
    rows = [[cell.format(entry) for entry in row] for row in Z]
    rows = [[name, *row] for name, row in zip(row_names, rows)] if row_names else rows
    return before + "\n".join(map(separator.join, rows)) + "\n"


TABLES = {
    "MATLAB": table(),
    "NumPy": table(" ", " ({0:.12e})"),
    "shown by MATLAB": table("   ").replace("+", " + ").replace("i   -", "i   −"),
    "pandas": table(",", "{0}", ",0,1,2,3\n", "0123"),
    "semicolons and decimal commas": table(";").replace(".", ",").replace("i", "j"),
    "quoted decimal commas": table(",", '"{0.real:.12g}{0.imag:+.12g}i"').replace(".", ","),
    "tabs and a title": table("\t", before="Z at 2.4 GHz, 4 ports, in Ω\n\n"),
    "headings": table(";", before="sep=;\nport;P1;P2;P3;P4\n", row_names=["P1", "P2", "P3", "P4"]),
    "empty cells around": table(before="Array 1,,,,\n,,,,\n", row_names=[""] * N).replace("i\n", "i,,\n"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", TABLES)
def test_csv(name, encoding):
    Path("z.csv").write_text(TABLES[name], encoding, newline="\r\n")
    assert Surface(coupling="z.csv").coupling == pytest.approx(Z)


def test_brackets_around_a_real_number_are_a_minus():
    Path("z.csv").write_text("73.1,(12.5),(1+2j)\n(12.5),73.1,3\n(1+2j),3,73.1\n")
    assert Surface(coupling="z.csv").coupling[0].tolist() == [73.1, -12.5, 1 + 2j]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("70,1,2\n1,70,oops\n2,1,70", "row 2 of the numbers has 'oops'"),
        ("70,1,2\n1,,3\n2,1,70", "row 2 of the numbers has ''"),
        ("70,30,2,1\n2,1,70,30", "2 rows of 4, so join each real part"),
        ("70,1,2\n1,70\n2,1,70", "row 2 has 2 numbers"),
        ("70,1,2\n1,70,j\n2,1,70", "row 2 of the numbers has 'j'"),
        ("70,1,2\n1,70,(-3)\n2,1,70", r"has '\(-3\)'"),
        ("", "no rows of numbers"),
    ],
)
def test_a_csv_that_is_no_matrix_is_refused_with_the_place(text, cause):
    Path("z.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        Surface(coupling="z.csv")


@pytest.mark.parametrize(
    ("contents", "parameters"),
    [
        ({"Z": Z[None]}, None),
        ({"Z": Z[..., None]}, None),
        ({"S": S}, None),
        ({"S": 0 * S, "Z": Z}, None),
        ({"S": S, "Z": 2 * Z}, "s"),
        ({"S_II": scattering(Z, 75), "Z0": 75.0}, None),
        ({"matrix": S}, "s"),
        ({"S": Z}, None),
    ],
)
def test_array_files(contents, parameters):
    savemat("a.mat", contents)
    assert Surface(coupling="a.mat", coupling_parameters=parameters).coupling == pytest.approx(Z)


def test_values_that_do_not_look_like_ohms_are_a_question():
    for matrix, words in (
        (S, "looks like a scattering matrix"),
        (Z / 50, "looks like impedances divided by 50"),
    ):
        np.save("a.npy", matrix)
        with pytest.raises(ValueError, match=f"{words}.*coupling_parameters"):
            Surface(coupling="a.npy")
    small = Surface(coupling="a.npy", coupling_parameters="z")
    assert replace(small, bits=2).coupling == pytest.approx(Z / 50)
    with pytest.warns(UserWarning, match="divided by 50"):
        assert Surface(coupling=Z / 50) == small
    assert Surface(coupling=S, coupling_parameters="s").coupling == pytest.approx(Z)
    short_dipoles = (0.2 - 1500j) * np.eye(N)
    assert np.array_equal(Surface(coupling=short_dipoles).coupling, short_dipoles)


@pytest.mark.parametrize("build", [Surface, lambda **given: make("IID", num_elements=N, **given)])
def test_coupling_parameters_is_honoured_or_refused(build):
    Path("a.s4p").write_text(TOUCHSTONES["ri.s4p"])
    cases = [(Z, "s", "no passive scattering"), (Z, "y", "unknown"), ("a.s4p", "z", "says that it holds S")]
    for coupling, parameters, cause in [
        *cases,
        (None, "s", "needs a matrix"),
        ("structural", "z", "needs a"),
    ]:
        with pytest.raises(ValueError, match=cause):
            build(coupling=coupling, coupling_parameters=parameters)


def test_a_measurement_error_is_accepted_and_told():
    measured = S + 0.003 * gaussian(np.random.default_rng(0), N, N)
    with pytest.warns(UserWarning, match="not exactly symmetric.*their mean is used"):
        read = Surface(coupling=measured, coupling_parameters="s").coupling
    assert np.array_equal(read, read.T) and read == pytest.approx(Z, abs=2)
    with pytest.raises(ValueError, match="must be symmetric"):
        Surface(coupling=np.triu(Z))


def test_the_command_and_the_environment_read_at_their_carrier(bdris):
    rng = np.random.default_rng(0)
    H, E = gaussian(rng, 2, N, 2), gaussian(rng, 2, N, 3)
    savemat("channels.mat", {"H": last(H), "E": last(E)})
    Path("a.s4p").write_text(TOUCHSTONES["ri.s4p"])
    Path("one.s4p").write_text(touchstone("# GHz S RI R 50", s_at(), band=[2.8]))
    np.save("s.npy", s_at()(2.8))
    command = ["solve", "channels.mat", "--power-db", 20, "--topology", "tree", "--json", "--coupling"]
    right = [
        solve(Problem(*links, 100, surface=Surface("tree", coupling=impedances(2.8)))).wsr
        for links in zip(H, E)
    ]
    for options in (["a.s4p", "--carrier-ghz", 2.8], ["one.s4p"], ["s.npy", "--coupling-parameters", "s"]):
        assert bdris(*command, *options)["wsr"] == pytest.approx(right, rel=1e-4)
    assert "2, 2.4, 2.8 GHz: choose with --carrier-ghz" in bdris(*command, "a.s4p", fails=True)

    env = make("IID", num_elements=N, coupling="a.s4p", carrier_ghz=2.0)
    for each in (env, make("IID", **vars(env.config))):
        each.reset(seed=0)
        assert each.known_problem().surface.coupling == pytest.approx(impedances(2.0))
    with pytest.raises(ValueError, match=r"3\.5 GHz is outside"):
        make("IID", num_elements=N, coupling="a.s4p")

    sets = [
        "--policy",
        "zero",
        "--episodes",
        1,
        "--set",
        f"num_elements={N}",
        "--set",
        "episode_length=1",
        "--json",
    ]
    rows = bdris("sweep", "BDRIS-IID-v0", *sets, "--set", "coupling=a.s4p", "--vary", "carrier_ghz=2,2.8")[
        "rows"
    ]
    from_s = bdris(
        "benchmark", "BDRIS-IID-v0", *sets, "--set", "coupling=s.npy", "--set", "coupling_parameters=s"
    )
    assert rows[0]["score"] != pytest.approx(rows[1]["score"]) == from_s["rows"][0]["score"]
