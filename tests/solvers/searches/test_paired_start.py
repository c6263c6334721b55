"""At a high SNR, `riemannian` starts from paired modes. That must save iterations, and lose no rate."""

import numpy as np
import pytest

from bdris_solvers import solve_batch
from bdris_solvers._methods import FIRST_DRAFT, solve_batch_quietly
from support import assert_feasible, random_problem


def both_ways(count, **options):
    problems = [random_problem(seed, **options) for seed in range(count)]
    paired = solve_batch(problems, "riemannian")
    assert_feasible(problems[0], paired[0].theta, paired[0].W)
    return paired, solve_batch_quietly(problems, FIRST_DRAFT)


@pytest.mark.parametrize("options", [{"N": 64}, {"K": 2}, {"N": 32, "K": 6, "L": 3}])
def test_it_saves_iterations_and_loses_no_rate(options):
    paired, usual = (
        np.mean([(each.wsr, each.iterations) for each in solutions], axis=0)
        for solutions in both_ways(60, power=100, **options)
    )
    assert paired[0] > 0.9995 * usual[0] and paired[1] < 0.9 * usual[1]


@pytest.mark.parametrize("options", [{"power": 0.01}, {"direct": True}, {"group_size": 4}, {"K": 1}])
def test_it_changes_nothing_elsewhere(options):
    for paired, usual in zip(*both_ways(5, **{"power": 100} | options)):
        assert np.array_equal(paired.theta, usual.theta)
