"""`best` on surfaces with few bits: against an exhaustive search, and along a ladder of minimum rates."""

import sys
import warnings
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bdris_solvers import solve
from circuits import draws

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import exhaustive

SEEDS = range(1000, 1056)
LADDER, LADDER_DRAWS = (0, 0.05, 0.1, 0.2, 0.3, 0.5), 20
LADDER_SURFACES = ({"group_size": 1, "bits": 1}, {"topology": "tree", "bits": 1}, {"group_size": 1})


def against_every_setting() -> None:
    results = defaultdict(list)
    for seed in SEEDS:
        surface = exhaustive.SURFACES[seed % len(exhaustive.SURFACES)]
        for tightness, problem, optimum in exhaustive.cases(seed, surface):
            solution = solve(problem, "best")
            # The reference's powers are only locally optimal, so passing it earns no credit.
            share = np.nan if solution.shortfall else min(solution.value / optimum, 1)
            results[problem.objective, tightness].append(share)
    for (objective, tightness), shares in results.items():
        print(
            f"{objective}, minimum rates at {tightness:.0%} of the highest: "
            f"met in {np.isfinite(shares).mean():.1%}, with {np.nanmean(shares):.4f} of the optimum on "
            f"average and {np.nanmin(shares):.3f} at worst"
        )


def along_the_ladder(surface: dict) -> None:
    rungs = [draws(LADDER_DRAWS, "IID", min_rate_bps_hz=minimum, **surface) for minimum in LADDER]
    losses = []
    for problems in zip(*rungs):
        values = [
            each.value for each in (solve(problem, "best") for problem in problems) if not each.shortfall
        ]
        losses += [1 - looser / tighter for looser, tighter in pairwise(values)]
    count = np.sum(np.array(losses) > 1e-4)
    print(
        f"{surface}: a looser minimum gave less in {count} of {len(losses)} steps, at most {max(losses):.1%}"
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "best found no point")
    with threadpool_limits(1):
        against_every_setting()
        for surface in LADDER_SURFACES:
            along_the_ladder(surface)
