"""A circuit between its channels: F = G + 2 (A^-1 E)^H H, with A = Z0·(Y + the array's admittance).

A is symmetric with a positive definite real part, so it factors as L D L^T without pivoting. Only its
profile is stored, which makes the cost of a band or a stem linear in N. The ports are in reverse order here,
so that a stem's hubs are eliminated last and fill nothing in.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._hardware import Hardware, admittances, through
from .._numerics import (
    Array,
    abs2,
    add_to,
    adjoint,
    adjoint_product,
    copied,
    empty,
    kernel,
    product,
)
from .._surfaces import from_blocks


class Wiring(NamedTuple):
    """Row i of A is stored from its column `first[i]`, with entry (i, j) at `offsets[i] + j`."""

    pairs: Array
    first: Array
    offsets: Array
    array: Array
    loss: float
    shunt: float


class Network(NamedTuple):
    wiring: Wiring
    H: Array
    E: Array
    G: Array


@lru_cache(maxsize=16)
def _wiring(hardware: Hardware) -> tuple[Wiring, Array | None]:
    """And the blocks of the array's admittance."""
    circuit, ports = hardware.circuit, np.arange(hardware.ports)
    admittance = np.linalg.inv(hardware.coupling.z) if hardware.coupling else None
    array = np.eye(len(ports), dtype=complex) if admittance is None else from_blocks(admittance)[::-1, ::-1]
    pairs, first = len(ports) - 1 - circuit.pairs, (array != 0).argmax(axis=1)
    np.minimum.at(first, pairs[:, 0], pairs[:, 1])
    stored = array[(first[:, None] <= ports) & (ports <= ports[:, None])]
    offsets = np.cumsum(ports + 1 - first) - 1 - ports
    return Wiring(pairs, first, offsets, stored, circuit.component.loss, circuit.component.shunt), admittance


def network_of(hardware: Hardware, H: Array, E: Array, G: Array) -> Network:
    """For channels at the ports."""
    wiring, admittance = _wiring(hardware)
    if admittance is None:
        G = G - E.conj().T @ H
    else:
        E = through(admittance, E)
        H, G = through(admittance.conj(), H), G - 2 * E.conj().T @ H
    return Network(wiring, H[::-1].copy(), E[::-1].copy(), G)


@kernel
def factorised(wiring: Wiring, values: Array) -> Array:
    """L under the diagonal and 1/D on it, for the components' admittances `values`."""
    pairs, first, offsets = wiring.pairs, wiring.first, wiring.offsets
    A = copied(wiring.array)
    for c in range(len(pairs)):
        i, j = pairs[c, 0], pairs[c, 1]
        A[offsets[i] + i] += values[c]
        if i != j:
            A[offsets[j] + j] += values[c]
            A[offsets[i] + j] -= values[c]
    for i in range(len(first)):
        row = offsets[i]
        for j in range(first[i], i):
            entry = A[row + j]
            for k in range(max(first[i], first[j]), j):
                entry -= A[row + k] * A[offsets[j] + k]
            A[row + j] = entry
        pivot = A[row + i]
        for j in range(first[i], i):
            multiplier = A[row + j] * A[offsets[j] + j]
            pivot -= multiplier * A[row + j]
            A[row + j] = multiplier
        A[row + i] = pivot.conjugate() * (1.0 / abs2(pivot))
    return A


@kernel
def solve_in_place(wiring: Wiring, factors: Array, X: Array) -> None:
    """X ← A^-1 X."""
    first, offsets = wiring.first, wiring.offsets
    for i in range(len(X)):
        for j in range(first[i], i):
            multiplier = factors[offsets[i] + j]
            for column in range(X.shape[1]):
                X[i, column] -= multiplier * X[j, column]
    for i in range(len(X)):
        multiplier = factors[offsets[i] + i]
        for column in range(X.shape[1]):
            X[i, column] *= multiplier
    for i in range(len(X) - 1, -1, -1):
        for j in range(first[i], i):
            multiplier = factors[offsets[i] + j]
            for column in range(X.shape[1]):
                X[j, column] -= multiplier * X[i, column]


class State(NamedTuple):
    """A network at given angles. `voltages` are A^-1 E."""

    factors: Array
    slopes: Array
    voltages: Array
    F: Array


@kernel
def state_at(network: Network, angles: Array) -> State:
    values, slopes = admittances(angles, network.wiring.loss, network.wiring.shunt)
    factors, voltages, F = factorised(network.wiring, values), copied(network.E), copied(network.G)
    solve_in_place(network.wiring, factors, voltages)
    add_to(F, 2.0, adjoint_product(voltages, network.H))
    return State(factors, slopes, voltages, F)


@kernel
def sensitivities(network: Network, state: State, in_F: Array) -> Array:
    """For each angle a number whose real part is the slope of Re tr(in_F^H F)."""
    pairs, forward = network.wiring.pairs, state.voltages
    backward = adjoint(product(in_F, adjoint(network.H))).conj()
    solve_in_place(network.wiring, state.factors, backward)
    out = empty(len(pairs), np.complex128)
    for c in range(len(pairs)):
        i, j = pairs[c, 0], pairs[c, 1]
        other, total = 0.0 if i == j else 1.0, 0j
        for column in range(forward.shape[1]):
            total += (forward[i, column] - other * forward[j, column]) * (
                backward[i, column] - other * backward[j, column]
            )
        out[c] = -2.0 * state.slopes[c] * total
    return out
