"""The tasks with rate splitting, NOMA, several antennas, eavesdroppers and targets."""

import re
import warnings
from itertools import product
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bdris_env import Channels, OraclePolicy, PredictivePolicy, RulePolicy
from bdris_env._simulation.combinations import FEATURES, LINKS, combined, conflicts, refusal
from bdris_solvers import Problem, solve
from plain_links import order_of, plain_link
from support import gaussian, make

TASKS = {
    "RSMA": ("RSMA", {}),
    "NOMA": ("RSMA", {"access": "noma"}),
    "MIMO": ("MIMO", {}),
    "Secrecy": ("Secrecy", {}),
    "ISAC": ("ISAC", {}),
}
each_task = pytest.mark.parametrize(("task", "link"), TASKS.values(), ids=TASKS)
PAIRS = [pair for pair in product(LINKS, FEATURES) if combined(LINKS[pair[0]], FEATURES[pair[1]])]


def assert_steps_as_the_reference(env, action):
    problem = env.true_problem()
    _, reward, _, _, info = env.step(action)
    plain = plain_link(problem, *env.configuration)
    assert info["rates"].sum() == pytest.approx(plain.rates.sum(), rel=1e-6, abs=1e-9)
    assert problem.access == "rsma" or info["rates"] == pytest.approx(plain.rates, rel=1e-6, abs=1e-9)
    for name in ("secrecy_rates", "target_power_mw"):
        wanted = getattr(plain, name)
        assert (
            name not in info
            if wanted is None
            else np.allclose(info[name], wanted, 1e-6, 1e-20 if "mw" in name else 1e-9)
        )
    if problem.access == "rsma" and problem.min_rate_bps_hz is not None and info["cost"]:
        assert 0 < info["cost"] <= plain.shortfall + 1e-9  # the reference gives up on all the minima
        return
    assert info.get("cost", 0) == pytest.approx(plain.shortfall, abs=1e-6)
    if env.config.weights != "proportional-fair":
        assert reward == pytest.approx(plain.value, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("pair", PAIRS, ids=" with ".join)
def test_each_pair_is_right_or_refused_by_name(pair):
    first, second, rng = LINKS[pair[0]], FEATURES[pair[1]], np.random.default_rng(PAIRS.index(pair))
    K = int(rng.integers(2, 5))
    arguments = combined(first, second) | {
        "num_elements": 4,
        "num_antennas": int(rng.integers(1, 5)),
        "num_users": K,
    }
    arguments |= {"noise_dbm": rng.uniform(-113, -107, K).tolist(), "tx_power_dbm": rng.uniform(30, 45)}
    if message := refusal(arguments):
        assert any(name in message for name in first) and any(name in message for name in second)
        return
    env = make("Mobile", **arguments)
    env.reset(seed=1)
    env.action_space.seed(0)
    assert_steps_as_the_reference(env, env.action_space.sample())
    assert_steps_as_the_reference(env, OraclePolicy(env).predict(np.zeros(env.observation_space.shape))[0])


def test_the_conflicts_that_the_manual_lists():
    found = conflicts()
    assert found["a direct link"] == found["heights and buildings"] == []
    assert found["several surfaces"] == ["sectors", "a flying surface", "a drone beside another action"]
    assert "tracking" in found["RSMA"] and "RSMA" in found["tracking"] and "NOMA" not in found["RSMA"]


@each_task
def test_the_contract_the_vector_form_and_the_picture(task, link):
    check_env(make(task, **link), skip_render_check=True)
    arguments = link | {"csi_history": 2, "direct_link": True}
    envs = gym.make_vec(f"BDRIS-{task}-v0", 3, **arguments)
    env, actions = (
        make(task, **arguments, render_mode="rgb_array"),
        np.random.default_rng(0).uniform(-1, 1, envs.action_space.shape),
    )
    assert np.array_equal(envs.reset(seed=5)[0][2], env.reset(seed=7)[0])
    together, alone = envs.step(actions), env.step(actions[2])
    assert np.array_equal(together[0][2], alone[0]) and together[1][2] == pytest.approx(alone[1], rel=1e-12)
    assert env.render().shape == (480, 640, 3)
    walkers = env.config.num_users + env.config.num_eavesdroppers + env.config.num_targets
    assert [len(trail.get_xdata()) for trail in env._display.picture.map.trails] == [2] * walkers


@each_task
@pytest.mark.parametrize(
    "world",
    [
        {},
        {"direct_link": True, "weights": "random"},
        {"group_size": 4},
        {"tx_power_dbm": 50},
        {"num_antennas": 8},
    ],
    ids=lambda world: "-".join(world),
)
def test_labels_keep_the_value_of_best(task, link, world):
    env, kept = make(task, **link, **world), []
    for seed in range(3):
        observation, _ = env.reset(seed=seed)
        best = solve(env.known_problem(), "best")
        _, reward, _, _, info = env.step(OraclePolicy(env).predict(observation)[0])
        kept.append(reward / best.value)
        assert info.get("cost", 0) < 0.01
    assert np.mean(kept) > 0.99


@pytest.mark.parametrize(
    ("name", "least"), {"RSMA": 0.45, "NOMA": 0.45, "MIMO": 0.85, "Secrecy": 0.75, "ISAC": 0.85}.items()
)
def test_the_zero_action_is_sensible(name, least):
    envs = gym.make_vec(f"BDRIS-{TASKS[name][0]}-v0", 10, **TASKS[name][1])
    envs.reset(seed=0)
    best = [solve(world.known_problem(), "best").value for world in envs.worlds]
    assert envs.step(np.zeros(envs.action_space.shape))[1].mean() > least * np.mean(best)


def test_a_design_for_the_users_alone_usually_misses_the_targets():
    envs = gym.make_vec("BDRIS-ISAC-v0", 10)
    envs.reset(seed=0)
    with pytest.warns(UserWarning, match="riemannian knows only the WSR, and misses the targets"):
        missed = [solve(world.known_problem(), "riemannian").shortfall > 0 for world in envs.worlds]
    assert sum(missed) >= 8


@each_task
def test_the_observation_has_what_the_solver_is_told(task, link):
    """Any channels with the observed Gram matrices pose the same problem."""
    env = make(task, **link)
    observation, layout, known = env.reset(seed=0)[0], env.observation_layout, env.known_problem()
    H = np.hstack([known.H, *(each[0] for each in (known.eavesdroppers, known.targets) if each)])
    for name, matrix in (
        ("gram_H", H.conj().T @ H),
        ("gram_E", known.E.conj().T @ known.E),
        ("cross", H.T @ known.E),
    ):
        wanted = matrix.ravel().view(float) if name == "cross" else (matrix.real + matrix.imag).ravel()
        seen = observation[layout[name]]
        assert seen / np.linalg.norm(seen) == pytest.approx(wanted / np.linalg.norm(wanted), abs=1e-6)


def test_noma_decodes_in_the_order_of_the_known_channels():
    env = make("RSMA", access="noma", csi_delay_slots=1, csi_error_db=0, csi_history=2, speed_mps=20)
    observation, differed = env.reset(seed=0)[0], 0
    for _ in range(5):
        known, true = env.known_problem(), env.true_problem()
        order, of_truth = (order_of(Problem(each.H, each.E, 1, noise=each.noise)) for each in (known, true))
        assert list(true.decoding_order) == list(known.decoding_order) == order
        assert np.argsort(observation[env.observation_layout["decoding_places"]]).tolist() == order
        differed += order != of_truth
        observation = env.step(PredictivePolicy(env).predict(observation)[0])[0]
    assert differed
    fixed = make("RSMA", access="noma", decoding_order=[3, 1, 0, 2])
    fixed.reset(seed=0)
    assert fixed.known_problem().decoding_order == (3, 1, 0, 2)
    assert_steps_as_the_reference(fixed, fixed.action_space.sample())


@pytest.mark.parametrize("weights", ["random", "proportional-fair", [1, 2, 1, 1]])
def test_noma_with_unequal_weights_says_what_its_order_costs(weights):
    arguments = {"access": "noma", "objective": "wsr", "weights": weights}
    with pytest.warns(UserWarning, match="does not follow the weights") as caught:
        make("RSMA", **arguments)
    with pytest.warns(UserWarning, match="does not follow the weights"):
        gym.make_vec("BDRIS-RSMA-v0", 2, **arguments)
    manual = (Path(__file__).parents[3] / "docs" / "links.md").read_text(encoding="utf-8")
    assert str(caught[0].message).partition(". ")[0] in manual


def test_equal_weights_need_no_warning_and_the_best_order_is_refused():
    with warnings.catch_warnings(action="error"):
        make("RSMA", access="noma", weights=[2, 2, 2, 2])
        make("RSMA", weights="random")
    with pytest.raises(ValueError, match="an environment cannot have decoding_order='best'"):
        make("RSMA", access="noma", decoding_order="best")


@pytest.mark.filterwarnings("ignore:NOMA's decoding order")
@pytest.mark.parametrize("link", [{"access": "rsma"}, {"access": "noma", "decoding_order": [1, 0, 2]}])
def test_an_absent_user_decodes_nothing_in_a_step(link, tmp_path):
    rng, file = np.random.default_rng(0), tmp_path / "channels.npz"
    np.savez(file, H=gaussian(rng, 5, 8, 3) * [1, 1, 0], E=gaussian(rng, 5, 8, 2))
    env = make("RSMA", channel_file=file, noise_dbm=30, weights=[1, 2, 0], **link)
    env.reset(seed=0)
    assert_steps_as_the_reference(env, env.action_space.sample())


def test_a_users_antennas_fade_apart_and_share_a_line_of_sight():
    def overlap(**arguments):
        envs = gym.make_vec("BDRIS-MIMO-v0", 50, **arguments)
        envs.reset(seed=0)
        H = np.array([world.true_problem().H for world in envs.worlds])
        H /= np.linalg.norm(H, axis=1, keepdims=True)
        return np.mean(np.abs(np.vecdot(H[..., 0], H[..., 1])) ** 2)

    assert overlap() == pytest.approx(1 / 16, abs=0.03) and overlap(rician_factor_db=40) > 0.99


class Constant:
    def __init__(self, config):
        rng, (N, L, K) = np.random.default_rng(0), config.sizes
        self.channels = Channels(1e-3 * gaussian(rng, 1, N, K), 1e-4 * gaussian(rng, 1, N, L))

    def reset(self, rngs, positions):
        assert positions.shape[1] == self.channels.H.shape[2]
        return self.channels

    def step(self, positions):
        return self.channels


@each_task
def test_files_and_plug_ins_have_a_column_for_each_receiver(task, link):
    rng, config = np.random.default_rng(0), make(task, **link).config
    columns, L = config.channel_sizes[2], config.num_antennas
    H, E, G = gaussian(rng, 7, 8, columns), gaussian(rng, 7, 8, L), gaussian(rng, 7, L, columns)
    np.savez("channels.npz", H=H, E=E, G=G)
    env = make(task, **link, channel_file="channels.npz", noise_dbm=np.linspace(20, 23, config.num_users))
    env.reset(seed=0)
    problem = env.true_problem()
    last = (problem.eavesdroppers or problem.targets or (problem.H,))[0][:, -1]
    assert np.abs(H[..., -1] - last).max(axis=1).min() < 1e-12 and len(problem.weights) == config.num_users
    assert_steps_as_the_reference(env, env.action_space.sample())
    env = make(task, **link, channel_model=f"{__name__}:Constant")
    env.reset(seed=0)
    assert_steps_as_the_reference(env, env.action_space.sample())


@pytest.mark.parametrize(
    ("columns", "stored", "message"),
    [
        (5, {}, "5 columns, but it needs user_antennas=2 for each user"),
        (4, {"weights": [1, 2, 1, 1]}, "weights differ between one user's antennas"),
        (4, {"noise": [1, 2, 1, 1]}, "antennas share one noise power"),
    ],
)
def test_a_file_that_does_not_fit_the_link(columns, stored, message):
    rng = np.random.default_rng(0)
    np.savez("channels.npz", H=gaussian(rng, 7, 8, columns), E=gaussian(rng, 7, 8, 3), **stored)
    with pytest.raises(ValueError, match=message):
        make("MIMO", channel_file="channels.npz")


def test_what_knows_only_the_papers_link_says_so():
    with pytest.raises(ValueError, match=r"gradient cannot play here.*user_antennas=2"):
        RulePolicy(make("MIMO"), "gradient")
    env, other = make("RSMA"), make("RSMA", access="sdma")
    env.reset(seed=0), other.reset(seed=0)
    with pytest.raises(ValueError, match="its link differs"):
        env.worlds[0].rates(env.action_space.sample(), other.known_problem())
    with pytest.raises(ValueError, match=re.escape("W must have shape (2, 5)")):
        env.encode(*other.configuration)
    with warnings.catch_warnings(action="error"):
        env.encode(*env.configuration)
