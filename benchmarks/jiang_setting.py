"""The setting of T. Jiang, H. V. Cheng and W. Yu, "Learning to Reflect and to Beamform for Intelligent
Reflecting Surface with Implicit Channel Estimation", 2021, posed by arguments and two plug-ins.

    python benchmarks/jiang_setting.py          scores the baselines
    python benchmarks/jiang_setting.py RUN      first trains `direct` into the folder RUN, and scores it too

Their saved results have a sum rate of 5.45 with known channels, 68% of that with LMMSE, and 96% with their
network.
"""

import sys

import numpy as np

from bdris_agents import benchmark, train
from bdris_env import Channels

STATION = np.array([100.0, -100.0, 0.0])
USERS_HEIGHT = -20.0
SIDE = 10
SIGHT = 10 / 11  # the line of sight's share of the power, for a Rician factor of 10
STEPS = 24_000
TRAINING_SEED = 1  # the recipe was chosen with seed 0
EPISODES = 20

ARGUMENTS = {
    "num_elements": SIDE**2,
    "num_antennas": 8,
    "num_users": 3,
    "group_size": 1,
    "direct_link": True,
    "tx_power_dbm": 20,
    "noise_dbm": -85,
    "mobility": "jiang_setting:Rectangle",
    "channel_model": "jiang_setting:Paths",
    "action_mode": "matrix",
    "soundings": 10,
    # A pilot symbol has 10 dB more than the data, and each measurement adds up three of them.
    "pilot_noise_db": -10 - 10 * np.log10(3),
    "slot_symbols": None,
    "episode_length": 25,
}


class Rectangle:
    """The users are drawn anew in each slot."""

    def __init__(self, config):
        self.users = config.num_users

    def reset(self, rngs):
        self.rngs = rngs
        return self.step()

    def step(self):
        return np.array([rng.random((self.users, 2)) for rng in self.rngs]) * [30, 70] + [5, -35]


class Paths:
    """The surface stands at the origin in the y-z plane. No path has a phase from its length."""

    def __init__(self, config):
        self.N, self.L, self.K = config.sizes
        leaving = np.exp(1j * np.pi * np.arange(self.L) * STATION[0] / np.linalg.norm(STATION))
        self.sight_of_E = np.outer(response(STATION), leaving)

    def reset(self, rngs, positions):
        self.rngs = rngs
        return self.step(positions)

    def step(self, positions):
        places = np.concatenate([positions, np.full((*positions.shape[:2], 1), USERS_HEIGHT)], axis=2)
        H = hop_amplitude(places)[..., None] * self.rician(response(places), self.K, self.N)
        E = hop_amplitude(STATION) * self.rician(self.sight_of_E, self.N, self.L)
        loss_db = 32.6 + 36.7 * np.log10(np.linalg.norm(places - STATION, axis=2))
        return Channels(H.mT, E, 10 ** (-loss_db[:, None] / 20) * self.rayleigh(self.L, self.K))

    def rayleigh(self, rows, columns):
        return (
            np.array([rng.standard_normal((rows, 2 * columns)) for rng in self.rngs]).view(complex) / 2**0.5
        )

    def rician(self, sight, rows, columns):
        return SIGHT**0.5 * sight + (1 - SIGHT) ** 0.5 * self.rayleigh(rows, columns)


def hop_amplitude(places):
    return 10 ** (-(30 + 22 * np.log10(np.linalg.norm(places, axis=-1))) / 20)


def response(places):
    """Of the surface, whose elements are half a wavelength apart, to points (..., 3)."""
    directions = places / np.linalg.norm(places, axis=-1, keepdims=True)
    along_y, along_z = (np.exp(1j * np.pi * directions[..., axis, None] * np.arange(SIDE)) for axis in (1, 2))
    return (along_z[..., :, None] * along_y[..., None, :]).reshape(*places.shape[:-1], -1)


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        run = train("BDRIS-IID-v0", "direct", folder, TRAINING_SEED, steps=STEPS, arguments=ARGUMENTS)
        print(f"direct has trained for {run['curve'][-1]['seconds'] / 60:.0f} minutes")
    policies = ["codebook", "lmmse", "posterior", "genie", *sys.argv[1:]]
    for row in benchmark("BDRIS-IID-v0", policies, EPISODES, arguments=ARGUMENTS)["rows"]:
        rate = f"{row['wsr_mean']:.2f} ± {row['wsr_ci95']:.2f}"
        share = f"{row['ratio_to_oracle']:.3f} ± {row['ratio_ci95']:.3f} of the genie"
        print(f"{row['policy']}: {rate}, {share}, {row['decision_ms']:.0f} ms")
