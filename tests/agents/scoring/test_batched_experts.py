"""Episodes that are played side by side are those that are played alone."""

import numpy as np
import pytest

from bdris_agents import benchmark, collect, evaluate
from bdris_agents._jobs import Workers
from bdris_env import OraclePolicy
from bdris_env._experts import planning
from support import make

ARGUMENTS = {"episode_length": 4, "direct_link": True, "weights": "random"}


@pytest.fixture
def batches(monkeypatch):
    sizes, solve = [], planning.solve_batch_quietly
    monkeypatch.setattr(
        planning, "solve_batch_quietly", lambda *given: sizes.append(len(given[0])) or solve(*given)
    )
    return sizes


@pytest.mark.parametrize(
    ("task", "policy"), [("IID", "fp-psla"), ("Mobile", "fp-psla"), ("Stale", "predictive")]
)
def test_scores(task, policy, batches):
    together = evaluate(f"BDRIS-{task}-v0", policy, 6, 0, arguments=ARGUMENTS)
    assert max(batches) == 3 and together["decision_ms"] > 0.05  # a plan that was ready takes microseconds
    alone = [
        evaluate(f"BDRIS-{task}-v0", policy, 1, seed, arguments=ARGUMENTS)["wsr"][0] for seed in range(6)
    ]
    assert together["wsr"] == alone


def test_labels(batches):
    options = {"method": "riemannian", "noise": 0.1, "channels": True, "arguments": ARGUMENTS}
    together = collect("BDRIS-Mobile-v0", 6, "together", **options)
    assert set(batches) == {3}
    for seed in (0, 4):
        a, b = together[seed], collect("BDRIS-Mobile-v0", 1, f"alone{seed}", seed, **options)[0]
        assert np.array_equal(a.rewards, b.rewards) and np.array_equal(a.observations, b.observations)
        assert all(np.array_equal(a.infos[name], b.infos[name]) for name in b.infos)


@pytest.mark.parametrize(
    ("task", "policy"),
    [("Traffic", "index"), ("Tracking", "probing"), ("Mobile", "gradient"), ("Fair", "best")],
)
def test_rules_and_best_too(task, policy):
    together = evaluate(f"BDRIS-{task}-v0", policy, 4, 0, arguments={"episode_length": 12})
    alone = evaluate(f"BDRIS-{task}-v0", policy, 1, 3, arguments={"episode_length": 12})
    assert together["score"][3] == alone["score"][0] and together["decision_ms"] > 0.05


@pytest.mark.parametrize("mode", ["compact", "priorities", "components", "residual", "matrix"])
@pytest.mark.parametrize(
    "arguments", [{"objective": "energy-efficiency"}, {"num_users": 6, "group_size": 4}], ids=str
)
@pytest.mark.filterwarnings("ignore:the labels keep")
def test_a_label_is_the_action_of_the_oracle_alone(mode, arguments):
    arguments = arguments | {"episode_length": 2, "action_mode": mode, "num_elements": 8}
    dataset = collect("BDRIS-Stale-v0", 4, "labels", method="two-stage", arguments=arguments)
    env = make("Stale", **arguments)
    oracle, (observation, _) = OraclePolicy(env, "two-stage"), env.reset(seed=1)
    for label in dataset[1].actions:
        assert np.array_equal(oracle.predict(observation)[0], label)
        observation = env.step(label)[0]


@pytest.mark.parametrize(("count", "jobs"), [(150, 2), (33, 2), (1000, 7), (3, 4)])
def test_groups_keep_every_job_busy_to_the_end(count, jobs):
    groups, loads = Workers(jobs).grouped(range(count), 16), np.zeros(jobs)
    assert [item for group in groups for item in group] == list(range(count))
    for group in groups:
        loads[loads.argmin()] += len(group)
    assert np.ptp(loads) <= 1
    assert len(groups[0]) == max(map(len, groups)) == np.clip(count // (2 * jobs), 1, 16)


def test_this_process_compiles_before_its_workers_start_and_leaves_a_users_policy_alone(batches):
    calls = []

    def mine(observation):
        calls.append(observation)
        return np.zeros(40)

    benchmark("BDRIS-Mobile-v0", [mine], 2, arguments={"episode_length": 3}, jobs=2, cache=False)
    assert len(batches) == 4 and not calls  # two slots each of fp-psla and best
