"""Keeps what a picture of the episode needs. Matplotlib is loaded only when one is drawn."""

from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np

from bdris_solvers._numerics import Array

from .simulator import Simulator, Step

_SLOTS_SHOWN = 1000


class Display:
    def __init__(self, simulator: Simulator, mode: str | None, fps: int) -> None:
        self.simulator, self.mode, self.fps = simulator, mode, fps
        self.trails: deque[tuple[Array, Array]] = deque(maxlen=_SLOTS_SHOWN)
        self.rewards: deque[Array] = deque(maxlen=_SLOTS_SHOWN)
        self.series = {part: deque[Array](maxlen=_SLOTS_SHOWN) for part in simulator.parts if part.panel}
        self.picture: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"picture": None}

    def record(self, step: Step | None) -> None:
        """Note a step, or with None a reset."""
        if self.mode is None:
            return
        if step is None:
            self.trails.clear()
            for kept in (self.rewards, *self.series.values()):
                kept.clear()
            self.rates = np.zeros((self.simulator.batch, self.simulator.config.num_users))
        else:
            self.rewards.append(step.rewards.copy())
            self.rates = step.info["rates"].copy()
        self.trails.append((self.simulator.world.positions @ [1, 1j], self.simulator.world.surface_grounds()))
        station = self.simulator.station
        for part, series in self.series.items():
            series.append(part.panel_values(station.known, station.demand, self.simulator.truth))
        if self.mode == "human":
            self.render()

    def render(self, world: int = 0) -> Array | None:
        if self.mode is None:
            gym.logger.warn("render() draws nothing without a render_mode, such as render_mode='rgb_array'")
            return None
        self.simulator.station.require_reset()
        if self.picture is None:
            from .._pictures import Picture

            config, panels = self.simulator.config, [part.panel for part in self.series]
            self.picture = Picture(config, self.simulator.world.memoryless, panels, self.mode == "human")
        self.picture.map.update(*(np.array([each[world] for each in trail]) for trail in zip(*self.trails)))
        self.picture.update(
            self.rates[world],
            self.simulator.station.held_point(world)[0],
            np.array([rewards[world] for rewards in self.rewards]),
            self.simulator.station.time,
        )
        for panel, series in zip(self.picture.panels, self.series.values()):
            panel.update(np.array([each[world] for each in series]), self.simulator.station.time)
        if self.mode == "human":
            self.picture.show(1 / self.fps)
            return None
        return self.picture.pixels()

    def close(self) -> None:
        if self.picture is not None:
            self.picture.close()
            self.picture = None
