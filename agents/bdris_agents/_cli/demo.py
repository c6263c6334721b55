"""A short training run on stale channels, beside the baselines."""

from pathlib import Path
from typing import Any

import bdris_agents

from .._figures import plot_curve_and_leaderboard
from .._jobs import note

ENV_ID = "BDRIS-Stale-v0"


def run_demo(
    out: Path, seed: int, steps: int, episodes: int, arguments: dict[str, Any], jobs: int
) -> dict[str, Any]:
    note(f"Training PPO on {ENV_ID}, where the base station knows the channels one slot late.")
    settings = {"evaluations": 10, "validation_episodes": min(4, episodes)}
    curve = bdris_agents.train(
        ENV_ID,
        "ppo",
        out,
        seed,
        steps=steps,
        arguments=arguments,
        settings=settings,
        jobs=jobs,
        progress=True,
    )
    note("Scoring it beside the baselines, on channels that it has not seen.")
    names = ("random", "zero", "fp-psla", "predictive", "best-predictive", "genie")
    policies: dict[str, Any] = {name: name for name in names}
    scores = bdris_agents.benchmark(
        ENV_ID, policies | {"ppo": out}, episodes, arguments=arguments, jobs=jobs, progress=True
    )
    plot_curve_and_leaderboard(out / "demo.png", curve, scores)
    note(f"The picture is {out / 'demo.png'}")
    return scores
