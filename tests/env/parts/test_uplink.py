"""The uplink against plain formulas, and beside other features."""

import warnings

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import check_part
from bdris_env.parts import ActiveSurface, Uplink
from bdris_solvers import solve
from support import make, witnessed
from twists import Battery, Halved, Louder, PhaseErrors

WORLDS = [
    {},
    {"num_users": 6, "num_antennas": 3, "direct_link": True, "rician_factor_db": 10},
    {"num_users": 1, "group_size": 1, "action_mode": "matrix"},
    {"group_size": 4, "sectors": "hybrid", "action_mode": "compact"},
    {"coupling": "dipoles", "num_elements": 6, "action_mode": "residual"},
    {"tx_power_dbm": 70},
    {"tx_power_dbm": -30},
]


def plain_uplink_rates(sent, powers, receiver):
    L, K = sent.F.shape
    rates = []
    for k, f in enumerate(sent.F.T):
        others = [
            j
            for j in range(K)
            if j != k and (receiver == "mmse" or (sent.weights[j], j) > (sent.weights[k], k))
        ]
        disturbance = sent.noise[0] * np.eye(L, dtype=complex)
        for j in others:
            disturbance += powers[j] * np.outer(sent.F[:, j], sent.F[:, j].conj())
        rates.append(np.log2(1 + powers[k] * np.vdot(f, np.linalg.solve(disturbance, f)).real))
    return rates


@pytest.mark.parametrize("receiver", ["mmse", "sic"])
@pytest.mark.parametrize("arguments", WORLDS)
def test_the_rates_are_those_of_the_plain_formula(arguments, receiver):
    sent, reward, info = witnessed("Uplink-v0", {Uplink: {"receiver": receiver}}, **arguments)
    powers = info["user_power_mw"]
    assert np.all(powers > 0) and np.all(powers < sent.power / len(powers))
    assert info["rates"] == pytest.approx(plain_uplink_rates(sent, powers, receiver), rel=1e-7)
    assert reward == pytest.approx(sent.weights @ info["rates"])


@pytest.mark.parametrize("arguments", [*WORLDS, {"num_users": 6, "num_antennas": 2, "tx_power_dbm": 150}])
def test_with_sic_the_rates_add_up_to_the_capacity(arguments):
    sent, reward, info = witnessed("Uplink-v0", {Uplink: {"receiver": "sic"}}, weights=None, **arguments)
    gains = np.linalg.svd(sent.F * np.sqrt(info["user_power_mw"] / sent.noise), compute_uv=False) ** 2
    assert reward == pytest.approx(np.log2(1 + gains).sum(), rel=1e-8)


def test_each_user_keeps_to_its_own_limit():
    limits = {Uplink: {"user_power_dbm": [0, 10, 20, 30]}}
    _, _, info = witnessed("Uplink-v0", limits, {"Uplink": [1, 1, 0, -1]})
    assert info["user_power_mw"] == pytest.approx([1, 10, 100 * 15 / 16, 0])
    assert info["rates"][3] == pytest.approx(0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"action_mode": "modes", "objective": "energy-efficiency"},
        {"action_mode": "compact"},
        {"action_mode": "matrix"},
        {"action_mode": "residual"},
        {"action_mode": "components"},
    ],
)
def test_no_entry_of_the_action_is_without_effect(arguments):
    env = make("Uplink", num_elements=5, num_users=3, num_antennas=3, **arguments)
    assert len(env.action_layout) == 2

    def reward(action):
        env.reset(seed=0)
        return env.step(action)[1]

    action = np.random.default_rng(0).uniform(-0.7, 0.7, env.action_space.shape)
    usual = reward(action)
    assert all(abs(reward(action + 0.2 * move) - usual) > 1e-7 for move in np.eye(len(action)))


def test_energy_efficiency_counts_the_users_powers():
    power = {"amplifier_efficiency": 0.5, "static_power_mw": 30, "component_power_mw": 0}
    _, reward, info = witnessed("Uplink-v0", [], objective="energy-efficiency", **power)
    assert reward == pytest.approx(1000 * info["wsr"] / (2 * info["user_power_mw"].sum() + 30))


def test_a_later_part_that_scales_the_precoder_scales_the_users_powers():
    louder = witnessed("Uplink-v0", Louder)[2]
    assert louder["rates"] == pytest.approx(witnessed("Uplink-v0", [], tx_power_dbm=30)[2]["rates"])


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"access": "rsma"}, "access='rsma'"),
        ({"user_antennas": 2}, "several antennas"),
        ({"num_targets": 1, "min_target_power_dbm": -100}, "targets"),
        ({"reciprocal": False}, "non-reciprocal"),
        ({"noise_dbm": [-110, -110, -110, -100]}, "one noise power"),
        ({"parts": [ActiveSurface]}, "uplink"),
        ({"parts": [ActiveSurface, Uplink]}, "uplink"),
        ({"parts": [Battery, Uplink]}, "an earlier part's change of W would be lost"),
        ({"parts": [Halved, Uplink]}, "Halved before it, whose rates it would replace"),
        ({"parts": ["Uplink"]}, "write 'bdris_env.parts:Uplink'"),
        ({"parts": {Uplink: {"receiver": "zf"}}}, "mmse or sic, not 'zf'"),
        ({"parts": {Uplink: {"user_power_dbm": [1, 2]}}}, "one for each of 4 users"),
        ({"parts": {Uplink: {"user_power_dbm": float("nan")}}}, "user_power_dbm must be a number"),
        ({"parts": {Uplink: {"user_power_dbm": "10"}}}, "user_power_dbm must be a number"),
    ],
)
def test_what_it_does_not_model_is_refused_by_name(arguments, named):
    with pytest.raises(ValueError, match=named):
        make("Uplink", action_mode="compact", **arguments)


def test_a_transmit_power_that_changes_no_limit_is_warned_of():
    with pytest.warns(UserWarning, match="tx_power_dbm does not change the users' limits"):
        make("Uplink", tx_power_dbm=30, parts={Uplink: {"user_power_dbm": 0}})


def test_a_tasks_part_stays_when_more_are_given():
    class Own(Uplink):
        pass

    def names(**arguments):
        envs = gym.make_vec("BDRIS-Uplink-v0", 2, **arguments)
        return [part.name for part in envs.unwrapped.config.parts]

    assert names() == names(parts=None) == names(parts="bdris_env.parts:Uplink") == ["Uplink"]
    assert names(parts=[Halved]) == ["Uplink", "Halved"]
    assert names(parts=[PhaseErrors, Own]) == ["PhaseErrors", "Own"]
    assert names(parts=[type("Uplink", (Halved,), {})]) == ["Uplink"]
    assert names(parts=[]) == []


@pytest.mark.parametrize("task", ["Stale-v0", "Fair-v0", "Tracking-v1", "Traffic-v0", "Multi-v0", "UAV-v0"])
def test_it_passes_every_check_in_other_tasks(task):
    check_part({Uplink: {"receiver": "sic"}}, f"BDRIS-{task}", num_elements=8, episode_length=3)


def test_encode_tells_what_its_action_loses_on_the_uplink():
    rewards = []
    for mode in ("matrix", "modes"):
        env = make("Uplink", num_elements=8, action_mode=mode)
        env.reset(seed=0)
        design = solve(env.known_problem(), "best")
        with warnings.catch_warnings(record=True, action="always") as told:
            rewards.append(env.step(env.encode(design.theta, design.W))[1])
    assert f"WSR is {rewards[0]:.4g}: the nearest has other rates, worth {rewards[1]:.4g}" in str(
        told[0].message
    )
