import numpy as np
import pytest
from scipy.linalg import expm

from bdris_solvers import project_symmetric_unitary as project
from support import assert_symmetric_unitary, gaussian, symmetric_unitary


def with_spectrum(rng, values):
    U = np.linalg.qr(gaussian(rng, len(values), len(values)))[0]
    return (U * values) @ U.T


HARD_INPUTS = {
    "generic": lambda rng, n: gaussian(rng, n, n),
    "real": lambda rng, n: rng.standard_normal((n, n)),
    "zero": lambda rng, n: np.zeros((n, n)),
    "antisymmetric": lambda rng, n: (A := gaussian(rng, n, n)) - A.T,
    "rank one": lambda rng, n: gaussian(rng, n, 1) @ gaussian(rng, 1, n),
    "repeated": lambda rng, n: with_spectrum(rng, np.arange(n) // 3 * 1.0),
    "spread to 1e-8": lambda rng, n: with_spectrum(rng, np.logspace(0, -8, n)),
    "spread to 1e-14": lambda rng, n: with_spectrum(rng, np.logspace(0, -14, n)),
    "spread to 1e-20": lambda rng, n: with_spectrum(rng, np.logspace(0, -20, n)),
    "reversal": lambda rng, n: np.eye(n)[::-1] * (np.arange(n) % 2),
}


@pytest.mark.parametrize("kind", HARD_INPUTS)
@pytest.mark.parametrize("n", [1, 2, 7, 16, 40])
def test_result_is_feasible_and_nearest(kind, n):
    rng = np.random.default_rng(n)
    for scale in (1, 1e-150, 1e150, 1e-305, 1e307):
        Z = HARD_INPUTS[kind](rng, n)
        theta = project(Z * scale, near=symmetric_unitary(rng, n))
        assert_symmetric_unitary(theta)
        # No unitary matrix correlates with the symmetric part by more than its nuclear norm.
        assert np.vdot(theta, Z).real == pytest.approx(np.linalg.norm((Z + Z.T) / 2, "nuc"), abs=1e-10)


def test_large_matrices():
    rng = np.random.default_rng(0)
    for Z in (gaussian(rng, 130, 130), np.zeros((130, 130))):
        assert_symmetric_unitary(project(Z))


def test_zero_gives_near_and_by_default_the_identity():
    near = symmetric_unitary(np.random.default_rng(0), 6)
    assert np.allclose(project(np.zeros((6, 6)), near), near, atol=1e-13)
    assert np.allclose(project(np.zeros((6, 6))), np.eye(6), atol=1e-13)


def test_ties_go_to_the_nearest_of_the_nearest_points():
    rng = np.random.default_rng(1)
    U = np.linalg.qr(gaussian(rng, 8, 8))[0]
    Z, free, near = U[:, :3] @ U[:, :3].T, U[:, 3:], symmetric_unitary(rng, 8)
    best = np.vdot(Z, near).real + np.linalg.norm(free.conj().T @ near @ free.conj(), "nuc")
    assert np.vdot(project(Z, near), near).real == pytest.approx(best, abs=1e-12)


def test_a_small_change_of_a_low_rank_input_moves_the_result_little():
    rng = np.random.default_rng(2)
    H, E, near = gaussian(rng, 16, 4), gaussian(rng, 4, 16), symmetric_unitary(rng, 16)
    assert np.linalg.norm(project((H + 1e-6 * gaussian(rng, 16, 4)) @ E, near) - project(H @ E, near)) < 1e-4


def test_batches_and_groups():
    rng = np.random.default_rng(3)
    Z = gaussian(rng, 2, 3, 6, 6)
    theta = project(Z, group_size=3)
    assert_symmetric_unitary(theta[1, 2], 3)
    assert np.allclose(theta[1, 2, 3:, 3:], project(Z[1, 2, 3:, 3:]))
    phases = np.exp(1j * np.angle(Z[0, 0].diagonal()))
    assert np.allclose(project(Z, group_size=1)[0, 0], np.diag(phases))


def test_a_feasible_point_stays():
    S = np.random.default_rng(4).standard_normal((9, 9))
    theta = expm(1j * (S + S.T))
    assert np.abs(project(theta) - theta).max() < 1e-13


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones((2, 3)),), "square"),
        (([[np.nan]],), "NaN"),
        ((np.eye(4), np.eye(3)), "near must have shape"),
        ((np.eye(4), None, 3), "does not divide"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        project(*arguments)
