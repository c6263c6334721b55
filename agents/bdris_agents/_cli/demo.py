"""A short training run, beside the baselines."""

from pathlib import Path
from typing import Any

import bdris_agents
from bdris_env import Config

from .._figures import plot_curve_and_leaderboard
from .._jobs import Scenario, note
from .._scoring import baselines
from .options import DEMO_ID


def _shown(config: Config) -> list[str]:
    """The baselines, without those that differ little from one that is shown."""
    hidden = {"two-stage", "riemannian", "best-genie"}
    if config.csi_history > 1:
        hidden.add("best")
    if config.traffic:
        hidden |= {"best", "zero"}
    return [name for name in baselines(config) if name not in hidden]


def run_demo(
    env_id: str, out: Path | None, seed: int, steps: int, episodes: int, arguments: dict[str, Any], jobs: int
) -> dict[str, Any]:
    config = Scenario.of(env_id, arguments, "train").make().config
    out = out or Path("runs", "demo" if env_id == DEMO_ID else f"demo-{env_id}")
    note(f"Training PPO on {env_id}.")
    validated = min(episodes, 2 if config.traffic or config.tracking else 4)
    curve = bdris_agents.train(
        env_id,
        "ppo",
        out,
        seed,
        steps=steps,
        arguments=arguments,
        settings={"evaluations": 10, "validation_episodes": validated},
        jobs=jobs,
        progress=True,
    )
    note("Scoring it beside the baselines, on channels that it has not seen.")
    policies: dict[str, Any] = {name: name for name in _shown(config)}
    scores = bdris_agents.benchmark(
        env_id, policies | {"ppo": out}, episodes, arguments=arguments, jobs=jobs, progress=True
    )
    plot_curve_and_leaderboard(out / "demo.png", curve, scores)
    note(f"The picture is {out / 'demo.png'}")
    return scores
