"""The active surface against plain formulas, and beside other features."""

import warnings

import numpy as np
import pytest

from bdris_env import OraclePolicy, check_part
from bdris_env.parts import ActiveSurface
from support import assert_symmetric_unitary, make, witnessed
from twists import Louder, PhaseErrors

WORLDS = [
    {},
    {"group_size": 1, "direct_link": True, "rician_factor_db": 10},
    {"group_size": 4, "num_users": 6, "num_antennas": 3, "action_mode": "matrix"},
    {"sectors": "hybrid", "action_mode": "compact", "csi_history": 2, "csi_error_db": -20},
    {"surface_position_m": [[150, 50], [150, -50]], "action_mode": "priorities"},
    {"tx_power_dbm": 70},
    {"tx_power_dbm": -40},
]
NOISE_MW = 1e-7


def sent_mw(sent):
    return np.linalg.norm(sent.theta @ sent.E @ sent.W) ** 2 + NOISE_MW * np.linalg.norm(sent.theta) ** 2


@pytest.mark.parametrize("arguments", WORLDS)
def test_the_rates_are_those_of_the_plain_formula(arguments):
    sent, _, info = witnessed("Active-v0", [], **arguments)
    for k, h in enumerate(sent.H.T):
        powers = abs((sent.G[:, k].conj() + h.conj() @ sent.theta @ sent.E) @ sent.W) ** 2
        disturbance = (
            np.delete(powers, k).sum() + NOISE_MW * np.linalg.norm(h.conj() @ sent.theta) ** 2 + 1e-8
        )
        assert info["rates"][k] == pytest.approx(np.log2(1 + powers[k] / disturbance))
    assert info["surface_power_mw"] == pytest.approx(sent_mw(sent))


@pytest.mark.parametrize("arguments", WORLDS)
@pytest.mark.parametrize("entries", [None, -1, 0, 1, np.resize([1, -1, -1], 16)])
def test_every_action_is_feasible(arguments, entries):
    surfaces = len(arguments.get("surface_position_m", [0]))
    action = None if entries is None else {"ActiveSurface": np.resize(entries, 16 * surfaces)}
    sent, _, _ = witnessed("Active-v0", [], action, **arguments)
    assert sent_mw(sent) <= 1 + 1e-12
    assert np.allclose(sent.theta, sent.theta.T, 0, 1e-9)
    if np.all(entries == 1):
        assert sent_mw(sent) == pytest.approx(1)


def test_theta_is_a_passive_surface_between_two_equal_diagonals():
    entries = np.linspace(-1, 1, 16)
    sent, _, _ = witnessed("Active-v0", [], {"ActiveSurface": entries}, group_size=4)
    passive = sent.theta / np.outer(3**entries, 3**entries)
    assert_symmetric_unitary(passive / np.linalg.norm(passive, 2), 4)


def test_no_wave_gains_more_than_the_limit():
    capped = {ActiveSurface: {"max_gain_db": 20}}
    assert np.linalg.norm(witnessed("Active-v0", capped)[0].theta, 2) <= 10 + 1e-9
    assert np.linalg.norm(witnessed("Active-v0", capped, {})[0].theta, 2) == pytest.approx(10)


@pytest.mark.parametrize(
    "arguments", [*WORLDS, {"access": "noma", "action_mode": "compact", "weights": None}]
)
def test_with_unit_gains_and_no_noise_it_is_passive(arguments):
    unit = {ActiveSurface: {"max_gain_db": 0, "surface_noise_dbm": -np.inf, "surface_power_dbm": 100}}
    passive = make("Active", parts=[], **arguments)
    active = make("Active", parts=unit, **arguments)
    passive.reset(seed=0)
    active.reset(seed=0)
    passive.action_space.seed(0)
    action = passive.action_space.sample()
    padded = np.pad(action, (0, active.action_space.shape[0] - len(action)))
    assert active.step(padded)[4]["rates"] == pytest.approx(
        passive.step(action)[4]["rates"], rel=1e-4, abs=1e-9
    )


@pytest.mark.parametrize("arguments", [{}, {"direct_link": True, "noise_dbm": -90}, {"num_elements": 40}])
def test_the_zero_action_is_a_sensible_design(arguments):
    env = make("Active", weights=None, **arguments)
    oracle = OraclePolicy(env, "best")
    zero = 0
    best = 0
    for seed in range(4):
        best += env.step(oracle.predict(env.reset(seed=seed)[0])[0])[1]
        env.reset(seed=seed)
        zero += env.step(np.zeros(env.action_space.shape))[1]
    assert 0.85 * best < zero < best


def test_one_user_has_the_snr_of_an_amplifying_relay():
    sent, _, info = witnessed(
        "Active-v0", [], {"ActiveSurface": 1}, num_users=1, num_antennas=1, weights=None
    )
    first_hop = sent.power * np.linalg.norm(sent.E) ** 2 / NOISE_MW
    second_hop = np.linalg.norm(sent.H) ** 2 / 1e-8
    assert info["wsr"] == pytest.approx(np.log2(1 + first_hop * second_hop / (first_hop + second_hop + 16)))


def test_it_shows_the_elements_strengths_unless_the_channels_are_hidden():
    env = make("Active", sectors="hybrid")
    shown = env.reset(seed=0)[0][env.observation_layout["element_strengths"]].reshape(2, 16)
    problem = env.known_problem()
    for row, hop in zip(shown, (problem.E, problem.H)):
        assert row + 1 == pytest.approx(4 * np.linalg.norm(hop, axis=1) / np.linalg.norm(hop), abs=1e-6)
    assert list(make("Active", observation_mode="parts", action_mode="matrix").observation_layout) == [
        "weights"
    ]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"coupling": "dipoles"}, "mutual coupling"),
        ({"user_antennas": 2}, "several antennas"),
        ({"objective": "energy-efficiency"}, "would not count its power"),
        ({"tracking": True}, "cannot follow ActiveSurface.expect"),
        ({"parts": {ActiveSurface: {"surface_power_dbm": np.inf}}}, "surface_power_dbm must be a number"),
        ({"parts": {ActiveSurface: {"surface_noise_dbm": None}}}, "surface_noise_dbm must be a number"),
        ({"parts": {ActiveSurface: {"max_gain_db": True}}}, "max_gain_db must be a number"),
    ],
)
def test_what_it_does_not_model_is_refused_by_name(arguments, named):
    with pytest.raises(ValueError, match=named):
        make("Active", action_mode="compact", **arguments)


@pytest.mark.parametrize("task", ["Stale", "Traffic", "Circuit", "Hybrid", "RSMA", "Secrecy", "ISAC", "UAV"])
def test_it_passes_every_check_in_other_tasks(task):
    check_part(ActiveSurface, f"BDRIS-{task}-v0", num_elements=8, episode_length=3)


def test_a_part_that_comes_too_late_for_the_noise_is_warned_of():
    with pytest.warns(UserWarning, match="Louder.send changes W, .* with Louder before ActiveSurface"):
        make("Active", parts=[Louder])
    with warnings.catch_warnings(action="error"):
        sent, _, _ = witnessed("Active-v0", [Louder, PhaseErrors, ActiveSurface], {})
    assert sent_mw(sent) == pytest.approx(1)
