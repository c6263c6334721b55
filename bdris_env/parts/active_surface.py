"""An active surface, which has an amplifier at each element."""

import math
from typing import Any

import numpy as np

from bdris_env import Config, Part, Slot

from ._checks import from_db, refuse
from .uplink import Uplink

# An entry of 1 multiplies its element's entry of A by this, and −1 divides it by this.
_RANGE = 3.0


class ActiveSurface(Part):
    """The surface amplifies: Θ = A·U·A, for the task's passive surface U and a positive diagonal matrix A.

    Each amplifier adds noise, and all that the surface sends must stay within a power of its own. The action
    has an entry for each element. At zero all gains are equal, and spend that power if the station sends
    alike in all directions. An entry a multiplies its element's entry of A by 3 to the power a. A Θ that
    would need more power is scaled down, so every action is feasible.

    Args:
        config: the environment's `Config`.
        surface_power_dbm: the most that the surface may send, with its amplified noise. Several surfaces
            share it.
        surface_noise_dbm: the noise at the input of each amplifier. At −300 there is none to speak of.
        max_gain_db: the most by which the surface may strengthen any wave. None sets no limit.

    Example:
        >>> import gymnasium as gym
        >>> from bdris_env.parts import ActiveSurface
        >>> env = gym.make("BDRIS-Active-v0", parts={ActiveSurface: {"surface_power_dbm": 10}}, group_size=4)
        >>> observation, info = env.reset(seed=0)
        >>> round(env.step(env.action_space.high)[4]["surface_power_mw"], 6)  # it asks for more
        10.0
    """

    def __init__(
        self,
        config: Config,
        surface_power_dbm: float = 0.0,
        surface_noise_dbm: float = -70.0,
        max_gain_db: float | None = None,
    ) -> None:
        obstacles = {
            "an uplink, in which its noise would reach the station": any(
                issubclass(part.kind, Uplink) for part in config.parts
            ),
            "mutual coupling, through which its amplifiers would feed each other": config.coupling,
            "users with several antennas, at which its noise would be correlated": config.user_antennas > 1,
            "objective='energy-efficiency', which would not count its power": (
                config.objective == "energy-efficiency"
            ),
        }
        refuse("an active surface", obstacles)
        self.power_mw = from_db("surface_power_dbm", surface_power_dbm, -150, 150)
        self.noise_mw = from_db("surface_noise_dbm", surface_noise_dbm, -math.inf, 150)
        # A wave passes A twice, and A holds amplitudes.
        self.largest = math.inf
        if max_gain_db is not None:
            self.largest = from_db("max_gain_db", max_gain_db, -150, 150) ** 0.25
        self.action_size = config.sizes[0]
        self.groups = self.action_size // (config.group_size or config.num_elements)
        self.shows_strengths = config.observation_mode not in ("parts", "pilots")  # these hide the channels

    def observe(self, known: Slot) -> dict[str, Any]:
        """Show how strong each element's channels are (batch, 2, N), beside those of the mean element."""
        if not self.shows_strengths:
            return {}
        strengths = [
            _powers(hop).reshape(len(hop), self.action_size, -1).sum(2) for hop in (known.E, known.H)
        ]
        shares = [each / (each.mean(1, keepdims=True) + 1e-300) for each in strengths]
        return {"element_strengths": np.stack(shares, 1) ** 0.5 - 1}

    def expect(self, known: Slot) -> Slot:
        """Give the channels A·H and A·E, on which a passive surface acts as this one does."""
        gains = self._gains(known)
        # U is not chosen yet, so a port's wave is taken to spread evenly over its group.
        by_group = (gains**2).reshape(len(gains), self.groups, -1)
        power_gains = (by_group * by_group.mean(2)[:, :, None]).reshape(gains.shape)
        excess = self._excess((power_gains * self._incident_mw(known)).sum(1))[:, None]
        noise = self.noise_mw * ((power_gains / excess)[:, :, None] * _powers(known.H)).sum(1)
        gains = (gains / excess**0.25)[:, :, None]
        return known.replace(H=gains * known.H, E=gains * known.E, noise=known.noise + noise)

    def send(self, slot: Slot) -> Slot:
        """Amplify Θ within the surface's power, and add the amplifiers' noise to each receiver's own."""
        gains = self._gains(slot)
        theta = gains[:, :, None] * slot.theta * gains[:, None, :]
        theta = theta / self._excess(self._sent_mw(theta, slot))[:, None, None] ** 0.5
        noise = self.noise_mw * _powers(slot.H.conj().mT @ theta).sum(2)
        return slot.replace(theta=theta, noise=slot.noise + noise)

    def advance(self, slot: Slot) -> dict[str, Any]:
        """Report what the surface sent (batch,) in mW, as `surface_power_mw`."""
        return {"surface_power_mw": self._sent_mw(slot.theta, slot)}

    def _gains(self, slot: Slot) -> Any:
        """A's diagonal (batch, ports), before the surface's power is enforced."""
        usual = (self.power_mw / self._incident_mw(slot).sum(1)) ** 0.25
        gains = usual.clip(max=self.largest)[:, None] * _RANGE**slot.action
        # With sectors an element has several ports, which lie side by side and share its gain.
        elements = np.arange(self.action_size).repeat(slot.E.shape[1] // self.action_size)
        return gains.clip(max=self.largest)[:, elements]

    def _incident_mw(self, slot: Slot) -> Any:
        """What reaches each amplifier (batch, ports), if the station sends alike in all directions."""
        return slot.power * _powers(slot.E).mean(2) + self.noise_mw + 1e-100

    def _sent_mw(self, theta: Any, slot: Slot) -> Any:
        return _powers(theta @ (slot.E @ slot.W)).sum((1, 2)) + self.noise_mw * _powers(theta).sum((1, 2))

    def _excess(self, sent_mw: Any) -> Any:
        return (sent_mw / self.power_mw).clip(min=1)


def _powers(amplitudes: Any) -> Any:
    return amplitudes.real**2 + amplitudes.imag**2
