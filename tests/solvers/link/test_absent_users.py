"""Users with no weight and no channel, and what their streams can do."""

import copy
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from bdris_solvers import Problem, Surface, solve, weighted_sum_rate
from bdris_solvers._problems import assessor_of
from plain_circuit import theta_of
from plain_links import link_problem, plain_link
from support import gaussian

LINKS = {
    "sdma": {},
    "minimum-rates": {"min_rate_bps_hz": 0.3},
    "rsma": {"access": "rsma", "L": 1},
    "rsma-targets": {"access": "rsma", "L": 1, "T": 1},
    "noma": {"access": "noma"},
    "noma-ordered-targets": {"access": "noma", "decoding_order": [1, 0], "T": 2},
    "mimo": {"M": 2},
    "mimo-targets": {"M": 2, "streams": 1, "T": 1},
    "targets": {"T": 2, "L": 4},
}
OBJECTIVES = ("wsr", "max-min", "energy-efficiency")


def with_absent_users(problem, sectors=(0, 0)):
    """One comes before the users and one after them. In a given order, both are decoded last."""
    more, columns = copy.copy(problem), [(0, 0), (problem.user_antennas,) * 2]
    more.H, more.G = np.pad(problem.H, columns), None if problem.G is None else np.pad(problem.G, columns)
    more.weights, more.noise = np.pad(problem.weights, 1), np.pad(problem.noise, 1, "edge")
    if problem.min_rate_bps_hz is not None:
        more.min_rate_bps_hz = np.pad(problem.min_rate_bps_hz, 1)
    if problem.decoding_order is not None:
        more.decoding_order = (*(user + 1 for user in problem.decoding_order), 0, len(more.weights) - 1)
    if problem.sectors or any(sectors):
        more.sectors = (sectors[0], *(problem.sectors or [0] * len(problem.weights)), sectors[1])
    return more


def assert_no_loss(problem):
    more = with_absent_users(problem)
    alone, beside = solve(problem, "best"), solve(more, "best")
    assert beside.value >= alone.value * (1 - 1e-9) > 0 and beside.shortfall == 0
    assert beside.value == pytest.approx(plain_link(more, beside.theta, beside.W).value, rel=1e-6)
    assert beside.wsr == pytest.approx(weighted_sum_rate(more, beside.theta, beside.W))
    assert solve(more, "best", (beside.theta, beside.W), max_iter=0).value >= beside.value * (1 - 1e-6)
    return more, beside


@pytest.mark.parametrize(("name", "objective"), list(product(LINKS, OBJECTIVES))[::2])
def test_absent_users_never_lower_the_value(name, objective):
    seed = OBJECTIVES.index(objective)
    world = {"K": 2, "unequal": True, "direct": seed % 2, "group_size": (4, None, None)[seed]}
    assert_no_loss(link_problem(seed, **world, **LINKS[name], objective=objective))


@pytest.mark.parametrize("options", [{"K": 1}, {"K": 2, "T": 1}, {"K": 2, "sectors": [0, 1]}])
def test_nor_the_secrecy_rate(options):
    assert_no_loss(link_problem(0, J=3, direct=True, unequal=True, **options))


def test_the_components_are_those_of_the_surface():
    more, found = assert_no_loss(link_problem(0, N=4, K=2, surface=Surface("tree", component="varactor")))
    assert np.abs(theta_of(more, found.components) - found.theta).max() < 1e-6


@pytest.mark.parametrize("access", ["sdma", "rsma", "noma"])
def test_an_absent_user_may_be_alone_in_the_last_sector(access):
    problem = link_problem(0, N=4, K=2, access=access, objective="max-min")
    more = with_absent_users(problem, sectors=(1, 1))
    found = solve(more, "best")
    assert found.theta.shape == (8, 8) and found.value >= 0.999 * solve(problem, "best").value
    assert found.value == pytest.approx(plain_link(more, found.theta, found.W).value, rel=1e-6)


@pytest.mark.parametrize(
    ("channel", "weight", "minimum", "rate"), [(0, 0, 0, 2), (1e-9, 0, 0, 0), (0, 0.5, 0, 0), (0, 0, 1, 0)]
)
def test_only_an_absent_user_need_not_decode(channel, weight, minimum, rate):
    """The first user would get log2(1 + 3), from a stream that the second has to decode too."""
    given = {"H": [[1, channel]], "E": [[1]], "power": 3, "weights": [1, weight]}
    given["min_rate_bps_hz"] = [0, minimum]
    rsma, noma = Problem(**given, access="rsma"), Problem(**given, access="noma", decoding_order=[0, 1])
    assert weighted_sum_rate(rsma, [[1]], [[0, 0, 3**0.5]]) == pytest.approx(rate, abs=1e-9)
    assert weighted_sum_rate(noma, [[1]], [[3**0.5, 0]]) == pytest.approx(rate, abs=1e-9)


@pytest.mark.parametrize("access", ["rsma", "noma"])
def test_tensors_excuse_the_same_users_as_arrays(access):
    torch = pytest.importorskip("torch")
    assessor, rng = assessor_of(link_problem(0, access=access)), np.random.default_rng(0)
    F, W = gaussian(rng, 2, 3, 3) * [1, 1, 0], gaussian(rng, 2, 3, assessor.rate_model.beams)
    weights, orders = (
        np.array([[1.0, 2, 0], [1, 2, 1]]),
        np.array([[1, 0, 2]] * 2) if access == "noma" else None,
    )
    rates = assessor.reception(F, W, weights, orders).rates
    tensors = assessor.reception(*map(torch.tensor, (F, W, weights)), orders, torch).rates
    assert tensors.numpy() == pytest.approx(rates) and rates[0, 1] > rates[1, 1]


@pytest.mark.parametrize("seed", range(2))
def test_artificial_noise_is_as_good_as_a_plain_optimiser_makes_it(seed):
    rng, power = np.random.default_rng(seed), 100.0
    f, listeners = gaussian(rng, 3, 1), gaussian(rng, 3, 4)

    def loss(x):
        W = x.view(complex).reshape(3, 3) * np.sqrt(power) / np.linalg.norm(x)
        P = np.abs(np.hstack([f, listeners]).conj().T @ W) ** 2
        rates = np.log2(1 + P[:, 0] / (1 + P[:, 1:].sum(axis=1)))
        return rates[1:].max() - rates[0]

    plain = -minimize(loss, rng.standard_normal(18), options={"maxiter": 150}).fun
    secrecy = {"objective": "secrecy", "eavesdroppers": (np.zeros((1, 4)), listeners)}
    alone = Problem(np.zeros((1, 1)), np.zeros((1, 3)), power, f, **secrecy)
    jammed = solve(with_absent_users(alone), "best").value
    assert jammed >= 0.995 * plain > solve(alone, "best").value + 1
