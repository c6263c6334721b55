"""The action and the observation `modes`, against a plain reference and the problem's symmetries."""

import copy

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import OraclePolicy, PredictivePolicy
from bdris_solvers import Problem, solve, weighted_sum_rate
from hard_family import hard_problem, holding
from support import assert_feasible, gaussian, plain_rates, random_problem

SIZES = [
    {},
    {"K": 6, "L": 3},
    {"K": 3, "L": 5, "direct": True},
    {"direct": True},
    {"K": 1, "L": 1},
    {"N": 8, "group_size": 2},
]
WORLDS = [
    {},
    {"num_users": 7, "num_antennas": 3, "tx_power_dbm": 50},
    {"num_users": 2, "num_antennas": 6, "tx_power_dbm": -20, "rician_factor_db": 10},
    {"num_elements": 2, "direct_link": True},
    {"group_size": 4, "direct_link": True, "noise_dbm": [-110, -100, -115, -105]},
    {"weights": [0, 1, 0, 2]},
    {"sectors": "hybrid"},
    {"surface_position_m": [[150, 50], [150, -50]]},
    {"objective": "energy-efficiency"},
    {"weights": "proportional-fair", "num_users": 6},
]


def main_task(**arguments):
    return gym.make("BDRIS-Mobile-v1", **arguments).unwrapped


def played(problem, action, name="one"):
    env = holding(problem, f"{name}.npz", action_mode="modes")
    observation = env.reset(seed=0)[0]
    return env, observation, env.step(action)[4]["rates"]


def weighted(seed, **options):
    problem = random_problem(seed, power=1.0, **options)
    problem.weights = np.random.default_rng(seed).uniform(0.2, 2, len(problem.weights))
    return problem


def test_the_main_task_is_mobile_with_random_weights_in_this_mode():
    old, new = (gym.make(f"BDRIS-Mobile-v{number}").unwrapped for number in (0, 1))
    changed = {name: value for name, value in vars(new.config).items() if vars(old.config)[name] != value}
    assert changed == {"action_mode": "modes", "observation_mode": "modes", "weights": "random"}


@pytest.mark.parametrize("options", SIZES)
def test_every_description_of_a_problem_looks_and_acts_the_same(options):
    for seed in range(4):
        problem, rng = weighted(seed, **options), np.random.default_rng(seed + 50)
        (_, K), L = problem.H.shape, problem.E.shape[1]
        order, phases = rng.permutation(K), np.exp(2j * np.pi * rng.random(K))
        turn = np.linalg.qr(gaussian(rng, L, L))[0]
        G = None if problem.G is None else turn.conj().T @ problem.G[:, order] * phases
        H, weights = problem.H[:, order] * phases, problem.weights[order]
        other = Problem(H, problem.E @ turn, 1.0, G, weights, group_size=problem.group_size)
        action = rng.uniform(-1, 1, 2 * K * L + 2 * K)
        _, seen, rates = played(problem, action)
        _, seen_again, rates_again = played(other, action, "other")
        assert seen_again == pytest.approx(seen, abs=1e-5)
        # With fewer users than antennas Θ has ties, and how they are settled has no symmetry.
        assert K < L or rates_again == pytest.approx(rates[order], abs=1e-7)


def test_the_observation_has_the_sorted_users_and_the_modes_of_e():
    env = main_task(num_users=5, num_antennas=3, episode_length=3)
    for seed in range(5):
        observation = env.reset(seed=seed)[0]
        problem = env.known_problem()
        shown = {name: observation[part] for name, part in env.observation_layout.items()}
        gains = np.linalg.norm(problem.H, axis=0) ** 2
        order = np.argsort(-problem.weights * gains)
        strengths = np.linalg.svd(problem.E, compute_uv=False) ** 2
        assert shown["weights"] == pytest.approx(problem.weights[order], rel=1e-6)
        for seen, true in ((shown["gram_H"][::6], gains[order]), (shown["mode_gains"], strengths)):
            assert seen / seen[0] == pytest.approx(true / true[0], rel=1e-5)
        diagonal = shown["cross"].astype(float).view(complex).reshape(5, 3).diagonal()
        assert diagonal.real.min() > 0 and np.abs(diagonal.imag).max() < 1e-6


def test_one_entry_of_c_carries_that_mode_to_that_user():
    problem = weighted(0, K=3)
    order = np.argsort(-problem.weights * np.linalg.norm(problem.H, axis=0) ** 2)
    strengths = np.linalg.svd(problem.E, compute_uv=False)
    C = np.zeros((3, 4), complex)
    C[1, 2] = 1
    action = np.concatenate([((C - np.eye(3, 4)) / 1.25).ravel().view(float), [-1, 1, -1], [-1, 1, -1]])
    env, _, rates = played(problem, action)
    mode, user = np.linalg.svd(problem.E)[2][2].conj(), problem.H[:, order[1]]
    reached = abs(user.conj() @ env.configuration[0] @ problem.E @ mode)
    assert reached == pytest.approx(np.linalg.norm(user) * strengths[2])
    assert np.flatnonzero(rates > 1e-9).tolist() == [order[1]]


@pytest.mark.parametrize("arguments", WORLDS)
def test_actions_are_feasible_and_the_oracle_keeps_what_best_finds(arguments):
    env, rng = main_task(**arguments), np.random.default_rng(0)
    oracle, (observation, _) = OraclePolicy(env, "best"), env.reset(seed=1)
    for _ in range(2):
        problem = env.true_problem()
        rates = env.step(rng.uniform(-1, 1, env.action_space.shape))[4]["rates"]
        if "sectors" not in arguments:
            assert rates == pytest.approx(plain_rates(problem, *env.configuration), abs=1e-7)
        if not {"sectors", "objective"} & arguments.keys():
            assert_feasible(problem, *env.configuration)
        best = solve(env.known_problem(), "best")
        assert env.step(oracle.predict(observation)[0])[4]["wsr"] == pytest.approx(best.wsr, rel=0.01)


def test_labels_keep_their_value_on_the_hard_family():
    kept = []
    for seed in range(40):
        env = holding(hard_problem(seed), action_mode="modes")
        best = solve(env.known_problem(), "best")
        kept.append(env.step(env.worlds[0].encode(best.theta, best.W, warn=False))[1] / best.wsr)
    assert np.mean(kept) > 0.999 and min(kept) > 0.98


def test_taps_and_their_correlations_follow_the_order_of_the_users():
    late = {"weights": "random", "direct_link": True, "speed_mps": [2, 20]}
    framed, plain = (
        gym.make("BDRIS-Stale-v0", action_mode=mode, **late).unwrapped for mode in ("modes", "compact")
    )
    seen = [env.reset(seed=3)[0] for env in (framed, plain)]
    weights, lags = (
        [observation[env.observation_layout[name]] for env, observation in zip((framed, plain), seen)]
        for name in ("weights", "lag_correlations")
    )
    order = [weights[1].tolist().index(weight) for weight in weights[0]]
    assert order != [0, 1, 2, 3] and np.array_equal(lags[0].reshape(4, 3), lags[1].reshape(4, 3)[order])
    actions = [PredictivePolicy(env, "best").predict(own)[0] for env, own in zip((framed, plain), seen)]
    assert np.array_equal(actions[0][-12:].reshape(4, 3), actions[1][-12:].reshape(4, 3)[order])
    assert framed.step(actions[0])[4]["rates"] == pytest.approx(plain.step(actions[1])[4]["rates"], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ({"weights": "proportional-fair"}, ["log_average_rates"]),
        ({"traffic": True, "arrival_rate": 0.9}, ["work", "needed_rates", "oldest_work", "oldest_ages"]),
        ({"tracking": True}, ["uncertainty", "dopplers"]),
    ],
)
def test_what_the_parts_show_of_a_user_stays_with_that_user(arguments, names):
    columns = []
    for observation_mode in ("modes", "channels"):
        env, rng = main_task(observation_mode=observation_mode, **arguments), np.random.default_rng(0)
        env.reset(seed=2)
        for _ in range(4):
            observation = env.step(rng.uniform(-1, 1, env.action_space.shape))[0]
        columns.append(np.array([observation[env.observation_layout[name]] for name in [*names, "weights"]]))
    framed, plain = (each.T.tolist() for each in columns)
    assert framed != plain and sorted(framed) == sorted(plain)


def test_users_who_differ_in_noise_or_in_their_minimum_can_still_be_told_apart():
    env = main_task(weights=None, noise_dbm=[-90, -110, -130, -100], min_rate_bps_hz=[0.1, 0.2, 0.3, 0.4])
    observation, layout = env.reset(seed=0)[0], env.observation_layout
    problem = env.known_problem()
    snr = np.sort(np.linalg.norm(problem.H, axis=0) ** 2 / problem.noise)[::-1]
    shown = observation[layout["gram_H"]][::5]
    assert shown / shown[0] == pytest.approx(snr / snr[0], rel=1e-4)
    assert observation[layout["min_rates"]] == pytest.approx([0.3, 0.2, 0.4, 0.1])


@pytest.mark.parametrize(
    "arguments", [{"mobility": "iid"}, {"group_size": 2, "direct_link": True, "csi_history": 2}]
)
def test_a_batch_equals_single_environments_and_their_copies(arguments):
    batch = gym.make_vec("BDRIS-Mobile-v1", 3, threads=2, **arguments)
    single = main_task(**arguments)
    actions = np.random.default_rng(0).uniform(-1, 1, (3, *batch.action_space.shape))
    assert np.array_equal(batch.reset(seed=5)[0][2], single.reset(seed=7)[0])
    for action in actions:
        single = copy.deepcopy(single)
        together, alone = batch.step(action), single.step(action[2])
        assert np.array_equal(together[0][2], alone[0]) and together[1][2] == alone[1]


@pytest.mark.parametrize(
    "options", [{}, {"K": 6, "L": 3}, {"K": 2}, {"direct": True}, {"group_size": 4}, {"N": 4, "K": 5, "L": 3}]
)
def test_pairing_is_never_below_the_zero_action_of_either_mode(options):
    for seed in range(12):
        problem = weighted(seed, **options)
        problem.H = problem.H * 10.0 ** (seed % 4 - 1)
        found = solve(problem, "pairing")
        assert found.wsr == pytest.approx(weighted_sum_rate(problem, found.theta, found.W))
        for mode in ("modes", "compact"):
            env = holding(problem, action_mode=mode)
            assert found.wsr >= env.step(np.zeros(env.action_space.shape))[1] * (1 - 1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"access": "rsma"}, "action_mode='modes' knows only single-antenna users"),
        ({"user_antennas": 2}, "user_antennas=2"),
        ({"observation_mode": "features"}, "needs observation_mode 'modes' or 'channels'"),
        ({"action_mode": "compact", "observation_mode": "modes"}, "'features' or 'channels'"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        main_task(**arguments)
