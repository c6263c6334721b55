"""An element's gain pattern changes the channels, and a drawn power makes a family of tasks.

    gym.make("BDRIS-Mobile-v1", parts=[GainPattern, DrawnPower], area_radius_m=40)

With `GainPattern` an element has the gain 2·(q + 1)·cos^q of the angle from the surface's normal, towards the
station and towards each user. The surface faces the south, all is seen from above, and nothing passes behind.
With `DrawnPower` each episode's power lies up to `spread_db` above or below the task's, so that one agent
learns them all. The station knows both changes, so each part has an `expect`.
"""

import numpy as np

import bdris_env


class GainPattern(bdris_env.Part):
    def __init__(self, config, q=3.0):
        moves = config.action_mode == "flight" or config.drone
        if moves or np.ndim(config.surface_position_m) > 1 or config.user_antennas > 1 or config.sectors:
            raise ValueError("this pattern needs one fixed surface, and users before it with one antenna")
        self.q = q
        self.surface_m = np.array(config.surface_position_m[:2])
        self.to_station = float(self.amplitudes(np.array(config.bs_position_m[:2]) - self.surface_m))

    def amplitudes(self, offsets_m):
        cosines = -offsets_m[..., 1] / (offsets_m**2).sum(-1) ** 0.5
        return (2 * (self.q + 1) * cosines.clip(min=0) ** self.q * (cosines > 0)) ** 0.5

    def to_users(self, slot):
        return self.amplitudes(slot.positions - slot.xp.asarray(self.surface_m))

    def observe(self, known):
        return {"pattern": self.to_users(known) / 2}

    def send(self, slot):
        return slot.replace(H=slot.H * self.to_users(slot)[:, None], E=slot.E * self.to_station)

    def expect(self, known):
        return self.send(known)


class DrawnPower(bdris_env.Part):
    def __init__(self, config, spread_db=15.0):
        self.spread_db = spread_db

    def reset(self, rngs):
        self.offsets_db = np.array([rng.uniform(-self.spread_db, self.spread_db, 1) for rng in rngs])

    def observe(self, known):
        return {"power_offset": self.offsets_db / 10}

    def send(self, slot):
        return slot.replace(W=slot.W * slot.xp.asarray(10 ** (self.offsets_db / 20))[:, :, None])

    def expect(self, known):
        """To the designs, more power is the same as less noise."""
        return known.replace(noise=known.noise / known.xp.asarray(10 ** (self.offsets_db / 10)))
