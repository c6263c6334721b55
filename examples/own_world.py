"""Plug in a mobility model, a channel model and a reward. Each works on a batch of worlds."""

import gymnasium as gym
import numpy as np

import bdris_env


class Carousel:
    """Users go round the centre of the area."""

    def __init__(self, config):
        self.config = config

    def reset(self, rngs):
        # One generator a world keeps a vector environment equal to single ones.
        self.angles = np.array([rng.uniform(0, 2 * np.pi, self.config.num_users) for rng in rngs])
        return self.step()

    def step(self):
        radius = self.config.area_radius_m
        self.angles += self.config.speed_mps[0] * self.config.slot_ms / 1000 / radius
        return self.config.area_center_m + radius * np.stack(
            [np.cos(self.angles), np.sin(self.angles)], axis=-1
        )


class BlockFading:
    """Rayleigh fading that lasts an episode, under free-space loss."""

    rms = (6e-4, 2e-4, 1.0)  # typical entries of H, E and G, which scale the observation

    def __init__(self, config):
        self.config = config

    def reset(self, rngs, positions):
        N, L, K = self.config.sizes
        fading = np.array([rng.standard_normal((N, 2 * (K + L))) for rng in rngs]).view(complex) / np.sqrt(2)
        self.H, self.E = fading[..., :K], 2e-4 * fading[..., K:]
        return self.step(positions)

    def step(self, positions):
        distances = np.linalg.norm(positions - self.config.surface_position_m, axis=-1)
        return bdris_env.Channels(H=self.H * 0.03 / distances[:, None, :], E=self.E)


def worst_rate(rates, weights):
    return rates.min(axis=1)


if __name__ == "__main__":
    plugins = {
        "mobility": "own_world:Carousel",
        "channel_model": "own_world:BlockFading",
        "reward": "own_world:worst_rate",
    }
    env = gym.make("BDRIS-Mobile-v1", weights=[1, 1, 1, 1], **plugins)
    observation, _ = env.reset(seed=0)
    _, reward, _, _, info = env.step(bdris_env.OraclePolicy(env).predict(observation)[0])
    print(f"rates {info['rates'].round(2)} bit/s/Hz, reward {reward:.2f}")
