"""The panels of tracking and of traffic."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bdris_solvers._numerics import Array

from .._arguments import Config


class ErrorPanel:
    def __init__(self, axes: Axes, config: Config, colours: Array) -> None:
        self.axes, self.length = axes, config.episode_length
        self.users = [axes.plot([], [], color=colour, linewidth=1)[0] for colour in colours]
        (self.expected,) = axes.plot([], [], "k--", linewidth=1, label="the filter's own, mean")
        axes.set(title="Error of the estimate", xlabel="slot", ylabel="dB of the channel")
        axes.legend(loc="lower right", fontsize=8)

    def update(self, errors: Array, time: int) -> None:
        """`errors` (slots, 2, K) are shares of the channels' power: the true ones, and the expected ones."""
        slots = np.arange(time - len(errors), time) + 1
        true, expected = (10 * np.log10(each + 1e-12) for each in (errors[:, 0], errors[:, 1].mean(axis=1)))
        for line, values in zip([*self.users, self.expected], [*true.T, expected]):
            line.set_data(slots, values)
        self.axes.set(
            xlim=(slots[0], max(time, min(self.length, 1000))),
            ylim=(min(true.min(), expected.min()) - 3, max(true.max(), 0) + 3),
        )


class QueuePanel:
    def __init__(self, axes: Axes, config: Config) -> None:
        shape = (config.num_users, config.deadline_slots)
        edges = (0.5, shape[1] + 0.5, shape[0] + 0.5, 0.5)
        self.image = axes.imshow(np.zeros(shape), cmap="Blues", vmin=0, vmax=1, extent=edges, aspect="auto")
        axes.set(title="Queues, in packets", xlabel="slots left", ylabel="user")
        axes.figure.colorbar(self.image, ax=axes)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True))

    def update(self, queues: Array) -> None:
        self.image.set_data(queues)
        self.image.set_clim(0, max(queues.max(), 1))
