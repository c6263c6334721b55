"""A jammer: interference that comes through the surface too.

    gym.make("BDRIS-Mobile-v1", parts=[Jammer])

A jammer with one antenna sends noise. It has a Rayleigh channel j to the surface and d to the users, which
are drawn for each episode and known to the station. User k hears it with the gain |d_k + h_k^H Θ j|², so Θ
can turn it away from the users, or cancel its direct path.
"""

import numpy as np

import bdris_env


def rayleigh(rngs, size):
    return np.array([rng.standard_normal(2 * size).view(complex) for rng in rngs]) / 2**0.5


class Jammer(bdris_env.Part):
    def __init__(self, config, power_dbm=20.0, to_surface_db=-65.0, to_users_db=-130.0):
        amplified = any(issubclass(part.kind, bdris_env.parts.ActiveSurface) for part in config.parts)
        others = config.user_antennas > 1 or config.num_eavesdroppers or config.num_targets
        if amplified or others or config.sectors or config.coupling:
            raise ValueError("this jammer needs a plain passive surface, and only users with one antenna")
        self.elements = config.sizes[0]
        self.users = config.num_users
        self.power_mw = 10 ** (power_dbm / 10)
        self.to_surface = 10 ** (to_surface_db / 20)
        self.to_users = 10 ** (to_users_db / 20)

    def reset(self, rngs):
        self.j = self.to_surface * rayleigh(rngs, self.elements)[:, :, None]
        self.d = self.to_users * rayleigh(rngs, self.users)

    def observe(self, known):
        return {"j": self.j / self.to_surface, "d": self.d / self.to_users}

    def expect(self, known):
        """The decoders and the solvers count on the jamming that a random Θ would give on average."""
        reflected = (abs(known.H) ** 2).sum(1) * known.xp.asarray(np.mean(abs(self.j) ** 2, axis=1))
        direct = known.xp.asarray(abs(self.d) ** 2)
        return known.replace(noise=known.noise + self.power_mw * (direct + reflected))

    def send(self, slot):
        reflected = slot.H.conj().mT @ slot.theta @ slot.xp.asarray(self.j)
        gains = abs(slot.xp.asarray(self.d) + reflected[:, :, 0]) ** 2
        return slot.replace(noise=slot.noise + self.power_mw * gains)
