"""Every analytic gradient against central differences."""

import numpy as np
import pytest
from scipy.linalg import expm

from bdris_solvers._baselines.manifold import FPObjective
from bdris_solvers._baselines.pdd import free_block
from bdris_solvers._baselines.quasi_newton import Chart
from bdris_solvers._link.precoding import fp_multipliers, matched_filter
from bdris_solvers._link.uplink import precoder_of
from bdris_solvers._methods import reduced_problem
from bdris_solvers._searches.ascent import evaluate, move, point_at
from bdris_solvers._surfaces.projection import from_blocks
from support import gaussian, random_problem, random_start


@pytest.fixture(params=[None, 1, 3])
def task(request):
    problem = random_problem(0, 6, 3, 4, direct=True, unequal=True, group_size=request.param)
    return reduced_problem(problem, matched_filter, random_start(np.random.default_rng(0), problem))[0]


def slope(function):
    return (function(1e-6) - function(-1e-6)) / 2e-6


def test_riemannian(task):
    """The gradient is the uplink's, and the differences are of the downlink's WSR: this tests duality too."""
    rng, point = np.random.default_rng(1), point_at(task.H, task.E, task.theta, np.full(4, 0.5))
    S = rng.standard_normal(task.theta.shape)
    step = np.concatenate([(S + S.mT).ravel(), rng.standard_normal(4)])

    def wsr(length):
        moved = move(point, length * step)
        F = task.channel(moved.frame.mT @ moved.frame)
        return fp_multipliers(F, precoder_of(F, moved.amplitudes), task.weights)[0]

    assert evaluate(point, task.G, task.weights, None)[1] @ step == pytest.approx(slope(wsr), rel=1e-6)


def test_quasi_newton(task):
    chart = Chart(task.theta)
    assert np.allclose(chart.surface(np.zeros(task.theta.size))[0], task.theta)
    place, step = np.random.default_rng(1).standard_normal((2, task.theta.size))
    expected = slope(lambda length: chart.loss(place + length * step, task, task.W)[0])
    assert chart.loss(place, task, task.W)[1] @ step == pytest.approx(expected, rel=1e-6)


def test_manifolds_surrogate_touches_the_wsr(task):
    surrogate = FPObjective(task, task.W, *fp_multipliers(task.channel(task.theta), task.W, task.weights)[1:])
    A = gaussian(np.random.default_rng(1), *task.theta.shape)
    turn = A - A.conj().mT

    def wsr_in_nats(length):
        return (
            np.log(2)
            * fp_multipliers(task.channel(expm(length * turn) @ task.theta), task.W, task.weights)[0]
        )

    gradient = surrogate.gradient(from_blocks(task.theta) @ task.E @ task.W)
    assert np.vdot(gradient, turn).real == pytest.approx(slope(wsr_in_nats), rel=1e-6)


def test_pdds_closed_form_block_is_stationary(task):
    multipliers = fp_multipliers(task.channel(task.theta), task.W, task.weights)[1:]
    surrogate = FPObjective(task, task.W, *multipliers)
    target, step = gaussian(np.random.default_rng(1), 2, *task.theta.shape)
    best = free_block(task, task.W, *multipliers, target, 0.3)

    def objective(theta):
        return (
            surrogate.value(from_blocks(theta) @ task.E @ task.W) - 0.3 * np.linalg.norm(theta - target) ** 2
        )

    assert abs(slope(lambda length: objective(best + length * step))) < 1e-6
