"""Circuits in plain NumPy, straight from docs/surfaces.md, and one L-BFGS-B climb as the baseline."""

import numpy as np
from scipy.optimize import minimize

Z0 = 50.0


def ports_of(problem):
    """Ports a cell, in all, and in a group."""
    sides = 1 + max(problem.sectors or [0])
    return sides, sides * len(problem.H), sides * (problem.group_size or len(problem.H))


def pairs_of(problem):
    (_, ports, size), surface = ports_of(problem), problem.surface

    def joined(i, j):
        if surface.topology == "stem":
            return i == j or i % size < surface.width
        return j - i <= {"full": size, "tree": 1, "band": surface.width}[surface.topology]

    return [(i, j) for i in range(ports) for j in range(i, (i // size + 1) * size) if joined(i, j)]


def admittances(surface, values):
    """In siemens, and their slopes in the values."""
    if surface.component == "ideal":
        return 1j * values, np.full(len(values), 1j)
    omega, (L1, L2) = 2e9 * np.pi * surface.carrier_ghz, 1e-9 * np.array(surface.inductance_nh)
    capacitor = 1 / (1j * omega * values * 1e-12)
    series = surface.resistance_ohm + 1j * omega * L2 + capacitor
    return 1 / (1j * omega * L1) + 1 / series, capacitor / values / series**2


def incidence(problem):
    matrix = np.zeros((len(pairs := pairs_of(problem)), ports_of(problem)[1]))
    for row, (i, j) in zip(matrix, pairs):
        row[j], row[i] = -1, 1
    return matrix


def theta_of(problem, values):
    B = incidence(problem)
    Y, eye = B.T @ (admittances(problem.surface, values)[0][:, None] * B), np.eye(B.shape[1])
    return np.linalg.solve(eye + Z0 * Y, eye - Z0 * Y)


def channel_of(problem, theta):
    """F^H, (K, L)."""
    (sides, ports, _), Z = ports_of(problem), problem.surface.coupling
    H, E = np.zeros((ports, problem.H.shape[1]), complex), np.zeros((ports, problem.E.shape[1]), complex)
    E[::sides] = problem.E
    for user, side in enumerate(problem.sectors or [0] * H.shape[1]):
        H[side::sides, user] = problem.H[:, user]
    if Z is not None:
        eye = np.eye(ports)
        Z = Z0 * eye if isinstance(Z, str) else np.kron(Z, np.eye(ports // len(Z)))
        # (Z_load + Z)^-1, with Z_load = Z0 (I + Θ)(I − Θ)^-1.
        theta = -2 * Z0 * (eye - theta) @ np.linalg.inv(Z0 * (eye + theta) + Z @ (eye - theta))
    return H.conj().T @ theta @ E + (0 if problem.G is None else problem.G.conj().T)


def rates_of(problem, theta, W):
    powers = np.abs(channel_of(problem, theta) @ W) ** 2
    signal = powers.diagonal()
    return np.log2(1 + signal / ((powers - np.diag(signal)).sum(axis=1) + problem.noise))


def climb(problem, seed=0):
    """Jointly in the varactors and W, from near the open circuit, to SciPy's own stop. Returns (values, W).

    For a problem without a direct link, sectors or coupling.
    """
    surface, B = problem.surface, incidence(problem)
    users, E = (problem.H * np.sqrt(problem.power / problem.noise)).conj().T, problem.E
    count, eye, shape = len(B), np.eye(len(E)), (E.shape[1], len(users))

    def loss(point):
        (y, slopes), V = admittances(surface, point[:count]), point[count:].view(complex).reshape(shape)
        inverse, W = np.linalg.inv(eye + Z0 * B.T @ (y[:, None] * B)), V / np.linalg.norm(V)
        channel = users @ (2 * inverse - eye) @ E
        A = channel @ W
        total = (np.abs(A) ** 2).sum(axis=1) + 1
        rest, own = total - np.abs(A.diagonal()) ** 2, np.eye(len(A))
        D = 2 / np.log(2) * problem.weights[:, None] * A * (1 / total[:, None] - (1 - own) / rest[:, None])
        drops = (B @ inverse @ E @ W) * (B @ inverse @ users.T @ D.conj())
        in_W = channel.conj().T @ D
        in_V = (in_W - np.vdot(W, in_W).real * W) / np.linalg.norm(V)
        gradient = np.concatenate([(-2 * Z0 * slopes * drops.sum(axis=1)).real, in_V.ravel().view(float)])
        return -problem.weights @ np.log2(total / rest), -gradient

    grid = np.linspace(*surface.capacitance_pf, 1000)
    open_circuit = grid[np.abs(admittances(surface, grid)[0].imag).argmin()]
    values = open_circuit * (1 + 0.05 * np.random.default_rng(seed).standard_normal(count))
    channel = users @ theta_of(problem, values) @ E
    W = np.linalg.solve(channel.conj().T @ channel / len(users) + np.eye(shape[0]), channel.conj().T)
    start = np.concatenate([values, (W / np.linalg.norm(W, axis=0) / len(users) ** 0.5).ravel().view(float)])
    bounds = [surface.capacitance_pf] * count + [(None, None)] * (2 * W.size)
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    W = found[count:].view(complex).reshape(shape)
    return found[:count], W * np.sqrt(problem.power) / np.linalg.norm(W)
