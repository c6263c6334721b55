"""Three faults of real hardware: hidden randomness, and designs that are robust to it.

    gym.make("BDRIS-Mobile-v1", parts=[PhaseErrors, Distortion], tx_power_dbm=35)
    gym.make("BDRIS-Mobile-v1", parts=[LossyPhases], tx_power_dbm=30, group_size=1)

`PhaseErrors` turns each port by a normal error that the station cannot know, so Θ becomes D·Θ·D.
`LossyPhases` gives an element at the phase φ the amplitude least + (1 − least)·((1 + sin(φ − offset))/2)^α.
That model is from Abeywickrama, Zhang, Wu and Yuen, IEEE Trans. Commun. 2020.
With `Distortion` each antenna also sends noise, whose amplitude is the share `evm` of its signal's.
"""

import numpy as np

import bdris_env


class PhaseErrors(bdris_env.Part):
    def __init__(self, config, spread_rad=0.2):
        self.spread_rad = spread_rad

    def send(self, slot):
        turns = slot.xp.exp(1j * self.spread_rad * slot.normal(slot.theta.shape[1]))
        return slot.replace(theta=turns[:, :, None] * slot.theta * turns[:, None, :])


class LossyPhases(bdris_env.Part):
    def __init__(self, config, least=0.2, alpha=1.6, offset_rad=0.43 * np.pi):
        if config.group_size != 1 or config.sectors:
            raise ValueError("only the elements of a diagonal surface have a phase each: set group_size=1")
        self.least = least
        self.alpha = alpha
        self.offset_rad = offset_rad

    def send(self, slot):
        phases = slot.xp.angle(slot.theta.diagonal(0, 1, 2))
        shares = ((1 + slot.xp.sin(phases - self.offset_rad)) / 2) ** self.alpha
        amplitudes = self.least + (1 - self.least) * shares
        return slot.replace(theta=amplitudes[:, :, None] * slot.theta)


class Distortion(bdris_env.Part):
    """It depends on F, so put it after the parts that change Θ."""

    def __init__(self, config, evm=0.15):
        if any(issubclass(part.kind, bdris_env.parts.Uplink) for part in config.parts):
            raise ValueError("this is the distortion of a station that sends, so there can be no Uplink")
        self.evm = evm

    def send(self, slot):
        distortion_mw = self.evm**2 * (abs(slot.W) ** 2).sum(2)
        heard_mw = (abs(slot.F) ** 2 * distortion_mw[:, :, None]).sum(1)
        return slot.replace(noise=slot.noise + heard_mw)
