"""Layouts that are never guessed: a user's antennas, surfaces, merged axes and joined arrays."""

import re
import shlex
import warnings

import numpy as np
import pytest
from scipy.io import savemat
from scipy.linalg import block_diag

from bdris_agents._cli.entry import main
from bdris_solvers import Problem, Surface, load_channels, solve
from support import assert_read, cell, gaussian, last, make

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
# Four draws of two surfaces with 6 elements, 5 antennas, and three users with two antennas.
H, E, G = gaussian(RNG, 4, 2, 6, 3, 2), gaussian(RNG, 4, 2, 6, 5), gaussian(RNG, 4, 5, 3, 2)
STACKED = H.reshape(4, 12, 6), E.reshape(4, 12, 5), G.reshape(4, 5, 6)
SOLVE = ("solve", "a.mat", "--power-dbm", 0)


@pytest.fixture
def told(capsys):
    """All that a command says on stderr, with its warnings."""

    def run(*arguments):
        with warnings.catch_warnings(action="always"):
            main([str(argument) for argument in (*SOLVE, *arguments)])
        return capsys.readouterr().err

    return run


def first_command(text):
    return shlex.split(re.search(r"^ +bdris solve a.mat --power-dbm 0 (.*)", text, re.MULTILINE)[1])


def value(H, E, G=None, **more):
    return pytest.approx(solve(Problem(H, E, 1.0, G, **more)).value)


@pytest.mark.parametrize("seed", range(8))
def test_any_order_of_all_the_axes(seed):
    rng = np.random.default_rng(seed)
    arrays, axes = {}, {}
    for role, array, letters in (("H", H, "DSNKM"), ("E", E, "DSNL"), ("G", G, "DLKM")):
        if seed % 2:
            array, letters = np.stack([array.real, array.imag]), "C" + letters
        order = rng.permutation(array.ndim)
        arrays[role] = array.transpose(order)
        axes[role] = "".join(letters[place] for place in order)
    savemat("a.mat", arrays)
    read = load_channels("a.mat", axes=axes, users="columns")
    assert_read(read, *STACKED)
    assert read.user_antennas == 2 and read.group_size == 6


def test_users_with_antennas_are_hinted_at_and_solved(bdris, told):
    to_users, direct = (link.conj().transpose(2, 0, 1) for link in (H[0, 0], G[0]))
    savemat("a.mat", {"to_users": to_users, "feed": E[0, 0], "direct": direct, "weights": [1, 2, 3]})
    assert "M is a user's antennas" in told("--user-antennas", 2)
    names = ("--names", "H=to_users,E=feed,G=direct", "--users", "rows")
    as_draws = told(*names, "--weights", 1, "--user-antennas", 2)
    assert "warning: --user-antennas is 2, but the file is read as one user in 3 draws" in as_draws
    axes = re.search(r"if the 3 draws are users, the axes are (\S+);", as_draws)[1]
    result = bdris(*SOLVE, *names, "--axes", axes, "--json")
    links = H[0, 0].reshape(6, 6), E[0, 0], STACKED[2][0]
    assert result["value_mean"] == value(*links, user_antennas=2, weights=[1, 2, 3])
    assert "warning" not in told(*names, "--axes", axes, "--user-antennas", 2)
    for antennas in (1, 3):
        line = bdris(*SOLVE, *names, "--axes", axes, "--user-antennas", antennas, fails=True)
        assert f"--user-antennas is {antennas}, but the axis M of --axes gives each user 2" in line


def test_antennas_that_became_draws_are_warned_of_and_true_draws_are_not(told):
    savemat("a.mat", {"H": gaussian(RNG, 6, 4, 2), "E": E[0, 0]})
    assert "2 draws, which may be a user's antennas" in told("--user-antennas", 2)
    with pytest.warns(UserWarning, match="user_antennas is 2, but .* letter M in channel_axes"):
        make("MIMO", channel_file="a.mat")
    savemat("a.mat", {"H": last(H[:, 0, :, 0]), "E": last(E[:, 0])})
    assert "warning" not in told("--user-antennas", 2)


def test_antennas_before_the_elements_raise_the_question_of_conjugation():
    savemat("a.mat", {"H": H[0, 0].transpose(2, 0, 1), "E": E[0, 0]})
    with pytest.raises(ValueError, match="whether to conjugate"):
        load_channels("a.mat", axes="H=MNK")


def test_surfaces_are_hinted_at_and_never_joined(bdris, told):
    savemat("a.mat", {"H": last(H[0, ..., 0]), "E": last(E[0]), "G": G[0, ..., 0]})
    refusal = told()
    assert "if the 2 draws are surfaces, the axes are H=NKS,E=NLS" in refusal
    assert re.search("warning: .*draws are surfaces", told(*first_command(refusal)))
    stated = (*SOLVE, "--axes", "H=NKS,E=NLS")
    links = H[0, ..., 0].reshape(12, 3), STACKED[1][0], G[0, ..., 0]
    assert bdris(*stated, "--json", "--out", "out.npz")["value_mean"] == value(*links, group_size=6)
    theta = np.load("out.npz")["theta"][0]
    assert theta[:6, :6].all() and not theta[:6, 6:].any()
    assert bdris(*stated, "--group-size", 3, "--json")["value_mean"] == value(*links, group_size=3)
    for size in (4, 12):
        assert "would join different surfaces" in bdris(*stated, "--group-size", size, fails=True)
    assert "--sectors places" in bdris(*stated, "--sectors", "0,0,1", fails=True)

    Z = 50 * np.eye(6) + (5 + 3j) * (np.eye(6, k=1) + np.eye(6, k=-1))
    np.save("one.npy", Z)
    np.save("both.npy", block_diag(Z, Z))
    coupled = value(*links, group_size=6, surface=Surface(coupling=block_diag(Z, Z)))
    assert bdris(*stated, "--coupling", "one.npy", "--json")["value_mean"] == coupled
    assert "needs 6, for one surface" in bdris(*stated, "--coupling", "both.npy", fails=True)


def test_an_environment_takes_antennas_and_surfaces_from_the_axes(bdris):
    np.savez("a.npz", H=H, E=E, G=G, noise=[1, 2, 4])
    file = {"channel_file": "a.npz", "channel_axes": "H=DSNKM,E=DSNL,G=DLKM"}
    for task in ("IID", "Multi"):
        env = make(task, **file)
        env.reset(seed=0)
        problem = env.true_problem()
        assert (problem.user_antennas, problem.group_size, env.config.num_surfaces) == (2, 6, 2)
        assert any(np.allclose(problem.H, draw) for draw in STACKED[0])
        assert problem.noise == pytest.approx([1, 2, 4])
    with pytest.raises(ValueError, match="user_antennas is 3, but the axis M of channel_axes"):
        make("IID", **file, user_antennas=3)
    with pytest.raises(ValueError, match=r"surface_position_m counts 3, but the axis S of a\.npz counts 2"):
        make("IID", **file, surface_position_m=[[0, 1]] * 3)
    settings = [f"--set={name}={text}" for name, text in (file | {"episode_length": 2}).items()]
    scores = bdris("evaluate", "BDRIS-IID-v0", "--policy", "zero", "--episodes", 1, *settings, "--json")
    assert scores["config"]["user_antennas"] == 2 and len(scores["config"]["surface_position_m"]) == 2


def test_a_repeated_letter_merges_axes_alike_in_every_array():
    planar = {"H": H.transpose(1, 3, 0, 2, 4), "E": E.transpose(3, 1, 2, 0), "G": G}
    savemat("a.mat", planar)
    read = load_channels("a.mat", axes="H=NKDNK,E=LNND,G=DLKK", users="columns")
    assert_read(read, *STACKED)
    assert read.user_antennas == 1 and read.group_size is None
    savemat("a.mat", planar | {"E": E.swapaxes(1, 2)})
    with pytest.raises(ValueError, match="H has N=2 K=3 D=4 N=6 K=2; E has D=4 N=6 N=2 L=5"):
        load_channels("a.mat", axes="H=NKDNK,E=DNNL,G=DLKK", users="columns")
    savemat("a.mat", planar | {"E": STACKED[1]})
    with pytest.warns(UserWarning, match="N on one axis and another on several"):
        assert_read(load_channels("a.mat", axes="H=NKDNK,E=DNL,G=DLKK", users="columns"), *STACKED)


def test_arrays_without_stated_axes_are_not_bent_to_fit():
    savemat("a.mat", {"H": last(H[0, ..., 0]), "E": last(E[0])})
    with pytest.raises(ValueError, match="do not fit") as refusal:
        load_channels("a.mat", axes="H=NKS")
    assert not refusal.value.suggestions  # each would drop the S
    savemat("a.mat", {"H": H[0, 0], "E": E[0, 0], "G": G[0]})
    with pytest.raises(ValueError, match="the order of G too"):
        load_channels("a.mat", axes="H=NKM")
    savemat("a.mat", {"H": H[0, 0], "E": E[0, 0], "other": G[0]})
    with pytest.raises(ValueError, match=r"other .* could be a direct link"):
        load_channels("a.mat", axes="H=NKM")


def test_a_draw_axis_that_the_axes_contradict_is_warned_of():
    savemat("a.mat", {"H": STACKED[0], "E": STACKED[1]})
    load_channels("a.mat", axes="H=DNK,E=DNL", draw_axis="first")
    with pytest.warns(UserWarning, match="H=DNK, though the draw axis is given as last"):
        load_channels("a.mat", axes="H=DNK,E=DNL", draw_axis="last")


def save_a_wiretap():
    """As rows: two users with two antennas, and two eavesdroppers with one."""
    links = {"user": H[0, 0, :, :2], "spy": H[0, 0, :, 2], "d_user": G[0, :, :2], "d_spy": G[0, :, 2]}
    savemat("a.mat", {name: np.moveaxis(link, 0, -1).conj() for name, link in links.items()} | {"E": E[0, 0]})


@pytest.mark.parametrize("direct", ["d_spy", "none"])
def test_eavesdroppers_in_their_own_arrays(bdris, direct):
    save_a_wiretap()
    options = {"names": f"H=user+spy,G=d_user+{direct}", "axes": "H=KKN+KN,G=KKL+KL", "users": "rows"}
    flags = [f"--{name}={text}" for name, text in options.items()]
    result = bdris(*SOLVE, *flags, "--objective", "secrecy", "--num-eavesdroppers", 2, "--json")
    spies = H[0, 0, :, 2], G[0, :, 2] if direct == "d_spy" else None
    links = H[0, 0, :, :2].reshape(6, 4), E[0, 0], G[0, :, :2].reshape(5, 4)
    assert result["value_mean"] == value(*links, objective="secrecy", eavesdroppers=spies)
    env = make("Secrecy", channel_file="a.mat", **{f"channel_{name}": text for name, text in options.items()})
    env.reset(seed=0)
    assert np.allclose(env.true_problem().eavesdroppers[0], spies[0]) and env.config.num_users == 4


def test_users_with_antennas_and_targets_without(bdris):
    save_a_wiretap()
    stated = (
        *SOLVE,
        "--names",
        "H=user+spy,G=d_user+d_spy",
        "--axes",
        "H=KMN+KN,G=KML+KL",
        "--users",
        "rows",
    )
    assert "those in one array of H have 1" in bdris(*stated, fails=True)
    result = bdris(*stated, "--num-targets", 2, "--min-target-power-dbm", 0, "--json")
    links = H[0, 0, :, :2].reshape(6, 4), E[0, 0], G[0, :, :2].reshape(5, 4)
    targets = H[0, 0, :, 2], G[0, :, 2]
    assert result["value_mean"] == value(*links, user_antennas=2, targets=targets, min_target_power_dbm=0)


def test_counts_of_eavesdroppers_that_the_arrays_contradict(told):
    save_a_wiretap()
    secrecy = ("--users", "rows", "--objective", "secrecy", "--num-eavesdroppers")
    assert "join them in --names, as H=user+spy" in told(*secrecy, 2, "--names", "H=spy,G=d_spy")
    joined = ("--names", "H=user+spy,G=d_user+d_spy", "--axes")
    assert "is 1, which splits one of the arrays" in told(*secrecy, 1, *joined, "H=KKN+KN,G=KKL+KL")
    assert "each one on the axis M receives alone" in told(*secrecy, 2, *joined, "H=KKN+MN,G=KKL+ML")


@pytest.mark.parametrize("users", ["columns", "rows"])
@pytest.mark.parametrize("draws_last", [True, False])
def test_joins_need_no_axes_in_the_usual_layouts(users, draws_last):
    def stored(link):
        link = link.mT if users == "rows" else link.conj()
        return last(link) if draws_last else link

    to_users, feed, direct = STACKED
    arrays = {"a": stored(to_users[..., :1]), "b": stored(to_users[..., 1:]), "G": stored(direct)}
    savemat("a.mat", arrays | {"E": last(feed) if draws_last else feed})
    read = load_channels("a.mat", names="H=a + b", users=users, conjugate="H,G")
    assert_read(read, *STACKED)
    assert "not used" not in read.description


def test_a_plus_sign_in_a_name_and_a_fixed_array_in_a_join():
    to_users, feed, _ = STACKED
    np.savez("a.npz", **{"a+b": to_users[..., :4], "c": to_users[0, :, 4:], "E": feed})
    assert_read(load_channels("a.npz", names="H=a+b"), to_users[..., :4], feed, None)
    expected = np.concatenate([to_users[..., :4], to_users[[0] * 4, :, 4:]], axis=2)
    assert_read(load_channels("a.npz", names="H=a+b+c", axes="H=DNK+NK"), expected, feed, None)


@pytest.mark.parametrize(
    ("names", "axes", "cause"),
    [
        ("H=a,E=E+b", None, "joins only the arrays of H or G"),
        ("H=a+b,noise=x+y", None, "joins only the arrays of H or G"),
        ("H=a+a", None, "must join different variables"),
        ("H=a+", None, "must join different variables"),
        ("H=a+none", None, "no variable none"),
        ("H=a+z", None, "no variable z"),
        ("H=a+short", None, "an order for each array of a join"),
        ("H=a+b", None, r"direct \(5×3\) .* could be a direct link"),
        ("H=a+b,G=direct", None, "G needs the same receivers as H"),
        ("H=a,G=direct+none", None, "needs a part for each array of H"),
        ("H=a+b", "H=NK+NK+NK", "one order, or one for each array"),
        ("H=a", "E=NM", "axes for E must be letters from SNLDTC"),
        ("H=a", "G=LS", "axes for G must be letters from LKMDTC"),
        ("H=a", "H=NCC", "C at most once"),
    ],
)
def test_wrong_joins_and_letters(names, axes, cause):
    arrays = {"a": H[0, 0, ..., 0], "b": H[0, 0, :, 0], "short": H[0, 0, :4, 0], "direct": G[0, ..., 0]}
    savemat("a.mat", arrays | {"E": E[0, 0]})
    with pytest.raises(ValueError, match=cause):
        load_channels("a.mat", names=names, axes=axes)


PHASES = np.exp(2j * np.pi * RNG.random((1, 6)))


@pytest.mark.parametrize(
    "saved",
    [
        {"Theta": {"Phi": PHASES}},
        {"x_opt": PHASES},
        {"states": 1j ** RNG.integers(4, size=(6, 9))},
        {"phase_shifts": np.angle(PHASES)},
        {"ris_theta": 0.8 * PHASES},
        {"element_pos": RNG.random((6, 3))},
        {"where": 500 * RNG.random((6, 3))},
    ],
    ids=lambda saved: next(iter(saved)),
)
def test_phases_and_positions_are_never_offered(told, saved):
    savemat("a.mat", saved | {"down": H[0, 0, ..., 0], "feed": np.abs(E[0, 0])})
    listed = re.findall(r"^ ?\d+\. (.*)", told(), re.MULTILINE)
    assert listed and all("down" in line and "feed" in line for line in listed)
    assert not any(name in line for line in listed for name in saved)


def test_a_line_of_sight_is_not_taken_for_phases(told):
    savemat("a.mat", {"down": H[0, 0, ..., 0], "feed": np.exp(0.7j * np.arange(6))[:, None]})
    assert "N=6, L=1, K=3: down^H·Θ·feed" in told()


def test_channels_deep_in_cells_are_named_and_their_positions_are_not_offered(bdris, told):
    def site(rows):
        return {
            "user": cell(*({"channel": row[None], "p": RNG.random(3)} for row in rows)),
            "p": RNG.random(3),
        }

    to_users, direct = H[0, 0, ..., 0], G[0, ..., 0]
    savemat("a.mat", {"sites": cell(site(direct.conj().T) | {"link": E[0, 0]}, site(to_users.conj().T))})
    refusal = told()
    assert "bdris solve" not in refusal and "sites{2}.user.channel (1×6×3)" in refusal
    names = "H=sites{2}.user.channel,E=sites{1}.link,G=sites{1}.user.channel"
    result = bdris(*SOLVE, "--names", names, "--users", "rows", "--axes", "H=NK,G=LK", "--json")
    assert result["value_mean"] == value(to_users, E[0, 0], direct)


CASCADE = np.einsum("dnk,dnl->dlnk", H[:, 0, ..., 0], E[:, 0])
ESTIMATE = CASCADE + 0.1 * gaussian(RNG, *CASCADE.shape)


@pytest.mark.parametrize(
    "contents",
    [
        {"H_cascaded": ESTIMATE, "G": G[..., 0]},
        {"estimate": ESTIMATE, "direct": G[..., 0]},
        {"H": CASCADE, "G": G[..., 0]},
        {"x": CASCADE},
    ],
    ids=lambda contents: next(iter(contents)),
)
def test_a_cascade_alone_is_refused(told, contents):
    savemat("a.mat", contents)
    refusal = told()
    assert "two hops are needed apart" in refusal and "bdris solve" not in refusal


def test_a_cascade_beside_its_hops_is_passed_over(told):
    savemat("a.mat", {"cascade": CASCADE, "down": last(H[:, 0, ..., 0]), "feed": last(E[:, 0])})
    listed = re.findall(r"^ ?\d+\. (.*)", told(), re.MULTILINE)
    assert "N=6, L=5, K=3, D=4: down^H·Θ·feed" in listed and not any("cascade" in line for line in listed)


def test_the_list_says_that_it_is_incomplete_and_its_numpy_lines_work(told):
    links = {
        "to_users": gaussian(RNG, 3, 6, 4),
        "to_surface": last(E[:, 0]),
        "direct": gaussian(RNG, 3, 5, 4),
    }
    savemat("a.mat", links)
    ending = told().partition("This list may be incomplete")[2]
    assert "--axes" in ending and "bdris solve" not in ending
    with pytest.raises(ValueError, match=r"may be incomplete.* channel_axes") as refusal:
        make("IID", channel_file="a.mat")
    theta = gaussian(RNG, 6, 6)
    model = links["direct"] + np.einsum("knd,nm,mld->kld", links["to_users"], theta, links["to_surface"])
    for text in (ending, str(refusal.value)):
        code = re.search("In NumPy:(.*)In MATLAB:", text, re.DOTALL)[1]
        exec("\n".join(line.strip() for line in code.splitlines()), links | {"np": np})
        read = load_channels("ours.npz")
        assert np.allclose(last(read.G.conj().mT + read.H.conj().mT @ theta @ read.E), model)


def test_readings_that_the_list_lacks_can_be_stated(bdris):
    to_users, feed, direct = H[0, 0, ..., 0], E[0, 0, :, :1], G[0, :1, :, 0]
    savemat("a.mat", {"H": to_users.T, "E": feed.T.repeat(3, axis=0), "G": direct.conj().T})
    result = bdris(*SOLVE, "--axes", "H=KN,E=DN,G=K", "--users", "rows", "--conjugate", "H", "--json")
    assert result["value"] == [value(to_users, feed, direct)] * 3
