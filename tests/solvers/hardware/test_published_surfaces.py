"""What other people's code returned for trees, coupling, varactors and hybrid surfaces."""

import numpy as np
import pytest
from scipy.io import loadmat

from bdris_solvers import Problem, Surface, solve, upper_bound, weighted_sum_rate
from bdris_solvers._hardware import dipole_impedances


def single_user(to_user, from_station, **options):
    return Problem(to_user.conj()[:, None], from_station[:, None], 1.0, **options)


def test_forests(reference_data):
    data = loadmat(reference_data / "tree_siso.mat")
    for draw, links in enumerate(zip(data["hRI"], data["hIT"])):
        for place, size in enumerate(data["group_sizes"].ravel().astype(int)):
            problem = single_user(*links, group_size=size, surface=Surface("tree"))
            assert 2 ** solve(problem, "best").wsr - 1 == pytest.approx(data["power"][draw, place], rel=1e-6)
            B = data["B"][draw, place]
            values = [
                B[i].sum() if i == j else -B[i, j]
                for i in range(16)
                for j in (i, i + 1)
                if j // size == i // size
            ]
            assert np.allclose(problem.scattering_matrix(values), data["Theta"][draw, place], atol=1e-9)


def test_coupled_dipoles(reference_data):
    data = loadmat(reference_data / "coupling_siso.mat")
    for place, (Z, closeness) in enumerate(zip(data["ZII"], data["wavelength_over_spacing"].ravel())):
        assert np.abs(dipole_impedances(16, 2, 1 / closeness) - Z).max() < 1e-5
        for draw, links in enumerate(zip(data["zRI"] / 100, data["zIT"] / 100)):
            for topology, name in (("full", "gain_fully"), ("tree", "gain_tree")):
                problem = single_user(*links, surface=Surface(topology, coupling=Z))
                assert 2 ** solve(problem, "best").wsr - 1 == pytest.approx(data[name][place, draw], rel=1e-6)
            assert 2 ** upper_bound(problem) - 1 == pytest.approx(data["bound"][place, draw], rel=1e-9)


def test_a_varactor(reference_data):
    data, scale = loadmat(reference_data / "varactor.mat"), 50 / 377  # their reference impedance is 377 Ω
    for hertz, reflections in zip(data["f"].ravel(), data["reflection"]):
        parts = {
            "resistance_ohm": scale,
            "inductance_nh": (2.5 * scale, 0.7 * scale),
            "carrier_ghz": hertz / 1e9,
        }
        problem = single_user(*np.ones((2, 4)), group_size=1, surface=Surface(component="varactor", **parts))
        theta = problem.scattering_matrix(1e12 * data["C"].ravel() / scale)
        assert np.allclose(theta, np.diag(reflections), atol=1e-9)


def test_hybrid_surfaces(reference_data):
    data = loadmat(reference_data / "hybrid_mu.mat")
    power, noise = data["P"].item(), data["noise"].item()
    for draw, E in enumerate(data["G"]):
        H = np.hstack([data["Ht"][draw], data["Hr"][draw]])
        for place, size in enumerate((1, None)):
            problem = Problem(H, E, power, noise=noise, group_size=size, sectors=[1, 1, 0, 0])
            theirs = np.zeros((64, 64), complex)
            theirs[::2, ::2], theirs[1::2, ::2] = data["Phi_r"][draw, place], data["Phi_t"][draw, place]
            rate = data["rate"][draw, place]
            assert weighted_sum_rate(problem, theirs, data["W"][draw, place]) == pytest.approx(rate, rel=1e-6)
            assert solve(problem, "best").wsr >= rate
