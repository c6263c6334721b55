"""The flying surface: its moves, its channels, its rules and its picture."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bdris_env import OraclePolicy, RulePolicy
from bdris_env._parts.flight.drone import propulsion_power_w
from bdris_env._parts.flight.planner import _best_within
from bdris_env._parts.flight.rate_map import RateMap
from bdris_solvers import solve
from support import make, plain_rates

OPEN_FIELD = {"buildings": [], "mobility": "random-waypoint", "speed_mps": 0, "area_radius_m": 1e-3}


def flown(rule, episodes=3, parameters=None, **arguments):
    """The mean reward, and the last positions."""
    envs = gym.make_vec("BDRIS-UAV-v0", episodes, **arguments)
    (observations, _), policy, rewards = envs.reset(seed=0), RulePolicy(envs, rule, **parameters or {}), []
    for _ in range(envs.config.episode_length):
        observations, reward, _, _, info = envs.step(policy.predict(observations)[0])
        rewards.append(reward)
    return np.mean(rewards), info["drone_position_m"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("arguments", [{}, {"moves": "discrete"}, {"observation_mode": "channels"}])
def test_gymnasiums_checker(arguments):
    check_env(make("UAV", **arguments), skip_render_check=True)


def test_the_drone_keeps_to_its_top_speed_and_its_area_and_starts_anew():
    env = make("UAV", drone_speed_mps=20, slot_ms=500, flight_area_m=[100, 120, 165, 200])
    assert env.reset(seed=0)[1]["drone_position_m"].tolist() == [150, 150, 50]
    first = env.true_problem().H
    actions = [0.3, 0.4], [-9, 9], [1, 0], [1, 0], [0.6, -0.8]
    expected = [153, 154], [153 - 50**0.5, 154 + 50**0.5], [163 - 50**0.5, 154 + 50**0.5]
    expected += [165, 154 + 50**0.5], [165, 146 + 50**0.5]
    for action, place in zip(actions, expected):
        assert env.step(action)[4]["drone_position_m"] == pytest.approx([*place, 50])
    assert env.reset(seed=0)[1]["drone_position_m"].tolist() == [150, 150, 50]
    assert np.array_equal(env.true_problem().H, first)


def test_discrete_moves_are_the_hover_and_the_eight_points_of_the_compass():
    discrete, continuous = gym.make_vec("BDRIS-UAV-v0", 9, moves="discrete"), gym.make_vec("BDRIS-UAV-v0", 9)
    assert discrete.single_action_space == gym.spaces.Discrete(9)
    discrete.reset(seed=0), continuous.reset(seed=0)
    moves = [[0, 0], [1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]]
    assert discrete.step(np.arange(9))[1] == pytest.approx(continuous.step(moves)[1], rel=1e-6)
    for wrong in (9, 0.5):
        with pytest.raises(ValueError, match="the action is a whole number from 0 to 8"):
            discrete.step(np.full(9, wrong))


def test_energy_follows_the_published_curve_and_the_distance_really_flown():
    speeds = np.linspace(0.1, 60, 600)
    induced = np.sqrt(np.sqrt(1 + speeds**4 / (4 * 4.03**4)) - speeds**2 / (2 * 4.03**2))
    plain = (
        79.86 * (1 + 3 * speeds**2 / 120**2) + 88.63 * induced + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speeds**3
    )
    assert list(map(propulsion_power_w, speeds)) == pytest.approx(plain)
    env = make("UAV", slot_ms=2000, flight_area_m=[0, 0, 170, 300])
    assert env.reset(seed=0)[1]["energy_j"] == 0
    assert env.step([1, 0])[4]["energy_j"] == pytest.approx(2 * np.interp(10, speeds, plain))
    assert env.step([1, 0])[4]["energy_j"] == pytest.approx(2 * (79.86 + 88.63))


def test_a_step_is_scored_where_it_ends_by_the_closed_form():
    env = make("UAV", **OPEN_FIELD, num_users=1, rician_factor_db=200, area_center_m=[200, 100, 2])
    env.reset(seed=0)
    for _ in range(3):
        _, reward, _, _, info = env.step([0.8, -0.5])
        before, after = np.linalg.norm(info["drone_position_m"] - [[-150, 0, 35], [200, 100, 2]], axis=1)
        assert reward == pytest.approx(
            np.log2(1 + 10**14.5 * 16**2 * 4e-6 * before**-2 * after**-2.2), rel=1e-4
        )


@pytest.mark.parametrize(
    ("arguments", "share"),
    [({}, 0.98), ({"num_users": 6, "weights": "random", "direct_link": True, "group_size": 4}, 0.88)],
)
def test_the_rates_are_those_of_the_held_point_on_the_channels_at_hand_and_near_the_best(arguments, share):
    env, shares = make("UAV", **arguments), []
    env.reset(seed=0)
    for _ in range(8):
        _, reward, _, _, info = env.step([-0.5, 0.3])
        assert info["rates"] == pytest.approx(plain_rates(env.true_problem(), *env.configuration), abs=1e-9)
        shares.append(reward / solve(env.true_problem(), "best").wsr)
    assert np.mean(shares) > share


def test_a_batch_a_copy_and_another_policy_all_meet_the_same_users():
    envs, single, still = (
        gym.make_vec("BDRIS-UAV-v0", 3, speed_mps=30),
        *(make("UAV", speed_mps=30) for _ in "ab"),
    )
    envs.reset(seed=0), single.reset(seed=2), still.reset(seed=2)
    for actions in np.random.default_rng(0).uniform(-1, 1, (8, 3, 2)):
        single = pickle.loads(pickle.dumps(single))
        observation, *_, info = single.step(actions[2])
        assert np.array_equal(envs.step(actions)[0][2], observation)
        users = single._simulator.world.positions[0]
        still.step([0, 0])
        assert np.array_equal(still._simulator.world.positions[0], users)
    offsets = 150 / 4 * np.sinh(observation[single.observation_layout["user_offsets"]])
    assert offsets == pytest.approx((users - info["drone_position_m"][:2]).ravel(), abs=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"weights": [3, 1, 0, 0.5], "noise_dbm": [-100, -110, -115, -120], "direct_link": True},
        {"tx_power_dbm": 10},
    ],
)
def test_the_map_predicts_the_rates(arguments):
    envs = gym.make_vec("BDRIS-UAV-v0", 60, drone_speed_mps=100, **arguments)
    envs.reset(seed=0)
    _, rewards, _, _, info = envs.step(np.random.default_rng(0).uniform(-1, 1, (60, 2)))
    users, drones = envs._simulator.world.positions @ [1, 1j], info["drone_position_m"] @ [1, 1j, 0]
    weights = np.array(arguments.get("weights", [1] * 4), float)
    promised = [
        RateMap(envs.config, np.array([drone])).rates(own, weights)[0] for drone, own in zip(drones, users)
    ]
    assert np.corrcoef(promised, rewards)[0, 1] > 0.93 and np.mean(promised) == pytest.approx(
        rewards.mean(), rel=0.1
    )


@pytest.mark.parametrize("reach", [1.0, 3.2, 40.0])
def test_the_planners_step_takes_the_best_cell_within_reach(reach):
    values, cells = np.random.default_rng(0).random((7, 12)), np.indices((7, 12)).reshape(2, -1).T
    _best_within(values, reach, found := np.empty_like(values))
    near = np.linalg.norm(cells[:, None] - cells, axis=2) <= reach
    assert np.array_equal(found.ravel(), (near * values.ravel()).max(axis=1))


@pytest.mark.parametrize("moves", ["continuous", "discrete"])
def test_each_rule_ends_where_it_should(moves):
    """A wall hides the user from the start, and within its shadow the best place is by the base station."""
    world = OPEN_FIELD | {
        "buildings": [[270, 0, 280, 300, 49]],
        "area_center_m": [290, 150, 0],
        "num_users": 1,
    }
    world |= {"surface_position_m": [60, 150, 50], "bs_position_m": [-150, 150, 50], "episode_length": 40}
    ends = {
        rule: flown(rule, 1, moves=moves, **world)[1][0]
        for rule in ("hover", "centroid", "greedy", "planner")
    }
    assert ends["hover"][0] == 60 and ends["greedy"][0] < 12
    assert abs(ends["centroid"][0] - 290) < 7 and abs(ends["planner"][0] - 286) < 7


@pytest.mark.parametrize(
    "arguments",
    [{}, {"drone_speed_mps": 3}, {"drone_speed_mps": 60, "mobility": "gauss-markov", "weights": "random"}],
)
def test_knowing_the_map_and_looking_ahead_both_pay(arguments):
    quick = {"planner": {"cells": 50, "scenarios": 2}}
    hover, greedy, planner = (
        flown(rule, 3, quick.get(rule), episode_length=30, **arguments)[0]
        for rule in ("hover", "greedy", "planner")
    )
    assert planner > greedy > hover


def test_follow_stays_with_the_user_that_counts():
    env = make("UAV", weights=[0, 0, 1, 0], speed_mps=0)
    observation, policy = env.reset(seed=0)[0], RulePolicy(env, "follow", lead_m=7)
    for _ in range(25):
        observation, *_, info = env.step(policy.predict(observation)[0])
    user = env._simulator.world.positions[0, 2]
    lead = 7 * ([-150, 0] - user) / np.linalg.norm([-150, 0] - user)
    assert info["drone_position_m"][:2] == pytest.approx(user + lead, abs=1e-4)


def test_the_picture_has_the_buildings_the_trail_and_the_blocked_paths():
    wall = {"buildings": [[170, 0, 180, 300, 40]], "area_center_m": [200, 150, 0], "num_users": 2}
    env = make("UAV", **OPEN_FIELD | wall, render_mode="rgb_array")
    env.reset(seed=0)
    counts = []
    for _ in range(3):
        env.step([1, 0])
        env.render()
        drawn = env._display.picture.map
        counts.append([len(lines.get_segments()) for lines in drawn.paths])
    assert counts == [[1, 2], [1, 2], [3, 0]]
    assert drawn.trails[-1].get_xdata().tolist() == [150, 162, 174, 186]
    assert drawn.axes.patches[-1].get_bbox().extents.tolist() == [170, 0, 180, 300]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"moves": "discreet"}, "did you mean 'discrete'"),
        ({"moves": "discrete", "action_mode": "compact"}, "moves needs action_mode='flight'"),
        ({"flight_area_m": [0, 0, 100, 100]}, "outside flight_area_m"),
        ({"flight_area_m": [300, 0, 0, 300]}, "x0 < x1"),
        ({"surface_position_m": [150, 150, 40]}, "would hit a building"),
        ({"surface_position_m": [[150, 150, 50], [10, 10, 50]]}, "only one surface can fly"),
        ({"mobility": "iid"}, "needs users who move"),
        ({"sectors": "hybrid"}, "cannot fly"),
        ({"access": "noma"}, "cannot have access='noma'"),
        ({"csi_delay_slots": 1}, "cannot have csi_delay_slots"),
        ({"tracking": True}, "cannot have tracking"),
        ({"traffic": True}, "cannot have traffic"),
        ({"objective": "max-min"}, "cannot have objective"),
        ({"channel_model": "mine:Model", "buildings": []}, "would not follow the drone"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        make("UAV", **arguments)


def test_what_needs_an_action_with_theta_is_refused():
    env = make("UAV")
    env.reset(seed=0)
    [world] = env.worlds
    for call in (
        lambda: OraclePolicy(env),
        lambda: env.encode(*env.configuration),
        lambda: world.rates([1, 0]),
        lambda: RulePolicy(env, "planner").plan(world),
    ):
        with pytest.raises(ValueError, match="moves the surface"):
            call()
    with pytest.raises(ValueError, match="does not steer the drone"):
        RulePolicy(env, "gradient")
    with pytest.raises(ValueError, match="planner needs action_mode='flight'"):
        RulePolicy(make("Mobile"), "planner")
