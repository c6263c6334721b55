"""The frame of the channels' modes, in which all the descriptions of one problem look the same.

The users may be renumbered, each user's channel may take any phase, and the antennas may be turned by any
unitary matrix. None of that changes the problem. The frame settles all three, from the channels alone.
"""

from typing import NamedTuple

import numpy as np

from .._numerics import (
    Array,
    abs2,
    adjoint,
    adjoint_product,
    assign,
    empty,
    kernel,
    over_batch,
    product,
    ranked,
    scaled_columns,
    transposed_product,
    zeros,
)

_TINY = 1e-30
# Further passes over the pairs hardly make their overlaps more symmetric.
_PASSES = 3


def eigenmodes(E: Array, count: int) -> tuple[Array, Array]:
    """For a batch: the `count` largest eigenvalues of E^H E, downwards, and their vectors as columns."""
    wide = E.shape[2] > E.shape[1] >= count
    values, vectors = np.linalg.eigh(E @ E.conj().mT if wide else E.conj().mT @ E)
    values = np.maximum(values[:, : -count - 1 : -1], 0)
    vectors = vectors[..., : -count - 1 : -1]
    if wide:
        vectors = E.conj().mT @ vectors / np.sqrt(values + 1e-12 * values[:, :1] + _TINY)[:, None]
    return values, np.ascontiguousarray(vectors)


@kernel
def phase_of(z: complex) -> complex:
    """z/|z|, and 1 for zero."""
    size = np.sqrt(abs2(z))
    return complex(z.real / size, z.imag / size) if 1e-150 < size < 1e150 else complex(1.0, 0.0)


@kernel
def symmetric_turns(overlaps: Array, pairs: int) -> Array:
    """Phases t that make overlaps[k, j]·t_j nearly symmetric, among the first `pairs` rows and columns.

    With overlaps = H^T E, a symmetric Θ can carry column k of E to user k only as far as that holds.
    """
    turns = zeros(pairs, np.complex128)
    for _ in range(_PASSES):
        for k in range(pairs):
            pull = 0j
            for j in range(pairs):
                if j != k:
                    pull += overlaps[k, j] * overlaps[j, k].conjugate() * turns[j]
            turns[k] = phase_of(pull)
    # A common phase is free. The first pair's is taken out.
    first = turns[0].conjugate()
    for k in range(pairs):
        turns[k] *= first
    return turns


@kernel
def promising_order(H: Array, G: Array, strongest: float, weights: Array) -> Array:
    """The users by their weight times the gain that each would have alone, downwards.

    `strongest` is the largest eigenvalue of E^H E.
    """
    promise = empty(len(weights), np.float64)
    for k in range(len(weights)):
        reflected = direct = 0.0
        for i in range(len(H)):
            reflected += abs2(H[i, k])
        for i in range(len(G)):
            direct += abs2(G[i, k])
        promise[k] = weights[k] * (np.sqrt(reflected * strongest) + np.sqrt(direct)) ** 2
    return ranked(promise)


@kernel
def frame_for(H: Array, E: Array, G: Array, modes: Array, order: Array) -> tuple[Array, Array]:
    """The unitary matrices U (K, K) and V (L, L) of one world's frame, for its users' `order`.

    User k and mode k are a pair, with two free phases. Their difference is chosen so that the surface serves
    the pairs well, and their sum so that the diagonal of (HU)^T EV is real and positive.
    """
    K = len(order)
    L = len(modes)
    users = zeros((K, K), np.complex128)
    for place in range(K):
        users[order[place], place] = 1.0
    overlaps = transposed_product(product(H, users), product(E, modes))
    direct = adjoint_product(modes, product(G, users))
    turns = symmetric_turns(overlaps, min(K, L))
    user_phases = empty(K, np.complex128)
    mode_phases = empty(L, np.complex128)
    for k in range(len(turns)):
        turn = turns[k] if direct[k, k] == 0 else phase_of(direct[k, k])
        own = np.sqrt(phase_of(overlaps[k, k] * turn).conjugate())
        # A root has two signs. The pair's overlap with the first user chooses one.
        if k and (user_phases[0] * overlaps[0, k] * own * turn).real < 0:
            own = -own
        user_phases[k] = own
        mode_phases[k] = own * turn
    for k in range(L, K):
        user_phases[k] = phase_of(overlaps[k, 0] * mode_phases[0]).conjugate()
    for j in range(K, L):
        mode_phases[j] = phase_of(user_phases[0] * overlaps[0, j]).conjugate()
    return scaled_columns(users, user_phases), scaled_columns(modes, mode_phases)


@kernel
def _frame_each(
    H: Array,
    E: Array,
    G: Array,
    weights: Array,
    gains: Array,
    modes: Array,
    orders: Array,
    U: Array,
    V: Array,
) -> None:
    for b in range(len(H)):
        order = promising_order(H[b], G[b], gains[b, 0], weights[b])
        users, antennas = frame_for(H[b], E[b], G[b], modes[b], order)
        for place in range(len(order)):
            orders[b, place] = order[place]
        assign(U[b], users)
        assign(V[b], antennas)


class Frame(NamedTuple):
    """A batch of frames. In them the channels are H·U, E·V and V^H·G·U, and the steering matrix is U^H·C·V.

    Attributes:
        order: the users' numbers (batch, K), with the most promising first.
        U: the unitary matrices (batch, K, K) that sort the users, and turn the phase of each.
        V: the eigenvectors of E^H E as columns (batch, L, L), with the strongest first.
        gains: their eigenvalues (batch, L).
    """

    order: Array
    U: Array
    V: Array
    gains: Array

    @classmethod
    def of(cls, H: Array, E: Array, G: Array, weights: Array, gains: Array, modes: Array) -> "Frame":
        """`gains` and `modes` are all L of `eigenmodes`."""
        batch, K = weights.shape
        order = np.empty((batch, K), np.int64)
        U = np.empty((batch, K, K), complex)
        V = np.empty(modes.shape, complex)
        over_batch(_frame_each, (H, E, G, weights, gains, modes, order, U, V))
        return cls(order, U, V, gains)

    def sorted(self, of_users: Array) -> Array:
        """Values (batch, K, ...) in the frame's order of the users."""
        return of_users[np.arange(len(of_users))[:, None], self.order]

    def channel_in(self, F: Array) -> Array:
        """A channel from the antennas to the users, such as F or G, as the frame sees it."""
        return self.V.conj().mT @ F @ self.U

    def steering_in(self, C: Array) -> Array:
        """A batch of C as the frame sees it. Each of several surfaces has K rows."""
        apart = C.reshape(len(C), -1, self.U.shape[1], C.shape[2])
        return (self.U.conj().mT[:, None] @ apart @ self.V[:, None]).reshape(C.shape)

    def steering_out(self, C: Array) -> Array:
        """The inverse of `steering_in`."""
        out = np.empty(C.shape, complex)
        _steerings_out(C, self.U, self.V, out)
        return out


@kernel
def _steerings_out(C: Array, U: Array, V: Array, out: Array) -> None:
    K = U.shape[1]
    for b in range(len(C)):
        turned = product(C[b], adjoint(V[b]))
        for first in range(0, len(turned), K):
            assign(out[b, first : first + K], product(U[b], turned[first : first + K]))
