"""The whole search of one slot: starts, ascents, and the choice among all that was met."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from bdris_solvers._objectives import is_plain_wsr

from .ascents import Best, adam, lbfgs
from .chart import Chart
from .landscape import Landscape, Points
from .starts import joined, other_starts, rivals, undone, with_a_strong_common_stream

# A missed minimum costs this many times its share of the reward in an ascent, and far more in a choice.
_PENALTY = 4.0
_PENALTY_IN_A_CHOICE = 1000.0
_DRAWS_IN_A_STEP = 8
_DRAWS_IN_A_CHOICE = 64
# A beam of exactly zero has no slope, so each start is moved by this much.
_NUDGE = 0.02


class _Round(NamedTuple):
    adam_steps: int
    rate: float
    lbfgs_steps: int
    nudge: float


# All starts climb in the first round, and each world's leader in the last.
_FIRST_ROUND = _Round(40, 0.03, 0, _NUDGE)
_LAST_ROUND = _Round(50, 0.02, 55, 0.0)
# Kinks slow an ascent, and another objective or link usually has some.
_LAST_ROUND_WITH_KINKS = _Round(250, 0.02, 100, 0.0)


class Climb:
    def __init__(self, landscape: Landscape) -> None:
        self.landscape = landscape
        self.station = landscape.foresight.station
        self.worlds = list(range(landscape.foresight.batch))
        self.problems = self.station.problems(self.worlds, landscape.likeliest)

    def best_points(self) -> Points:
        """One point for each world. The solvers' own designs take part in the last choice."""
        landscape = self.landscape
        designs = rivals(landscape.foresight.as_expected(self.worlds, self.problems), landscape.num_entries)
        with torch.no_grad():
            self._usual_reward = landscape(designs)[0].nan_to_num(0, 0, 0).abs().amax(0) + 1e-300
        others = other_starts(landscape, designs)
        # These are all alike unless a part changes what is sent, so only the best of them climbs.
        of_best = self._chosen(
            joined([designs.of(slice(1)), others.of(slice(1)), undone(landscape, designs)])
        )
        starts = joined([of_best, self._chosen(designs.of(slice(1, None))), others.of(slice(1, None))])
        if landscape.uncertain and self.station.builder.rate_model.common:
            starts = joined([starts, with_a_strong_common_stream(landscape, of_best)])
        leader = self._chosen(self._climbed(starts, _FIRST_ROUND))
        last = self._climbed(
            leader, _LAST_ROUND if is_plain_wsr(self.station.config) else _LAST_ROUND_WITH_KINKS
        )
        return self._chosen(joined([designs, of_best, leader, last])).of(0)

    def _climbed(self, starts: Points, plan: _Round) -> Points:
        landscape = self.landscape
        chart = Chart(starts, landscape)

        def goal(vectors: Tensor) -> tuple[Tensor, Tensor]:
            rewards, missed = landscape(chart(vectors), _DRAWS_IN_A_STEP if landscape.uncertain else 1)
            shares = rewards / self._usual_reward
            return shares - _PENALTY * missed, shares - _PENALTY_IN_A_CHOICE * missed

        offset = plan.nudge * np.random.default_rng(0).standard_normal(chart.shape[2])
        vectors = torch.from_numpy(offset).expand(chart.shape)
        best = Best(vectors)
        vectors = adam(goal, vectors, best, plan.adam_steps, plan.rate)
        if landscape.uncertain:  # the best that was met would only be the luckiest
            return chart(vectors)
        if plan.lbfgs_steps:
            lbfgs(goal, best.vectors, best, plan.lbfgs_steps)
        return chart(best.vectors)

    @torch.no_grad()
    def _chosen(self, points: Points) -> Points:
        """The best candidate of each world, as one candidate."""
        rewards, missed = self.landscape(points, _DRAWS_IN_A_CHOICE if self.landscape.uncertain else 1)
        ranks = (rewards / self._usual_reward - _PENALTY_IN_A_CHOICE * missed).nan_to_num(-torch.inf)
        return points.of(ranks.argmax(0), torch.arange(ranks.shape[1])).of(None)
