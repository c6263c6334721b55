"""Hybrid beams: a constraint on W.

    gym.make("BDRIS-Mobile-v1", parts=[HybridBeams], num_antennas=16)

The station has many antennas, but only one radio chain for each beam. So W must be a product A·D, in which
the analog matrix A has only phase shifters, and the digital matrix D is square. Here A takes the phases of
the W that was asked for, D brings the product nearest to that W, and the power is then restored.
"""

import numpy as np

import bdris_env


def power(W):
    return (abs(W) ** 2).sum((1, 2))[:, None, None]


class HybridBeams(bdris_env.Part):
    def __init__(self, config):
        if any(issubclass(part.kind, bdris_env.parts.Uplink) for part in config.parts):
            raise ValueError("these beams are for a station that sends, so there can be no Uplink")

    def send(self, slot):
        xp = slot.xp
        # A silent beam has no phases, and two of them would make the equations for D singular.
        analog = xp.exp(1j * xp.angle(slot.W + 1e-12 * slot.power**0.5))
        gram = analog.conj().mT @ analog + 1e-9 * xp.asarray(np.eye(slot.W.shape[2]))
        W = analog @ xp.linalg.solve(gram, analog.conj().mT @ slot.W)
        return slot.replace(W=W * (power(slot.W) / (power(W) + 1e-100)) ** 0.5)
