"""The lowest rate, energy efficiency and minimum rates, against closed forms and grids."""

import numpy as np
import pytest
from scipy.special import lambertw

import plain_circuit as plain
from bdris_solvers import Problem, Surface, solve
from bdris_solvers._hardware import dipole_impedances
from bdris_solvers._link import rated
from bdris_solvers._objectives import OBJECTIVES
from bdris_solvers._searches import ConstrainedObjective
from support import gaussian, random_problem

EFFICIENCY = {"objective": "energy-efficiency"}
SHAPES = {
    "plain": {},
    "crowded, direct": {"K": 5, "direct": True},
    "diagonal": {"group_size": 1},
    "faint": {"power": 1e-8},
    "loud": {"power": 1e7},
    "varactors": {"surface": Surface("band", 2, "varactor")},
    "two bits, hybrid": {"surface": Surface("tree", bits=2), "sectors": [0, 1, 1]},
    "wide stem, coupled": {"surface": Surface("stem", 5, coupling=dipole_impedances(8, 1, 0.3))},
    "non-reciprocal": {"surface": Surface(reciprocal=False), "group_size": 4},
}


def shaped(name, **options):
    return random_problem(
        1, **{"N": 8, "L": 3, "K": 3, "power": 1.0, "unequal": True} | SHAPES[name] | options
    )


def plain_value(problem, theta, W):
    rates = plain.rates_of(problem, theta, W)
    if problem.objective == "max-min":
        return min((problem.weights * rates)[problem.weights > 0])
    efficiency, static, each = problem.power_model
    drawn_mw = np.linalg.norm(W) ** 2 / efficiency + static + each * (problem.num_components or 32)
    return problem.weights @ rates / (1 if problem.objective == "wsr" else drawn_mw / 1000)


def checked(problem, **options):
    found = solve(problem, "best", **options)
    assert found.value == pytest.approx(plain_value(problem, found.theta, found.W), rel=1e-6)
    assert found.history[-1] == pytest.approx(found.value) and not found.wsr_only
    assert np.linalg.norm(found.W) ** 2 < problem.power * (1 + 1e-9)
    if found.components is not None:
        assert np.abs(plain.theta_of(problem, found.components) - found.theta).max() < 1e-5
    if problem.component_levels is not None:
        assert np.isin(found.components, problem.component_levels).all()
    return found


@pytest.mark.parametrize("name", SHAPES)
def test_weighted_rates_are_equal_at_a_max_min_optimum(name):
    problem = shaped(name, objective="max-min")
    found, blind = checked(problem), solve(problem, "riemannian")
    assert problem.weights * found.rates == pytest.approx(found.value, rel=1e-3)
    assert np.linalg.norm(found.W) ** 2 == pytest.approx(problem.power)
    assert blind.wsr_only and blind.value < found.value and blind.wsr > 0.9 * found.wsr


@pytest.mark.parametrize("name", SHAPES)
def test_efficiency_beats_the_wsr_solution_at_every_power(name):
    ceiling = SHAPES[name].get("power", 1.0)
    problem = shaped(name, **EFFICIENCY, static_power_mw=0.2, component_power_mw=0.001)
    found = checked(problem)
    for power in {min(ceiling, each) for each in (0.01, 0.03, 0.1, 0.3, 1)}:
        other = solve(shaped(name, power=power), "best")
        assert found.value > 0.99 * plain_value(problem, other.theta, other.W)


@pytest.mark.parametrize("ceiling", [1e-3, 10.0, 1e9])
def test_one_user_gets_the_lambert_w_power(ceiling):
    problem = random_problem(0, 6, 3, 1, ceiling, **EFFICIENCY, amplifier_efficiency=0.5, static_power_mw=4)
    gain = (np.linalg.norm(problem.H) * np.linalg.norm(problem.E, 2)) ** 2
    excess = gain * 0.5 * (4 + 0.25 * 21) - 1
    power = min(ceiling, (excess / lambertw(excess / np.e).real - 1) / gain)
    found = checked(problem)
    assert np.linalg.norm(found.W) ** 2 == pytest.approx(power, rel=1e-3)
    assert found.value == pytest.approx(1000 * np.log2(1 + gain * power) / (2 * power + 9.25), rel=1e-7)


@pytest.mark.parametrize("floors", [None, [0.0, 0.5]])
@pytest.mark.parametrize("objective", ["wsr", "max-min", "energy-efficiency"])
@pytest.mark.parametrize("seed", range(3))
def test_against_a_grid_over_two_phases_and_two_powers(seed, objective, floors):
    model = {"static_power_mw": 0.5} if objective == "energy-efficiency" else {}
    options = {"group_size": 1, "weights": [1.0, 2.0], "objective": objective, "min_rate_bps_hz": floors}
    problem = random_problem(seed, 2, 1, 2, 3.0, direct=True, **options, **model)
    phases = np.exp(2j * np.pi * np.arange(48) / 48)
    paths = problem.H.conj() * problem.E
    gains = np.abs(problem.G[0].conj() + phases[:, None, None] * paths[0] + phases[:, None] * paths[1]) ** 2
    totals = np.geomspace(0.03, 3, 25)[:, None, None, None] if model else np.full((1, 1, 1, 1), 3.0)
    shares = np.linspace(0, 1, 41 if model else 301)[:, None, None]
    received, own = totals * gains.reshape(-1, 2), np.concatenate([shares, 1 - shares], axis=-1)
    rates = np.log2(1 + own * received / (1 + (1 - own) * received))
    values = (rates * [1, 2]).min(axis=-1) if objective == "max-min" else rates @ [1, 2]
    values = values / ((totals[..., 0] / 0.4 + 1) / 1000 if model else 1)
    highest = values[np.all(rates >= (floors or 0), axis=-1)].max()
    assert 0.999 * highest < checked(problem).value < 1.02 * highest


@pytest.mark.parametrize("objective", ["wsr", "max-min", "energy-efficiency"])
@pytest.mark.parametrize("name", ["plain", "crowded, direct", "loud", "varactors", "two bits, hybrid"])
def test_minimum_rates_are_met_where_they_can_be(name, objective):
    K = SHAPES[name].get("K", 3)
    fairest = solve(shaped(name, objective="max-min", weights=np.ones(K)), "best")
    weights = np.geomspace(0.1, 3, K)
    problem = shaped(name, objective=objective, weights=weights, min_rate_bps_hz=0.8 * fairest.value)
    found = checked(problem)
    assert found.shortfall == 0 and found.rates.min() >= 0.8 * fairest.value
    assert found.value > plain_value(problem, fairest.theta, fairest.W) * (1 - 1e-6)


def test_a_solver_that_misses_minimum_rates_says_so():
    fairest = solve(random_problem(0, objective="max-min"), "best").value
    problem = random_problem(0, min_rate_bps_hz=1.1 * fairest)
    with pytest.warns(UserWarning, match="best found no point that meets the minimum rates"):
        found = solve(problem, "best")
    assert found.shortfall == pytest.approx(4 * 0.1 * fairest, rel=0.01)
    with pytest.warns(UserWarning, match="fp-psla knows only the WSR"):
        blind = solve(random_problem(0, weights=[1, 1, 1, 0], min_rate_bps_hz=0.5))
    assert blind.wsr_only and blind.shortfall == pytest.approx(0.5, abs=0.01)


def test_users_without_weight_or_channel():
    problem = random_problem(0, weights=[1, 0, 2, 1], objective="max-min")
    assert checked(problem).rates[1] < 1e-3
    problem.H[:, 0] = 0
    assert solve(problem, "best").value == pytest.approx(0, abs=1e-12)
    for objective in ("max-min", "energy-efficiency"):
        assert solve(random_problem(0, weights=0, objective=objective), "best").value == 0


def test_order_and_scale_change_nothing_and_a_start_is_kept():
    options = {"K": 5, "group_size": 1, **EFFICIENCY}
    problem, order = shaped("plain", **options, min_rate_bps_hz=[0.2, 0, 0.1, 0, 0]), [3, 0, 4, 1, 2]
    found = checked(problem, restarts=3)
    shuffled = Problem(
        problem.H[:, order], problem.E, 1.0, None, 5 * problem.weights[order], problem.noise[order], 1,
        min_rate_bps_hz=problem.min_rate_bps_hz[order], **EFFICIENCY,
    )  # fmt: skip
    assert solve(shuffled, "best", restarts=3).value == pytest.approx(5 * found.value, rel=1e-9)
    assert checked(problem, start=(found.theta, found.W), max_iter=1).value > found.value * (1 - 1e-9)


@pytest.mark.parametrize(("name", "static"), [("max-min", None), ("energy-efficiency", 0.3), ("wsr", None)])
def test_surrogates_pass_finite_differences(name, static):
    rng, weights = np.random.default_rng(0), np.array([1.0, 0.5, 2.0])
    goal = ConstrainedObjective(OBJECTIVES[name], weights, np.array([0, 2.0, 0.01]), static)
    utility = goal.first_surrogate(0.7 if static else 1)
    F, x = 2 * gaussian(rng, 2, 3), rng.uniform(0.3, 0.6, 3 + bool(static))
    dF, dx = gaussian(rng, 2, 3), rng.standard_normal(len(x))
    _, in_F, in_x, _ = rated(F, x, weights, utility)
    up, down = (rated(F + step * dF, x + step * dx, weights, utility)[0] for step in (1e-6, -1e-6))
    assert (up - down) / 2e-6 == pytest.approx(np.vdot(in_F, dF).real + in_x @ dx, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "maxmin"}, "did you mean 'max-min'"),
        ({"static_power_mw": 5}, "needs objective='energy-efficiency'"),
        (EFFICIENCY | {"amplifier_efficiency": 40}, "amplifier_efficiency must be"),
        (EFFICIENCY | {"static_power_mw": 0, "component_power_mw": 0}, "cannot both be 0"),
        ({"min_rate_bps_hz": -1}, "must not be negative"),
        ({"min_rate_bps_hz": [1, 2]}, "each of 4 users"),
    ],
)
def test_bad_objectives_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        random_problem(0, **options)
