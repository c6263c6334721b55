"""The links in plain loops, straight from docs/links.md. Nothing here comes from the package."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import linprog

from plain_circuit import channel_of, pairs_of, ports_of
from support import gaussian, random_problem


def link_problem(seed, N=8, L=3, K=3, power=1.0, M=1, J=0, T=0, direct=False, unequal=False, **options):
    """With J eavesdroppers, or T targets that need a tenth of the most that one could get."""
    rng = np.random.default_rng([seed, 1])

    def listeners(count):
        return gaussian(rng, N, count), 2 * gaussian(rng, L, count) if direct else None

    if unequal:
        options = {"weights": rng.uniform(0.3, 2, K), "noise": rng.uniform(0.5, 2, K)} | options
    if J:
        options = {"eavesdroppers": listeners(J), "objective": "secrecy"} | options
    if T:
        options = {
            "targets": listeners(T),
            "min_target_power_dbm": 10 * np.log10(power * N**2 / 10),
        } | options
    return random_problem(seed, N, L, K * M, power, direct, user_antennas=M, **options)


def rows_of(problem, theta, H, G, sectors):
    """F^H for these receivers. One more stands in the last sector, so that every port is there."""
    H = np.hstack([H, H[:, :1]])
    G = None if G is None else np.hstack([G, G[:, :1]])
    own = vars(problem) | {"H": H, "G": G, "sectors": [*sectors, max(problem.sectors or [0])]}
    return channel_of(SimpleNamespace(**own), theta)[:-1]


def order_of(problem):
    if problem.decoding_order is not None:
        return list(problem.decoding_order)
    direct = 0 if problem.G is None else np.linalg.norm(problem.G, axis=0)
    strengths = np.linalg.norm(problem.H, axis=0) * np.linalg.norm(problem.E, 2) + direct
    return list(np.argsort(strengths / np.sqrt(problem.noise)))


def decoders(problem, users):
    """Those of the `users` who are not absent."""
    minima = np.zeros(len(problem.weights)) if problem.min_rate_bps_hz is None else problem.min_rate_bps_hz
    links = problem.H if problem.G is None else np.vstack([problem.H, problem.G])
    return [k for k in users if problem.weights[k] or minima[k] or links[:, k].any()]


def rate(powers, stream, others):
    return np.log2(1 + powers[stream] / (1 + sum(powers[j] for j in others if j != stream)))


def with_common(problem, private, common):
    """By linear programming. Where weights tie or minima are out of reach, only the sum is to be trusted."""
    K, weights = len(private), problem.weights
    lowest = np.maximum((0 if problem.min_rate_bps_hz is None else problem.min_rate_bps_hz) - private, 0)
    bounds = [(each if lowest.sum() <= common else 0, None) for each in lowest] + [(0, None)]
    gains = np.eye(K + 1)[K] if problem.objective == "max-min" else np.append(weights, 0)
    under = np.hstack([-np.diag(weights), np.ones((K, 1))])[weights > 0], (weights * private)[weights > 0]
    return private + linprog(-gains, *under, [[1] * K + [0]], [common], bounds).x[:K]


def plain_link(problem, theta, W):
    """The `rates`, `secrecy_rates`, `target_power_mw`, `value` and `shortfall`."""
    K, M = len(problem.weights), problem.user_antennas
    rows = rows_of(problem, theta, problem.H, problem.G, np.repeat(problem.sectors or [0] * K, M))
    A = rows @ W / np.sqrt(problem.noise.repeat(M))[:, None]
    P, found = np.abs(A) ** 2, SimpleNamespace(secrecy_rates=None, target_power_mw=None, shortfall=0.0)
    rates = np.zeros(K)
    for k in range(K):
        if problem.access == "noma":
            later = (order := order_of(problem))[order.index(k) :]
            rates[k] = min(rate(P[i], k, later) for i in [k, *decoders(problem, later)])
        else:
            streams = (W.shape[1] - (problem.access == "rsma")) // K
            heard = A[k * M : (k + 1) * M, : K * streams]
            others = np.delete(heard, range(k * streams, (k + 1) * streams), axis=1)
            whole, rest = (np.linalg.slogdet(np.eye(M) + B @ B.conj().T)[1] for B in (heard, others))
            rates[k] = (whole - rest) / np.log(2)
    if problem.access == "rsma":
        common = min(rate(P[k], K, range(K)) for k in decoders(problem, range(K)))
        rates = with_common(problem, rates, common)
    found.rates, found.value = rates, problem.weights @ rates

    def powers_at(H, G):
        return np.abs(rows_of(problem, theta, H, G, [0] * H.shape[1]) @ W) ** 2

    if problem.eavesdroppers:
        leaked = powers_at(*problem.eavesdroppers) / problem.noise.min()
        found.secrecy_rates = [max(0, rates[k] - max(rate(j, k, range(K)) for j in leaked)) for k in range(K)]
        found.value = problem.weights @ found.secrecy_rates
    if problem.objective == "max-min":
        found.value = (problem.weights * rates)[problem.weights > 0].min()
    if problem.objective == "energy-efficiency":
        components = len(pairs_of(problem)) if problem.surface.reciprocal else np.prod(ports_of(problem)[1:])
        found.value *= 1000 / (np.linalg.norm(W) ** 2 / 0.4 + 30 + 0.25 * components)
    if problem.min_rate_bps_hz is not None:
        found.shortfall += np.maximum(problem.min_rate_bps_hz - rates, 0).sum()
    if problem.targets:
        found.target_power_mw = powers_at(*problem.targets).sum(axis=1)
        found.shortfall += np.maximum(
            1 - found.target_power_mw / 10 ** (problem.min_target_power_dbm / 10), 0
        ).sum()
    return found
