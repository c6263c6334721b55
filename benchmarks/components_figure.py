"""Draws docs/components.png: the WSR of `best` against the number of components, at several resistances."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bdris_solvers import solve
from circuits import draws

DRAWS = 50
WIDTHS = (0, 1, 2, 3, 5, 7, 10, 15)
VARACTORS = {"component": "varactor", "carrier_ghz": 2.4}
CURVES = [
    ("ideal components", {}, "best", "ko-"),
    ("varactors, 0 Ω", VARACTORS | {"resistance_ohm": 0.0}, "best", "C0s-"),
    ("1 Ω", VARACTORS | {"resistance_ohm": 1.0}, "best", "C1^-"),
    ("2.5 Ω", VARACTORS | {"resistance_ohm": 2.5}, "best", "C3v-"),
    ("1 Ω, riemannian's ideal design fitted", VARACTORS, "riemannian", "C1^:"),
]

if __name__ == "__main__":
    figure = Figure(figsize=(6.4, 4.4), dpi=100, layout="constrained")
    axes = figure.subplots()
    for label, arguments, method, style in CURVES:
        counts, means = [], []
        for width in WIDTHS:
            topology = {"topology": "band", "width": width} if width else {"group_size": 1}
            problems = draws(DRAWS, "Mobile", **arguments, **topology)
            counts.append(problems[0].num_components)
            means.append(np.mean([solve(problem, method).wsr for problem in problems]))
        print(f"{label}: " + ", ".join(f"{count}: {mean:.2f}" for count, mean in zip(counts, means)))
        axes.plot(counts, means, style, label=label, fillstyle="none")
    axes.set(xlabel="components, from a diagonal surface through bands to a full one", xticks=counts)
    axes.set(ylabel="WSR (bit/s/Hz)")
    axes.legend()
    axes.grid(alpha=0.3)
    figure.savefig(Path(__file__).parents[1] / "docs" / "components.png")
