"""Surfaces that can be built, against plain circuit theory and closed forms."""

import pickle
from itertools import product

import numpy as np
import pytest
from scipy.special import gammaln

import plain_circuit as plain
from bdris_solvers import Problem, Surface, solve, upper_bound, weighted_sum_rate
from bdris_solvers._circuits import slopes_at, tuner_for
from bdris_solvers._hardware import dipole_impedances
from bdris_solvers._problems import hardware_for, normalised_channels
from hard_family import hard_problem
from support import METHODS, gaussian, make, random_problem

VARACTORS = {"component": "varactor"}
COUPLED = {"coupling": dipole_impedances(8, 2, 0.25)}
# The surface's arguments, then the problem's; for 8 cells, 2 antennas and 3 users.
CASES = {
    "tree": ({"topology": "tree"}, {}),
    "wide band": ({"topology": "band", "width": 3}, {"direct": True}),
    "stems in groups": ({"topology": "stem", "width": 2}, {"group_size": 4}),
    "varactors": ({"topology": "band", "width": 2, "resistance_ohm": 2.5} | VARACTORS, {"direct": True}),
    "lossless through resonance": ({"resistance_ohm": 0, "carrier_ghz": 4} | VARACTORS, {"group_size": 2}),
    "one bit, diagonal": ({"bits": 1}, {"group_size": 1}),
    "coupled": (COUPLED, {"direct": True}),
    "coupled groups": (COUPLED, {"group_size": 2}),
    "structural groups": ({"coupling": "structural"}, {"group_size": 4}),
    "hybrid": ({}, {"sectors": [0, 1, 1], "group_size": 2}),
    "three sectors": ({}, {"sectors": [2, 0, 1], "direct": True}),
    "non-reciprocal": ({"reciprocal": False}, {"group_size": 4, "direct": True}),
    "non-reciprocal, coupled, hybrid": ({"reciprocal": False} | COUPLED, {"sectors": [1, 0, 1]}),
    "everything": (
        {"topology": "stem", "width": 2, "bits": 2} | VARACTORS | COUPLED,
        {"sectors": [0, 1, 0], "group_size": 4, "direct": True},
    ),
}
CIRCUITS = [name for name, (surface, _) in CASES.items() if surface.get("reciprocal", True)]


def case(name, seed=0, power=1.0):
    surface, options = CASES[name]
    return random_problem(seed, 8, 2, 3, power, unequal=True, surface=Surface(**surface), **options)


def on(problem, sectors=None, **surface):
    shared = (problem.H, problem.E, problem.power, problem.G, problem.weights, problem.noise)
    return Problem(*shared, problem.group_size, Surface(**surface), sectors)


def assert_built(problem, solution):
    surface, theta, values = problem.surface, solution.theta, solution.components
    assert np.allclose(plain.rates_of(problem, theta, solution.W), solution.rates, rtol=1e-6, atol=1e-12)
    assert (
        solution.history[-1] == pytest.approx(solution.wsr) == weighted_sum_rate(problem, theta, solution.W)
    )
    assert np.linalg.norm(solution.W) ** 2 == pytest.approx(problem.power)
    assert solution.wsr <= upper_bound(problem) * (1 + 1e-9)
    gains = np.linalg.svdvals(theta)
    lossy = surface.component == "varactor" and surface.resistance_ohm > 0
    assert gains.max() < 1 + 1e-8 and (gains.min() < 1 - 1e-4) == lossy
    if not surface.reciprocal:
        group = np.arange(len(theta)) // plain.ports_of(problem)[2]
        assert values is None and problem.num_components is None and not theta[group[:, None] != group].any()
        return
    assert len(values) == problem.num_components == len(plain.pairs_of(problem))
    assert np.abs(plain.theta_of(problem, values) - theta).max() < 1e-6
    assert np.abs(problem.scattering_matrix(values) - theta).max() < 1e-6
    if surface.component == "varactor":
        assert surface.capacitance_pf[0] <= values.min() and values.max() <= surface.capacitance_pf[1]
    if surface.bits:
        assert len(problem.component_levels) == 2**surface.bits
        assert np.isin(values, problem.component_levels).all()


@pytest.mark.parametrize("name", CASES)
def test_every_method_builds_what_it_reports_and_best_leads(name):
    problem = case(name)
    best = solve(problem, "best")
    assert_built(problem, best)
    assert not best.fitted
    for method in METHODS[:-1]:
        found = solve(problem, method, max_iter=30)
        assert_built(problem, found)
        assert found.fitted == bool(CASES[name][0].keys() - {"reciprocal"})
        assert found.wsr < 1.005 * best.wsr
    assert np.array_equal(pickle.loads(pickle.dumps(best)).components, best.components)


@pytest.mark.parametrize("power", [1e-9, 1e9])
@pytest.mark.parametrize("name", ["tree", "varactors", "coupled", "non-reciprocal", "everything"])
def test_extreme_powers(name, power):
    problem = case(name, 1, power)
    best, fitted = solve(problem, "best"), solve(problem, "riemannian")
    assert_built(problem, best)
    assert best.wsr > 0.995 * fitted.wsr > 0


@pytest.mark.parametrize("name", CIRCUITS)
def test_gradients_pass_finite_differences(name):
    problem, rng = case(name), np.random.default_rng(0)
    hardware = hardware_for(problem)
    tuner = tuner_for(hardware, *normalised_channels(problem), problem.weights)
    count, x = problem.num_components, np.array([2, 1, 2]) / 3
    angles = rng.uniform(-0.2, 1.2, count)

    def value(point):
        unit = np.concatenate([point[:count], point[count:] / np.linalg.norm(point[count:])])
        return slopes_at(tuner.network, tuner.goal, unit, -np.inf, np.inf)

    point = np.concatenate([angles, x])
    differences = [
        (value(point + step)[0] - value(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(point))
    ]
    assert np.allclose(value(point)[1], differences, atol=1e-6)
    H, E, G = normalised_channels(problem)
    assert np.allclose(tuner.channel(angles), hardware.channel(H, E, G, hardware.circuit.theta(angles)))


@pytest.mark.parametrize("name", CIRCUITS)
def test_no_setting_gives_out_more_power_than_it_takes_in(name):
    problem, rng = case(name), np.random.default_rng(0)
    varactors = problem.surface.component == "varactor"
    for _ in range(20):
        count = problem.num_components
        values = rng.uniform(0.35, 3.2, count) if varactors else rng.standard_cauchy(count) / 50
        theta = problem.scattering_matrix(values)
        assert np.allclose(theta, plain.theta_of(problem, values), atol=1e-9)
        assert np.linalg.norm(theta, 2) < 1 + 1e-9
        W = gaussian(rng, 2, 3)
        W /= np.linalg.norm(W)
        wsr = problem.weights @ plain.rates_of(problem, theta, W)
        assert weighted_sum_rate(problem, theta, W) == pytest.approx(wsr) and wsr < upper_bound(problem)
        if isinstance(Z := problem.surface.coupling, np.ndarray):
            # The load may take no more than the power that is available from the array.
            Z, eye = np.kron(Z, np.eye(len(theta) // 8)), np.eye(len(theta))
            sources = gaussian(rng, len(theta))
            currents = (eye - theta) @ np.linalg.solve(50 * (eye + theta) + Z @ (eye - theta), sources)
            assert np.vdot(currents, sources - Z @ currents).real > -1e-12


@pytest.mark.parametrize("group_size", [1, 2, 4, 8, 64])
def test_forests_reach_the_single_user_optimum_and_its_mean(group_size):
    powers, groups = [], 64 // group_size
    for seed in range(60):
        problem = random_problem(seed, 64, 1, 1, 1.0, group_size=group_size, surface=Surface("tree"))
        h, e = (np.linalg.norm(link.reshape(groups, -1), axis=1) for link in (problem.H, problem.E))
        powers.append(2 ** solve(problem, "best").wsr - 1)
        assert powers[-1] == pytest.approx((h @ e) ** 2, rel=1e-6)
    ratio = np.exp(gammaln(group_size + 0.5) - gammaln(group_size))
    expected = 64 * group_size + groups * (groups - 1) * ratio**4
    assert abs(np.mean(powers) - expected) < 3 * np.std(powers) / len(powers) ** 0.5


@pytest.mark.parametrize("topology", ["band", "stem"])
def test_enough_width_matches_the_fully_connected_surface(topology):
    for seed in range(15):
        problem = hard_problem(seed)
        coupling = (
            dipole_impedances(len(problem.H), 2, 0.3) if problem.group_size is None and seed % 2 else None
        )
        width = 2 * min(problem.H.shape[1], problem.E.shape[1]) - 1
        sparse = on(problem, topology=topology, width=width, coupling=coupling)
        assert_built(sparse, found := solve(sparse, "best"))
        assert found.wsr > 0.999 * solve(on(problem, coupling=coupling), "best").wsr
        if coupling is None:
            assert solve(sparse, "riemannian").wsr > 0.999 * solve(problem, "riemannian").wsr


def test_best_passes_a_plain_climb_on_the_circuit():
    env, found = make("Circuit"), []
    for seed in range(8):
        env.reset(seed=seed)
        problem = env.true_problem()
        values, W = plain.climb(problem)
        surface = {"topology": "band", "width": 3} | VARACTORS
        climbed = plain.rates_of(problem, plain.theta_of(problem, values), W).sum()
        found.append([climbed, *(solve(on(problem, **surface, bits=bits), "best").wsr for bits in (None, 2))])
    climbed, best, two_bits = np.mean(found, axis=0)
    assert best > 1.03 * climbed and best > two_bits > 0.95 * climbed


def test_few_bits_against_every_setting():
    shares = []
    for seed, surface in product(range(5), ({"topology": "tree"} | VARACTORS, {"topology": "tree"})):
        problem = random_problem(seed, 5, 1, 1, direct=True, surface=Surface(bits=1, **surface))
        settings = product(problem.component_levels, repeat=9)
        gain = max(
            abs(plain.channel_of(problem, plain.theta_of(problem, np.array(s)))[0, 0]) for s in settings
        )
        shares.append(solve(problem, "best").wsr / np.log2(1 + problem.power * gain**2))
    assert max(shares) < 1 + 1e-9 and min(shares) > 0.95 and np.mean(shares) > 0.99


def test_levels_belong_to_the_surface_and_a_diagonal_one_has_even_phases():
    first, second = (
        random_problem(seed, 4, 1, 1, group_size=1, surface=Surface(bits=2)) for seed in range(2)
    )
    assert np.array_equal(first.component_levels, second.component_levels)
    phases = np.angle(first.scattering_matrix(first.component_levels).diagonal(), deg=True)
    assert phases == pytest.approx([135, 45, -45, -135])


def test_sectors_and_non_reciprocity_are_the_embedded_problem():
    problem = random_problem(0, 6, 3, 3, 3.0, unequal=True, group_size=3)
    H, E = np.zeros((2, 12, 3), complex)
    E[::2], H[::2, :1], H[1::2, 1:] = problem.E, problem.H[:, :1], problem.H[:, 1:]
    embedded = Problem(H, E, problem.power, None, problem.weights, problem.noise, 6)
    assert solve(on(problem, [0, 1, 1])).wsr == pytest.approx(solve(embedded).wsr, rel=1e-6)
    free = solve(on(problem, reciprocal=False), "best")
    assert free.wsr == pytest.approx(solve(on(problem, [1, 1, 1]), "best").wsr, rel=1e-3)
    assert free.wsr > 1.005 * solve(problem, "best").wsr and np.abs(free.theta - free.theta.T).max() > 0.1


def test_structural_scattering_is_a_direct_link():
    problem = random_problem(0, 8, 2, 2, group_size=2)
    shifted = Problem(problem.H, problem.E, problem.power, -problem.E.conj().T @ problem.H, group_size=2)
    for coupling in ("structural", 50 * np.eye(8)):
        assert solve(on(problem, coupling=coupling), "best").wsr == pytest.approx(
            solve(shifted, "best").wsr, 1e-4
        )


@pytest.mark.parametrize("name", ["varactors", "everything", "coupled", "non-reciprocal"])
def test_best_honours_starts_and_limits_and_ignores_the_order_of_users(name):
    problem, order = case(name), [2, 0, 1]
    long = solve(problem, "best", restarts=6, seed=1)
    assert long.wsr >= solve(problem, "best").wsr * (1 - 1e-9)
    resumed = solve(problem, "best", (long.theta, long.W), max_iter=1)
    assert resumed.wsr > long.wsr * (1 - 1e-6) and resumed.iterations <= 1
    assert not solve(problem, "best", max_iter=2).converged
    G, sectors = (
        None if problem.G is None else problem.G[:, order],
        problem.sectors and np.array(problem.sectors)[order],
    )
    shuffled = Problem(
        problem.H[:, order], problem.E, 1.0, G, 7 * problem.weights[order], problem.noise[order],
        problem.group_size, problem.surface, sectors,
    )  # fmt: skip
    assert np.allclose(solve(shuffled, "best").rates, solve(problem, "best").rates[order], atol=1e-9)


@pytest.mark.parametrize("name", ["tree", "varactors", "coupled", "everything", "non-reciprocal"])
def test_degenerate_channels(name):
    for H, E in product((np.zeros((8, 3)), np.ones((8, 3))), (np.zeros((8, 2)), -np.ones((8, 2)))):
        usual = case(name)
        problem = Problem(H, E, 1.0, None, [1, 0, 1], 1.0, usual.group_size, usual.surface, usual.sectors)
        for method in ("best", "fp-psla"):
            found = solve(problem, method)
            assert np.allclose(found.rates, plain.rates_of(problem, found.theta, found.W), atol=1e-5)
            assert np.linalg.norm(found.W) == pytest.approx(1)
        assert (solve(problem, "best").wsr > 3) == (H.any() and E.any())


def test_the_ideal_surface_has_components_even_where_they_are_short_circuits():
    problem = random_problem(0, 6, 2, 2)
    assert_built(problem, solve(problem))
    shorted = Problem(np.ones((2, 1)), -np.ones((2, 1)), 1.0, G=[[1.0]], group_size=1)
    found = solve(shorted, "best")
    assert np.allclose(found.theta, -np.eye(2))
    assert np.allclose(plain.theta_of(shorted, found.components), found.theta, atol=1e-6)


@pytest.mark.parametrize(
    ("surface", "cause"),
    [
        ({"topology": "bnad"}, "did you mean 'band'"),
        ({"topology": "stem"}, "needs a width"),
        ({"width": 2}, "width is for a band or a stem"),
        ({"resistance_ohm": 2}, "needs component='varactor'"),
        ({"resistance_ohm": -1} | VARACTORS, "resistance_ohm must be"),
        ({"capacitance_pf": (3, 1)} | VARACTORS, "0 < low < high"),
        ({"inductance_nh": (0, 1)} | VARACTORS, "L1 > 0"),
        ({"bits": 0}, "bits must be"),
        ({"reciprocal": "no"}, "true or false"),
        ({"reciprocal": False, "bits": 2}, "always reciprocal"),
        ({"coupling": np.ones((2, 3))}, "square"),
        ({"coupling": [[50, 1], [9, 50]]}, "symmetric"),
        ({"coupling": [[50, 60], [60, 50]]}, "give out power"),
        ({"coupling": 50 * np.eye(3)}, "needs 8 for the elements"),
        ({"reciprocal": False} | COUPLED, "groups that couple"),
        ({"sectors": [0, 1]}, "each of 3 users"),
        ({"sectors": [0, 1, -1]}, "a user's sector"),
    ],
)
def test_what_cannot_work_is_refused(surface, cause):
    with pytest.raises(ValueError, match=cause):
        on(random_problem(0, 8, 2, 3, group_size=4), **surface)


@pytest.mark.parametrize(
    ("N", "surface"),
    [(512, VARACTORS), (2048, {"topology": "tree"}), (1024, {"topology": "band", "width": 9, "bits": 1})],
)
def test_sizes_that_would_take_too_long_are_refused_at_once(N, surface):
    with pytest.raises(ValueError, match="too long"):
        random_problem(0, N, 1, 1, surface=Surface(**surface))
