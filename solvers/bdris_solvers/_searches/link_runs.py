"""Runs of the method of multipliers on a link other than the paper's, in any search space."""

from typing import Any, NamedTuple

import numpy as np

from .._link import Heard, SmoothLink, Surrogate, link_sensitivity, mixing_for, usual_prices
from .._numerics import Array
from .._objectives import Assessor
from .multipliers import ConstrainedObjective, SurrogateRun, advanced_run
from .spaces import Iterate, SearchSpace

_FIRST_SHARPNESS, _MOST_SHARPNESS, _GROWTH = 6.0, 40.0, 2.5
# Softer than for minimum rates alone, so that a race is not decided by who meets the minima first.
_FIRST_PENALTY = 1.0
_LEAST_SHARE = 1e-3
_ROUNDS, _SETTLED = 25, 1e-4
_FIRST_TOL = 1e-4


class LinkRuns(NamedTuple):
    """The `goal` has an entry for each of the link's levels: the rates that count, all rates, the targets."""

    goal: ConstrainedObjective
    link: SmoothLink

    @classmethod
    def of(
        cls,
        assessor: Assessor,
        weights: Array,
        order: Array | None,
        L: int,
        static: float | None,
        mixed: int,
        absent: Array,
    ) -> "LinkRuns":
        """X has `mixed` rows. The users in the mask `absent` decode no message but their own."""
        model, objective, min_rates, target_minima = assessor
        K, (rows, roles, messages) = model.users, model.decodings_in(order)
        if model.shares_messages:
            needed = ~absent[rows] | (rows == messages)
            rows, roles, messages = rows[needed], roles[needed], messages[needed]
        minima = np.concatenate(
            [np.zeros(K), np.zeros(K) if min_rates is None else min_rates, np.ones(model.targets)]
        )
        link = SmoothLink(
            rows,
            roles,
            np.searchsorted(messages, np.arange(messages[-1] + 2)),
            K,
            model.antennas,
            model.common,
            model.eavesdroppers > 0,
            static is not None,
            np.empty(0) if target_minima is None else target_minima,
            mixed,
            usual_prices(model, L),
            np.ones(len(rows)),
            _FIRST_SHARPNESS,
        )
        return cls(
            ConstrainedObjective(objective, np.append(weights, np.zeros(K + model.targets)), minima, static),
            link,
        )

    def towards_the_minima(self) -> "LinkRuns":
        return LinkRuns(self.goal.towards_the_minima(), self.link._replace(powered=False))

    def started(self, space: SearchSpace, surface: Any, W: Array) -> SurrogateRun:
        """W is a share of the budget."""
        sent = min(float(np.linalg.norm(W)), 0.98) if self.link.powered else 1.0
        rest = np.sqrt(self._common_shares(W)) if self.link.common else np.empty(0)
        rest = np.append(rest, [sent, np.sqrt(1 - sent**2)] * self.link.powered)
        surrogate = self.goal.first_surrogate()._replace(penalty=_FIRST_PENALTY)
        link = self.link._replace(prices=sent**2 * self.link.prices)
        return self._mixed(SurrogateRun(Iterate(surface, rest), surrogate), space.channel(surface), W, link)

    def _common_shares(self, W: Array) -> Array:
        """A share of zero stays so, which is right for all but the heaviest if only the sum counts."""
        goal, K = self.goal, self.link.users
        takers = goal.weights[:K] > 0 if goal.objective.serves_everyone else goal.weights[:K] == 1
        takers |= (goal.min_rates + goal.weights)[K : 2 * K] > 0
        private = np.linalg.norm(W[:, :K], axis=0)
        shares = takers * (1.3 - private / (private.max() or 1.0)) + 1e-300
        return shares / shares.sum()

    def precoder(self, space: SearchSpace, run: SurrogateRun) -> Array:
        return self._status(space.channel(run.iterate.surface), run.iterate, run.surrogate)[1].W

    def advanced(self, space: SearchSpace, run: SurrogateRun, iterations: int) -> SurrogateRun:
        return advanced_run(space, self.goal, run, iterations, _FIRST_TOL)

    def repriced(self, space: SearchSpace, run: SurrogateRun) -> SurrogateRun:
        """The same point, with beams that avoid the receivers at which interference now costs the most."""
        F = space.channel(run.iterate.surface)
        return self._repriced(run, F, *self._status(F, run.iterate, run.surrogate))

    def settled(self, space: SearchSpace, run: SurrogateRun, tol: float, max_iter: int) -> SurrogateRun:
        """Until the optimum is the objective's and meets the minima, or that seems out of reach."""
        link, goal = self.link, self.goal
        exact = len(link.rows) == link.users and not (goal.objective.needs_refining or goal.min_rates.any())
        run = self.repriced(space, run)
        for round_ in range(_ROUNDS):
            own_tol = tol if exact else max(tol, _FIRST_TOL / 4**round_)
            iterate, value, converged = space.climb(
                run.iterate, goal.weights, run.surrogate, own_tol, max_iter
            )
            F = space.channel(iterate.surface)
            harms, heard = self._status(F, iterate, run.surrogate)
            following, misfit = goal.refined(run.surrogate, heard.levels)
            run = SurrogateRun(iterate, run.surrogate, value, converged)
            messages, levels = self._true(heard)
            softness = np.abs(heard.messages - messages).sum() / messages.sum()
            if own_tol == tol and (levels >= goal.min_rates).all() and max(misfit, softness) < _SETTLED:
                return run
            assert following.link is not None
            sharpness = min(_GROWTH * following.link.sharpness, _MOST_SHARPNESS)
            sharper = following.link._replace(
                shares=np.maximum(heard.says, _LEAST_SHARE), sharpness=sharpness
            )
            following = following._replace(link=sharper, sharpness=min(following.sharpness, _MOST_SHARPNESS))
            # A smooth rate is a little too high, so it must aim as much higher.
            excess = np.clip(heard.levels / (levels + 1e-300), 1, 1 + _LEAST_SHARE * link.users)
            following = following._replace(min_rates=goal.first_surrogate().min_rates * excess)
            run = self._repriced(run._replace(surrogate=following), F, harms, heard)
        return run._replace(converged=False)

    def _true(self, heard: Heard) -> tuple[Array, Array]:
        """The messages' rates without smoothing, and the levels with the users' rates that follow."""
        link, K, levels = self.link, self.link.users, heard.levels.copy()
        messages = np.minimum.reduceat(heard.decoded, link.starts[:-1])
        if link.leaks:
            messages[K:] = np.maximum.reduceat(heard.decoded, link.starts[K:-1])
        of_common = levels[K : 2 * K] - heard.messages[:K]
        levels[K : 2 * K] = messages[:K] + (
            of_common * (messages[K] / heard.messages[K]) if link.common else 0
        )
        return messages, levels

    def _status(self, F: Array, iterate: Iterate, surrogate: Surrogate) -> tuple[Array, Heard]:
        assert surrogate.link is not None
        return link_sensitivity(F, iterate.x, self.goal.weights, surrogate, surrogate.link)[4:]

    def _repriced(self, run: SurrogateRun, F: Array, harms: Array, heard: Heard) -> SurrogateRun:
        assert run.surrogate.link is not None
        powers = np.vecdot(heard.W.T, heard.W.T).real
        prices = harms @ powers
        prices = prices * (powers.sum() / (prices.sum() + 1e-300))
        rest = run.iterate.x[2 * heard.X[: self.link.mixed].size :]
        link = run.surrogate.link._replace(prices=prices)
        return self._mixed(run._replace(iterate=run.iterate._replace(x=rest)), F, heard.W, link)

    def _mixed(self, run: SurrogateRun, F: Array, W: Array, link: SmoothLink) -> SurrogateRun:
        """Put W's mixing matrix in front of the run's x."""
        X = mixing_for(F, np.ascontiguousarray(W), link.prices, link.mixed).ravel().view(float)
        x = np.append(X / (np.linalg.norm(X) or 1.0), run.iterate.x / (np.linalg.norm(run.iterate.x) or 1.0))
        iterate = Iterate(run.iterate.surface, x / (np.linalg.norm(x) or 1.0))
        return SurrogateRun(iterate, run.surrogate._replace(link=link), run.value)
