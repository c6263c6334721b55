"""Rate splitting, NOMA, several antennas, eavesdroppers and targets in a `Problem`."""

import warnings

import numpy as np
import pytest

from bdris_solvers import Problem, Surface, solve, solve_batch, upper_bound, weighted_sum_rate
from bdris_solvers._link import rated
from bdris_solvers._methods import BEST
from bdris_solvers._methods.catalogue import Limits
from bdris_solvers._methods.link_search import LinkSearch
from plain_circuit import theta_of
from plain_links import link_problem, plain_link
from support import assert_symmetric_unitary, gaussian, random_problem

LINKS = {
    "rsma": {"access": "rsma", "objective": "max-min", "L": 2, "K": 4},
    "rsma-wsr": {"access": "rsma", "L": 2, "min_rate_bps_hz": [0.5, 0, 0.3]},
    "noma": {"access": "noma", "objective": "max-min"},
    "noma-ordered": {"access": "noma", "decoding_order": [2, 0, 1], "T": 1},
    "mimo": {"M": 2, "K": 2},
    "mimo-one-stream": {"M": 3, "streams": 1, "objective": "energy-efficiency"},
    "secrecy": {"J": 2},
    "secrecy-with-room": {"J": 1, "T": 1, "K": 1, "L": 4, "min_rate_bps_hz": 1},
    "isac": {"T": 2},
}
WORLDS = {
    "plain": {},
    "direct": {"direct": True, "unequal": True, "power": 1e4},
    "groups": {"group_size": 2, "unequal": True, "power": 0.3},
}
each_link = pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)


def assert_scored_right(problem, solution):
    plain = plain_link(problem, solution.theta, solution.W)
    assert solution.value == pytest.approx(plain.value, rel=1e-6, abs=1e-9)
    assert solution.wsr == pytest.approx(problem.weights @ plain.rates, rel=1e-6, abs=1e-9)
    assert solution.shortfall == pytest.approx(plain.shortfall, abs=1e-6)
    assert np.linalg.norm(solution.W) ** 2 <= problem.power * (1 + 1e-9)


@each_link
@pytest.mark.parametrize("world", WORLDS.values(), ids=WORLDS)
def test_best_is_feasible_scored_right_and_between_the_others_and_the_bound(link, world):
    problem = link_problem(0, **link | world)
    best = solve(problem, "best")
    assert_symmetric_unitary(best.theta, problem.group_size)
    assert_scored_right(problem, best)
    assert best.shortfall == 0 and not best.wsr_only and best.wsr <= upper_bound(problem)
    assert best.wsr == pytest.approx(weighted_sum_rate(problem, best.theta, best.W))
    with warnings.catch_warnings(action="ignore"):
        other = solve(problem, "riemannian")
    assert other.wsr_only and other.W.shape == best.W.shape
    assert other.shortfall > 0 or other.value <= best.value * (1 + 1e-4)
    assert other.shortfall > 0 or other.value == pytest.approx(
        plain_link(problem, other.theta, other.W).value, abs=1e-6
    )
    assert solve(problem, "best", (best.theta, best.W), max_iter=0).value >= best.value * (1 - 1e-9)


@each_link
def test_the_gradient_is_that_of_finite_differences(link):
    problem, rng = link_problem(1, **link, direct=True, unequal=True), np.random.default_rng(0)
    search = LinkSearch(problem, Limits.of(BEST, problem))
    run = search.runs.started(search.space, *next(search._other_points()))
    F, x = (
        search.space.channel(run.iterate.surface),
        run.iterate.x + 0.1 * rng.standard_normal(len(run.iterate.x)),
    )
    dF, dx = 1e-6 * gaussian(rng, *F.shape), 1e-6 * rng.standard_normal(len(x))

    def at(F, x):
        return rated(F, x, search.runs.goal.weights, run.surrogate)

    assert at(F + dF, x)[0] - at(F - dF, x)[0] == pytest.approx(2 * np.vdot(at(F, x)[1], dF).real, rel=1e-5)
    assert at(F, x + dx)[0] - at(F, x - dx)[0] == pytest.approx(2 * at(F, x)[2] @ dx, rel=1e-5)


SURFACES = {
    "varactors": {"surface": Surface("band", 2, "varactor")},
    "wide-band": {"surface": Surface("band", 5)},
    "bits": {"surface": Surface(bits=2), "group_size": 1},
    "non-reciprocal": {"surface": Surface(reciprocal=False)},
    "structural": {"surface": Surface(coupling="structural")},
    "sectors": {},
}


@pytest.mark.parametrize("name", SURFACES)
@pytest.mark.parametrize("link", ["rsma", "noma", "mimo", "secrecy", "isac"])
def test_best_on_hardware(link, name):
    sectors = [k % 2 for k in range(LINKS[link].get("K", 3))] if name == "sectors" else None
    problem = link_problem(2, **LINKS[link], **SURFACES[name], sectors=sectors)
    if problem.targets:
        problem.min_target_power_dbm = 5
    best = solve(problem, "best")
    assert_scored_right(problem, best)
    assert best.shortfall == 0 and 0 < best.wsr <= upper_bound(problem)
    if problem.surface.reciprocal:
        assert np.abs(theta_of(problem, best.components) - best.theta).max() < 1e-6
    with warnings.catch_warnings(action="ignore"):
        fitted = solve(problem, "riemannian")
    assert fitted.shortfall > 0 or best.value > 0.999 * fitted.value


@pytest.mark.parametrize("seed", range(12))
def test_orderings(seed):
    rng = np.random.default_rng(seed)
    L, K = rng.integers(1, 5, 2)
    world = {"L": L, "K": K, "power": 10 ** rng.uniform(-2.5, 2.5), "direct": seed % 2, "unequal": seed % 3}
    world["group_size"] = (None, None, 1, 4)[seed % 4]

    def value(**link):
        solution = solve(link_problem(seed, **world, **link), "best")
        return solution.value if solution.shortfall == 0 else -1

    for objective in ("wsr", "max-min"):
        assert value(access="rsma", objective=objective) >= value(objective=objective) * (1 - 1e-12)
    assert value(J=2) <= value() * (1 + 1e-4) and value(T=1) <= value() * (1 + 1e-4)
    two = link_problem(seed, **world, M=2)
    G = None if two.G is None else two.G[:, ::2]
    one = Problem(two.H[:, ::2], two.E, two.power, G, two.weights, two.noise, two.group_size)
    assert solve(two, "best").value >= solve(one, "best").value


@pytest.mark.parametrize("seed", range(3))
def test_rsma_for_two_users_is_never_below_noma(seed):
    world = {"K": 2, "L": 1 + seed % 2, "power": 100, "direct": True, "group_size": 2, "weights": [1, 4]}
    world["objective"] = ("max-min", "max-min", "wsr")[seed % 3]
    rsma = solve(problem := link_problem(seed, access="rsma", **world), "best")
    noma = solve(link_problem(seed, access="noma", decoding_order="best", **world), "best")
    assert_scored_right(problem, rsma)
    assert rsma.value >= noma.value * (1 - 1e-9)


def test_secrecy_in_line_of_sight_is_no_worse_fully_connected_than_in_groups():
    rng = np.random.default_rng(18)
    H, E, _ = (
        (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 20**0.5
        for shape in ((8, 6), (8, 2), (2, 6))
    )
    waves = [
        np.exp(1j * np.pi * np.outer(range(n), rng.uniform(-1, 1, m))) for n, m in ((8, 6), (8, 1), (2, 1))
    ]
    H, E = H + 0.9**0.5 * waves[0], E + 0.9**0.5 * waves[1] @ waves[2].T
    secrecy = {"objective": "secrecy", "eavesdroppers": (H[:, 3:], None)}
    whole, groups = (solve(Problem(H[:, :3], E, 10, group_size=size, **secrecy), "best") for size in (8, 4))
    assert whole.value >= groups.value > 12


def without_a_surface(F, power, **options):
    return Problem(np.zeros((1, F.shape[1])), np.zeros((1, len(F))), power, F, **options)


@pytest.mark.parametrize(("L", "M", "power"), [(4, 4, 3.0), (2, 3, 1e-3), (5, 2, 1e8), (4, 3, 0.5)])
def test_one_user_on_a_fixed_channel_gets_the_water_filling_capacity(L, M, power):
    F = gaussian(np.random.default_rng(L), L, M)
    gains = np.linalg.svdvals(F) ** 2
    level = min((power + np.sum(1 / gains[:n])) / n for n in range(1, len(gains) + 1))
    problem = without_a_surface(F, power, user_antennas=M)
    capacity = np.log2(np.maximum(level * gains, 1)).sum()
    assert solve(problem, "best").value == pytest.approx(capacity, rel=1e-5)
    assert upper_bound(problem) == pytest.approx(capacity)


def test_closed_forms_of_the_other_links():
    # One antenna: NOMA's equal rates r solve (2^r − 1)(2^r / g2 + 1 / g1) = P, and RSMA can do the same.
    rate = np.log2(max(np.roots([1 / 4, 1 - 1 / 4, -1 - 10])))
    for access in ("noma", "rsma"):
        problem = without_a_surface(np.array([[2, 1j]]), 10, access=access, objective="max-min")
        assert solve(problem, "best").value == pytest.approx(rate, rel=3e-4)
    # The secrecy capacity of one user and one eavesdropper is a generalised eigenvalue.
    f, e = gaussian(np.random.default_rng(0), 2, 3, 1)
    listener = np.zeros((1, 1)), e
    heard, leaked = (np.eye(3) + 5 * each @ each.conj().T for each in (f, e))
    secret = solve(without_a_surface(f, 5, eavesdroppers=listener, objective="secrecy"), "best")
    assert secret.value == pytest.approx(
        np.log2(np.linalg.eigvals(np.linalg.solve(leaked, heard)).real.max()), rel=1e-4
    )
    # One beam turns from the user towards the target, until that has 90% of the most that it could get.
    apart = np.arccos(abs(np.vdot(f, e)) / np.linalg.norm(f) / np.linalg.norm(e)) - np.arccos(0.9**0.5)
    needed = 10 * np.log10(0.9 * 5 * np.linalg.norm(e) ** 2)
    sensed = solve(without_a_surface(f, 5, targets=listener, min_target_power_dbm=needed), "best")
    assert sensed.value == pytest.approx(np.log2(1 + 5 * (np.linalg.norm(f) * np.cos(apart)) ** 2), rel=1e-3)


@pytest.mark.parametrize(("name", "cases"), [("rsma_fixed_surface", 12), ("rsma_weighted", 4)])
def test_published_rate_splitting(reference_data, name, cases):
    data = np.load(reference_data / f"{name}.npz")
    for case in range(cases):
        F, weights, power, W, wsr = (data[f"{key}_{case}"] for key in ("F", "weights", "power", "W", "wsr"))
        problem = without_a_surface(F, float(power), weights=weights, access="rsma")
        assert weighted_sum_rate(problem, np.eye(1), W) == pytest.approx(wsr, rel=1e-9)
        assert solve(problem, "best").value >= 0.995 * wsr


def test_published_capacities(reference_data):
    data = np.load(reference_data / "mimo_link.npz")
    for case in range(6):
        H, E, G, power, theta, Q, capacity = (
            data[f"{key}_{case}"] for key in ("H", "E", "G", "power", "theta", "Q", "capacity")
        )
        problem = Problem(H, E, float(power), G, user_antennas=H.shape[1])
        values, vectors = np.linalg.eigh(Q)
        W = (vectors * np.sqrt(values.clip(0)))[:, -min(G.shape) :]
        assert weighted_sum_rate(problem, theta, W) == pytest.approx(capacity, rel=1e-6)
        assert 0.995 * capacity <= solve(problem, "best").value <= upper_bound(problem)


@each_link
@pytest.mark.parametrize("power", [1e-9, 1e12])
def test_extreme_powers_stay_finite_and_under_the_bound(link, power):
    problem = link_problem(3, **link | {"power": power, "min_rate_bps_hz": None})
    best = solve(problem, "best")
    assert 0 < best.value < np.inf and best.shortfall == 0 and best.wsr <= upper_bound(problem) * (1 + 1e-9)


@pytest.mark.filterwarnings("ignore:best found no point")
@each_link
@pytest.mark.parametrize("fault", ["H", "E", "first user", "weights"])
def test_channels_and_weights_of_zero(link, fault):
    problem = link_problem(4, **link)
    if fault == "first user":
        problem.H[:, : problem.user_antennas] = 0
    else:
        getattr(problem, fault)[...] = 0
    best = solve(problem, "best")
    assert np.isfinite(best.W).all() and np.isfinite(best.rates).all() and best.value >= 0
    assert fault == "first user" or best.value == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_a_ceiling_that_is_never_reached_leaves_the_efficiency_alone(seed):
    link = {"access": "rsma", "K": 5, "min_rate_bps_hz": 1, "objective": "energy-efficiency"}
    low, high = (solve(link_problem(seed, power=power, **link), "best").value for power in (1e3, 1e6))
    assert high == pytest.approx(low, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_users_who_live_on_the_common_stream_get_their_minimum(seed):
    """The smooth minimum is a little above the true one, and such a user has nothing to make up for that."""
    best = solve(link_problem(seed, N=16, K=6, access="rsma", min_rate_bps_hz=1.5), "best")
    fair = solve(link_problem(seed, N=16, K=6, access="rsma", objective="max-min"), "best")
    assert best.shortfall == 0 and best.rates.min() < 1.51 < fair.value and best.wsr > fair.wsr


def test_a_minimum_out_of_reach_warns_and_is_approached():
    problem = link_problem(0, T=1, min_target_power_dbm=40)
    with pytest.warns(UserWarning, match="best found no point that meets the targets' minimum powers"):
        best = solve(problem, "best")
    most = problem.power * (np.linalg.norm(problem.targets[0]) * np.linalg.norm(problem.E, 2)) ** 2
    assert best.shortfall == pytest.approx(1 - most / 1e4, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*misses the")
@pytest.mark.parametrize("method", ["fp-psla", "best"])
def test_a_batch_of_several_links(method):
    problems = [random_problem(0, 8, 3, 3), *(link_problem(0, **link) for link in LINKS.values())]
    for problem, found in zip(problems, solve_batch(problems, method)):
        assert found.value == solve(problem, method).value


ONE = np.ones((8, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"access": "rmsa"}, "did you mean 'rsma'"),
        ({"user_antennas": 3}, "user_antennas=3 columns for each user, but has 4"),
        ({"user_antennas": 2, "access": "rsma"}, "access='rsma' cannot go with user_antennas=2"),
        ({"user_antennas": 2, "weights": [1, 1, 1, 1]}, "each of 2 users"),
        ({"streams": 2}, "streams, with user_antennas=1"),
        ({"decoding_order": [0, 1, 2, 3]}, "decoding_order needs access='noma'"),
        ({"access": "noma", "decoding_order": [0, 1, 1, 3]}, "each user from 0 to 3 once"),
        ({"access": "noma", "decoding_order": [0.5, 1, 2, 3]}, "a user in decoding_order"),
        ({"eavesdroppers": (ONE, None)}, "need objective='secrecy'"),
        ({"objective": "secrecy"}, "needs eavesdroppers"),
        (
            {"objective": "secrecy", "eavesdroppers": (ONE, None), "access": "noma"},
            "access='noma' cannot go with eaves",
        ),
        ({"objective": "secrecy", "eavesdroppers": ONE}, "must be a pair"),
        ({"objective": "secrecy", "eavesdroppers": (ONE[1:], None)}, "H must have 8 rows"),
        ({"targets": (ONE, ONE), "min_target_power_dbm": 0}, r"targets' G must have shape \(3, 1\)"),
        ({"targets": (ONE, None)}, "min_target_power_dbm need each other"),
        ({"min_target_power_dbm": 0}, "min_target_power_dbm need each other"),
        ({"targets": (ONE, None), "min_target_power_dbm": [0, 1]}, "one for each of 1 targets"),
    ],
)
def test_refusals_also_after_a_change(options, message):
    with pytest.raises(ValueError, match=message):
        random_problem(0, 8, 3, 4, **options)
    problem = random_problem(0, 8, 3, 4, weights=[1, 1, 1, 1])
    vars(problem).update({"weights": None, "noise": 1} | options)
    with pytest.raises(ValueError, match=message):
        solve(problem, "best")
