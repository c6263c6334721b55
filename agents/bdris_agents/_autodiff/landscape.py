"""A slot's reward as a function of many candidate points at once, on what the base station knows."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from bdris_env._simulation import Foresight
from bdris_env._station import Hops
from bdris_env._step import Design, MeanDraws, PartError, Signals
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception


class Points(NamedTuple):
    """Θ, W at power 1, and the parts' entries in a row. Each has the leading axes (candidates, batch)."""

    theta: Any
    W: Any
    entries: Any

    def of(self, *index: Any) -> "Points":
        return Points(*(each[index] for each in self))


class _SupposedDraws:
    """Stands for `slot.normal`. All worlds share a draw, so that none depends on who else is in its batch."""

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self.rng = rng
        self.count = count
        self.number: Any = 0
        self.tables: dict[Any, Tensor] = {}

    def normal(self, asker: Any, shape: tuple[int, ...]) -> Tensor:
        if (asker, shape) not in self.tables:
            self.tables[asker, shape] = torch.from_numpy(_in_opposite_pairs(self.rng, self.count, shape[1:]))
        return self.tables[asker, shape][self.number].expand(shape).clone()


def _in_opposite_pairs(rng: np.random.Generator, count: int, shape: tuple[int, ...]) -> Array:
    """Normal draws. A pair's errors cancel to the first order, which is most of their variance."""
    half = rng.standard_normal(((count + 1) // 2, *shape))
    return np.concatenate([half, -half])[:count]


class Landscape:
    """The station expects the `likeliest` channels. It is `uncertain` if they or a part have errors."""

    def __init__(self, foresight: Foresight) -> None:
        self.foresight = foresight
        station = foresight.station
        beliefs = filter(None, (part.belief(station.known) for part in station.parts))
        self.likeliest, deviations = next(beliefs, (station.known.newest(), None))
        self.hops = station.scales.at_ports(self.likeliest).copied_to(torch)
        self.uncertain = deviations is not None and bool(deviations.H.any())
        self._deviations = None
        if deviations is not None and self.uncertain:
            self._deviations = station.scales.at_ports(deviations).copied_to(torch)
        self._sizes = {name: own.stop - own.start for name, own in station.part_entries.items()}
        self.num_entries = sum(self._sizes.values())
        self._rng = np.random.default_rng(station.time)
        self._vectorises = True

    def __call__(self, points: Points, draws: int = 1) -> tuple[Tensor, Tensor]:
        """The rewards, and the shares of all minima that are missed. Both are means over fresh `draws`."""
        supposed = _SupposedDraws(self._rng, draws)
        H, G = self._supposed_channels(draws)

        def one(theta: Tensor, W: Tensor, entries: Tensor, number: Tensor) -> tuple[Tensor, Tensor]:
            supposed.number = number
            hops = self.hops if H is None else Hops(H[number], self.hops.E, G[number])
            named = self.named(entries)
            outcome = self.foresight.outcome(hops, Design(theta @ hops.E, W, theta), named, supposed, torch)
            return outcome.rewards, self._missed(outcome.reception)

        count = len(points.W)
        repeated = [each.repeat_interleave(draws, 0) if draws > 1 else each for each in points]
        rewards, missed = self._for_each(one, *repeated, torch.arange(draws).repeat(count))
        self.uncertain |= bool(supposed.tables)
        return rewards.unflatten(0, (count, draws)).mean(1), missed.unflatten(0, (count, draws)).mean(1)

    def sent(self, point: Points) -> Signals:
        """What the parts make of one point for each world, without any error."""
        configuration = Design(point.theta @ self.hops.E, point.W, point.theta)
        return self.foresight.outcome(
            self.hops, configuration, self.named(point.entries), MeanDraws(), torch
        ).sent

    def expected(self, entries: Tensor) -> tuple[Tensor, ...]:
        """The H, E and G that the parts expect with each candidate's `entries`; `hops` if none has a say."""
        if not self.foresight.has_expectations:
            return self.hops

        def one(own: Tensor) -> tuple[Any, ...]:
            return tuple(self.foresight.expectation(self.named(own), torch).at_ports(self.hops, torch))

        return self._for_each(one, entries)

    def named(self, entries: Any) -> dict[str, Any]:
        """The parts' entries, from a row with all of them."""
        ends = accumulate(self._sizes.values())
        return {name: entries[..., end - size : end] for (name, size), end in zip(self._sizes.items(), ends)}

    def _for_each(self, function: Any, *rows: Tensor) -> tuple[Tensor, ...]:
        """A part's state has one row for each world, so it must see one candidate at a time."""
        if self._vectorises and len(rows[0]) > 1:
            try:
                return torch.func.vmap(function)(*rows)
            except (PartError, RuntimeError):  # such as an `if` on a tensor, which only a loop can follow
                self._vectorises = False
        return tuple(map(torch.stack, zip(*map(function, *rows))))

    def _supposed_channels(self, draws: int) -> tuple[Any, Any]:
        if self._deviations is None:
            return None, None

        def around(mean: Any, deviations: Tensor) -> Tensor:
            errors = _in_opposite_pairs(self._rng, draws, (1, *mean.shape[1:], 2)) / np.sqrt(2)
            return mean + deviations * torch.view_as_complex(torch.from_numpy(errors))

        return around(self.hops.H, self._deviations.H), around(self.hops.G, self._deviations.G)

    def _missed(self, reception: Reception) -> Tensor:
        min_rates = self.foresight.station.builder.assessor.min_rates
        missed = torch.zeros_like(reception.rates[:, 0])
        if min_rates is not None and min_rates.any():
            minima = torch.from_numpy(min_rates)
            missed = missed + ((minima - reception.rates).relu() / (minima + (minima == 0))).sum(1)
        if reception.target_shares is not None:
            missed = missed + (1 - reception.target_shares).relu().sum(1)
        return missed
