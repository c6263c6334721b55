"""`autodiff` on the uplink and the active surface, over the values that other people's programs found.

BDRIS_REFERENCE_DATA must name the folder with their files.
"""

import logging
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from bdris_agents import evaluate
from bdris_env.parts import ActiveSurface, Uplink


def reached(data, draw, **arguments):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "draw.npz")
        np.savez(file, **{name: data[name][draw] for name in "HEG" if name in data})
        own = {"channel_file": file, "channel_split": "all", "episode_length": 1}
        return evaluate("BDRIS-IID-v0", "autodiff", 1, arguments=arguments | own)["score_mean"]


def show(title, ours, theirs):
    print(f"{title}:", *(f"{share:.4f}" for share in np.divide(ours, theirs)))


def uplink(title, data, key, power_dbm, **arguments):
    parts = {Uplink: {"user_power_dbm": power_dbm, "receiver": "sic"}}
    show(title, [reached(data, draw, parts=parts, **arguments) for draw in range(len(data[key]))], data[key])


def active(data):
    ours = []
    for draw, (station_mw, surface_mw) in enumerate(zip(data["bs_power_mw"], data["surface_power_mw"])):
        own = {"surface_power_dbm": dbm(surface_mw), "surface_noise_dbm": dbm(data["surface_noise"])}
        powers = {"tx_power_dbm": dbm(station_mw), "noise_dbm": dbm(data["noise"])}
        ours.append(reached(data, draw, parts={ActiveSurface: own}, group_size=1, **powers))
    show("Zhang and others, long runs", ours, data["wsr_active_long"])


def dbm(power_mw):
    return float(10 * np.log10(power_mw))


if __name__ == "__main__":
    if "BDRIS_REFERENCE_DATA" not in os.environ:
        print("BDRIS_REFERENCE_DATA is not set, so there is nothing to compare with")
        sys.exit()
    logging.getLogger("bdris").setLevel(logging.ERROR)
    folder = Path(os.environ["BDRIS_REFERENCE_DATA"])
    book = np.load(folder / "uplink_bjornson.npz")
    uplink("Björnson and Demir, diagonal", book, "sum_capacity", 0, noise_dbm=0, group_size=1)
    letter = np.load(folder / "uplink_bdris_santamaria.npz")
    for kind, group_size in (("full", None), ("diagonal", 1)):
        link = {"noise_dbm": letter["noise_dbm"].item(), "group_size": group_size}
        power_dbm = letter["user_power_dbm"].item()
        uplink(f"Santamaria and others, {kind}", letter, f"sum_capacity_{kind}", power_dbm, **link)
    active(np.load(folder / "active_zhang.npz"))
