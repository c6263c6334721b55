"""Seeded problems far from the presets, on which local solvers often end at a poor optimum."""

import numpy as np

from bdris_env import BDRISEnv
from bdris_solvers import Problem


def hard_problem(seed):
    """N up to 32, L and K up to 8, −5 to 45 dB, with line of sight, a direct link, weights and groups."""
    rng = np.random.default_rng(seed)

    def one_of(options):
        return options[rng.integers(len(options))]

    def scattered(*shape):
        real = rng.standard_normal(shape)
        return (real + 1j * rng.standard_normal(shape)) / 2**0.5

    def plane_waves(size, count):
        return np.exp(1j * np.pi * np.outer(np.arange(size), rng.uniform(-1, 1, count)))

    N, L, K = map(one_of, ((8, 16, 16, 32), (1, 2, 4, 4, 8), (1, 2, 4, 4, 8, 8)))
    in_sight = one_of((0, 0, 0.9, 0.99, 1))
    seen, unseen = in_sight**0.5, (1 - in_sight) ** 0.5
    H = seen * plane_waves(N, K) + unseen * scattered(N, K)
    E = seen * plane_waves(N, 1) @ plane_waves(L, 1).T + unseen * scattered(N, L)
    snr_db, offsets_db = one_of(range(-5, 46, 10)), rng.uniform(-1, 1, K) * one_of((0, 3, 10))
    gains = 10 ** (snr_db / 20) * 10 ** (offsets_db / 20)
    direct = one_of((None, None, 0.3, 1.0, 3.0))
    weights = one_of((None, None, rng.uniform(0.2, 2, K), 10 ** rng.uniform(-1, 1, K)))
    G = None if direct is None else direct * gains * scattered(L, K)
    return Problem(H * gains / N, E, 1.0, G, weights, group_size=one_of((None, None, None, 4, 1)))


def holding(problem, path="one.npz", **arguments):
    """An environment whose every slot is `problem`, which is written to `path`."""
    direct = {} if problem.G is None else {"G": problem.G}
    np.savez(path, H=problem.H, E=problem.E, weights=problem.weights, **direct)
    options = {"channel_axes": "H=NK,E=NL" + ",G=LK" * len(direct), "channel_users": "columns"}
    options |= arguments
    env = BDRISEnv(channel_file=path, tx_power_dbm=0, noise_dbm=0, group_size=problem.group_size, **options)
    env.reset(seed=0)
    return env
