"""`best` among the levels of few bits, levels with an open circuit, and the range of a varactor."""

import re
import warnings

import numpy as np
import pytest

import exhaustive
from bdris_solvers import Problem, Surface, solve
from support import make, plain_rates, random_problem

TINY = (
    {"N": 8, "group_size": 1, "surface": Surface(bits=1)},
    {"N": 4, "group_size": 1, "surface": Surface(bits=2)},
    {"N": 5, "surface": Surface("tree", bits=1)},
    {"N": 4, "surface": Surface("tree", component="varactor", bits=1, coupling="structural")},
)


def drawn(seed, **arguments):
    env = make("IID", **arguments)
    env.reset(seed=seed)
    return env.true_problem()


@pytest.mark.parametrize("seed", range(len(TINY)))
def test_every_objective_comes_close_to_an_exhaustive_search(seed):
    shares = []
    for _, problem, optimum in exhaustive.cases(seed, TINY[seed]):
        solution = solve(problem, "best")
        assert not solution.shortfall and np.isin(solution.components, problem.component_levels).all()
        shares.append(solution.value / optimum)
    assert np.mean(shares) > 0.99 and 0.95 < min(shares) <= max(shares) < 1.01


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_the_lowest_rate_on_ten_elements_is_the_optimum(seed):
    problem = drawn(seed, num_elements=10, group_size=1, bits=1, objective="max-min")
    optimum = exhaustive.optimum(problem, exhaustive.all_channels(problem))
    assert solve(problem, "best").value == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_looser_minimum_gives_no_less(seed):
    problems = [drawn(seed, group_size=1, bits=1, min_rate_bps_hz=minimum) for minimum in (0, 0.1, 0.2, 0.3)]
    values = [solve(problem, "best").value for problem in problems]
    assert values == sorted(values, reverse=True)


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize("component", ["ideal", "varactor"])
def test_open_levels_have_an_open_circuit_and_ignore_the_topology(bits, component):
    options = {
        "component": component,
        "resistance_ohm": int(component == "ideal"),
        "bits": bits,
        "open_level": True,
    }
    tree, diagonal = (
        random_problem(0, 4, surface=Surface("tree", **options), group_size=size) for size in (4, 1)
    )
    levels = diagonal.component_levels
    assert np.array_equal(tree.component_levels, levels) and len(set(levels)) == 2**bits
    reflections = np.array([diagonal.scattering_matrix([level] * 4)[0, 0] for level in levels])
    [open_level] = levels[np.abs(reflections - 1) < 1e-9]
    if component == "ideal":
        assert reflections ** (2**bits) == pytest.approx(np.ones(2**bits), abs=2e-3)
    grounded = levels[[0, -1, -1, 0]]
    cut = np.insert(grounded, [1, 2, 3], open_level)
    assert tree.scattering_matrix(cut) == pytest.approx(diagonal.scattering_matrix(grounded), abs=1e-9)


@pytest.mark.parametrize(
    "more", [{}, {"bits": 2, "direct_link": True}, {"objective": "max-min", "num_elements": 8}]
)
def test_with_an_open_level_a_tree_is_never_below_the_diagonal_surface(more):
    sight = {"bits": 1, "rician_factor_db": 20, "tx_power_dbm": 35, "open_level": True} | more
    problem = drawn(1, topology="tree", **sight)
    tree, diagonal = solve(problem, "best"), solve(drawn(1, group_size=1, **sight), "best")
    assert tree.value > diagonal.value * (1 - 1e-4)
    assert plain_rates(problem, problem.scattering_matrix(tree.components), tree.W) == pytest.approx(
        tree.rates, abs=1e-6
    )
    if not more:
        assert tree.value == pytest.approx(11.62, abs=0.01)


def test_an_open_level_that_cannot_be_had_is_refused():
    with pytest.raises(ValueError, match="open_level needs bits"):
        Surface(open_level=True)
    with pytest.raises(ValueError, match=r"at 3\.5 GHz this one cannot: capacitance_pf=0\.24,2\.19"):
        make("IID", component="varactor", bits=1, open_level=True)


@pytest.mark.parametrize("carrier", [0.1, 28])
def test_a_varactor_that_barely_turns_the_phase_is_told_with_values_that_do(carrier):
    def reflection(capacitance):
        omega = 2 * np.pi * carrier
        admittance = 1 / (6j * omega) + 1 / (1 + 0.7j * omega + 1000 / (1j * omega * capacitance))
        return (1 - 50 * admittance) / (1 + 50 * admittance)

    degrees = np.ptp(np.unwrap(np.angle(reflection(np.geomspace(0.35, 3.2, 200)))) * 180 / np.pi)
    channels = np.ones((4, 2)), np.ones((4, 2))
    with pytest.warns(UserWarning, match=f"at {carrier:g} GHz .* by only {degrees:.0f}°") as told:
        Problem(*channels, 1, surface=Surface(component="varactor", carrier_ghz=carrier))
    with pytest.warns(UserWarning, match="turns an element's phase by only"):
        make("Circuit", carrier_ghz=carrier)
    pairs = re.findall(r"(\w+)=([\d.]+),([\d.]+)", str(told[0].message))
    suited = {name: (float(first), float(second)) for name, first, second in pairs}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        here, usual = (
            solve(
                random_problem(0, 4, group_size=1, surface=Surface(component="varactor", **each)), "best"
            ).wsr
            for each in (suited | {"carrier_ghz": carrier}, {})
        )
    assert here == pytest.approx(usual, rel=0.01)
