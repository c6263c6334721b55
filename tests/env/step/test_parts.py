"""A user's part in the step: against plain formulas, and beside every other feature."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import OraclePolicy, Part, check_part
from bdris_env._simulation import registered_ids
from bdris_env._simulation.combinations import FEATURES
from support import gaussian, make, plain_rates
from twists import Battery, Halved, Louder, PhaseErrors, Priced

SMALL = {"num_elements": 8, "episode_length": 4}


class Spy(Part):
    """Keeps the slots that it is handed in `advance`, and shows what it is handed in `observe`."""

    def reset(self, rngs):
        self.slots = []

    def observe(self, known):
        return {"seen_H": 1e3 * known.H, "seen_F": 1e3 * known.F, "clock": np.full(len(known.H), known.time)}

    def advance(self, slot):
        self.slots.append(slot)


def spy_in(env):
    return env._simulator.scorekeeper.users_hosts[-1].part


def actions_for(env, count, seed=0):
    env.action_space.seed(seed)
    return [env.action_space.sample() for _ in range(count)]


def test_the_battery_follows_its_own_formulas():
    env = make("Mobile", parts={"twists:Battery": {"capacity_mj": 200.0}}, direct_link=True, weights="random")
    assert env.action_layout["Battery"] == slice(40, 41)
    observation, info = env.reset(seed=0)
    assert info["charge_mj"] == 0
    charge = 100.0
    for action in actions_for(env, 5):
        assert observation[env.observation_layout["charge"]] == pytest.approx(charge / 200)
        problem = env.true_problem()
        observation, reward, _, _, info = env.step(action)
        spent = charge * (1 + float(action[40])) / 2
        theta, W = env.configuration
        rates = plain_rates(problem, theta, W * np.sqrt(spent / 200))
        assert info["rates"] == pytest.approx(rates) and reward == pytest.approx(problem.weights @ rates)
        assert charge - spent < info["charge_mj"] <= 200
        charge = info["charge_mj"]


def test_a_slot_is_the_true_problem_and_observe_gets_only_the_estimates():
    env = make("Stale", parts=[Spy], direct_link=True, noise_dbm=[-110, -100, -105, -90], weights="random")
    observation, _ = env.reset(seed=0)
    for time, action in enumerate(actions_for(env, 3)):
        true, known = env.true_problem(), env.known_problem()
        seen_H, seen_F = (
            observation[env.observation_layout[name]].view(np.complex64) for name in ("seen_H", "seen_F")
        )
        assert seen_H == pytest.approx(1e3 * known.H.ravel()) and seen_H != pytest.approx(
            1e3 * true.H.ravel()
        )
        held = env.configuration[0]
        assert seen_F == pytest.approx(1e3 * (known.G + (held @ known.E).conj().T @ known.H).ravel())
        assert observation[env.observation_layout["clock"]] == time
        observation, reward, _, _, info = env.step(action)
        slot = spy_in(env).slots[-1]
        for name in ("H", "E", "G", "noise", "weights"):
            assert np.allclose(getattr(slot, name)[0], getattr(true, name), rtol=1e-12, atol=0)
        theta, W = env.configuration
        assert np.allclose(slot.theta[0], theta) and np.allclose(slot.W[0], W) and slot.power == true.power
        assert np.allclose(slot.F[0], true.G + (theta @ true.E).conj().T @ true.H, atol=0)
        assert slot.time == time and slot.reward[0] == reward and np.array_equal(slot.rates[0], info["rates"])
        assert np.linalg.norm(slot.positions[0] - [150, 0], axis=1).max() <= 10 and slot.action.shape == (
            1,
            0,
        )


CASES = [
    ("Mobile", {"direct_link": True, "group_size": 2, "num_users": 6}, "H"),
    ("Hybrid", {}, "theta"),
    ("Mobile", {"coupling": "dipoles"}, "E"),
    ("RSMA", {}, "noise"),
    ("RSMA", {"access": "noma"}, "E"),
    ("MIMO", {}, "W"),
    ("Secrecy", {}, "noise"),
    ("ISAC", {}, "W"),
    ("Multi", {}, "theta"),
]


@pytest.mark.parametrize(("task", "arguments", "through"), CASES)
def test_a_gain_anywhere_in_the_slot_equals_more_power(task, arguments, through):
    arguments = SMALL | arguments | {"action_mode": "matrix"}
    twisted = make(task, **arguments, tx_power_dbm=20, parts={Louder: {"through": through}})
    louder = make(task, **arguments, tx_power_dbm=30)
    [action] = actions_for(louder, 1)
    ours, expected = ((env.reset(seed=1), env.step(action))[1] for env in (twisted, louder))
    assert ours[1] == pytest.approx(expected[1])
    for name, values in expected[4].items():
        assert np.allclose(ours[4][name], values, rtol=1e-7, atol=0), name


def test_a_targets_power_does_not_follow_its_noise():
    quieter, usual = make("ISAC", parts={Louder: {"through": "noise"}}), make("ISAC")
    infos = [
        (env.reset(seed=0), env.step(np.zeros(env.action_space.shape)))[1][4] for env in (quieter, usual)
    ]
    assert np.allclose(infos[0]["target_power_mw"], infos[1]["target_power_mw"], atol=0)
    assert infos[0]["wsr"] > infos[1]["wsr"]


def first_step(task, **arguments):
    env = gym.make(f"BDRIS-{task}", **arguments).unwrapped
    env.reset(seed=0)
    return env.step(np.zeros(env.action_space.shape))


def test_everything_after_the_rates_follows_a_parts_rates():
    class Fixed(Part):
        def rates(self, slot):
            return 0 * slot.rates + 2

    assert first_step("RSMA-v0", parts=[Fixed])[1] == 2
    assert first_step("Tracking-v1", parts=[Fixed], pilot_share=0.25)[1] == 4 * 1.5
    assert first_step("Fair-v0", parts=[Fixed])[1] == pytest.approx(8 * np.log(1 + 1 / 20))
    assert first_step("Mobile-v0", parts=[Fixed], reward=lambda rates, weights: rates[:, 0])[1] == 2
    packets = first_step("Traffic-v0", parts=[Fixed], packet_size=2, arrival_rate=1)[4]
    assert packets["delivered"].tolist() == [1] * 8
    usual, halved = (first_step("Secrecy-v0", parts=parts)[4] for parts in ([], [Halved]))
    served = usual["secrecy_rates"] > 0
    expected = (usual["secrecy_rates"] - usual["rates"] / 2).clip(0)
    assert served.any() and halved["secrecy_rates"][served] == pytest.approx(expected[served])


def test_energy_efficiency_counts_the_power_that_is_really_sent():
    usual, louder = (first_step("Energy-v0", parts=parts) for parts in ([], [Louder]))
    assert louder[4]["power_mw"] == pytest.approx(10 * usual[4]["power_mw"])
    drawn_mw = louder[4]["power_mw"] / 0.4 + 30 + 0.25 * 136
    assert louder[1] == pytest.approx(1000 * louder[4]["wsr"] / drawn_mw)


def test_parts_act_in_their_order_and_one_class_can_serve_twice():
    class Plus(Part):
        def rates(self, slot):
            return slot.rates + 1

    usual = first_step("IID-v0")[4]["rates"]
    assert first_step("IID-v0", parts=[Plus, Halved])[4]["rates"] == pytest.approx((usual + 1) / 2)
    assert first_step("IID-v0", parts=[Halved, Plus])[4]["rates"] == pytest.approx(usual / 2 + 1)
    env = make("Stale", parts=[Battery, {Battery: {"capacity_mj": 5.0}}], objective="energy-efficiency")
    assert list(env.action_layout)[-4:] == ["taps", "power", "Battery", "Battery_2"]
    assert {"charge", "Battery_2.charge"} <= env.observation_layout.keys()
    env.reset(seed=0)
    info = env.step(np.zeros(env.action_space.shape))[4]
    assert info["Battery_2.charge_mj"] <= 5 < info["charge_mj"]


def test_a_part_changes_no_channel_weight_or_packet():
    usual, twisted = (
        make("Traffic", weights="random", parts=parts) for parts in ([], [Battery, PhaseErrors])
    )
    for seed in (3, None):
        arrivals = []
        for env in (usual, twisted):
            env.reset(seed=seed)
            arrivals.append([env.step(np.zeros(env.action_space.shape))[4]["arrived"] for _ in range(3)])
        assert np.array_equal(*arrivals) and np.array_equal(usual.true_problem().H, twisted.true_problem().H)


def test_hidden_draws_are_standard_and_new_in_each_call_slot_and_world():
    class Drawing(Part):
        def advance(self, slot):
            return {"first": slot.normal(500), "second": slot.normal(500)}

    envs = gym.make_vec("BDRIS-IID-v0", 2, parts=[Drawing])
    envs.reset(seed=0)
    infos = [envs.step(np.zeros((2, 40)))[4] for _ in range(2)]
    draws = np.concatenate([info[name] for info in infos for name in ("first", "second")])
    assert np.abs(draws @ draws.T / 500 - np.eye(8)).max() < 0.25


@pytest.mark.filterwarnings("error:autodiff and torch_score")
@pytest.mark.parametrize("env_id", [name for name in registered_ids() if "Paper" not in name])
def test_two_parts_pass_every_check_in_every_task(env_id):
    check_part([Battery, PhaseErrors], env_id, **SMALL)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_parts_entry_is_delivered_beside_every_feature(feature):
    arguments = SMALL | FEATURES[feature] | {"parts": [Priced]}
    if arguments.get("action_mode") == "levels":
        with pytest.raises(ValueError, match=r"entries of Priced are real numbers, .* 'levels'"):
            make("Mobile", **arguments)
        return
    env = make("Mobile", **arguments)
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape)
    assert env.step(action)[4]["rates"].any()
    action[-1] = -1
    assert not env.step(action)[4]["rates"].any()


def test_a_part_without_entries_serves_whole_numbers_too():
    levels = {"action_mode": "levels", "bits": 2, "group_size": 1}
    for task, arguments in (("Mobile-v0", levels), ("UAV-v0", {"moves": "discrete"})):
        assert first_step(task, parts=[Halved], **arguments)[1] == pytest.approx(
            first_step(task, **arguments)[1] / 2
        )
    with pytest.raises(ValueError, match="entries of Battery are real numbers"):
        make("UAV", moves="discrete", parts=[Battery])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_goes_on_by_itself(duplicate):
    env = make("Mobile", parts=[Battery, PhaseErrors])
    env.reset(seed=0)
    first, *others = actions_for(env, 4)
    env.step(first)
    twin = duplicate(env)
    assert [env.step(action)[1] for action in others] == [twin.step(action)[1] for action in others]


def test_the_oracle_and_a_views_rates_play_through_the_parts():
    envs = gym.make_vec("BDRIS-Mobile-v1", 3, parts=[Battery])
    observations, _ = envs.reset(seed=0)
    observations = envs.step(actions_for(envs, 1)[0])[0]
    actions = OraclePolicy(envs).predict(observations)[0]
    assert not actions[:, -1].any()
    actions[:, -1] = [0.5, -0.5, 1]
    foreseen = [world.rates(action) for world, action in zip(envs.worlds, actions)]
    assert np.allclose(foreseen, envs.step(actions)[4]["rates"])


def test_the_frame_shows_its_order_where_a_part_may_number_the_users():
    class Weights(Part):
        def observe(self, known):
            return {"own": known.weights}

    assert "user_order" not in gym.make("BDRIS-Mobile-v1", parts=[Battery]).unwrapped.observation_layout
    env = gym.make("BDRIS-Mobile-v1", parts=[Weights]).unwrapped
    observation, _ = env.reset(seed=2)
    order, own, framed = (
        observation[env.observation_layout[name]] for name in ("user_order", "own", "weights")
    )
    assert np.array_equal(order.reshape(4, 4) @ own, framed) and not np.array_equal(own, framed)


@pytest.mark.parametrize("mode", ["matrix", "residual"])
def test_with_only_the_parts_observed_nothing_that_the_station_does_follows_the_channels(mode):
    arguments = {"action_mode": mode, "observation_mode": "parts", "parts": [Battery], "weights": "random"}
    envs = [make("Stale", **arguments, channel_seed=seed, direct_link=True) for seed in (1, 2)]
    assert list(envs[0].observation_layout) == ["charge", "weights"]
    assert np.array_equal(*(env.reset(seed=0)[0] for env in envs))
    for action in (np.zeros(envs[0].action_space.shape), *actions_for(envs[0], 2)):
        first, second = (env.step(action) for env in envs)
        assert np.array_equal(first[0], second[0]) and first[1] != second[1]
        assert all(map(np.array_equal, envs[0].configuration, envs[1].configuration))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(({"action_mode": mode}, f"decoder of action_mode '{mode}' reads") for mode in ("modes", "compact")),
        *(({"action_mode": mode}, "reads them") for mode in ("priorities", "components", "flight")),
        ({"action_mode": "matrix", "tracking": True}, "tracking makes the beams from pilots"),
        ({"action_mode": "matrix", "access": "noma"}, "give a decoding_order"),
    ],
)
def test_what_reads_the_channels_is_refused_when_they_are_hidden(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make("Mobile", observation_mode="parts", **arguments)


def test_a_part_plays_on_a_channel_file_which_has_no_positions():
    rng = np.random.default_rng(0)
    np.savez("channels.npz", H=gaussian(rng, 5, 6, 2), E=gaussian(rng, 5, 6, 3))
    arguments = {"channel_file": "channels.npz", "tx_power_dbm": 0, "noise_dbm": 0}
    check_part(Battery, "BDRIS-IID-v0", **arguments)

    class Placed(Part):
        def observe(self, known):
            return {"places": known.positions}

    with pytest.raises(ValueError, match=r"Placed\.observe .* a channel_file has no positions"):
        make("IID", **arguments, parts=[Placed])


def test_a_parts_methods_share_a_random_event_that_observe_does_not_see():
    class Outage(Part):
        def lost(self, slot):
            return slot.normal(4)

        def observe(self, known):
            return {"guess": self.lost(known)}

        def rates(self, slot):
            return slot.rates * (self.lost(slot) < 0)

        def advance(self, slot):
            return {"lost": self.lost(slot)}

    env = make("IID", parts=[Outage])
    observation, _ = env.reset(seed=0)
    for _ in range(5):
        guess = observation[env.observation_layout["guess"]]
        observation, _, _, _, info = env.step(np.zeros(40))
        assert np.array_equal(info["rates"] == 0, info["lost"] > 0) and not np.allclose(guess, info["lost"])
