"""Environments on surfaces that can be built."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.io import savemat

import plain_circuit as plain
from bdris_env import OraclePolicy, RulePolicy
from bdris_solvers import solve
from bdris_solvers._hardware import dipole_impedances
from support import make

SMALL = {"num_elements": 8, "num_antennas": 2, "num_users": 3}
DIPOLES = {"coupling": "dipoles", "dipole_spacing_wavelengths": 0.25, "dipole_rows": 2}
SURFACES = {
    "ideal": {"group_size": 4},
    "varactors": {"topology": "band", "width": 2, "component": "varactor", "direct_link": True},
    "two bits, diagonal": {"bits": 2, "group_size": 1},
    "wide stem": {"topology": "stem", "width": 3} | DIPOLES,
    "coupled": DIPOLES | {"direct_link": True, "rician_factor_db": 5},
    "coupled groups": DIPOLES | {"group_size": 2},
    "three sectors": {"sectors": [1, 2, 0], "group_size": 4, "weights": [1, 2, 3]},
    "non-reciprocal": {"reciprocal": False, "sectors": "hybrid", "coupling": "structural"},
    "everything": {"topology": "tree", "component": "varactor", "bits": 3, "sectors": "hybrid"} | DIPOLES,
}
MODES = ("compact", "priorities", "components", "residual", "matrix")
PAIRS = [
    (name, mode) for name in SURFACES for mode in MODES if (name, mode) != ("non-reciprocal", "components")
]


def on(name, task="Mobile", **arguments):
    env = make(task, **SMALL | SURFACES[name] | arguments)
    env.reset(seed=0)
    return env


def assert_step_is_built(env, action):
    problem = env.true_problem()
    observation, _, _, _, info = env.step(action)
    theta, W = env.configuration
    assert env.observation_space.contains(observation)
    assert np.allclose(info["rates"], plain.rates_of(problem, theta, W), rtol=1e-5, atol=1e-7)
    assert np.linalg.norm(W) ** 2 == pytest.approx(problem.power)
    if not env.config.reciprocal:
        assert np.allclose(theta @ theta.conj().T, np.eye(len(theta)))
        return info["wsr"]
    values = env.worlds[0].components
    assert np.abs(plain.theta_of(problem, values) - theta).max() < 1e-5
    if env.config.component == "varactor":
        assert values.min() >= 0.35 and values.max() <= 3.2
    if env.config.bits:
        assert np.isin(values, problem.component_levels).all()
    return info["wsr"]


@pytest.mark.parametrize(("name", "mode"), PAIRS)
def test_every_finite_action_is_built_and_scored_as_built(name, mode):
    env, rng = on(name, action_mode=mode), np.random.default_rng(0)
    [size] = env.action_space.shape
    extremes = [np.full(size, value) for value in (0, -1, 1e30, 1e-30, -0.5)]
    for action in (*extremes, *rng.uniform(-1, 1, (3, size)), rng.choice([-1, 0, 1], size)):
        assert_step_is_built(env, action)


@pytest.mark.parametrize(("name", "mode"), PAIRS)
def test_the_oracle_keeps_what_the_action_can_say(name, mode):
    env = on(name, action_mode=mode)
    best = solve(env.true_problem(), "best").wsr
    zero = assert_step_is_built(pickle.loads(pickle.dumps(env)), np.zeros(env.action_space.shape))
    earned = assert_step_is_built(env, OraclePolicy(env, "best").predict(env.observation_space.sample())[0])
    tuned = name in ("varactors", "two bits, diagonal", "coupled groups", "everything")
    share = 0.8 if mode == "priorities" or (mode == "compact" and tuned) else 0.99
    assert earned >= max(share * best, zero * (1 - 1e-6))


@pytest.mark.parametrize("name", ["varactors", "everything"])
def test_a_design_for_the_ideal_surface_is_encoded_with_a_warning(name):
    env = on(name, action_mode="matrix")
    design = solve(ideal_problem(env))
    with pytest.warns(UserWarning, match="not one that the components can make"):
        action = env.encode(design.theta, design.W)
    assert_step_is_built(env, action)


def ideal_problem(env):
    problem = env.known_problem()
    problem.surface = None
    return problem


def test_components_span_their_range_and_levels_have_equal_parts():
    env = make("Circuit", action_mode="components")
    env.reset(seed=0)
    assert env.action_layout == {"components": slice(0, 58), "powers": slice(58, 62), "prices": slice(62, 66)}
    env.step(np.linspace(-1, 1.3, 66))
    values = env.worlds[0].components
    assert values[[0, -1]] == pytest.approx([0.35, 3.2]) and np.all(np.diff(values) > 0)
    env = make("Circuit", action_mode="components", bits=2)
    env.reset(seed=0)
    env.step(np.resize([-0.51, -0.49, 0.49, 0.51], 66))
    assert np.array_equal(env.worlds[0].components[:4], env.known_problem().component_levels)


@pytest.mark.parametrize("task", ["Circuit", "Hybrid"])
def test_the_presets(task):
    check_env(make(task), skip_render_check=True)
    json.dumps(gym.spec(f"BDRIS-{task}-v0").kwargs)
    envs, single, rng = gym.make_vec(f"BDRIS-{task}-v0", 24), make(task), np.random.default_rng(0)
    envs.reset(seed=0)
    single.reset(seed=5)
    actions = rng.uniform(-1, 1, (24, 40))
    observations, random, *_ = envs.step(actions)
    assert np.allclose(single.step(actions[5])[0], observations[5], atol=1e-5)
    assert envs.step(0 * actions)[1].mean() > 1.2 * random.mean()


@pytest.mark.parametrize("name", ["varactors", "three sectors", "everything", "non-reciprocal"])
def test_tracking_finds_still_channels_through_any_surface(name):
    mode, rng = "matrix" if name == "non-reciprocal" else "components", np.random.default_rng(0)
    env = on(name, "Tracking", speed_mps=0, pilot_noise_db=0, action_mode=mode)

    def error():
        return np.linalg.norm(env.known_problem().H - env.true_problem().H)

    first = error()
    for _ in range(120):
        env.step(rng.uniform(-1, 1, env.action_space.shape))
    assert error() < 0.6 * first


@pytest.mark.parametrize("name", ["varactors", "coupled", "three sectors"])
@pytest.mark.parametrize("mode", ["priorities", "components"])
def test_rules_play_with_traffic_and_tracking(name, mode):
    env = on(name, "Traffic", tracking=True, arrival_rate=0.9, packet_size=2, action_mode=mode)
    rule, observation = RulePolicy(env, "give-up"), env.observation_space.sample()
    assert sum(assert_step_is_built(env, rule.predict(observation)[0]) for _ in range(4)) > 4


def test_stale_knowledge_on_a_circuit():
    env = on("everything", "Stale", action_mode="components")
    assert "taps" in env.action_layout
    assert_step_is_built(env, np.full(env.action_space.shape, 0.2))


def test_users_stand_in_their_sectors_and_the_picture_says_so():
    env, usual = make("Hybrid", render_mode="rgb_array"), make("Mobile")
    for each in (env, usual):
        each.reset(seed=0)
    assert env.known_problem().sectors == (0, 0, 1, 1) and np.allclose(
        env.true_problem().H, usual.true_problem().H
    )
    env.render()
    picture = env._display.picture
    heights = [trail.get_ydata()[-1] for trail in picture.map.trails]
    assert max(heights[:2]) <= 10 and min(heights[2:]) >= 90 and picture.map.axes.get_ylim()[1] > max(heights)
    assert {"before", "behind"} <= {text.get_text() for text in picture.map.axes.texts}
    assert picture.theta.get_array().shape == (32, 32)
    assert make("Hybrid", num_users=5).config.sectors == (0, 0, 1, 1, 1)


def test_a_line_of_sight_follows_the_dipoles():
    env = make("IID", rician_factor_db=200, num_elements=8, **DIPOLES)
    env.reset(seed=0)
    column = env.true_problem().E[:, 0]
    step = np.exp(-2j * np.pi * 0.25 * 150 / np.hypot(150, 50))
    assert np.allclose(column / column[0], np.tile(step ** np.arange(4), 2))


def test_dipoles_against_the_double_integral():
    k, (nodes, weights) = 2 * np.pi, np.polynomial.legendre.leggauss(60)
    u = np.concatenate([nodes - 1, nodes + 1]) / 16
    f = np.sin(k * (0.125 - np.abs(u))) / np.sin(k / 8) * np.tile(weights, 2) / 16
    Z = dipole_impedances(6, 2, 0.4)
    for element, (dx, dy) in {1: (0.4, 0), 3: (0, 0.4), 5: (0.8, 0.4)}.items():
        s = dy + u[:, None] - u
        r = np.hypot(dx, s)
        field = (s / r) ** 2 * (3 / r**2 + 3j * k / r - k**2) - (1j * k + 1 / r) / r + k**2
        assert Z[0, element] == pytest.approx(
            377j / (4 * np.pi * k) * f @ (np.exp(-1j * k * r) / r * field) @ f
        )


def test_an_impedance_matrix_comes_as_numbers_or_as_a_file():
    Z = dipole_impedances(8, 2, 0.25)
    savemat("array.mat", {"ZII": Z, "frequency": 2.4e9})
    given = (Z, "array.mat", np.stack([Z.real, Z.imag], axis=-1).tolist())
    envs = [on("ideal", coupling=each) for each in given] + [on("ideal", **DIPOLES)]
    assert len({env.step(np.zeros(18))[1] for env in envs}) == 1
    assert make("Mobile", **json.loads(json.dumps(vars(envs[0].config)))).config == envs[0].config


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"dipole_rows": 2}, "needs coupling='dipoles'"),
        ({"coupling": "dipole"}, "did you mean 'dipoles'"),
        ({"coupling": "dipoles", "dipole_rows": 3}, "does not divide"),
        (DIPOLES | {"dipole_spacing_wavelengths": 0.2}, "overlap"),
        ({"coupling": 50}, "a matrix or its file"),
        ({"reciprocal": False, "action_mode": "components"}, "needs a reciprocal surface"),
        ({"action_mode": "components", "observation_mode": "features"}, "needs observation_mode 'channels'"),
        ({"resistance_ohm": 3}, "needs component='varactor'"),
        ({"sectors": [0, 1]}, "each of 4 users"),
        ({"num_elements": 512, "component": "varactor"}, "too long"),
        ({"num_elements": 4096, "sectors": "hybrid"}, "the limit is 4096"),
    ],
)
def test_what_cannot_work_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make("Mobile", **arguments)


def test_varactors_follow_the_carrier():
    env = make("IID", component="varactor", carrier_ghz=2.0)
    env.reset(seed=0)
    assert env.known_problem().surface.carrier_ghz == 2.0


def test_a_non_reciprocal_theta_is_continuous_where_no_beam_settles_it():
    thetas = []
    for step in (0, 1e-6):
        env = make("Mobile", reciprocal=False)
        env.reset(seed=0)
        env.step(np.full(40, 0.1) + step * np.arange(40) / 40)
        thetas.append(env.configuration[0])
    assert np.abs(thetas[0] - thetas[1]).max() < 1e-4


def test_rounding_does_not_choose_a_non_reciprocal_surface():
    """Beams that change sectors leave ties which the identity settles only in the second order."""
    env = make("Hybrid", reciprocal=False)
    env.reset(seed=1)
    station = env._simulator.station
    links = station.known.newest()
    theta, again = (
        station.builder.two_stage(links._replace(E=links.E * scale)).theta for scale in (1, 1 + 1e-15)
    )
    assert np.abs(theta - again).max() < 1e-6
