"""An active and a passive surface at the same total power. Give a path, such as docs/active.png, to draw it.

The passive surface draws nothing, so its station sends the whole total. The active one first pays for its
amplifiers, and the rest is split between it and the station in the way that is best on other episodes.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from bdris_agents import evaluate
from bdris_env.parts import ActiveSurface

AMPLIFIER_MW = 0.3
MAX_GAIN_DB = 30
SURFACE_SHARES = (1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5)
NOISES_DBM = {"active, amplifier noise of −110 dBm": -110, "active, amplifier noise of −65 dBm": -65}
SWEEPS = {
    "total power (dBm), with 64 elements": {power: (64, power) for power in (5, 10, 12, 13, 15, 20, 25, 30)},
    "elements, at a total of 20 dBm": {size: (size, 20) for size in (16, 32, 64, 128, 256, 320, 384)},
}


def wsr(arguments, episodes=20, **seed):
    one_slot = arguments | {"episode_length": 1}
    return evaluate("BDRIS-Mobile-v1", "best", episodes, arguments=one_slot, **seed)["score_mean"]


def passive(elements, total_dbm):
    return wsr({"num_elements": elements, "tx_power_dbm": total_dbm})


def active(elements, total_dbm, noise_dbm):
    left_mw = 10 ** (total_dbm / 10) - AMPLIFIER_MW * elements
    if left_mw <= 0:
        return 0.0

    def split(share):
        own = {"surface_power_dbm": 10 * np.log10(share * left_mw), "surface_noise_dbm": noise_dbm}
        own["max_gain_db"] = MAX_GAIN_DB
        sent_dbm = 10 * np.log10((1 - share) * left_mw)
        return {"num_elements": elements, "tx_power_dbm": sent_dbm, "parts": {ActiveSurface: own}}

    return wsr(max(map(split, SURFACE_SHARES), key=lambda arguments: wsr(arguments, 2, seed=0)))


if __name__ == "__main__":
    figure = Figure((9, 3.4), layout="constrained")
    for axes, (label, points) in zip(figure.subplots(1, 2, sharey=True), SWEEPS.items()):
        curves = {"passive": [passive(*point) for point in points.values()]}
        for name, noise_dbm in NOISES_DBM.items():
            curves[name] = [active(*point, noise_dbm) for point in points.values()]
        print(label, *points)
        for name, values in curves.items():
            print(f"  {name}:", *(f"{value:.1f}" for value in values))
            axes.plot(list(points), values, marker="o", label=name)
        axes.set_xlabel(label)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("WSR of best (bit/s/Hz)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    if len(sys.argv) > 1:
        figure.savefig(sys.argv[1], dpi=110)
