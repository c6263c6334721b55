"""Several surfaces: Θ is block diagonal, and each surface has its own C."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.linalg import block_diag

from bdris_env import OraclePolicy, RulePolicy
from bdris_solvers import project_symmetric_unitary, solve, upper_bound, weighted_sum_rate
from support import assert_feasible, make, plain_rates

THREE = {"surface_position_m": [[150, 50], [160, -40, 8], [100, 10, 20]], "num_elements": 6}


def started(**arguments):
    env = make("Multi", **arguments)
    env.reset(seed=0)
    return env


def test_each_surface_has_its_own_path_gains():
    envs = gym.make_vec("BDRIS-Multi-v0", 500, **THREE, area_radius_m=1e-3)
    envs.reset(seed=0)
    H, E = (np.array([getattr(world.true_problem(), name) for world in envs.worlds]) for name in "HE")
    points = np.array([[150, 50, 0], [160, -40, 8], [100, 10, 20]])
    for link, end, exponent in ((H, [150, 0, 0], 2.2), (E, [0, 0, 0], 2)):
        powers = np.mean(np.abs(link.reshape(500, 3, -1)) ** 2, axis=(0, 2))
        assert powers == pytest.approx(1e-3 * np.linalg.norm(points - end, axis=1) ** -exponent, rel=0.04)


def test_each_surface_builds_its_block_from_its_own_c():
    env = started(**THREE, num_users=3, num_antennas=5)
    problem, action = env.true_problem(), np.random.default_rng(0).uniform(-1, 1, env.action_space.shape)
    rates, C = env.step(action)[4]["rates"], action[env.action_layout["coupling"]].view(complex)
    each = zip(problem.H.reshape(3, 6, 3), np.eye(3, 5) + 2 * C.reshape(3, 3, 5), problem.E.reshape(3, 6, 5))
    theta, W = env.configuration
    assert theta == pytest.approx(
        block_diag(*(project_symmetric_unitary(H @ C @ E.conj().T) for H, C, E in each)), abs=1e-4
    )
    assert problem.group_size == 6 and rates == pytest.approx(plain_rates(problem, theta, W))
    assert_feasible(problem, theta, W)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arguments", "share"),
    [
        ({}, 0.995),
        (THREE | {"num_users": 6, "weights": "random", "direct_link": True, "group_size": 3}, 0.99),
        ({"tx_power_dbm": -10, "rician_factor_db": 10, "surface_rows": 4}, 0.99),
        ({"coupling": "dipoles", "dipole_spacing_wavelengths": 0.3, "num_elements": 8}, 0.99),
        ({"reciprocal": False, "num_elements": 8}, 0.99),
        ({"topology": "tree", "component": "varactor", "num_elements": 6}, 0.85),
        ({"topology": "tree", "component": "varactor", "num_elements": 6, "action_mode": "components"}, 0.99),
        ({"action_mode": "matrix", "tx_power_dbm": 60}, 0.999),
        ({"action_mode": "priorities"}, 0.97),
        ({"access": "rsma", "num_antennas": 2, "tx_power_dbm": 30}, 0.97),
    ],
)
def test_the_oracle_keeps_what_best_finds_and_stays_under_the_bound(arguments, share):
    env = started(**arguments)
    problem = env.true_problem()
    best, zero = (
        solve(problem, "best").wsr,
        env.worlds[0].rates(np.zeros(env.action_space.shape)) @ problem.weights,
    )
    reward = env.step(OraclePolicy(env, "best").predict(np.zeros(env.observation_space.shape))[0])[1]
    assert reward == pytest.approx(weighted_sum_rate(problem, *env.configuration))
    assert max(share * best, zero * (1 - 1e-9)) <= reward <= upper_bound(problem)
    n = env.config.num_elements
    assert not env.configuration[0][:n, n:].any()


@pytest.mark.filterwarnings("error")
def test_encode_finds_a_c_for_each_surface_where_they_share_none():
    env, other = started(), started()
    reward = other.step(np.random.default_rng(0).uniform(-0.3, 0.3, env.action_space.shape))[1]
    assert env.step(env.encode(*other.configuration))[1] == pytest.approx(reward, rel=0.005)


def test_a_matrix_of_coupling_is_one_surfaces():
    Z = 50 * np.eye(3) + 10 * np.eye(3, k=1) + 10 * np.eye(3, k=-1)
    assert np.array_equal(
        started(num_elements=3, coupling=Z).true_problem().surface.coupling, block_diag(Z, Z)
    )
    with pytest.raises(ValueError, match="needs 3, for one surface's elements"):
        make("Multi", num_elements=3, coupling=block_diag(Z, Z))


@pytest.mark.filterwarnings("error")
def test_a_file_holds_the_surfaces_one_after_the_other():
    problem = started(**THREE).true_problem()
    np.savez("three.npz", H=problem.H, E=problem.E)
    places = {"surface_position_m": THREE["surface_position_m"], "noise_dbm": -110}
    replayed = started(channel_file="three.npz", **places)
    assert replayed.config.num_elements == 6
    assert solve(replayed.true_problem()).wsr == pytest.approx(solve(problem).wsr)
    with pytest.raises(ValueError, match="has 9 for each of 2 surfaces"):
        make("Multi", channel_file="three.npz", num_elements=18)
    with pytest.raises(ValueError, match="4 surfaces cannot share equally"):
        make("Multi", channel_file="three.npz", surface_position_m=[[0, 1]] * 4)


@pytest.mark.parametrize("arguments", [{}, {"direct_link": True, "weights": "random"}, {"topology": "tree"}])
def test_alone_sets_a_surface_whatever_the_others_channels_are(arguments):
    near, far = (
        started(surface_position_m=[[150, 50], other], rician_factor_db=0, num_elements=8, **arguments)
        for other in ([150, -50], [40, 90])
    )
    first, second = (RulePolicy(env, "alone").plan(env.worlds[0]).theta for env in (near, far))
    # The phase that is common to all surfaces has no effect.
    overlaps = [abs(np.vdot(first[own, own], second[own, own])) / 8 for own in (slice(8), slice(8, 16))]
    assert overlaps[0] == pytest.approx(1, abs=1e-4) and overlaps[1] < 0.95


def test_alone_lies_between_the_zero_action_and_best_and_acts_as_it_plans():
    envs = gym.make_vec("BDRIS-Multi-v0", 12)
    observations, _ = envs.reset(seed=0)
    rule, problems = RulePolicy(envs, "alone"), [world.true_problem() for world in envs.worlds]
    plans, zero = map(rule.plan, envs.worlds), np.zeros(envs.single_action_space.shape)
    planned = np.mean([weighted_sum_rate(plan.problem, plan.theta, plan.W) for plan in plans])
    assert np.mean([world.rates(zero).sum() for world in envs.worlds]) < planned
    assert planned < np.mean([solve(problem, "best").wsr for problem in problems])
    assert envs.step(rule.predict(observations)[0])[1].mean() == pytest.approx(planned, rel=0.005)
    with pytest.raises(ValueError, match="needs several surfaces"):
        RulePolicy(make("Mobile"), "alone")


def test_the_picture_marks_each_surface():
    env = started(**THREE, render_mode="rgb_array")
    env.render()
    labels = [text.get_text().split("\n")[0] for text in env._display.picture.map.axes.texts]
    assert labels == ["BS", "surface 0", "surface 1", "surface 2"]
