"""One episode with an expert's label for every observation."""

from collections import defaultdict

import numpy as np

from bdris_solvers._runtime import Array

from ._policies import Actor, expert
from ._scenario import Scenario

TRANSITION_KEYS = ("observations", "actions", "rewards", "terminations", "truncations")


def demonstrate(
    scenario: Scenario,
    method: str,
    seed: int,
    noise: float = 0.0,
    channels: bool = False,
    learner: Actor | None = None,
) -> dict[str, Array]:
    """Arrays of T + 1 entries that go with the observations, and of T entries that go with the steps.

    The expert starts cold in every slot, so a label depends on what is observed and not on the path
    there. The action taken is the label, or the `learner`'s action, plus Gaussian `noise`.
    """
    env = scenario.make()
    teacher, rng = expert(method, env, warm_start=False), np.random.default_rng([seed, 1])
    record = defaultdict(list)
    observation, info = env.reset(seed=seed)
    truncated = False
    while True:
        label = teacher.predict(observation)[0]
        seen = {"observations": observation, "expert_action": label, **info}
        if channels:
            [(_, _, problem, (theta, W))] = teacher._last.values()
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
