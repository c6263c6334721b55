"""Any channels as a square problem: the users in order of promise, each beside one of E's eigenmodes.

Gram matrices leave the pairing of users and antennas open, so no network could be equivariant without one.
Nothing here is learned, and sizes and powers show only in a few scalars.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from bdris_solvers._compact import decode_compact, eigenmodes
from bdris_solvers._numerics import Array
from bdris_solvers._searches import greedy_orders

from .matrices import conjugate_pairs, squared

MATRICES, SCALARS = 11, 9
_RIDGE = 0.2
_TINY = 1e-30


class Paired(NamedTuple):
    """The `users` (batch, s) that take part, the `modes` (batch, m, L) as rows, and the network's inputs.

    `matrices` are (channels, batch, n, n) and `scalars` (batch, n, columns), where n = max(s, m).
    """

    users: Tensor
    modes: Tensor
    matrices: Tensor
    scalars: Tensor


def paired(
    H: Array, E: Array, G: Array, weights: Array, direct: bool, groups: int | None, users: Array | None = None
) -> Paired:
    """For a batch at power 1 and noise 1. A direct link adds two matrices, and so do `groups`.

    `users` are the columns that take part, in order. By default the most promising do.
    """
    (_, ports, K), L = H.shape, E.shape[2]
    streams = min(K, L) if direct else min(K, L, ports)
    # A choice among twice as many as can be served loses next to nothing.
    s, m = min(K, 2 * streams, max(ports, streams)), min(L, ports, 2 * streams)
    values, modes = eigenmodes(E, m)
    weights = weights / (weights.mean(axis=1, keepdims=True) + _TINY)
    if users is None:
        users = greedy_orders(H, G, np.sqrt(values[:, np.minimum(np.arange(s), m - 1)]).copy(), weights)
    s = users.shape[1]
    H, G = (np.take_along_axis(each, users[:, None], axis=2) for each in (H, G))
    E, seen, weights = E @ modes, modes.conj().mT @ G, np.take_along_axis(weights, users, axis=1)

    gains, n = np.vecdot(H.mT, H.mT).real, max(s, m)
    level_H, level_E = (each.mean(axis=1, keepdims=True) + _TINY for each in (gains, values))
    level = level_H * level_E + np.vecdot(G.mT, G.mT).real.mean(axis=1, keepdims=True)

    def unit(matrix: Array, power: Array) -> Tensor:
        return torch.from_numpy((matrix / np.sqrt(power)[..., None]).astype(np.complex64))

    h, e, eye = unit(H, level_H), unit(E, level_E), torch.eye(n)
    of_H, of_E, cross = (squared(each, n) for each in (h.mH @ h, e.mH @ e, 2 * h.mT @ e))
    inverse = torch.linalg.inv(of_H + _RIDGE * eye)
    matrices = (
        [2 * (each - eye) for each in (of_H, of_E, inverse)]
        + conjugate_pairs(cross)
        + conjugate_pairs(inverse.mT @ cross)
    )
    if direct:
        matrices += [squared(each, n) for each in (unit(seen, level).mH, unit(G, level).mH @ unit(G, level))]
    if groups is not None:  # Gram matrices miss how the channels fall on groups
        equal, C = np.full(gains.shape, 1 / s), np.tile(np.eye(s, m, dtype=complex), (len(H), 1, 1))
        H, E, G = map(np.ascontiguousarray, (H, E, seen))
        reached = h.mH @ unit(decode_compact(H, E, G, C, equal, equal, groups)[2], level_E)
        matrices += [squared(each, n) for each in (reached, reached @ reached.mH)]

    shares = gains / level_H + 1e-3
    crowding = np.abs(of_H[:, :s, :s].numpy()) ** 2 @ np.ones(s) / shares**2
    columns = [
        *(2 * np.log(shares), np.log(weights + 1e-3), np.clip(crowding - 1, 0, 3), np.ones((1, s))),
        *(np.log(values / level_E + 0.05), np.ones((1, m)), np.linspace(-1, 1, n)[None]),
        np.tile(np.clip(np.log(level / streams) / 3, -4, 6), n),
        np.full((1, n), min(4 * streams / ports, 8) ** 0.5),
    ]
    scalars = np.zeros((len(H), n, SCALARS), np.float32)
    for place, column in enumerate(columns):
        scalars[:, : column.shape[1], place] = column
    rows = torch.from_numpy(modes.conj().mT.astype(np.complex64))
    return Paired(torch.from_numpy(users), rows, torch.stack(matrices), torch.from_numpy(scalars))
