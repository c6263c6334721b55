"""Episodes with an expert's label for every observation."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bdris_env import BDRISEnv, OraclePolicy, RulePolicy
from bdris_env._station import TOLERANCE, miss
from bdris_solvers._numerics import Array
from bdris_solvers._problems import user_rates

from .._jobs import Scenario, in_lockstep
from .._scoring import knows_the_truth, planner_of, teacher

TRANSITION_KEYS = ("observations", "actions", "rewards", "terminations", "truncations")
# For each label: the expert's WSR, the label's, and by how much the label misses the expert's rates.
FIDELITY = "label_fidelity"


def demonstrate(
    scenario: Scenario,
    method: str,
    seeds: Sequence[int],
    noise: float = 0.0,
    channels: bool = False,
    learner: Callable[[Array], Any] | None = None,
) -> list[dict[str, Array]]:
    """For each seed, arrays of T + 1 entries that go with the observations, and of T that go with the steps.

    The expert starts cold in every slot, so a label depends on what is observed and not on the path
    there. The action taken is the label, or the `learner`'s action, plus Gaussian `noise`.
    """
    envs = [scenario.make() for _ in seeds]
    expert, worlds = teacher(method, envs[0]), [env.worlds[0] for env in envs]
    episodes = [
        _episode(env, expert, method, seed, noise, channels, learner) for env, seed in zip(envs, seeds)
    ]
    return in_lockstep(episodes, lambda slot: expert._plan_ahead(worlds))


def _episode(
    env: BDRISEnv,
    expert: OraclePolicy | RulePolicy,
    method: str,
    seed: int,
    noise: float,
    channels: bool,
    learner: Callable[[Array], Any] | None,
) -> Generator[None, None, dict[str, Array]]:
    rng = np.random.default_rng([seed, 1])
    record, [world] = defaultdict(list), env.worlds
    # A genie that acts through such an action solves for other channels than the true ones.
    limited = knows_the_truth(method) and env.config.decodes_on_estimates and env.config.imperfect_knowledge
    genie = planner_of(method, env, warm_start=False) if limited else None
    observation, info = env.reset(seed=seed)
    truncated = False
    while True:
        yield
        label, plan = expert.act(world), expert.plan(world)
        problem, theta, W, asked = plan.problem, plan.theta, plan.W, genie.plan(world) if genie else plan
        wanted, reached = user_rates(asked.problem, asked.theta, asked.W), world.rates(label, asked.problem)
        fidelity = problem.weights @ wanted, problem.weights @ reached, miss(problem.weights, wanted, reached)
        seen = {"observations": observation, "expert_action": label, FIDELITY: fidelity, **info}
        if channels:
            seen |= {"H": problem.H, "E": problem.E, "weights": problem.weights, "theta": theta, "W": W}
            seen |= {} if problem.G is None else {"G": problem.G}
        for key, value in seen.items():
            record[key].append(value)
        if truncated:
            return {key: np.array(values) for key, values in record.items()}
        action = label if learner is None else learner(observation)
        action = np.clip(action + noise * rng.standard_normal(label.shape), -1, 1).astype(np.float32)
        observation, reward, terminated, truncated, info = env.step(action)
        for key, value in zip(TRANSITION_KEYS[1:], (action, reward, terminated, truncated)):
            record[key].append(value)


def label_totals(fidelities: Iterable[Array], before: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """Sums over the labels, on top of those of the dataset `before`; None if that one kept none."""
    if before is not None and not before.get("label_totals"):
        return None
    empty = {"asked": 0.0, "kept": 0.0, "missed": 0, "count": 0, "worst": None}
    totals: dict[str, Any] = dict(before["label_totals"] if before else empty)
    for wanted, reached, misses in (fidelity.T for fidelity in fidelities):
        added = wanted.sum(), reached.sum(), np.sum(misses > TOLERANCE), np.int64(len(misses))
        totals |= {name: totals[name] + value.item() for name, value in zip(empty, added)}
        shares = (reached[wanted > 0] / wanted[wanted > 0]).tolist()
        totals["worst"] = min(shares + [totals["worst"]] * (totals["worst"] is not None), default=None)
    return totals


def label_report(totals: Mapping[str, Any] | None) -> dict[str, float] | None:
    """How much of the expert's WSR the labels keep, in all and at worst, and the share that miss it."""
    if not totals or not totals["asked"]:
        return None
    return {
        "kept": totals["kept"] / totals["asked"],
        "worst": totals["worst"],
        "missed": totals["missed"] / totals["count"],
    }


def describe_labels(report: dict[str, Any]) -> str:
    text = f"the labels keep {report['kept']:.1%} of the expert's WSR"
    if report["missed"]:
        text += (
            f"; {report['missed']:.1%} of them miss its rates by over {TOLERANCE:.0%}, "
            f"and the worst keeps {report['worst']:.1%}"
        )
    return text
