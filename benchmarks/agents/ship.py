"""Makes the best agent of each task among the leaderboard's runs the `pretrained` one.

    python benchmarks/agents/ship.py runs/*-[0-9] runs/pilots-fixed \\
        runs/{main-long,channel0,Uplink,Active}/seed-*

Runs are ranked on their validation episodes: by their lead over `zero`, as a share of the best reference's.
"""

import sys
from collections import defaultdict
from pathlib import Path

import gymnasium as gym

from bdris_agents import load_policy
from bdris_agents._runs import mismatch, read_progress, read_run, ship
from bdris_agents._training.recipes import recipe


def lead(folder: Path) -> float:
    record = read_progress(folder)
    scores = {name: each["score_mean"] for name, each in record["references"].items()}
    # On the uplink no quick reference passes the zero action.
    unit = max(scores.values()) - scores["zero"] or abs(scores["zero"])
    return (record["curve"][-1]["score_mean"] - scores["zero"]) / unit


def own_arguments(run: dict) -> dict:
    """`residual` has an agent of its own, beside that of the task's usual action mode."""
    return {"action_mode": "residual"} if run["algo"] == "warm-start" else {}


def follows_its_recipe(run: dict) -> bool:
    config = gym.make(run["env_id"], **own_arguments(run)).unwrapped.config
    return (
        run["algo"] in ("ppo", "dagger", "direct", "unfolded", "warm-start", "value")
        and not (run["dataset"] or run["init"] or mismatch(run["config"], config))
        and run["settings"]
        == recipe(run["algo"], run["env_id"], config, {"steps": run["settings"]["steps"]}, {})
    )


def own_options(run: dict) -> str:
    """A run may be longer than its recipe says, and may have shorter episodes, which show more channels."""
    config = gym.make(run["env_id"], **own_arguments(run)).unwrapped.config
    steps, slots = run["settings"]["steps"], run["config"]["episode_length"]
    usual_steps = recipe(run["algo"], run["env_id"], config, {}, {})["steps"]
    options = "" if steps == usual_steps else f" --steps {steps}"
    return options if slots == config.episode_length else f"{options} --set episode_length={slots}"


if __name__ == "__main__":
    tasks = defaultdict(list)
    for folder in map(Path, sys.argv[1:]):
        if follows_its_recipe(run := read_run(folder)):
            tasks[run["env_id"], *own_arguments(run).values()].append(folder)
    for (env_id, *_), folders in tasks.items():
        run = read_run(best := max(folders, key=lead))
        command = (
            f"bdris train {env_id} --algo {run['algo']} --seed {run['seed']} --out RUN{own_options(run)}"
        )
        command += "".join(f" --set {name}={value}" for name, value in own_arguments(run).items())
        ship(load_policy(best, gym.make(env_id, **own_arguments(run))), run, command)
        print(command)
