"""Numbers that pass through nearly every kernel, to compare ways of compiling and versions of libraries.

`python kernel_results.py > FILE` stores them, and `python kernel_results.py FILE` compares with those.
"""

import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from bdris_env import RulePolicy
from bdris_solvers import Surface, project_symmetric_unitary, solve
from support import gaussian, random_problem

SMALL = {"num_elements": 4, "num_antennas": 2, "num_users": 3}
TASKS = {
    "BDRIS-Stale-v0": {"direct_link": True, "group_size": 2},
    "BDRIS-IID-v0": {"action_mode": "residual"},
    "BDRIS-Tracking-v1": {},
    "BDRIS-Traffic-v0": {"arrival_rate": 0.8},
    "BDRIS-Circuit-v0": {"width": 1},
    "BDRIS-Hybrid-v0": {"objective": "energy-efficiency"},
}
PROBLEMS = {
    "ideal": {},
    "max-min": {"objective": "max-min", "group_size": 2},
    "circuit": {"surface": Surface("tree", component="varactor")},
    "few bits": {"surface": Surface(bits=1), "group_size": 1, "min_rate_bps_hz": 0.1},
}


def results():
    """By name, a list of numbers and its tolerance. A long search amplifies rounding up to its own."""
    rng, found = np.random.default_rng(0), {}
    for name, Z in (("tie", np.zeros((3, 3))), ("inverse by LAPACK", gaussian(rng, 130, 130))):
        found[name] = project_symmetric_unitary(Z)[0].real.tolist(), 1e-9
    found["QR by LAPACK"] = [solve(random_problem(0, 32, 13, 13), max_iter=1).wsr], 1e-9
    for method in ("fp-psla", "riemannian"):
        found[method] = [solve(random_problem(1, 8, 3, 2, direct=True, unequal=True), method).wsr], 1e-7
    for name, options in PROBLEMS.items():
        found[name] = [solve(random_problem(2, 4, 2, 2, power=1.0, **options), "best").value], 1e-4
    for env_id, arguments in TASKS.items():
        env = gym.make(env_id, **SMALL, **arguments)
        observation, rates = env.reset(seed=0)[0], []
        for _ in range(2):
            observation, *_, info = env.step(rng.uniform(-1, 1, env.action_space.shape))
            rates += info["rates"].tolist()
        if env.unwrapped.config.traffic:
            rates += RulePolicy(env, "rollout", futures=2, horizon_slots=2).predict(observation)[0].tolist()
        found[env_id] = rates + observation.tolist(), 1e-5
    return found


def assert_same(found, expected):
    for name, (values, tolerance) in expected.items():
        assert found[name][0] == pytest.approx(values, rel=tolerance, abs=tolerance), (
            name,
            found[name][0],
            values,
        )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        print(json.dumps(results()))
    else:
        assert_same(results(), json.loads(Path(sys.argv[1]).read_bytes()))
