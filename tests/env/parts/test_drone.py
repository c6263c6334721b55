"""`drone=True`: any action gains the move, and the slot is played before it."""

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import OraclePolicy, RulePolicy
from bdris_env._parts.flight.drone import propulsion_power_w
from bdris_solvers import solve
from plain_links import plain_link
from support import make

DRONE = {"drone": True, "action_mode": "compact"}
LIFTED = [
    {"action_mode": "modes", "weights": "random"},
    {"action_mode": "matrix", "group_size": 4, "direct_link": True},
    {"access": "rsma", "objective": "max-min"},
    {"user_antennas": 2, "num_users": 2},
    {"num_eavesdroppers": 2, "objective": "secrecy"},
    {"min_rate_bps_hz": 0.1, "objective": "energy-efficiency"},
]


@pytest.mark.parametrize("arguments", LIFTED)
def test_the_slot_is_played_where_the_drone_is_and_then_it_moves(arguments):
    env = make("UAV", **DRONE | arguments)
    assert list(env.action_layout)[-1] == "move"
    env.reset(seed=0)
    action = np.random.default_rng(0).uniform(-1, 1, env.action_space.shape)
    action[-2:] = 0.5, 0
    for slot in range(3):
        problem = env.true_problem()
        observation, _, _, _, info = env.step(action)
        assert info["rates"] == pytest.approx(plain_link(problem, *env.configuration).rates)
        assert info["drone_position_m"] == pytest.approx([150 + 6 * slot, 150, 50])
        assert info["energy_j"] == pytest.approx(propulsion_power_w(6.0))
        assert observation[env.observation_layout["drone_position"]] == pytest.approx(
            [6 * (slot + 1) / 150, 0]
        )


def test_the_same_moves_meet_the_channels_of_the_flight_task():
    ours, released = make("UAV", **DRONE), make("UAV")
    for env in (ours, released):
        env.reset(seed=4)
    for move in ([1, 0], [0.3, -1], [-1, -1]):
        seen = ours.step(np.append(np.zeros(40), move))[0]
        expected = released.step(np.array(move, float))[0]
        assert np.array_equal(ours.true_problem().H, released.true_problem().H)
        assert np.array_equal(ours.true_problem().E, released.true_problem().E)
        for name in ("drone_position", "user_offsets", "user_moves"):
            assert np.array_equal(
                seen[ours.observation_layout[name]], expected[released.observation_layout[name]]
            )


@pytest.mark.parametrize("rule", ["follow", "planner"])
@pytest.mark.parametrize("arguments", [{}, {"num_eavesdroppers": 1, "objective": "secrecy"}])
def test_a_steering_rule_flies_and_leaves_the_rest_to_best(rule, arguments):
    envs = gym.make_vec("BDRIS-UAV-v0", 2, **DRONE | arguments | {"action_mode": "matrix"}, episode_length=10)
    observations, _ = envs.reset(seed=0)
    values = [solve(world.known_problem(), "best").value for world in envs.worlds]
    actions = RulePolicy(envs, rule).predict(observations)[0]
    assert np.linalg.norm(actions[:, -2:], axis=1).min() > 0.2
    assert not OraclePolicy(envs).predict(observations)[0][:, -2:].any()
    assert envs.step(actions)[1] == pytest.approx(values, rel=1e-3)


def test_in_the_frame_a_users_offset_has_the_place_of_its_weight():
    framed, usual = (
        make("UAV", drone=True, action_mode=mode, weights="random") for mode in ("modes", "compact")
    )
    rows = []
    for env in (framed, usual):
        observation, _ = env.reset(seed=1)
        weights, offsets = (observation[env.observation_layout[name]] for name in ("weights", "user_offsets"))
        rows.append(np.c_[weights, offsets.reshape(4, 2)].tolist())
    assert rows[0] != rows[1] and sorted(rows[0]) == sorted(rows[1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"drone": True}, "choose an action_mode such as 'compact'"),
        (DRONE | {"moves": "discrete"}, "needs action_mode='flight'"),
        (DRONE | {"action_mode": "levels", "bits": 1, "group_size": 1}, "entries of move are real numbers"),
        (DRONE | {"tracking": True}, "cannot have tracking"),
        ({"access": "rsma"}, "set drone=True"),
        ({"objective": "max-min"}, "set drone=True"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make("UAV", **arguments)
