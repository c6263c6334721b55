"""The panel of the estimate's error."""

from typing import Any

import numpy as np

from bdris_solvers._numerics import Array

from ..._arguments import Arguments


class ErrorPanel:
    def __init__(self, axes: Any, config: Arguments, colours: Array) -> None:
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
