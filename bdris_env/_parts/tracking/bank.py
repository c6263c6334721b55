"""The Kalman filters' work on their covariances, which as whole arrays would pass through memory many times.

The axes are those of a `Belief`: a row, a Doppler shift, and then each filter's own.
"""

import numpy as np

from bdris_solvers._numerics import (
    Array,
    add_to,
    adjoint_product,
    assign,
    empty,
    kernel,
    product,
    reshaped,
    zeros,
)


@kernel
def expect_pilots(columns: Array, means: Array, covariances: Array, expected: Array, crosses: Array) -> None:
    """The pilots that each filter expects through the `columns`, and their covariances with the states."""
    n = columns.shape[1]
    for row in range(len(means)):
        for own in range(means.shape[1]):
            assign(expected[row, own], adjoint_product(columns[row], means[row, own][:n]))
            assign(crosses[row, own], adjoint_product(columns[row], covariances[row, own][:n]))


@kernel
def correct(
    means: Array,
    covariances: Array,
    surprises: Array,
    crosses: Array,
    new_means: Array,
    new_covariances: Array,
) -> None:
    """From the whitened surprises, and their covariances with the states."""
    for row in range(len(means)):
        for own in range(means.shape[1]):
            cross = crosses[row, own]
            assign(new_means[row, own], means[row, own])
            add_to(new_means[row, own], 1.0, adjoint_product(cross, surprises[row, own]))
            assign(new_covariances[row, own], covariances[row, own])
            add_to(new_covariances[row, own], -1.0, adjoint_product(cross, cross))


@kernel
def predict(
    means: Array,
    covariances: Array,
    new_means: Array,
    new_covariances: Array,
    transitions: Array,
    renewals: Array,
) -> None:
    """Each entry's state moves by its filter's transition, and gains noise with the covariance `renewals`."""
    _, dopplers, states, K = means.shape
    order = transitions.shape[1]
    n = states // order
    for_each_row = empty((dopplers, states, order, order), np.complex128)
    for own in range(dopplers):
        for i in range(states):
            assign(for_each_row[own, i], transitions[own])
    for row in range(len(means)):
        for own in range(dopplers):
            assign(new_means[row, own], product(transitions[own], reshaped(means[row, own], (order, n * K))))
            moved = product(transitions[own], reshaped(covariances[row, own], (order, n * states)))
            faded = new_covariances[row, own]
            assign(faded, product(for_each_row[own], reshaped(moved, (states * order, n))))
            for first in range(order):
                for second in range(order):
                    for i in range(n):
                        faded[first * n + i, second * n + i] += renewals[own, first, second]


@kernel
def mix_covariances(rows: Array, chances: Array, mixed: Array, covariances: Array) -> None:
    """For each user, the mean of its filters' covariances by their chances, cut to the size of `mixed`."""
    entries = mixed.shape[2]
    for b in range(len(rows)):
        for k in range(rows.shape[1]):
            total = zeros((entries, entries), np.complex128)
            for own in range(chances.shape[2]):
                covariance = covariances[rows[b, k], own]
                for i in range(entries):
                    add_to(total[i], chances[b, k, own], covariance[i][:entries])
            assign(mixed[b, k], total)
