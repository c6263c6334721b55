"""What `bdris solve` offers when a file does not settle its reading, and what it says about units."""

import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from bdris_agents import collect, evaluate
from bdris_agents._cli.entry import main
from bdris_solvers import Problem, load_channels, solve
from support import assert_read, cell, gaussian, last, make, symmetric_unitary

RNG = np.random.default_rng(0)
H, E, G = gaussian(RNG, 5, 16, 2), gaussian(RNG, 5, 16, 3), gaussian(RNG, 5, 3, 2)


@pytest.fixture
def offers(capsys):
    """The (description, arguments) of each command that a refused one lists."""

    def run(*arguments):
        assert main([str(argument) for argument in arguments]) == 1
        listed = re.findall(r"^ ?\d+\. (.*)\n +bdris (.*)$", capsys.readouterr().err, re.MULTILINE)
        return [(description, shlex.split(command)) for description, command in listed]

    return run


def rates(H, E, G=None):
    return [
        solve(Problem(*links[:2], 1.0, links[2])).wsr for links in zip(H, E, [None] * 5 if G is None else G)
    ]


def rows(array):
    return last(array.conj().mT)


WORKSPACE = {f"a{i}": float(i) for i in range(80)} | {f"b{i}": RNG.random((16, i + 1)) for i in range(8)}
WORKSPACE |= {"W": last(G), "Theta": gaussian(RNG, 16, 16), "G": gaussian(RNG, 16, 7), "weights": "equal"}
WORKSPACE |= {"rx": {"noise": 1e-11}, "Hd": last(G), "H_bs_ris": last(E), "H_ris_user": last(H)}
FILES = {
    "SimRIS": ({"H": last(E[..., :2]), "G": rows(H), "D": rows(G[:, :2])}, (H, E[..., :2], G[:, :2])),
    "SimRIS, one antenna": (
        {"h": E[..., 0].T, "g": H[..., 0].T.conj(), "h_SISO": G[:, 0, :1].T.conj()},
        (H[..., :1], E[..., :1], G[:, :1, :1]),
    ),
    "K = L": ({"H": last(H), "E": last(E[..., :2])}, (H, E[..., :2])),
    "workspace": (WORKSPACE, (H, E, G)),
    "cell of draws": ({"H": cell(*H.conj().mT), "E": cell(*E)}, (H, E)),
    "cell of links": ({"links": cell(rows(G), last(E), rows(H))}, (H, E, G)),
    "SimRIS, no direct link": ({"H": last(E), "G": rows(H)}, (H, E)),
    "a fixed direct link": ({"H": last(H), "E": last(E), "G": G[0]}, (H, E, G[:1].repeat(5, 0))),
    "a fixed H": ({"H": H[0], "E": last(E)}, (H[:1].repeat(5, 0), E)),
    "a loop's last values": ({"Hr": H[4], "G": E[4], "Hr_all": last(H), "G_all": last(E)}, (H, E)),
    "the noise twice": ({"Hr": last(H), "G": last(E), "noise_dBm": 0.0, "noise": 1e-3}, (H, E)),
    "a noise in dBm": ({"Hr": last(H) / 10, "G": last(E), "noise": -20.0}, (H, E)),
    "a struct for each draw": (
        {
            "ch": np.array(
                [(h.conj().T / 10, e, 0.01, [1, 1]) for h, e in zip(H, E)],
                [(name, object) for name in ("H", "E", "noise", "weights")],
            )
        },
        (H, E),
    ),
    "nested": ({"ch": {"loss": {"back": 0.1}, "back": rows(H), "fore": last(E)}}, (H, E)),
}


@pytest.mark.parametrize("name", FILES)
def test_the_first_command_offered_gives_the_right_rates(bdris, offers, name):
    contents, channels = FILES[name]
    savemat("a file.mat", contents)
    [(_, command), *_] = offers("solve", "a file.mat", "--power-db=0", "--json")
    assert bdris(*command)["wsr"] == pytest.approx(rates(*channels))


@pytest.mark.filterwarnings("ignore:.*is read with")
@pytest.mark.parametrize("seed", range(12))
def test_every_offer_has_the_sizes_and_the_formula_that_it_states(seed):
    rng = np.random.default_rng(seed)
    N, L, K = rng.choice([4, 8]), rng.choice([2, 3]), rng.choice([2, 3, 4])
    shapes = {"a": (N, K), "b": (N, L), "c": (L, K)}
    arrays = {name: gaussian(rng, *rng.permutation(shape)) for name, shape in shapes.items()}
    np.savez("a.npz", **arrays)
    with pytest.raises(ValueError, match="most plausible first") as refusal:
        load_channels("a.npz")
    checked = 0
    for suggestion in refusal.value.suggestions:
        read = load_channels("a.npz", **suggestion.options)
        assert f"with {suggestion.sizes}:" in read.description
        if len(read.H) == 1:
            theta = gaussian(rng, *(read.H.shape[1],) * 2)
            code = (
                suggestion.formula.split(";")[0]
                .replace("^H", ".conj().T")
                .replace("^T", ".T")
                .replace("·", "@")
            )
            F = read.H[0].conj().T @ theta @ read.E[0] + (0 if read.G is None else read.G[0].conj().T)
            assert np.allclose(eval(code, arrays | {"Θ": theta, "conj": np.conj}), F)
            checked += 1
    assert checked >= 2


def test_conjugated_rows_are_offered_and_earlier_options_are_replaced(bdris, offers):
    savemat("a.mat", {"H": last(H.mT), "E": last(E)})
    listed = dict(offers("solve", "a.mat", "--users", "columns", "--power-db", 0, "--json"))
    command = listed["N=16, L=3, K=2, D=5: conj(H)·Θ·E"]
    assert command[-4:] == ["--users", "rows", "--conjugate", "H"] and "columns" not in command
    assert bdris(*command)["wsr"] == pytest.approx(rates(H, E))


def test_draws_on_a_middle_axis_are_offered(bdris, offers):
    savemat("a.mat", {"Hr": H.swapaxes(0, 1), "G": E.swapaxes(0, 1)})
    command = dict(offers("solve", "a.mat", "--power-db", 0, "--json"))[
        "N=16, L=3, K=2, D=5: Hr^H·Θ·G; axes H=NDK,E=NDL"
    ]
    assert bdris(*command)["wsr"] == pytest.approx(rates(H, E))


def test_an_environment_offers_its_own_arguments(bdris, offers):
    for name, array in (("to_users", H), ("to_surface", E), ("direct", G)):
        np.save(name, array)
    options = ["--set", "channel_file=to_users.npy,to_surface.npy,direct.npy", "--set", "episode_length=2"]
    [(_, command), *_] = offers("evaluate", "BDRIS-IID-v0", "--episodes", 1, *options, "--json")
    assert command[-2:] == ["--set", "channel_names=H=to_users,E=to_surface,G=direct"]
    assert bdris(*command)["config"]["direct_link"]
    with pytest.raises(ValueError, match="channel_names='H=to_users,E=to_surface,G=direct'"):
        make("IID", channel_file=["to_users.npy", "to_surface.npy", "direct.npy"])


def test_several_files_serve_settings_files_workers_and_datasets(bdris):
    Path("in").mkdir()
    np.save("in/H.npy", H), np.save("in/E.npy", E)
    Path("in/a.toml").write_text('channel_file = ["H.npy", "E.npy"]\nepisode_length = 2')
    arguments = {"channel_file": [Path("in/H.npy"), "in/E.npy"], "episode_length": 2}
    scores = bdris("evaluate", "BDRIS-IID-v0", "--episodes", 2, "--config", "in/a.toml", "--json")
    assert scores["wsr"] == evaluate("BDRIS-IID-v0", episodes=2, arguments=arguments, jobs=2)["wsr"]
    dataset = collect("BDRIS-IID-v0", 1, "own", arguments=arguments)
    assert np.array_equal(dataset.recover_environment().reset(seed=0)[0], dataset[0].observations[0])
    assert bdris("solve", "in/H.npy", "in/E.npy", "--power-db", 0, "--json")["wsr"] == pytest.approx(
        rates(H, E)
    )


def test_a_doubtful_reading_is_warned_of(bdris):
    savemat(
        "a.mat", FILES["SimRIS, one antenna"][0] | {"h": gaussian(RNG, 16, 20), "g": gaussian(RNG, 16, 20)}
    )
    with pytest.warns(UserWarning, match="fewer elements than both users and antennas; the most plausible"):
        load_channels("a.mat", names="E=g")
    savemat("b.mat", {"H": last(H), "E": last(E), "fixed": G[0]})
    assert (
        "leaves out fixed (3×2), shaped like the direct link" in bdris("solve", "b.mat", "--power-db", 0).err
    )


@pytest.mark.parametrize(
    ("contents", "doubt"),
    [
        (
            {"H": gaussian(RNG, 64, 50), "E": gaussian(RNG, 64, 50)},
            "most plausible reading is N=64, L=1, K=1, D=50",
        ),
        (
            {"H": H[4], "E": E[4], "H_all": last(H), "E_all": last(E)},
            r"one draw, though H_all \(16×2×5\) may hold",
        ),
        ({"H": H[0], "E": E[0], "Hd": np.ones((3, 2))}, "leaves out Hd"),
        ({"H": H[0, :, :1], "E": E[0, :, :1], "antenna": {"G": 5.0}}, "antenna.G .* from another struct"),
    ],
)
def test_readings_that_fit_by_chance_are_warned_of(contents, doubt):
    savemat("a.mat", contents)
    with pytest.warns(UserWarning, match=doubt):
        load_channels("a.mat")


def test_a_struct_array_of_results_is_no_part_of_the_channels():
    results = np.array(
        [(H[0], 1.0, 2.0), (H[1], 3.0, 4.0)], [(name, object) for name in ("H", "weights", "g")]
    )
    savemat("a.mat", {"H": H[0], "E": E[0], "results": results})
    read = load_channels("a.mat")
    assert_read(read, H[:1], E[:1], None)
    assert read.weights is None


def test_a_noise_for_each_draw_is_not_one_for_each_user():
    draws = np.array(
        [(H[d], E[d], 10.0**-d) for d in range(2)], [(name, object) for name in ("H", "E", "noise")]
    )
    savemat("a.mat", {"ch": draws})
    with pytest.raises(ValueError, match="differs between draws"):
        load_channels("a.mat", axes="H=NKD,E=NLD")


def test_a_stray_g_gets_advice_on_names(bdris):
    savemat(
        "a.mat", {f"a{i}": 1.0 for i in range(20)} | {"G": E[0], "to_users": H[0], "feed": E[0], "z": G[0]}
    )
    assert "only G (16×3), to_users (16×2), feed (16×3), z (3×2), a0" in bdris(
        "solve", "a.mat", "--power-db", 0, fails=True
    )
    assert "G=z or G=none" in bdris(
        "solve", "a.mat", "--power-db", 0, "--names", "H=to_users,E=feed", fails=True
    )


def test_a_noise_in_another_struct_is_a_question_and_one_beside_the_channels_is_in_mw(bdris):
    links = {"H": 1e-3 * H[0], "E": 1e-3 * E[0]}
    savemat("watts.mat", links | {"rx": {"noise": 1e-11}})
    savemat("mw.mat", {"link": links | {"noise": 1e-8}})
    line = bdris("solve", "watts.mat", "--power-db", 30, fails=True)
    assert "--noise-dbm -80 if it is in watts, or -110 if it is in mW" in line
    with pytest.raises(ValueError, match="noise_dbm -80 if it is in watts"):
        make("IID", channel_file="watts.mat")
    assert make("IID", channel_file="watts.mat", noise_dbm=-80).config.noise_dbm == pytest.approx(-80)
    given, stored = (
        bdris("solve", *options, "--power-db", 30, "--json")
        for options in (["watts.mat", "--noise-dbm", -80], ["mw.mat"])
    )
    assert given["wsr"] == pytest.approx(stored["wsr"]) == [solve(Problem(H[0], E[0], 0.1)).wsr]
    assert "power 30 dBm (from --power-dbm), noise -80 dBm (from --noise-dbm)" in given["levels"]
    told = bdris("solve", "mw.mat", "--power-db", 30).err
    assert "noise -80 dBm (from the file's link.noise, taken as mW)" in told and "warning" not in told


@pytest.mark.parametrize(("gain", "options", "word"), [(2e-3, [], "low"), (1, ["--noise-dbm", -80], "high")])
def test_an_unlikely_snr_names_the_likely_variables(bdris, gain, options, word):
    savemat("a.mat", {"H": gain * H[0], "E": gain * E[0], "N0_dBm": -80.0, "path_loss": 1e-6, "trials": 9.0})
    [warning] = [
        line
        for line in bdris("solve", "a.mat", "--power-db", 5, *options).err.splitlines()
        if "warning" in line
    ]
    assert f"suspiciously {word}" in warning and warning.endswith("N0_dBm = -80, path_loss = 1e-06")


def test_the_recipe_for_sionnas_ray_tracer(reference_data):
    h, e, g = map(np.load(reference_data / "sionna_rt_cfr.npz").get, "heg")
    np.savez("a.npz", H=h[:, 0, 0, :, :, 0], E=e[0, :, 0, :, 0, 0], G=g[:, 0, 0, :, :, 0])
    read = load_channels("a.npz", axes="H=KNT,E=NL,G=KLT", users="rows")
    physical = [np.moveaxis(link[:, 0, 0, :, :, 0], -1, 0) for link in (h, g)]
    expected = (
        physical[0].conj().mT,
        np.broadcast_to(e[0, :, 0, :, 0, 0], read.E.shape),
        physical[1].conj().mT,
    )
    assert read.slots == h.shape[4] and all(
        np.array_equal(*pair) for pair in zip((read.H, read.E, read.G), expected)
    )


def workspace(seed, N, K, L, names, precoder_names):
    """A script's whole workspace: channels without a direct link, its last loop's values, and its results."""
    rng = np.random.default_rng(seed)
    H, E = gaussian(rng, 5, N, K), gaussian(rng, 5, N, L)
    to_users, to_surface = names
    held = {f"{to_users}_all": cell(*H.conj().mT), f"{to_surface}_all": cell(*E)}
    held |= {to_users: H[-1].conj().T, to_surface: E[-1], "R": E[-1] @ E[-1].conj().T}
    held |= {f"design{i}": symmetric_unitary(rng, N, size) for i, size in enumerate((1, 2, N))}
    for name in precoder_names:
        held[name] = (beams := gaussian(rng, L, K)) * 10**0.5 / np.linalg.norm(beams)
    savemat("workspace.mat", held)
    return H, E


@pytest.mark.parametrize(("N", "K", "L"), [(32, 2, 2), (8, 2, 2), (16, 3, 4), (8, 4, 2)])
@pytest.mark.parametrize("names", [("H", "W"), ("Hr", "F"), ("a", "b")])
@pytest.mark.parametrize("precoders", [["P_zf", "P_mmse"], ["V"], [f"x{i}" for i in range(12)], ["x"]])
def test_the_true_reading_of_a_workspace_is_offered(offers, N, K, L, names, precoders):
    H, E = workspace(N + K, N, K, L, names, precoders)
    listed = dict(offers("solve", "workspace.mat", "--power-db", 0))
    assert not any(word in each for each in listed for word in ("design", "R")) and len(listed) <= 10
    command = listed[f"N={N}, L={L}, K={K}, D=5: {names[0]}_all·Θ·{names[1]}_all"]
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(command[4::2], command[5::2])}
    with warnings.catch_warnings(record=True, action="always") as said:
        assert_read(load_channels("workspace.mat", **options), H, E, None)
    if not precoders[0].startswith("x"):
        assert command == next(iter(listed.values())) and not said


def test_the_reading_without_a_direct_link_is_offered_even_beside_a_likely_one(offers):
    savemat("a.mat", WORKSPACE)
    listed = [description.split(";")[0] for description, _ in offers("solve", "a.mat", "--power-db", 0)]
    assert "Hd" in listed[0] and "N=16, L=3, K=2, D=5: H_ris_user^H·Θ·H_bs_ris" in listed


def test_a_w_that_is_not_scaled_like_a_precoder_may_be_the_direct_link():
    savemat("a.mat", {"H": last(H), "E": last(E), "W": last(G)})
    with pytest.warns(UserWarning, match="leaves out W"):
        load_channels("a.mat")
    savemat(
        "a.mat", {"H": last(H), "E": last(E), "W": last(G / np.linalg.norm(G, axis=(1, 2), keepdims=True))}
    )
    with warnings.catch_warnings(action="error"):
        assert_read(load_channels("a.mat"), H, E, None)


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ({"aoa": RNG.uniform(-1, 1, (8, 2)), "AoD_rad": RNG.uniform(-1, 1, (8, 4))}, "angles"),
        ({"a": RNG.uniform(-90, 90, (8, 2)), "b": RNG.uniform(0, 360, (8, 2))}, "angles"),
        ({"R1": H[0] @ H[0].conj().T, "R2": E[0] @ E[0].conj().T}, "covariances"),
        ({"R1": last(H @ H.conj().mT), "R2": last(E @ E.conj().mT)}, "covariances"),
    ],
)
def test_a_file_without_channels_gets_no_reading(bdris, offers, contents, words):
    savemat("a.mat", contents)
    assert not offers("solve", "a.mat", "--power-db", 0)
    assert re.search(f"seems to hold .*{words}", bdris("solve", "a.mat", "--power-db", 0, fails=True))
    first, second = contents
    with pytest.warns(UserWarning) as said:
        load_channels("a.mat", names={"H": first, "E": second}, axes="H=NKD,E=NLD")
    assert any(words in str(each.message) for each in said)
