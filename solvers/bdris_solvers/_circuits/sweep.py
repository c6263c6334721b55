"""One pass over the components, each set to the best of a few levels. A change is a rank-one update."""

import numpy as np

from .._hardware import admittances
from .._numerics import Array, copied, empty, kernel, zeros
from .goal import Goal, goal_and_slopes
from .network import Network, solve_in_place, state_at

_GAIN = 1e-9


@kernel
def sweep(
    network: Network, goal: Goal, start: Array, levels: Array, reach: float
) -> tuple[Array, float, int]:
    """The new point, its value, and the number of changes. Levels within `reach` of an angle are tried."""
    wiring, (L, K), ports = network.wiring, network.G.shape, len(network.E)
    count, point = len(wiring.pairs), copied(start)
    state, x = state_at(network, point[:count]), point[count:]
    now, offered = (
        admittances(point[:count], wiring.loss, wiring.shunt)[0],
        admittances(levels, wiring.loss, wiring.shunt)[0],
    )
    solved = zeros((ports, ports + L + K), np.complex128)  # A^-1 [I, E, conj(H)]
    for i in range(ports):
        solved[i, i] = 1.0
        for column in range(L + K):
            solved[i, ports + column] = (
                network.E[i, column] if column < L else network.H[i, column - L].conjugate()
            )
    solve_in_place(wiring, state.factors, solved)

    F, trial, across = state.F, copied(state.F), empty(ports + L + K, np.complex128)
    value, changes = goal_and_slopes(goal, F, x)[0], 0
    for c in range(count):
        i, j = wiring.pairs[c, 0], wiring.pairs[c, 1]
        for column in range(len(across)):
            across[column] = solved[i, column] - (solved[j, column] if i != j else 0j)
        own = across[i] - (across[j] if i != j else 0j)
        chosen, best = -1, 0j
        for level in range(len(levels)):
            if 0 < abs(levels[level] - point[c]) <= reach:
                change = offered[level] - now[c]
                factor = change / (1 + change * own)
                _moved(F, factor, across[ports:], trial)
                found = goal_and_slopes(goal, trial, x)[0]
                if found > value + _GAIN * abs(value):
                    value, chosen, best = found, level, factor
        if chosen >= 0:
            _moved(F, best, across[ports:], F)
            _update(solved, best, across)
            point[c] = levels[chosen]
            changes += 1
    return point, value, changes


@kernel
def _moved(F: Array, factor: complex, across: Array, out: Array) -> None:
    for i in range(F.shape[0]):
        for k in range(F.shape[1]):
            out[i, k] = F[i, k] - 2.0 * (factor * across[i] * across[len(F) + k]).conjugate()


@kernel
def _update(solved: Array, factor: complex, across: Array) -> None:
    """Sherman and Morrison's formula. A^-1 is symmetric, so `across` begins with its column too."""
    for i in range(len(solved)):
        share = factor * across[i]
        # Along a band the effect dies away, and in other groups there is none.
        if abs(share.real) + abs(share.imag) > 1e-14:
            for column in range(len(across)):
                solved[i, column] -= share * across[column]
