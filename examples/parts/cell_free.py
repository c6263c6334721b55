"""A cell-free network: a power limit for each group of antennas.

    gym.make("BDRIS-Mobile-v1", parts=[CellFree], num_antennas=8)

The station's antennas belong to several access points, which serve the users together. Each has an equal
share of the transmit power, and scales its own rows of W down if they ask for more. The points stand at
different distances: each is `spread_db` weaker than the one before it, on all of its paths.
"""

import numpy as np

import bdris_env


class CellFree(bdris_env.Part):
    def __init__(self, config, access_points=4, spread_db=3.0):
        if any(issubclass(part.kind, bdris_env.parts.Uplink) for part in config.parts):
            raise ValueError("these limits are for access points that send, so there can be no Uplink")
        if config.num_antennas % access_points:
            raise ValueError(f"{access_points} access points cannot share {config.num_antennas} antennas")
        self.access_points = access_points
        self.point_of_antenna = np.arange(access_points).repeat(config.num_antennas // access_points)
        self.amplitudes = 10 ** (-spread_db * self.point_of_antenna / 20)

    def expect(self, known):
        """The station knows where its access points stand, so it designs for these channels."""
        amplitudes = known.xp.asarray(self.amplitudes)
        return known.replace(E=known.E * amplitudes, G=amplitudes[:, None] * known.G)

    def send(self, slot):
        powers_mw = (abs(slot.W) ** 2).reshape(len(slot.W), self.access_points, -1).sum(2)
        excess = (powers_mw / (slot.power / self.access_points)).clip(min=1)
        return self.expect(slot).replace(W=slot.W / excess[:, self.point_of_antenna, None] ** 0.5)
