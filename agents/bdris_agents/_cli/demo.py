"""A short training run, beside the baselines."""

from pathlib import Path
from typing import Any

import bdris_agents
from bdris_env import Config
from bdris_env._experts import rules_for
from bdris_env._parts import parts_of
from bdris_solvers._objectives import is_plain_wsr

from .._figures import plot_curve_and_leaderboard
from .._jobs import PRETRAINED, Scenario, note, require
from .._scoring import baselines
from .options import DEMO_ID


def _shown(config: Config) -> list[str]:
    """The baselines, without those that differ little from one that is shown."""
    names, hidden = baselines(config), {"two-stage", "riemannian", "best-genie"}
    if "best-predictive" in names:
        hidden.add("best")
    if not is_plain_wsr(config) or config.imperfect_knowledge:
        hidden.add("pairing")
    if not all(part.solvers_compete for part in parts_of(config)):
        hidden |= {"best", "pairing", "zero", "oldest-first"}
    return [name for name in names if name not in hidden] + rules_for(config, slow=True)


def run_demo(
    env_id: str, out: Path | None, seed: int, steps: int, episodes: int, arguments: dict[str, Any], jobs: int
) -> dict[str, Any]:
    require("train")
    from .._training import recipe

    config = Scenario.of(env_id, arguments, "train").make().config
    out = out or Path("runs", "demo" if env_id == DEMO_ID else f"demo-{env_id}")
    note(f"Training PPO on {env_id}.")
    validated = min(episodes, 2 if rules_for(config) else 4)
    settings: dict[str, Any] = {"evaluations": 10, "validation_episodes": validated}
    if "copies" in recipe("ppo", env_id, config, {}, {}):  # the demo shows PPO as its library has it
        settings |= {"copies": 1, "network": "mlp"}
    curve = bdris_agents.train(
        env_id,
        "ppo",
        out,
        seed,
        steps=steps,
        arguments=arguments,
        settings=settings,
        jobs=jobs,
        progress=True,
    )
    channels = (
        "channels that it has not seen" if config.channel_seed is None else "the channels that it trained on"
    )
    note(f"Scoring it beside the baselines, on {channels}.")
    policies: dict[str, Any] = {name: name for name in _shown(config)}
    if rules_for(config, slow=True) and not arguments:  # a brief run stays under those rules
        policies[PRETRAINED] = PRETRAINED
    scores = bdris_agents.benchmark(
        env_id, policies | {"ppo": out}, episodes, arguments=arguments, jobs=jobs, progress=True
    )
    plot_curve_and_leaderboard(out / "demo.png", curve, scores)
    note(f"The picture is {out / 'demo.png'}")
    return scores
