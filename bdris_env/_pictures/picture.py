"""One frame: the map, the users' rates, |Θ| and the reward so far, and the task's own panels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from bdris_solvers._numerics import Array

from .._arguments import Arguments, for_mobility, hardware_in, in_sectors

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
        self.area, self.rates, surface, self.rewards = (
            self.figure.add_subplot(grid[i // 2, i % 2]) for i in range(4)
        )
        colours = colormaps["tab10"](np.arange(config.num_users) % 10)
        self._draw_map(config, memoryless, colours)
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

    def _draw_map(self, config: Arguments, memoryless: bool, colours: Array) -> None:
        self.trails = []
        if config.channel_file is not None:
            self.area.text(0.5, 0.5, "recorded channels:\nno positions", ha="center", va="center")
            self.area.set_axis_off()
            return
        walkers = for_mobility(config)
        own = in_sectors(walkers, np.tile(config.area_center_m, (walkers.num_users, 1)))
        areas = dict(zip(walkers.sectors or [0], own))
        for sector, middle in areas.items():
            self.area.add_patch(Circle(tuple(middle), config.area_radius_m, color="0.93"))
            if config.sectors:
                name = ("before", "behind")[sector] if max(config.sectors) == 1 else f"sector {sector}"
                beside = middle[0] + config.area_radius_m, middle[1]
                self.area.annotate(name, beside, (3, 0), textcoords="offset points", fontsize=8, va="center")
        center = np.array(config.surface_position_m if config.sectors else config.area_center_m)
        radius = config.area_radius_m + float(np.linalg.norm(own[0] - center))
        for name, place, marker in (
            ("BS", config.bs_position_m, "^"),
            ("surface", config.surface_position_m, "s"),
        ):
            offset = np.array(place) - center
            distance = float(np.linalg.norm(offset))
            # What lies beyond the map is marked at its edge, with its distance.
            far = distance > 1.25 * radius
            x, y = center + offset * (1.25 * radius / distance if far else 1)
            self.area.plot(x, y, marker, color="black")
            label = f"{name}\n{distance:.0f} m" if far else name
            self.area.annotate(label, (x, y), (6, 0), textcoords="offset points", fontsize=8, va="center")
        style = "none" if memoryless else "-"
        self.trails = [
            self.area.plot([], [], "o", color=c, ls=style, lw=2, ms=4, markevery=[-1])[0] for c in colours
        ]
        for name, count, marker in (
            ("eavesdropper", config.num_eavesdroppers, "X"),
            ("target", config.num_targets, "*"),
        ):
            for number in range(count):
                look: Any = {"color": "black", "ls": style, "lw": 1, "ms": 7, "label": "" if number else name}
                self.trails += self.area.plot([], [], marker, markevery=[-1], **look)
        if len(self.trails) > config.num_users:
            self.area.legend(loc="lower right", fontsize=7, handlelength=0, frameon=False)
        (left, bottom), (right, top) = center - 1.5 * radius, center + 1.5 * radius
        self.area.set(
            title="Users", xlabel="x (m)", ylabel="y (m)", xlim=(left, right), ylim=(bottom, top), aspect=1
        )

    def update(self, positions: Array, rates: Array, theta: Array, rewards: Array, time: int) -> None:
        for user, trail in enumerate(self.trails):
            trail.set_data(*positions[:, user].T)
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
