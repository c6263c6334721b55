"""The weighted sum rate problem and its result."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._link import batch_rates
from .._numerics import Array, check, one_blas_thread

# Past this SNR (200 dB) interference nulls are finer than double precision.
_LARGEST_SNR = 1e20


class Problem:
    """Maximise Σ_k δ_k log2(1 + SINR_k) over W (L, K) and Θ (N, N), where F^H = G^H + H^H Θ E.

    Args:
        H: surface-to-user channels (N, K), a column a user.
        E: base-station-to-surface channel (N, L).
        power: the budget ‖W‖_F², linear.
        G: direct link (L, K), or None.
        weights: δ, one non-negative value a user; all 1 by default.
        noise: noise power in the unit of `power`; a scalar or one value a user.
        group_size: side of Θ's symmetric unitary diagonal blocks; None is fully connected.
    """

    def __init__(
        self,
        H: ArrayLike,
        E: ArrayLike,
        power: float,
        G: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        noise: ArrayLike = 1.0,
        group_size: int | None = None,
    ) -> None:
        if np.ndim(H) != 2 or np.ndim(E) != 2 or np.shape(H)[0] != np.shape(E)[0]:
            raise ValueError(f"H must be (N, K) and E (N, L), not {np.shape(H)} and {np.shape(E)}")
        (N, K), L = np.shape(H), np.shape(E)[1]
        check.sizes(N, L, K)
        check.block_size(group_size, N)
        self.H = check.finite_array("H", H, complex)
        self.E = check.finite_array("E", E, complex)
        self.G = None if G is None else check.finite_array("G", G, complex, (L, K))
        self.power = check.number("power", power)
        self.weights = check.user_weights(weights, K)
        self.noise = check.per_user("noise", noise, K)
        self.group_size = group_size
        for name, value in (("power", self.power), ("noise", self.noise.min())):
            if value <= 0:
                raise ValueError(f"{name} must be positive (it is linear, not in dB), not {value:g}")

    def __repr__(self) -> str:
        (N, K), L = self.H.shape, self.E.shape[1]
        return f"Problem(N={N}, L={L}, K={K}, power={self.power:g}, group_size={self.group_size})"


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point and how it was reached. Rates are in bit/s/Hz.

    `history` has the WSR at the start and after each of the `iterations`. `converged` is False if
    `max_iter` ended the run.
    """

    theta: Array
    W: Array
    wsr: float
    rates: Array
    history: Array
    iterations: int
    converged: bool


def normalised_channels(problem: Problem) -> tuple[Array, Array, Array]:
    """H, E and G (zero if absent) of the same problem with power 1, noise 1 and E of order one."""
    gain = np.sqrt(problem.power) / np.sqrt(problem.noise)
    level = np.abs(problem.E).max() or 1.0
    H, E = problem.H * (gain * level), problem.E / level
    G = np.zeros((E.shape[1], H.shape[1]), complex) if problem.G is None else problem.G * gain
    if not max(np.abs(H).max() * E.any(), np.abs(G).max()) < np.sqrt(_LARGEST_SNR):
        raise ValueError("the channels, power and noise give an SNR above 200 dB: check their units")
    return H, E, G


def checked_point(problem: Problem, theta: ArrayLike, W: ArrayLike) -> tuple[Array, Array]:
    (N, K), L = problem.H.shape, problem.E.shape[1]
    return check.finite_array("theta", theta, complex, (N, N)), check.finite_array("W", W, complex, (L, K))


def surface_fault(theta: Array, group_size: int | None, tolerance: float) -> str | None:
    """Which constraint Θ breaks by more than `tolerance`, if any."""
    group = np.arange(len(theta)) // (group_size or len(theta))
    # A few random vectors show a lack of unitarity at the cost N², not N³.
    probes = np.random.default_rng(0).standard_normal((len(theta), 4))
    errors = {
        "zero outside its groups": np.abs(theta[group[:, None] != group]).max(initial=0),
        "symmetric": np.abs(theta - theta.T).max(),
        "unitary": np.abs(theta.conj().T @ (theta @ probes) - probes).max() / np.abs(probes).max(),
    }
    return next((f"not {name} (by {error:.2g})" for name, error in errors.items() if error > tolerance), None)


@one_blas_thread
def user_rates(problem: Problem, theta: ArrayLike, W: ArrayLike) -> Array:
    theta, W = checked_point(problem, theta, W)
    H, E, G = normalised_channels(problem)
    return batch_rates(H[None], (theta @ E)[None], G[None], W[None] / np.sqrt(problem.power))[0]


def weighted_sum_rate(problem: Problem, theta: ArrayLike, W: ArrayLike) -> float:
    """The WSR of (Θ, W) in bit/s/Hz. The point is scored as given, feasible or not."""
    return float(problem.weights @ user_rates(problem, theta, W))
