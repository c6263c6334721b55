"""The channels and the configuration of a slot in physical units, each worked out only if it is read."""

from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from bdris_solvers._link import effective_channels
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Assessor, Reception

from .._station import Hops, Scales

REPLACEABLE = ("H", "E", "G", "theta", "W", "noise")


class Configured(Protocol):
    """A batch of configurations at power 1: the station's `Configuration`, or the same in tensors."""

    @property
    def reflected(self) -> Any: ...

    @property
    def W(self) -> Any: ...

    @property
    def whole_theta(self) -> Any: ...


class Design(NamedTuple):
    """A `Configured` whose values are given outright."""

    reflected: Any
    W: Any
    whole_theta: Any


class Signals:
    """`hops` are at the surface's ports, and scaled to power 1 and noise 1. `xp` is numpy or torch."""

    def __init__(self, scales: Scales, hops: Hops, configuration: Configured, xp: Any = np) -> None:
        self.scales = scales
        self.hops = hops
        self.configuration = configuration
        self.replaced: frozenset[str] = frozenset()
        self._in_torch = xp is not np

    @classmethod
    def held(cls, scales: Scales, hops: Hops, configuration: Configured) -> "Signals":
        """For a configuration that was made for an earlier slot, whose E may have been another."""
        kind = cls if scales.config.knows_the_channels else _Unseen
        signals = kind(scales, scales.at_ports(hops), configuration)
        signals.replaced = frozenset(["E"])
        return signals

    @property
    def xp(self) -> Any:
        """A module cannot be pickled, so only the choice is kept."""
        if not self._in_torch:
            return np
        import torch

        return torch

    def with_values(self, values: dict[str, Any]) -> "Signals":
        """A copy in which some of `REPLACEABLE` have these checked values."""
        stale = {"power_mw"} if "W" in values else set()
        if values.keys() & {"H", "E", "G", "theta"}:
            stale.add("F")
        copy = object.__new__(Signals)
        vars(copy).update({name: value for name, value in vars(self).items() if name not in stale} | values)
        copy.replaced = self.replaced.union(values)
        return copy

    @cached_property
    def H(self) -> Any:
        return self.hops.H / self.xp.asarray(self.scales.gain_H)

    @cached_property
    def E(self) -> Any:
        return self.hops.E * self.scales.rms_E

    @cached_property
    def G(self) -> Any:
        return self.hops.G / self.xp.asarray(self.scales.gain)

    @cached_property
    def theta(self) -> Any:
        return self.configuration.whole_theta

    @cached_property
    def W(self) -> Any:
        return self.configuration.W * self.scales.power**0.5

    @cached_property
    def noise(self) -> Any:
        return self.xp.asarray(np.tile(self.scales.receivers_noise, (len(self.hops.E), 1)))

    @cached_property
    def F(self) -> Any:
        if self.replaced & {"theta", "E"}:
            reflected = self.scales.hardware.reflected_at_ports(self.theta[:, None], self.E)
        else:
            reflected = self.configuration.reflected * self.scales.rms_E
        return effective_channels(self.H, reflected, self.G)

    @cached_property
    def power_mw(self) -> Any:
        """The power that is sent, shaped (batch,)."""
        return (self.W.real**2 + self.W.imag**2).sum((1, 2))

    @property
    def F_over_noise(self) -> Any:
        """F as the rate model takes it, beside a W in √mW."""
        return self.F / self.noise[:, None] ** 0.5

    def scaled_hops(self) -> Hops:
        """The present channels, scaled as `hops` are. A change of the noise becomes one of H and G."""
        gain = (self.scales.power / self.noise[:, None]) ** 0.5
        H = self.H * gain * self.scales.rms_E
        return Hops(H, self.E / self.scales.rms_E, self.G * gain)

    def reception(self, assessor: Assessor, weights: Any, orders: Array | None) -> Reception:
        if not self.replaced:
            H, _, G = self.hops
            sent = self.configuration
            return assessor.reception_through(H, sent.reflected, G, sent.W, weights, orders, self.xp)
        reception = assessor.reception(self.F_over_noise, self.W, weights, orders, self.xp)
        if reception.target_shares is None:
            return reception
        # A target's minimum is a power, which its noise does not change.
        noise_factors = self.noise / self.xp.asarray(self.scales.receivers_noise)
        targets = assessor.rate_model.targets
        return reception._replace(target_shares=reception.target_shares * noise_factors[:, -targets:])


class _Unseen(Signals):
    """The slot of a base station that has only pilots. Its blank channels must not pass for real ones."""

    def _unknown(self) -> Any:
        raise ValueError("with soundings the base station knows no channel, so observe cannot read one")

    H = E = G = F = property(_unknown)  # type: ignore[assignment]
