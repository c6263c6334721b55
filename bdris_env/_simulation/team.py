"""A task as a team plays it: the base station, and an agent for each surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from bdris_solvers._numerics import Array, check, one_blas_thread

from .._parts import ACTION_MODES, Tracking
from .env import BDRISEnv, station_of

STATION = "station"
# The slices of an action or an observation that are the surfaces'. Each has an equal share of each.
_SURFACES_ACTIONS = ("coupling", "components", "theta")
_GRAMS = ("gram_H", "gram_E", "cross")
_SURFACES_OBSERVATIONS = (*_GRAMS, "surface_grams", "H", "E", "theta")


def _places(part: slice) -> Array:
    return np.arange(part.start, part.stop)


class Team:
    """Splits the observation of `env` among the agents, and joins their actions."""

    def __init__(self, env: BDRISEnv) -> None:
        config, self._station = env.config, station_of(env)
        splitting = [name for name, mode in ACTION_MODES.items() if mode.splits_for_a_team]
        if config.action_mode not in splitting:
            raise ValueError(
                f"action_mode={config.action_mode!r} cannot be split between the surfaces and the base "
                f"station: a team needs {', '.join(splitting[:-1])} or {splitting[-1]}"
            )
        if Tracking.is_on(config):
            raise ValueError(
                "with tracking only the base station measures anything, so no surface can decide"
            )
        self._station.require_channels("a team")
        self.surfaces = [f"surface_{number}" for number in range(config.num_surfaces)]
        self.agents = [STATION, *self.surfaces]
        self._acts_on = self._shared_out(env.action_layout, _SURFACES_ACTIONS)

        layout = env.observation_layout
        unseen = ("two_stage_channel", *(_GRAMS if "surface_grams" in layout else ()))
        self._sees = self._shared_out(
            {name: part for name, part in layout.items() if name not in unseen}, _SURFACES_OBSERVATIONS
        )
        for surface in self.surfaces:
            self._sees[surface] = np.append(self._sees[surface], _places(layout["weights"]))

        _, L, receivers = config.channel_sizes
        self._bound = bound = float(self._station.observation_space.high[0])
        self.action_spaces = {name: Box(-1, 1, own.shape, np.float32) for name, own in self._acts_on.items()}
        self.observation_spaces = {
            name: Box(-bound, bound, (len(own) + 2 * L * receivers * (name == STATION),), np.float32)
            for name, own in self._sees.items()
        }

    def _shared_out(self, layout: Mapping[str, slice], of_surfaces: tuple[str, ...]) -> dict[str, Array]:
        """Each agent's places in a vector with this layout."""
        places: dict[str, list[int]] = {name: [] for name in self.agents}
        for name, part in layout.items():
            if name not in of_surfaces:
                places[STATION].extend(_places(part))
                continue
            estimates = self._station.observer.estimates if name == "H" else 1
            shares = _places(part).reshape(estimates, len(self.surfaces), -1).swapaxes(0, 1)
            for surface, share in zip(self.surfaces, shares):
                places[surface].extend(share.ravel())
        return {name: np.array(own, int) for name, own in places.items()}

    def observations(self, observation: Array) -> dict[str, Array]:
        """From the environment's present one. The station's starts with the F of the zero action."""
        seen, station = {name: observation[own] for name, own in self._sees.items()}, self._station
        zero = np.zeros((1, *station.action_space.shape))
        with one_blas_thread:
            F = station.decode(zero).channels(station.known.newest()) * station.observer.to_unit_F
        entries = F.view(float).ravel().clip(-self._bound, self._bound)
        return seen | {STATION: np.concatenate([entries, seen[STATION]], dtype=np.float32)}

    def join(self, actions: Mapping[str, Any]) -> Array:
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            given = list(actions) if isinstance(actions, Mapping) else type(actions).__name__
            raise ValueError(f"a team needs an action for each of {self.agents}, not {given}")
        joined = np.empty(self._station.action_space.shape)
        for name, own in self._acts_on.items():
            joined[own] = check.finite_array(f"the action of {name}", actions[name], float, own.shape)
        return joined
