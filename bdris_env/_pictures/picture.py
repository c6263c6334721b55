"""One frame: the map, the users' rates, |Θ| and the reward so far, and the task's own panels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdris_solvers._numerics import Array

from .._arguments import Arguments, hardware_in
from .map import Map

_PANEL_INCHES, _DPI = (4.0, 3.0), 80


class Picture:
    def __init__(self, config: Arguments, memoryless: bool, panels: Sequence[Any], in_window: bool) -> None:
        self.in_window, self.length = in_window, config.episode_length
        columns = 2 + (len(panels) + 1) // 2
        size = (columns * _PANEL_INCHES[0], 2 * _PANEL_INCHES[1])
        if in_window:
            from matplotlib import pyplot

            self.figure = pyplot.figure(figsize=size, dpi=_DPI)
        else:
            self.figure = Figure(figsize=size, dpi=_DPI)
            self.canvas = FigureCanvasAgg(self.figure)
        self.figure.subplots_adjust(left=0.09, right=0.96, bottom=0.08, top=0.94, hspace=0.38, wspace=0.28)
        grid = self.figure.add_gridspec(2, columns)
        area, self.rates, surface, self.rewards = (
            self.figure.add_subplot(grid[i // 2, i % 2]) for i in range(4)
        )
        colours = colormaps["tab10"](np.arange(config.num_users) % 10)
        self.map = Map(area, config, memoryless, colours)
        self.panels = []
        for place, panel in enumerate(panels):
            alone = place % 2 == 0 and place == len(panels) - 1
            cell = grid[:, 2 + place // 2] if alone else grid[place % 2, 2 + place // 2]
            self.panels.append(panel(self.figure.add_subplot(cell), config, colours))
        self.bars = self.rates.bar(np.arange(config.num_users) + 1, 0, color=colours)
        self.rates.set(title="Rates", xlabel="user", ylabel="bit/s/Hz", ylim=(0, 1e-3))
        hardware = hardware_in(config)
        label = "port" if hardware.sides > 1 else "element"
        self.theta = surface.imshow(np.zeros((hardware.ports,) * 2), vmin=0, cmap="magma")
        self.theta.set_clim(0, min(1.0, 2.5 / np.sqrt(hardware.size)))
        surface.set(title="|Θ|", xlabel=label, ylabel=label)
        self.figure.colorbar(self.theta, ax=surface)
        (self.curve,) = self.rewards.plot([], [], color="black", linewidth=1)
        self.rewards.set(xlabel="slot", ylabel="reward")
        for axis in (self.rates.xaxis, surface.xaxis, surface.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True))

    def update(self, rates: Array, theta: Array, rewards: Array, time: int) -> None:
        for bar, rate in zip(self.bars, rates):
            bar.set_height(rate)
        self.rates.set_ylim(0, max(1.1 * rates.max(), self.rates.get_ylim()[1]) if time else 1e-3)
        self.theta.set_data(np.abs(theta))
        self.curve.set_data(np.arange(time - len(rewards), time) + 1, rewards)
        self.rewards.set_xlim(time - len(rewards), max(time, min(self.length, 1000)))
        low, high = rewards.min(initial=0), rewards.max(initial=1e-3)
        self.rewards.set_ylim(1.1 * low, 1.1 * high)
        self.rewards.set_title(f"Reward (mean {rewards.mean():.3g})" if time else "Reward")

    def pixels(self) -> Array:
        self.canvas.draw()
        return np.array(self.canvas.buffer_rgba())[..., :3].copy()

    def show(self, seconds: float) -> None:
        canvas = self.figure.canvas
        canvas.draw_idle()
        if canvas.required_interactive_framework is not None:
            self.figure.show()
            canvas.start_event_loop(seconds)

    def close(self) -> None:
        if self.in_window:
            from matplotlib import pyplot

            pyplot.close(self.figure)
