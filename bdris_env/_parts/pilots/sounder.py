"""The estimator that only measures. The base station gets zeros in the place of each channel."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from bdris_solvers._link import structured_precoders
from bdris_solvers._numerics import Array

from ..._arguments import hardware_in
from ..._station import Configuration, Hops, Knowledge, read_shares
from ..._world import Estimator, complex_normal
from .arguments import PilotArguments
from .sounding import FIXED_SHARE, Sounded, beam_factor, measured, random_patterns, reflections


def noise_power_in(config: PilotArguments) -> float:
    """On one measured entry, where the noise on data is 1."""
    return 10 ** (config.pilot_noise_db / 10)


def fixed_patterns_in(config: PilotArguments) -> Array:
    return random_patterns(config.soundings, config.groups, config.block_size)


def with_beams(configuration: Configuration, F: Array, entries: Mapping[str, Array]) -> Configuration:
    """With the precoder that the action's powers and prices give on the channels F."""
    powers = read_shares(entries["powers"])
    prices = read_shares(entries["prices"])
    return replace(configuration, W=structured_precoders(np.ascontiguousarray(F), powers, prices))


class Sounder(Estimator):
    """`noise` (batch, T + 1, L, K) is that of the present slot. Its last is for the beams' measurement."""

    def __init__(self, config: PilotArguments) -> None:
        self.config = config
        self.hardware = hardware_in(config)
        self._fixed = fixed_patterns_in(config)

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.rngs = rngs
        batch = len(rngs)
        N, L, K = self.config.sizes
        self._blank = [np.zeros((batch, *shape), complex) for shape in ((1, N, K), (N, L), (1, L, K))]
        self._patterns = np.broadcast_to(self._fixed, (batch, *self._fixed.shape))
        self._beam_pattern = np.zeros((batch, *self._fixed.shape[1:]), complex)
        self._beam_heard = np.zeros((batch, L, K), complex)
        self._reflected_for: Array | None = None

    def measure(self, truth: Hops) -> None:
        if self._reflected_for is not truth.E:  # simulated fading keeps E for an episode
            self._reflected = reflections(self._patterns, truth.E)
            self._reflected_for = truth.E
        shape = len(self._fixed) + 1, *truth.G.shape[1:]
        self.noise = noise_power_in(self.config) ** 0.5 * complex_normal(self.rngs, shape)
        self._heard = measured(self._reflected, truth.H, truth.G, self.noise[:, :-1])

    def known(self) -> Knowledge:
        H, E, G = self._blank
        return Knowledge(H, E, G, Sounded(self._patterns, self._heard, self._beam_pattern, self._beam_heard))

    def sound(self, configuration: Configuration, truth: Hops, entries: Mapping[str, Array]) -> Configuration:
        reflected = reflections(configuration.theta[:, None], truth.E)
        sent = replace(configuration, reflected=reflected[:, 0])
        if self.config.beam_sounding:
            self._beam_pattern = configuration.theta
            self._beam_heard = measured(reflected, truth.H, truth.G, self.noise[:, -1:])[:, 0]
            sent = with_beams(sent, beam_factor(noise_power_in(self.config)) * self._beam_heard, entries)
        if "patterns" in entries:
            self._patterns = self._patterns_from(entries["patterns"])
            self._reflected_for = None
        return sent

    def _patterns_from(self, entries: Array) -> Array:
        packed = np.ascontiguousarray(entries).view(complex).reshape(len(entries), *self._fixed.shape[:2], -1)
        return self.hardware.nearest(FIXED_SHARE * self._fixed + self.hardware.unpacked(packed), self._fixed)
