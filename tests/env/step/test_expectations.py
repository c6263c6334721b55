"""What a part tells the base station: the channels to `expect`, and that it `sets_precoder`."""

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import OraclePolicy, Part, RulePolicy
from bdris_solvers import Problem, solve
from support import make, witnessed
from twists import Louder, Tilted, ZeroForcing

SMALL = {"num_elements": 6, "num_users": 3, "num_antennas": 3, "weights": "random"}


class KnownLouder(Louder):
    def expect(self, known):
        return known.replace(noise=known.noise / self.factor**2)


@pytest.mark.parametrize(
    "arguments",
    [
        {"action_mode": "modes", "direct_link": True, "csi_history": 3, "csi_error_db": -20},
        {"action_mode": "compact", "sectors": "hybrid", "group_size": 2},
        {"action_mode": "compact", "access": "rsma"},
        {"action_mode": "components", "topology": "tree", "component": "varactor"},
        {"action_mode": "priorities", "traffic": True, "weights": None, "arrival_rate": 0.9},
        {"action_mode": "levels", "bits": 2, "group_size": 1},
        {"action_mode": "compact", "surface_position_m": [[150, 50], [150, -50]]},
    ],
)
def test_an_expected_gain_acts_as_more_transmit_power_in_every_decoder(arguments):
    expecting = make("Mobile", parts=[KnownLouder], **SMALL | arguments)
    stronger = make("Mobile", tx_power_dbm=30, **SMALL | arguments)
    stronger.action_space.seed(0)
    for env in (expecting, stronger):
        env.reset(seed=0)
    for action in [stronger.action_space.sample() for _ in range(3)]:
        foreseen = expecting.worlds[0].rates(action, expecting.true_problem())
        rates = expecting.step(action)[4]["rates"]
        assert rates == pytest.approx(stronger.step(action)[4]["rates"], rel=1e-3, abs=1e-4)
        assert foreseen == pytest.approx(rates)


@pytest.mark.parametrize("mode", ["modes", "compact", "matrix"])
def test_the_oracle_solves_for_the_expected_channels_in_each_world(mode):
    envs = gym.make_vec("BDRIS-Mobile-v0", 3, parts=[Tilted], action_mode=mode, direct_link=True, **SMALL)
    observations, _ = envs.reset(seed=0)
    gains = np.linspace(1, 30, 6)[:, None]
    optima = []
    for known in (world.known_problem() for world in envs.worlds):
        noise = known.noise * [1, 2, 3]
        tilted = Problem(gains * known.H, gains**0.5 * known.E, known.power, known.G, known.weights, noise)
        optima.append(solve(tilted, "best").wsr)
    oracle = OraclePolicy(envs, "best")
    alone = oracle.act(envs.worlds[2])
    actions = oracle.predict(observations)[0]
    assert actions[2] == pytest.approx(alone, abs=1e-5)
    assert envs.step(actions)[1] == pytest.approx(optima, rel=5e-3)


@pytest.mark.parametrize(("task", "rule"), [("Traffic", "max-weight"), ("Fair", "patient")])
def test_the_rules_design_for_the_expected_channels(task, rule):
    rates = []
    for arguments in ({"parts": [KnownLouder], "tx_power_dbm": 20}, {"tx_power_dbm": 30}):
        env = make(task, num_elements=6, num_users=3, action_mode="matrix", **arguments)
        policy = RulePolicy(env, rule)
        observation, _ = env.reset(seed=1)
        rates.append([env.step(policy.predict(observation)[0])[4]["rates"] for _ in range(4)])
    assert np.any(rates[0]) and np.allclose(*rates, 1e-2, 1e-2)


def test_the_frame_is_the_observations_whatever_a_part_expects():
    class Reordering(Part):
        def expect(self, known):
            return known.replace(noise=known.noise * [1e-3, 1, 1e3])

    first_place_alone = {"powers": [1, -1, -1]}
    for seed in range(4):
        served = [
            witnessed("Mobile-v1", parts, first_place_alone, seed, **SMALL)[2]["rates"].argmax()
            for parts in ([], Reordering)
        ]
        assert served[0] == served[1]


def test_expect_is_handed_the_estimates_and_no_hidden_draws():
    seen = []

    class Looking(Part):
        action_size = 1

        def expect(self, known):
            seen.append((known.H[0], known.normal(2), known.action))
            return known

    env = make("Stale", parts=[Looking], csi_history=1)
    env.reset(seed=0)
    known = env.known_problem().H
    env.step(np.full(env.action_space.shape, 0.5))
    H, draws, action = seen[-1]
    assert np.allclose(H, known, atol=0) and not draws.any() and action == 0.5


def test_expect_leaves_the_rates_of_a_given_design_alone():
    class Mistaken(Part):
        def expect(self, known):
            return known.replace(E=2j * known.E)

    sent, _, info = witnessed("Mobile-v1", Mistaken)
    powers = abs(sent.H.conj().T @ sent.theta @ sent.E @ sent.W) ** 2
    wanted = np.diag(powers)
    assert info["rates"] == pytest.approx(np.log2(1 + wanted / (powers.sum(1) - wanted + sent.noise)))


@pytest.mark.parametrize("mode", ["modes", "compact", "components", "matrix"])
def test_a_part_that_sets_the_precoder_leaves_the_entries_of_theta(mode):
    own = make("Mobile", parts=[ZeroForcing], action_mode=mode, **SMALL)
    usual = make("Mobile", action_mode=mode, **SMALL)
    assert own.action_layout == dict([next(iter(usual.action_layout.items()))])
    usual.action_space.seed(0)
    action = usual.action_space.sample()
    for env in (own, usual):
        env.reset(seed=0)
        rates = env.step(action[: env.action_space.shape[0]])[4]["rates"]
        assert (np.ptp(rates) < 1e-9) == (env is own)
    assert own.configuration[0] == pytest.approx(usual.configuration[0])


@pytest.mark.parametrize(
    ("members", "told"),
    [
        ({"expect": lambda self, known: known.replace(W=known.W)}, "Θ and W are not chosen yet"),
        ({"expect": lambda self, known: known.H}, r"Wrong.expect: it must return slot.replace"),
        ({"sets_precoder": True}, "needs a send that replaces W"),
        ({"sets_precoder": True, "send": lambda self, slot: slot}, "this must replace W"),
        ({"sets_precoder": "yes"}, "Wrong.sets_precoder must be"),
    ],
)
def test_mistakes_are_told_when_the_environment_is_made(members, told):
    with pytest.raises(ValueError, match=told):
        make("Mobile", parts=[type("Wrong", (Part,), members)])


def test_a_misspelt_attribute_is_warned_of():
    with pytest.warns(UserWarning, match="no slot reads Wrong.set_precoder: did you mean sets_precoder"):
        make("Mobile", parts=[type("Wrong", (Part,), {"set_precoder": True})])
