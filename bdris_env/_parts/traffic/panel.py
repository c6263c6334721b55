"""The panel of the queues."""

from typing import Any

import numpy as np

from bdris_solvers._numerics import Array

from .arguments import TrafficArguments


class QueuePanel:
    def __init__(self, axes: Any, config: TrafficArguments, colours: Array) -> None:
        from matplotlib.ticker import MaxNLocator

        shape = (config.num_users, config.deadline_slots)
        edges = (0.5, shape[1] + 0.5, shape[0] + 0.5, 0.5)
        self.image = axes.imshow(np.zeros(shape), cmap="Blues", vmin=0, vmax=1, extent=edges, aspect="auto")
        axes.set(title="Queues, in packets", xlabel="slots left", ylabel="user")
        axes.figure.colorbar(self.image, ax=axes)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True))

    def update(self, series: Array, time: int) -> None:
        queues = series[-1]
        self.image.set_data(queues)
        self.image.set_clim(0, max(queues.max(), 1))
