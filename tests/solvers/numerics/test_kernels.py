"""The compiled building blocks against NumPy, at sizes on both sides of every change of method."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.errors import TypingError
from scipy.linalg import block_diag

from bdris_solvers._numerics import (
    add_to,
    adjoint_product,
    conjugate_product,
    copied,
    inner,
    invert,
    invert_definite,
    kernel,
    orthonormal_columns,
    over_batch,
    product,
    ranked,
    rescale,
    to_unit_norm,
    transposed_product,
    with_threads,
)
from bdris_solvers._numerics import progress as reporting
from support import gaussian


@kernel
def all_products(A, B, C):
    return product(A, B), conjugate_product(A, B), transposed_product(A, C), adjoint_product(A, C)


@kernel
def sums(a, b):
    total = copied(a)
    add_to(total, -0.5, b)
    rescale(total, 3.0)
    return inner(a, b), total


@pytest.mark.parametrize("groups", [1, 3])
def test_products(groups):
    rng = np.random.default_rng(0)
    for m, k, n in [*rng.integers(1, 20, (40, 3)), (40, 41, 42), (50, 39, 45), (64, 45, 40)]:
        A, B, C = gaussian(rng, groups, m, k), gaussian(rng, groups * k, n), gaussian(rng, groups * m, n)
        whole = block_diag(*A)
        expected = whole @ B, whole.conj() @ B, whole.T @ C, whole.conj().T @ C
        for run in (all_products, all_products.__wrapped__):  # compiled, and as Python
            assert all(np.abs(a - b).max() < 1e-12 for a, b in zip(run(A, B, C), expected))


def test_sums_of_any_length_and_alignment():
    rng = np.random.default_rng(0)
    for length in range(40):
        a, b = rng.standard_normal((2, length))
        found, total = sums(a, b)
        assert found == pytest.approx(a @ b, abs=1e-13) and total == pytest.approx(3 * (a - b / 2), abs=1e-14)
        assert sums(np.append(0, a)[1:], np.append([0, 0, 0], b)[3:])[0] == found


def test_a_strided_array_is_read_rightly_and_never_written():
    a, b = gaussian(np.random.default_rng(0), 2, 5, 6)
    found, total = sums(a[:, ::2], np.asfortranarray(b[:, :3]))
    assert found == pytest.approx(np.vdot(a[:, ::2], b[:, :3]).real)
    assert total == pytest.approx(3 * (a[:, ::2] - b[:, :3] / 2))
    with pytest.raises(TypingError):
        to_unit_norm(a[:, ::2])


@pytest.mark.parametrize("n", [1, 2, 7, 33, 128, 129])
def test_inverse(n):
    A = gaussian(np.random.default_rng(n), n, n) * (1 - np.eye(n) * (n > 1))
    inverse = A.copy()
    invert(inverse)
    assert np.abs(inverse @ A - np.eye(n)).max() < 1e-10
    A[:, -1] = 0
    invert(A)
    assert np.isnan(A).any()


@pytest.mark.parametrize("n", [1, 2, 7, 13, 129])
def test_inverse_without_pivots(n):
    rng = np.random.default_rng(n)
    F, S = gaussian(rng, n, n), rng.standard_normal((n, n))
    prices = np.geomspace(1e-6, 1e6, n)[:, None]
    for A in (np.eye(n) + prices * (F.conj().T @ F), np.eye(n) + 50j * (S + S.T)):
        inverse = A.copy()
        invert_definite(inverse)
        assert np.abs(inverse @ A - np.eye(n)).max() < 1e-9


def test_compiling_is_never_silent_for_long_and_a_short_wait_gets_one_line(monkeypatch, caplog):
    now = 0.0
    monkeypatch.setattr(reporting.time, "monotonic", lambda: now)
    progress, told = reporting._Progress(), []
    for now in (*np.arange(0, 7, 0.5), 100.0, 101.0):
        caplog.clear()
        progress.opening("once")
        progress.compiling(invert)
        told += [(now, message) for message in caplog.messages]
    assert [when for when, _ in told] == [0, 2, 4, 6]
    assert "once" in told[0][1] and "kernel 5: invert (linalg)" in told[1][1]


@pytest.mark.parametrize(("rows", "n"), [(5, 1), (9, 8), (16, 8), (30, 24), (40, 25)])
@pytest.mark.parametrize("scale", [1e-160, 1, 1e160])
@pytest.mark.parametrize("spread", [1, 1e-3, 1e-9, 0])
def test_orthonormal_columns(rows, n, scale, spread):
    rng = np.random.default_rng(0)
    A = gaussian(rng, rows, 1) + spread * gaussian(rng, rows, n)
    Q = orthonormal_columns(scale * A)
    R = Q.conj().T @ A
    assert np.abs(Q.conj().T @ Q - np.eye(n)).max() < 1e-13
    assert np.abs(Q @ np.triu(R) - A).max() < 1e-13 and R.diagonal().real.min() > -1e-13


def test_unit_norm_at_any_magnitude():
    for scale in (5e-324, 1e-200, 1e-99, 1, 1e101, 1e307):
        A = scale * np.array([[3, 4j]])
        assert to_unit_norm(A) and pytest.approx(np.array([[0.6, 0.8j]])) == A
    assert not to_unit_norm(np.zeros((2, 2), complex))


def test_ranking_is_stable():
    values = np.random.default_rng(0).integers(5, size=30).astype(float)
    assert np.array_equal(ranked(values), np.argsort(-values, kind="stable"))


def test_every_world_is_worked_out_once():
    def run(counts):
        counts += 1

    for threads in (2, 3, 7):
        for size in [*range(1, 40), 257, 20_000]:
            with with_threads(threads):
                over_batch(run, [counts := np.zeros(size)])
            assert (counts == 1).all()


def test_an_error_in_any_piece_reaches_the_caller():
    def run(part):
        if part[-1] == 4:
            raise ValueError("in the last part")

    with with_threads(3), pytest.raises(ValueError, match="in the last part"):
        over_batch(run, [np.arange(5)])


def test_kernels_free_all_that_they_allocate():
    code = """
import gc, gymnasium, numba.core.runtime, numpy, bdris_env, bdris_solvers
env = gymnasium.make("BDRIS-Traffic-v0", num_antennas=3, group_size=8).unwrapped
env.reset(seed=0)
env.step(env.action_space.sample())
for method in ("riemannian", "fp-psla", "best"):
    bdris_solvers.solve(env.known_problem(), method)
bdris_solvers.project_symmetric_unitary(numpy.zeros((3, 3)), numpy.zeros((3, 3)))
del env
gc.collect()
counts = numba.core.runtime.rtsys.get_allocation_stats()
assert counts.alloc == counts.free > 1000, counts
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_NRT_STATS": "1"}, check=True)
