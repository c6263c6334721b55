"""The recipes as written, and what each setting means. This loads nothing heavy, for `--help`."""

import tomllib
from importlib.resources import files
from typing import Any

_MEANINGS = {
    "steps": "how long to train",
    "evaluations": "checkpoints, each with a validation",
    "validation_episodes": "episodes of a validation",
    "network": "users, matrices or mlp",
    "width": "of the hidden layers",
    "num_envs": "environments in the batch",
    "learning_rate": "at the start; it falls linearly",
    "actor_learning_rate": "the actor's own",
    "gamma": "discount",
    "gae_lambda": "GAE's lambda",
    "n_steps": "steps of each environment in a rollout",
    "batch_size": "samples in a gradient step",
    "n_epochs": "passes over a rollout",
    "target_kl": "ends the passes early",
    "clip_range": "PPO's clip",
    "ent_coef": "weight of the entropy",
    "exploration": "first standard deviation of the action noise",
    "coupling_exploration": "the share of it that C gets",
    "buffer_size": "transitions kept",
    "gradient_steps": "for each step of the batch",
    "warm_up_steps": "before the actor moves; at most a tenth of the steps",
    "expert": "who gives the labels",
    "episodes_per_round": "labelled before each checkpoint",
    "layers": "of the network",
    "channels": "matrices in a layer",
    "power_spread_db": "half the steps have another power, within this",
    "element_spread": "and N times a factor from this^-0.5 to this",
}


def read_recipes() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("recipes.toml").read_text(encoding="utf-8"))


def settings_help() -> str:
    users: dict[str, list[str]] = {}
    for algo, settings in read_recipes().items():
        for name in (name for name, value in settings.items() if not isinstance(value, dict)):
            users.setdefault(name, []).append(algo)
    lines = [
        f"{name:21} {_MEANINGS[name]}" + ("" if algos == users["steps"] else f" ({', '.join(algos)})")
        for name, algos in users.items()
    ]
    return "\b\nSettings:\n" + "\n".join(lines)  # Click leaves a paragraph that starts with \b as it is
