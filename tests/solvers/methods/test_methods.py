import numpy as np
import pytest
from scipy.io import loadmat
from threadpoolctl import threadpool_info, threadpool_limits

from algorithm1 import algorithm1
from bdris_solvers import Problem, solve, upper_bound, weighted_sum_rate
from support import METHODS, assert_feasible, gaussian, plain_rates, random_problem, random_start


def test_rate_function_against_a_plain_loop():
    problem = random_problem(0, 6, 3, 5, direct=True, unequal=True)
    point = random_start(np.random.default_rng(0), problem)
    assert weighted_sum_rate(problem, *point) == pytest.approx(problem.weights @ plain_rates(problem, *point))


@pytest.mark.parametrize("method", ["fp-psla", "two-stage", "quasi-newton", "riemannian"])
@pytest.mark.parametrize("options", [{}, {"direct": True}, {"group_size": 2}, {"K": 6, "L": 3, "N": 20}])
def test_wsr_never_falls_from_random_starts(method, options):
    for seed in range(4):
        problem = random_problem(seed, unequal=True, **options)
        start = random_start(np.random.default_rng(seed), problem)
        solution = solve(problem, method, start, max_iter=40)
        assert solution.history[0] == pytest.approx(weighted_sum_rate(problem, *start), rel=1e-9)
        assert np.diff(solution.history).min() > -1e-9
        assert solution.wsr > solution.history[0]
        assert solution.wsr == pytest.approx(weighted_sum_rate(problem, solution.theta, solution.W))
        assert_feasible(problem, solution.theta, solution.W)


@pytest.mark.parametrize("options", [{}, {"direct": True, "weights": [0.5, 1, 1.5, 2], "noise": 2.0}])
def test_fp_psla_agrees_with_the_plain_transcription(options):
    problems = [random_problem(seed, **options) for seed in range(16)]
    plain = [algorithm1(p.H, p.E, p.power, p.G, p.weights, p.noise)[2][-1] for p in problems]
    assert np.mean([solve(p).wsr for p in problems]) == pytest.approx(np.mean(plain), rel=0.005)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("group_size", "direct"), [(None, False), (None, True), (1, True), (4, False)])
def test_one_user_reaches_the_closed_form(method, group_size, direct):
    problem = random_problem(1, 8, 1, 1, direct=direct, group_size=group_size)
    h, e = (np.linalg.norm(A.reshape(-1, group_size or 8), axis=1) for A in (problem.H, problem.E))
    best = np.log2(1 + problem.power * (h @ e + (abs(problem.G[0, 0]) if direct else 0)) ** 2)
    assert solve(problem, method, tol=1e-8).wsr == pytest.approx(best, rel=1e-5)
    assert upper_bound(problem) == pytest.approx(best, rel=1e-12)


def test_fp_psla_climbs_to_the_closed_form_from_a_random_start():
    problem = random_problem(2, 8, 1, 1)
    solution = solve(problem, start=random_start(np.random.default_rng(0), problem), tol=1e-9)
    assert solution.wsr == pytest.approx(upper_bound(problem), rel=1e-5)


def awkward_problem(seed):
    rng = np.random.default_rng(seed)
    N, L, K = rng.choice([1, 2, 4, 12]), rng.integers(1, 5), rng.integers(1, 6)
    H, E, G = gaussian(rng, N, K), gaussian(rng, N, L), gaussian(rng, L, K) * 10 ** rng.uniform(-2, 1)
    weights = rng.uniform(0, 2, K) * (rng.random(K) > 0.25)
    match seed % 6:
        case 0:
            H[:], G[:] = H[:, :1], G[:, :1]
        case 1:
            H[:, 0] = G[:, 0] = 0
        case 2:
            E[:] = E[:, :1] * (seed % 12 == 2)
    size = rng.choice([g for g in (1, 2, 4, 12) if N % g == 0])
    power = 10 ** rng.choice([-3.0, 0, 2, 5, 8])
    return Problem(H, E, power, G if rng.random() < 0.5 else None, weights, rng.uniform(0.5, 2, K), size)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_awkward_problems_give_feasible_points_under_the_bound(method):
    for seed in range(72):
        problem = awkward_problem(seed)
        solution = solve(problem, method, max_iter=15)
        assert_feasible(problem, solution.theta, solution.W)
        assert solution.rates == pytest.approx(plain_rates(problem, solution.theta, solution.W), abs=1e-6)
        assert 0 <= solution.wsr <= upper_bound(problem) * (1 + 1e-9), seed
        assert solution.history[-1] == pytest.approx(solution.wsr, abs=1e-6)
        assert solution.iterations == len(solution.history) - 1 <= 15
        assert seed % 6 != 1 or solution.rates[0] == 0


def test_the_bound_holds_for_best_known_values_and_is_tight_for_large_surfaces():
    for seed in range(120):
        problem = awkward_problem(seed)
        assert solve(problem, "riemannian", restarts=2).wsr <= upper_bound(problem) * (1 + 1e-9), seed
    large = random_problem(0, N=256, power=1e-3)
    assert solve(large, "riemannian").wsr > 0.985 * upper_bound(large)


@pytest.mark.parametrize("group_size", [None, 2])
def test_the_methods_rank_as_they_should(group_size):
    problems = [random_problem(seed, group_size=group_size) for seed in range(8)]
    wsr = {method: np.mean([solve(p, method).wsr for p in problems]) for method in METHODS}
    assert wsr["riemannian"] > (1 if group_size else 1.005) * wsr["fp-psla"] > 1.05 * wsr["two-stage"]
    assert wsr["quasi-newton"] == pytest.approx(wsr["fp-psla"], rel=0.02)
    assert wsr["pdd"] == pytest.approx(wsr["fp-psla"], rel=0.02)
    assert wsr["manifold"] > wsr["two-stage"]


def test_riemannian_drops_users_when_overloaded_at_high_snr():
    problems = [random_problem(seed, K=8, power=1e5) for seed in range(6)]
    ours, simple = (
        np.mean([solve(p, method).wsr for p in problems]) for method in ("riemannian", "two-stage")
    )
    assert ours > 0.98 * simple


def test_pdd_survives_an_svd_that_does_not_converge(monkeypatch):
    problem, svd = random_problem(0), np.linalg.svd
    expected = solve(problem, "pdd", max_iter=3).wsr

    def failing(A, **options):
        if A.ndim == 2:
            raise np.linalg.LinAlgError("SVD did not converge")
        return svd(A, **options)

    monkeypatch.setattr(np.linalg, "svd", failing)
    assert solve(problem, "pdd", max_iter=3).wsr == pytest.approx(expected)


def test_restarts_find_better_optima():
    problems = [random_problem(seed, K=6, group_size=1) for seed in range(5)]
    gains = [solve(p, "riemannian", restarts=6).wsr - solve(p, "riemannian").wsr for p in problems]
    assert min(gains) >= 0 and max(gains) > 0.05


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    p = random_problem(0, direct=True, unequal=True)
    raw = Problem(p.H * 1e-8, p.E * 1e-5, p.power * 1e3, p.G * 1e-13, p.weights, p.noise * 1e-23)
    assert solve(raw, method, max_iter=4).wsr == pytest.approx(solve(p, method, max_iter=4).wsr, rel=1e-7)


def test_warm_starts_keep_the_surface_that_they_are_given():
    problem = random_problem(0, N=40)
    start = random_start(np.random.default_rng(0), problem)
    solution = solve(problem, start=start, max_iter=0)
    assert not solution.converged
    assert np.abs(solution.theta @ problem.E - start[0] @ problem.E).max() < 1e-9
    cold = solve(problem)
    warm = solve(problem, start=(cold.theta, cold.W))
    assert warm.converged and warm.iterations <= 2 and warm.wsr >= cold.wsr
    assert np.abs(warm.theta - cold.theta).max() < 0.05


def test_a_thousand_elements():
    problem = random_problem(0, N=1024, power=1e-5)
    solution = solve(problem, "riemannian")
    assert_feasible(problem, solution.theta, solution.W)
    assert solution.wsr == pytest.approx(weighted_sum_rate(problem, solution.theta, solution.W))


def test_the_callers_blas_threads_are_restored():
    with threadpool_limits(2):
        before = [library["num_threads"] for library in threadpool_info()]
        solve(random_problem(0))
        assert [library["num_threads"] for library in threadpool_info()] == before


@pytest.mark.parametrize("method", ["quasi-newton", "manifold", "pdd"])
def test_slow_baselines_refuse_large_sizes(method):
    with pytest.raises(ValueError, match=f"{method} is too slow"):
        solve(random_problem(0, 512, 200, 200), method)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"weights": [1, -1]}, "user 1 has -1"),
        ({"weights": [1, 1, 1]}, "each of 2 users"),
        ({"group_size": 3}, "does not divide"),
        ({"power": -10}, "linear, not in dB"),
        ({"noise": 0}, "noise must be positive"),
        ({"H": np.full((4, 2), np.nan)}, "H contains NaN"),
        ({"E": np.ones((3, 2))}, r"\(N, L\)"),
        ({"G": np.ones((3, 2))}, "G must have shape"),
        ({"H": np.ones((4, 257))}, "from 1 to 256"),
        ({"power": 1e30}, "above 200 dB"),
    ],
)
def test_bad_problems(change, cause):
    with pytest.raises(ValueError, match=cause):
        solve(Problem(**{"H": np.ones((4, 2)), "E": np.ones((4, 2)), "power": 1.0} | change))


def test_a_misspelt_method():
    with pytest.raises(ValueError, match="did you mean 'fp-psla'"):
        solve(random_problem(0), "fp_psla")


def test_fang_and_maos_results(reference_data):
    data = loadmat(reference_data / "fang_mao_n16.mat")
    for draw, rate in enumerate(data["rate_fp"].ravel()):
        H, E, G, theta, W = (data[name][..., draw] for name in ("H", "E", "G", "Theta", "W"))
        problem = Problem(H, E, 100.0, G)
        assert weighted_sum_rate(problem, theta, W) == pytest.approx(rate, abs=1e-9)
        ours = solve(problem, "two-stage")
        assert np.allclose(H.conj().T @ ours.theta @ E, H.conj().T @ theta @ E, atol=1e-10)
        assert ours.wsr == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize(("options", "published"), [(["--group-size", 1], 1.349), ([], 1.50)])
def test_guos_channels(bdris, reference_data, options, published):
    result = bdris("solve", reference_data / "guo_n100.mat", "--power-db", 0, "--json", *options)
    assert len(result["wsr"]) == 100
    assert published <= result["wsr_mean"] < 1.03 * published
