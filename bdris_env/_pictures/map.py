"""The panel with the map: users and their trails, surfaces, streets, buildings and blocked paths."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Rectangle

from bdris_solvers._numerics import Array

from .._arguments import Arguments, for_mobility, in_sectors
from .._geometry import Scene, Streets

_CLEAR: Any = {"color": "seagreen", "linestyle": "-", "linewidth": 0.8, "label": "clear"}
_BLOCKED: Any = {"color": "crimson", "linestyle": ":", "linewidth": 1.0, "label": "blocked"}
_MOST_LABELLED_BUILDINGS = 40


class Map:
    def __init__(self, axes: Any, config: Arguments, memoryless: bool, colours: Array) -> None:
        self.axes, self.config, self.scene = axes, config, Scene(config)
        self.trails: list[Line2D] = []
        self.paths: list[LineCollection] = []
        if config.channel_file is not None:
            axes.text(0.5, 0.5, "recorded channels:\nno positions", ha="center", va="center")
            axes.set_axis_off()
            return
        center, radius = self._draw_areas()
        if config.buildings or config.flies:
            center, radius = self._whole_scene(center, radius)
        self._draw_buildings()
        self._mark("BS", self.scene.station.ground, "^", center, radius)
        for number, surface in enumerate(() if config.flies else self.scene.surfaces):
            name = f"surface {number}" if config.num_surfaces > 1 else "surface"
            self._mark(name, surface.ground, "s", center, radius)
        self._add_trails("none" if memoryless else "-", colours)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                loc="upper left",
                bbox_to_anchor=(1, 1),
                fontsize=7,
                handlelength=1,
                frameon=False,
                borderaxespad=0,
            )
        x, y = (middle + 1.5 * radius * np.array([-1, 1]) for middle in (center.real, center.imag))
        axes.set(title="Users", xlabel="x (m)", ylabel="y (m)", xlim=x, ylim=y, aspect=1)

    def _draw_areas(self) -> tuple[complex, float]:
        """Returns the centre and radius of a disc that holds the users."""
        config, walkers = self.config, for_mobility(self.config)
        own = in_sectors(walkers, np.tile(config.area_center_m[:2], (walkers.num_users, 1))) @ [1, 1j]
        for sector, middle in dict(zip(walkers.sectors or [0], own)).items():
            if config.mobility != "streets":
                self.axes.add_patch(Circle((middle.real, middle.imag), config.area_radius_m, color="0.93"))
            if config.sectors:
                name = ("before", "behind")[sector] if max(config.sectors) == 1 else f"sector {sector}"
                self._label(name, middle + config.area_radius_m, 3)
        if config.mobility == "streets" and not config.sectors:
            streets = Streets(config)
            x, y = (middle + streets.offsets() for middle in config.area_center_m[:2])
            self.axes.vlines(x, y[0], y[-1], color="0.9", linewidth=3, zorder=0)
            self.axes.hlines(y, x[0], x[-1], color="0.9", linewidth=3, zorder=0)
        center = self.scene.surfaces[0].ground if config.sectors else own[0]
        return center, config.area_radius_m + abs(own[0] - center)

    def _whole_scene(self, center: complex, radius: float) -> tuple[complex, float]:
        """Paths are drawn, so nothing may be moved to the edge of the map."""
        scene, flight_area = self.scene, getattr(self.config, "flight_area_m", ()) * self.config.flies
        corners = np.append([box[:4] for box in self.config.buildings], flight_area).reshape(-1, 2) @ [1, 1j]
        arrays = [array.ground for array in (scene.station, *scene.surfaces)]
        points = np.array([*corners, *arrays, center - radius * (1 + 1j), center + radius * (1 + 1j)])
        low, high = (complex(end(points.real), end(points.imag)) for end in (min, max))
        return (low + high) / 2, 0.36 * max((high - low).real, (high - low).imag)

    def _draw_buildings(self) -> None:
        for left, bottom, right, top, height in self.config.buildings:
            self.axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, color="0.72", zorder=0))
            if len(self.config.buildings) <= _MOST_LABELLED_BUILDINGS:
                look = {"fontsize": 6, "color": "white", "ha": "center", "va": "center", "zorder": 1}
                self.axes.text((left + right) / 2, (bottom + top) / 2, f"{height:.0f} m", **look)
        if self.config.buildings:
            self.paths = [self.axes.add_collection(LineCollection([], **look)) for look in (_CLEAR, _BLOCKED)]

    def _mark(self, name: str, ground: complex, marker: str, center: complex, radius: float) -> None:
        """What lies beyond the map is marked at its edge, with its distance."""
        distance = abs(ground - center)
        if distance > 1.25 * radius and not (self.config.buildings or self.config.flies):
            ground, name = center + (ground - center) * 1.25 * radius / distance, f"{name}\n{distance:.0f} m"
        self.axes.plot(ground.real, ground.imag, marker, color="black")
        self._label(name, ground, 6)

    def _label(self, text: str, ground: complex, gap: int) -> None:
        place = ground.real, ground.imag
        self.axes.annotate(text, place, (gap, 0), textcoords="offset points", fontsize=8, va="center")

    def _add_trails(self, style: str, colours: Array) -> None:
        for colour in colours:
            self.trails += self.axes.plot([], [], "o", color=colour, ls=style, lw=2, ms=4, markevery=[-1])
        for name, count, marker, size in (
            ("eavesdropper", self.config.num_eavesdroppers, "X", 7),
            ("target", self.config.num_targets, "*", 7),
            ("drone", self.config.flies, "s", 5),
        ):
            for number in range(count):
                look = {"color": "black", "ls": style, "lw": 1, "ms": size, "label": "" if number else name}
                self.trails += self.axes.plot([], [], marker, markevery=[-1], **look)

    def update(self, walkers: Array, surfaces: Array) -> None:
        """Their places in each slot so far, as x + jy: (slots, walkers) and (slots, surfaces)."""
        for trail, points in zip(self.trails, (*walkers.T, *surfaces.T)):
            trail.set_data(points.real, points.imag)
        if self.paths:
            ends, blocked = self._paths(walkers[-1:].copy(), surfaces[-1])
            segments = np.stack([ends.real, ends.imag], axis=2)
            for lines, chosen in zip(self.paths, (~blocked, blocked)):
                lines.set_segments(list(segments[chosen]))

    def _paths(self, users: Array, grounds: Array) -> tuple[Array, Array]:
        """Both ends of each, and whether it is blocked."""
        scene, station = self.scene, self.scene.station.ground
        fans = [(station, users[0], scene.direct(users))] if self.config.direct_link else []
        for surface, ground in zip(scene.surfaces, grounds):
            fans.append((ground, [station], scene.to_station(surface, np.array([ground]))))
            fans.append((ground, users[0], scene.to_users(surface, np.array([ground]), users)))
        ends = [(start, end) for start, others, _ in fans for end in others]
        return np.array(ends), np.concatenate([paths.blocked[0] for *_, paths in fans])
