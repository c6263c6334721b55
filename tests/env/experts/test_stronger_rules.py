"""The rules `wiener`, `patient` and `trimmed`, against plain formulas and against those that they pass."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.special import j0

from bdris_env import OraclePolicy, PredictivePolicy, RulePolicy
from bdris_env._parts import free_rules_for
from bdris_env._simulation.combinations import FEATURES, refusal
from support import make, plain_rates


def played(task, policy, worlds=4, **arguments):
    """Each step's `info`, stacked with time on the first axis."""
    envs = gym.make_vec(f"BDRIS-{task}-v0", worlds, action_mode="matrix", **arguments)
    policy = policy(envs)
    observations, _ = envs.reset(seed=0)
    infos = [envs.step(policy.predict(observations)[0])[4] for _ in range(envs.config.episode_length)]
    return {name: np.array([info[name] for info in infos]) for name in infos[0]}


def rule(name, **parameters):
    return lambda envs: RulePolicy(envs, name, **parameters)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"csi_delay_slots": 3},
        {"rician_factor_db": 5, "direct_link": True, "group_size": 8, "num_users": 5},
    ],
)
def test_wiener_passes_the_prediction_from_four_estimates(arguments):
    ours, theirs = (
        played("Stale", policy, 2, episode_length=16, **arguments)["wsr"][6:].mean()
        for policy in (rule("wiener"), lambda envs: PredictivePolicy(envs, "best"))
    )
    assert ours > 1.01 * theirs


def test_wiener_predicts_as_well_as_the_filter_that_knows_the_speed_and_says_its_error():
    env = make("Stale", speed_mps=10.0, csi_error_db=-20, num_elements=64, csi_history=1)
    policy = RulePolicy(env, "wiener", memory=12)
    env.reset(seed=0)
    ages = np.arange(12)
    shift = 2 * np.pi * 10 * 3.5e9 / 3e8 * 1e-3
    ahead = j0(shift * (ages + 1))
    least = 1 - ahead @ np.linalg.solve(j0(shift * (ages[:, None] - ages)) + 0.01 * np.eye(12), ahead)
    errors = []
    for _ in range(24):
        solved, true = policy.plan(env.worlds[0]).problem, env.true_problem()
        errors.append(np.linalg.norm(solved.H - true.H) ** 2 / np.linalg.norm(true.H) ** 2)
        env.step(np.zeros(env.action_space.shape))
    assert np.mean(errors[12:]) == pytest.approx(least, rel=0.25)
    heard = least * np.mean(np.abs(true.H) ** 2) * true.power * np.linalg.norm(true.E) ** 2 / 4
    assert np.mean(solved.noise - true.noise) == pytest.approx(heard, rel=0.3)


def test_wiener_forgets_an_episode_and_never_reads_the_truth():
    used, fresh = make("Stale"), make("Stale")
    policy = RulePolicy(used, "wiener")
    observation, _ = used.reset(seed=1)
    for _ in range(3):
        observation = used.step(policy.predict(observation)[0])[0]
    for env in (used, fresh):
        env.reset(seed=2)
    used._simulator.truth = None
    assert np.array_equal(policy.predict(observation)[0], RulePolicy(fresh, "wiener").predict(observation)[0])


def test_patient_has_the_manuals_weights():
    env = make("Fair", num_users=5, episode_length=30)
    policy = RulePolicy(env, "patient", patience=2.0)
    for seed in (0, 1):
        observation, _ = env.reset(seed=seed)
        totals = np.zeros(5)
        for time in range(1, 5):
            observation, _, _, _, info = env.step(policy.predict(observation)[0])
            totals += info["rates"]
            expected = 1 / (totals + 2 * (30 - time) * totals.mean() / time)
            assert policy.plan(env.worlds[0]).problem.weights == pytest.approx(
                expected / expected.mean(), rel=1e-5
            )


def test_patient_has_a_higher_utility_than_best():
    small = {
        "num_elements": 8,
        "num_antennas": 2,
        "num_users": 4,
        "episode_length": 40,
        "speed_mps": 5,
        "tx_power_dbm": 30,
    }
    ours, theirs = (
        np.log(played("Fair", policy, **small)["rates"].mean(axis=0)).mean()
        for policy in (rule("patient"), lambda envs: OraclePolicy(envs, "best"))
    )
    assert ours > theirs + 0.005


def test_trimmed_wastes_less_than_index_at_the_same_power():
    env = make("Traffic", direct_link=False, weights=[1, 2] * 4)
    rules = [RulePolicy(env, name) for name in ("trimmed", "index")]
    observation, _ = env.reset(seed=0)
    wasted = []
    for _ in range(40):
        problem, work = env.true_problem(), 10 * env.worlds[0].queues.sum(axis=1)
        plans = [each.plan(env.worlds[0]) for each in rules]
        assert np.linalg.norm(plans[0].W) ** 2 == pytest.approx(problem.power)
        wasted.append([(plain_rates(problem, plan.theta, plan.W) - work).clip(0).sum() for plan in plans])
        observation = env.step(rules[1].predict(observation)[0])[0]
    ours, theirs = np.sum(wasted, axis=0)
    assert ours < 0.6 * theirs


def test_trimmed_delivers_more_than_index():
    ours, theirs = (
        played("Traffic", rule(name), 8, episode_length=60)["delivered"].sum()
        for name in ("trimmed", "index")
    )
    assert ours > theirs


@pytest.mark.parametrize(("name", "cause"), [("wiener", "late or noisy"), ("patient", "proportional-fair")])
def test_they_are_refused_where_they_have_nothing_to_do(name, cause):
    with pytest.raises(ValueError, match=cause):
        RulePolicy(make("Mobile"), name)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_rules_that_a_benchmark_adds_play_beside_every_feature(feature):
    small = {"num_elements": 4, "num_antennas": 2, "num_users": 2, "mobility": "random-waypoint"}
    for knowledge in ({"csi_error_db": -20}, {"weights": "proportional-fair"}):
        arguments = small | FEATURES[feature] | knowledge
        if refusal(arguments):
            continue
        env = make("Mobile", **arguments)
        for name in free_rules_for(env.config):
            policy = RulePolicy(env, name)
            observation, _ = env.reset(seed=0)
            for _ in range(2):
                observation, reward, *_ = env.step(policy.predict(observation)[0])
                assert np.isfinite(reward)
