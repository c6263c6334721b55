"""The channels that the base station designs for, where parts have an `expect`."""

from typing import Any, NamedTuple

import numpy as np

from .._station import Hops, Knowledge, Station
from .judge import Judge
from .signals import Design, Signals
from .slot import Setting


class Expectation(NamedTuple):
    """For a whole batch in the present slot. The `setting` has the parts' entries, and no hidden draws."""

    knower: Station
    judge: Judge
    setting: Setting

    def at_ports(self, hops: Hops, xp: Any = np) -> Hops:
        """What the parts make of any channels at the ports, as arrays of `xp`."""
        held = self.knower.held
        configuration: Any = held
        if xp is not np:
            configuration = Design(None, xp.asarray(held.W.copy()), xp.asarray(held.whole_theta.copy()))
        known = Signals(self.knower.scales, hops, configuration, xp)
        known.replaced = frozenset(["E"])  # the held Θ was made for an earlier slot
        return self.judge.expected(known, self.setting)

    def hops(self, hops: Hops) -> Hops:
        """The same for channels with a row for each element."""
        scales = self.knower.scales
        return Hops(*map(np.ascontiguousarray, scales.at_elements(self.at_ports(scales.at_ports(hops)))))

    def station(self) -> Station:
        """One that knows what the parts make of each kept estimate."""
        known = self.knower.known
        each = [self.hops(Hops(known.H[:, lag], known.E, known.G[:, lag])) for lag in range(known.H.shape[1])]
        H = np.stack([hops.H for hops in each], axis=1)
        G = np.stack([hops.G for hops in each], axis=1)
        return self.knower.knowing(Knowledge(H, each[0].E, G, known.details, known))
