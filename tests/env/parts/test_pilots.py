"""Soundings: what is measured, what it costs, and that the base station knows nothing else."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy.linalg import null_space

from bdris_env import Channels, OraclePolicy, Part, RulePolicy, check_part, parallel_env
from bdris_env.parts import ActiveSurface, Uplink
from support import assert_symmetric_unitary, gaussian, make, plain_rates
from twists import Battery

SMALL = {"num_elements": 6, "num_antennas": 2, "num_users": 3}
WORLDS = [
    {},
    {"group_size": 1, "direct_link": True, "noise_dbm": [-110, -100, -105], "beam_sounding": False},
    {"group_size": 3, "mobility": "iid", "speed_mps": 1.4, "action_mode": "residual"},
    {"surface_position_m": [[150, 50], [150, -50]], "sounding_patterns": "agent", "weights": "random"},
]


def true_channel(problem, theta):
    return (0 if problem.G is None else problem.G) + (theta @ problem.E).conj().T @ problem.H


@pytest.mark.parametrize("arguments", WORLDS)
def test_each_measurement_is_the_true_channel_through_a_feasible_pattern_with_its_noise(arguments):
    envs = gym.make_vec("BDRIS-Pilots-v0", 60, pilot_noise_db=-7, **SMALL | arguments)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    observations = envs.step(envs.action_space.sample())[0]
    errors = []
    for world in envs.worlds:
        problem = world.true_problem()
        for pattern, heard in zip(*world.pilots):
            assert_symmetric_unitary(pattern, world.config.block_size)
            errors.append((heard - true_channel(problem, pattern)) * np.sqrt(problem.power / problem.noise))
    assert np.mean(np.abs(errors) ** 2, axis=(0, 1)) == pytest.approx(3 * [10**-0.7], rel=0.2)
    shown = observations[:, envs.unwrapped.observation_layout["measurements"]].copy().view(np.complex64)
    factors = shown.reshape(-1, 3) / np.reshape([world.pilots[1] for world in envs.worlds], (-1, 3))
    assert np.allclose(factors, factors[0].real, rtol=1e-5)
    assert 0.5 < np.mean(np.abs(shown) ** 2) < 2


def test_the_pilots_take_their_share_of_the_slot():
    env = make("Pilots", beam_sounding=False, soundings=5, slot_symbols=60, **SMALL)
    env.reset(seed=0)
    problem = env.true_problem()
    rates = env.step(env.action_space.sample())[4]["rates"]
    assert rates == pytest.approx((1 - 5 * 3 / 60) * plain_rates(problem, *env.configuration))


def test_the_beams_are_made_from_one_more_measurement():
    env = make("Pilots", pilot_noise_db=0, slot_symbols=90, **SMALL)
    env.reset(seed=0)
    problem = env.true_problem()
    action = np.random.default_rng(0).uniform(-1, 1, env.action_space.shape)
    observation, _, _, _, info = env.step(action)
    theta, W = env.configuration
    assert info["rates"] == pytest.approx((1 - 3 * 3 / 90) * plain_rates(problem, theta, W))
    heard = env._simulator.station.known.details.beam_heard[0]
    assert (
        0.1
        < np.mean(abs(heard - true_channel(problem, theta) * np.sqrt(problem.power / problem.noise)) ** 2)
        < 4
    )
    powers, prices = ((1 + action[env.action_layout[name]]) ** 2 for name in ("powers", "prices"))
    beams = np.linalg.solve(2 * np.eye(2) + (heard * prices / prices.sum()) @ heard.conj().T, heard)
    assert (
        pytest.approx(beams / np.linalg.norm(beams, axis=0) * np.sqrt(problem.power * powers / powers.sum()))
        == W
    )
    assert "W" not in env.action_layout and observation[env.observation_layout["beam_measurement"]].all()


def test_an_action_can_ask_for_any_patterns_and_zero_keeps_the_fixed_ones():
    env = make("Pilots", sounding_patterns="agent", group_size=3, **SMALL)
    env.reset(seed=0)
    fixed = env.worlds[0].pilots[0]
    assert np.array_equal(fixed[0], make_and_reset(soundings=1, group_size=3).pilots[0][0])
    wanted = -fixed[::-1]
    upper = np.triu(np.kron(np.eye(2), np.ones((3, 3)))) > 0
    action = np.zeros(env.action_space.shape)
    action[env.action_layout["patterns"]] = (
        np.ascontiguousarray((wanted - fixed)[:, upper] / 2).view(float).ravel()
    )
    env.step(action)
    assert env.worlds[0].pilots[0] == pytest.approx(wanted)
    env.step(0 * action)
    assert env.worlds[0].pilots[0] == pytest.approx(fixed)


def test_with_beam_sounding_encode_keeps_each_users_power():
    env = make("Pilots", **SMALL)
    env.reset(seed=0)
    env.step(env.encode(np.eye(6), [[3, 0, 0], [0, 0, 4j]]))
    assert np.sum(abs(env.configuration[1]) ** 2, axis=0) == pytest.approx([360, 0, 640], abs=1e-3)


def make_and_reset(**arguments):
    env = make("Pilots", **SMALL | arguments)
    env.reset(seed=0)
    return env.worlds[0]


class Given:
    """A channel model that draws as usual, and plays `channels` instead in a batch of one."""

    channels = None
    rms = (1e-3, 1e-3, 1e-6)

    def __init__(self, config):
        self.N, self.L, self.K = config.sizes

    def reset(self, rngs, positions):
        self.rngs = rngs
        return self.step(positions)

    def step(self, positions):
        if len(self.rngs) == 1:
            return Channels(*(each[None] for each in Given.channels))
        shapes = (self.N, self.K), (self.N, self.L), (self.L, self.K)
        return Channels(
            *(rms * gaussian(self.rngs[0], len(self.rngs), *shape) for rms, shape in zip(self.rms, shapes))
        )


@pytest.mark.parametrize("rule", ["codebook", "lmmse", "posterior"])
def test_a_change_that_the_patterns_cannot_see_changes_no_decision(rule):
    own = {"channel_model": f"{__name__}:Given", "direct_link": True, "beam_sounding": False}
    env = make("Pilots", **SMALL | own | {"num_elements": 12, "num_users": 2})
    rng = np.random.default_rng(0)
    H, E, G = Given.channels = (
        1e-3 * gaussian(rng, 12, 2),
        1e-3 * gaussian(rng, 12, 2),
        1e-6 * gaussian(rng, 2, 2),
    )
    env.reset(seed=0)
    patterns = env.worlds[0].pilots[0]
    # E changes where no pattern carries it to H. Then H and G change so that each pattern gives what it gave.
    other_E = E + 1e-3 * null_space(np.vstack(H.conj().T @ patterns)) @ gaussian(rng, 8, 2)
    unseen = null_space(
        np.hstack([np.vstack((patterns @ other_E).conj().mT), 1e-3 * np.tile(np.eye(2), (2, 1))])
    )
    change = unseen @ gaussian(rng, 10, 2)
    played = []
    for Given.channels in ((H, E, G), (H + 1e-3 * change[:12], other_E, G + 1e-6 * change[12:])):
        policy = RulePolicy(env, rule)
        observation, _ = env.reset(seed=0)
        decided = []
        for _ in range(2):
            action = policy.predict(observation)[0]
            decided += [observation, action, *env.configuration]
            observation = env.step(action)[0]
        played.append((decided, true_channel(env.true_problem(), np.eye(12))))
    (first, F), (second, other_F) = played
    assert np.linalg.norm(F - other_F) > 0.3 * np.linalg.norm(F)
    assert all(np.allclose(one, other, atol=1e-4) for one, other in zip(first, second))


def test_nothing_that_the_station_holds_leads_to_a_channel():
    env = make("Pilots", direct_link=True, **SMALL)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    simulator = env._simulator
    everything, station = pickle.dumps(simulator), pickle.dumps(simulator.station)
    for secret in (*simulator.truth, simulator.sent.configuration.reflected):
        assert secret.tobytes()[:16] in everything and secret.tobytes()[:16] not in station


def test_whatever_needs_a_known_channel_says_so():
    class Peeking(Part):
        def observe(self, known):
            return {"seen": known.E}

    env = make("Pilots", **SMALL)
    env.reset(seed=0)
    for asking in (
        env.known_problem,
        lambda: env.worlds[0].estimates,
        lambda: env.worlds[0].rates(env.action_space.sample()),
        lambda: OraclePolicy(env),
        lambda: RulePolicy(env, "gradient"),
        lambda: make("Pilots", parts=[Peeking]).reset(),
    ):
        with pytest.raises(ValueError, match="with soundings the base station"):
            asking()


def test_a_team_is_refused():
    pytest.importorskip("pettingzoo")
    with pytest.raises(ValueError, match="a team needs known channels"):
        parallel_env("BDRIS-Pilots-v0")


@pytest.mark.parametrize("arguments", WORLDS)
def test_a_genie_has_nearly_the_rates_of_known_channels(arguments):
    quiet = make("Pilots", pilot_noise_db=-60, slot_symbols=None, **SMALL | arguments)
    observation, _ = quiet.reset(seed=1)
    genie = OraclePolicy(quiet, "best", genie=True)
    plan = genie.plan(quiet.worlds[0])
    action = genie.predict(observation)[0]
    foreseen = quiet.worlds[0].rates(action, quiet.true_problem())
    _, reward, _, _, info = quiet.step(action)
    assert reward == pytest.approx(
        plan.problem.weights @ plain_rates(plan.problem, plan.theta, plan.W), rel=2e-3
    )
    assert foreseen == pytest.approx(info["rates"], abs=1e-2)


@pytest.mark.parametrize(
    ("parts", "arguments"),
    [
        (Battery, {"sounding_patterns": "agent"}),
        (Uplink, {"beam_sounding": False}),
        (ActiveSurface, {"beam_sounding": False}),
    ],
)
def test_it_serves_parts_and_batches(parts, arguments):
    check_part(parts, "BDRIS-Pilots-v0", episode_length=3, **SMALL | arguments)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"action_mode": "compact"}, "soundings hide the channels, but the decoder"),
        ({"observation_mode": "channels"}, "the mode for them is 'pilots'"),
        (
            {"soundings": None, "beam_sounding": False, "observation_mode": "pilots"},
            "needs a number of soundings",
        ),
        ({"soundings": None}, "beam_sounding needs a number of soundings"),
        ({"soundings": 0}, "soundings must be"),
        ({"sounding_patterns": "learned"}, "sounding_patterns"),
        ({"slot_symbols": 12}, "the pilots would take all of the 12 slot_symbols"),
        ({"pilot_share": 0.1}, "pilot_share needs tracking"),
        ({"tracking": True}, "cannot go with tracking"),
        ({"csi_error_db": -10}, "cannot go with csi_error_db"),
        ({"sectors": "hybrid"}, "sectors"),
        ({"access": "rsma"}, "soundings"),
        ({"objective": "energy-efficiency"}, "which chooses a power"),
        ({"parts": [Uplink]}, "both beam_sounding and Uplink"),
    ],
)
def test_what_cannot_go_with_it_is_refused_by_name(arguments, told):
    with pytest.raises(ValueError, match=told):
        make("Pilots", **arguments)
