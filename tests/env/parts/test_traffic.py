"""Packets, their queues, and the rules that serve them."""

from collections import deque

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import RulePolicy
from support import make, plain_rates

SMALL = {"num_elements": 4, "num_antennas": 2, "num_users": 3}


def steps(env, count, seed=0):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample()) for _ in range(count)]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {**SMALL, "arrival_rate": [2, 0.3, 0], "burstiness": 0.7, "packet_size": 1.7, "weights": [1, 2, 3]},
        {**SMALL, "deadline_slots": 1, "packet_size": 1, "arrival_rate": 0.6, "action_mode": "compact"},
        {
            **SMALL,
            "tracking": True,
            "pilot_share": 0.2,
            "packet_size": 30,
            "deadline_slots": 5,
            "direct_link": True,
        },
    ],
)
def test_every_packet_is_accounted_for_as_a_plain_queue_would(arguments):
    env = make("Traffic", **arguments)
    config, totals = env.config, dict.fromkeys(("arrived", "delivered", "lost"), 0)
    queues, weights = [deque() for _ in range(config.num_users)], np.array(config.weights or 1.0)
    for slot, (_, reward, _, _, info) in enumerate(steps(env, 100)):
        delays, lost = np.zeros_like(info["delays"]), np.zeros(config.num_users)
        for user, queue in enumerate(queues):
            queue.extend([slot, config.packet_size] for _ in range(info["arrived"][user]))
            bits = info["rates"][user]
            while queue and bits >= queue[0][1]:
                born, size = queue.popleft()
                bits -= size
                delays[user, slot - born] += 1
            if queue:
                queue[0][1] -= bits
            while queue and slot - queue[0][0] + 1 == config.deadline_slots:
                queue.popleft()
                lost[user] += 1
        assert np.array_equal(info["delays"], delays) and np.array_equal(info["lost"], lost)
        assert np.array_equal(info["delivered"], delays.sum(axis=1))
        assert info["queued"].tolist() == list(map(len, queues))
        totals = {name: count + info[name] for name, count in totals.items()}
        assert np.array_equal(totals["arrived"], totals["delivered"] + totals["lost"] + info["queued"])
        expected = np.sum(weights * np.broadcast_to(config.arrival_rate, lost.shape))
        assert reward == pytest.approx(np.sum(weights * (delays.sum(axis=1) - lost)) / expected)
    assert totals["delivered"].sum() > 10 and totals["lost"].sum() > 5


@pytest.mark.parametrize("burstiness", [0, 0.75])
def test_arrivals_have_their_rate_and_their_bursts(burstiness):
    rates = np.array([0.1, 0.4, 0.9])
    env = gym.make_vec(
        "BDRIS-Traffic-v0", 100, **SMALL, action_mode="compact", arrival_rate=rates, burstiness=burstiness
    )
    arrived = np.concatenate([step[4]["arrived"] for step in steps(env, 100)])
    assert np.all(np.abs(arrived.mean(axis=0) - rates) < 4 * arrived.std(axis=0) / 100)
    assert arrived[arrived > 0].mean() == pytest.approx(1 / (1 - burstiness), rel=0.05)


def test_one_seed_gives_one_sequence_of_arrivals_and_of_channels():
    def played(task, **arguments):
        env = make(task, num_users=8, tx_power_dbm=25, **arguments)
        env.reset(seed=3)
        infos = [env.step(env.action_space.sample())[4] for _ in range(5)]
        env.reset()
        infos += [env.step(env.action_space.sample())[4] for _ in range(5)]
        return [info.get("arrived") for info in infos], env.true_problem().H

    arrivals, H = played("Traffic")
    assert np.sum(arrivals) > 5 and np.array_equal(played("Mobile")[1], H)
    for arguments in ({"action_mode": "matrix"}, {"tracking": True, "weights": "random", "packet_size": 1}):
        assert all(map(np.array_equal, played("Traffic", **arguments), (arrivals, H)))


def test_the_problem_and_the_observation_show_the_queues():
    env = make("Traffic", weights=np.arange(1.0, 9), burstiness=0.5, observation_mode="channels")
    *_, (observation, _, _, _, info) = steps(env, 12)
    queues, problem = env.worlds[0].queues, env.known_problem()
    waiting = queues.any(axis=1)
    assert 0 < waiting.sum() < 8 and np.array_equal(np.ceil(queues[:, :-1]).sum(axis=1), info["queued"])
    assert np.array_equal(problem.weights, waiting * np.arange(1, 9))
    assert np.allclose(observation[env.observation_layout["queues"]], queues.ravel())
    oldest = (queues > 0).argmax(axis=1)
    expected = {
        "work": queues.sum(axis=1),
        "needed_rates": 8 * (queues.cumsum(axis=1) / np.arange(1, 9)).max(axis=1),
        "oldest_work": 2 * (1 - (-queues[range(8), oldest]) % 1),
        "oldest_ages": (8 - oldest) / 4,
    }
    for name, x in expected.items():
        assert np.allclose(observation[env.observation_layout[name]], waiting * 2 * np.log2((1 + x) / 2))
    assert np.all(env.step(np.ones(8))[4]["rates"][~waiting] < 1e-6)


def test_the_rules_weigh_as_their_names_say():
    env = make("Traffic", arrival_rate=0.3)
    steps(env, 20)
    [world] = env.worlds
    queues = world.queues
    waiting, needed = queues.any(axis=1), 10 * (queues.cumsum(axis=1) / np.arange(1, 9)).max(axis=1)
    weights = {
        rule: RulePolicy(env, rule).plan(world).problem.weights
        for rule in ("max-weight", "oldest-first", "equal", "give-up")
    }
    assert np.allclose(weights["max-weight"], queues.sum(axis=1)) and np.array_equal(
        weights["equal"], waiting
    )
    assert np.array_equal(weights["oldest-first"], waiting * (8 - (queues > 0).argmax(axis=1)))
    easy, hopeless = waiting & (needed < 3), needed > 6
    least = weights["give-up"].max() / 4
    assert easy.any() and np.allclose(weights["give-up"][easy], np.maximum(np.sqrt(needed[easy]), least))
    assert hopeless.any() and np.allclose(weights["give-up"][hopeless], least)


@pytest.mark.parametrize("action_mode", ["priorities", "compact", "matrix"])
@pytest.mark.parametrize("arguments", [{}, {"csi_history": 3, "csi_delay_slots": 1}, {"tracking": True}])
def test_a_rules_action_says_its_plan(action_mode, arguments):
    arguments = arguments | ({"priority_range": 3} if action_mode == "priorities" else {})
    env = make("Traffic", **SMALL, action_mode=action_mode, arrival_rate=0.3, packet_size=3, **arguments)
    observation, _ = env.reset(seed=1)
    rule, [world], wanted, reached = RulePolicy(env, "oldest-first"), env.worlds, 0, 0
    for _ in range(10):
        plan, action = rule.plan(world), rule.predict(observation)[0]
        wanted += plan.problem.weights @ plain_rates(plan.problem, plan.theta, plan.W)
        reached += plan.problem.weights @ world.rates(action, plan.problem)
        observation = env.step(action)[0]
    assert wanted > 10 and reached == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize(
    ("task", "arguments", "cause"),
    [
        ("Fair", {"traffic": True}, "proportional-fair"),
        ("Mobile", {"deadline_slots": 3}, "needs traffic=True"),
        ("Traffic", {"arrival_rate": 0}, "positive for at least one"),
        ("Traffic", {"arrival_rate": 3}, "burstiness of at least 0.667"),
        ("Traffic", {"arrival_rate": [0.1, 0.2]}, "each of 8 users"),
        ("Traffic", {"packet_size": 0}, "packet_size"),
        ("Traffic", {"action_mode": "compact", "priority_range": 4}, "needs action_mode='priorities'"),
    ],
)
def test_refusals(task, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make(task, **arguments)


def test_rules_and_views_name_the_task_that_they_need():
    env = make("Mobile")
    env.reset(seed=0)
    [world] = env.worlds
    for task, call in (
        ("Traffic", lambda: RulePolicy(env, "equal")),
        ("Tracking", lambda: RulePolicy(env, "probing")),
        ("Traffic", lambda: world.queues),
        ("Tracking", lambda: world.error_covariances),
        ("Tracking", lambda: world.known_problem(probing=0.5)),
    ):
        with pytest.raises(ValueError, match=f"as in BDRIS-{task}-v"):
            call()
