"""The recipes as written, and what each setting means. This loads nothing heavy, for `--help`."""

import tomllib
from importlib.resources import files
from textwrap import wrap
from typing import Any

_MEANINGS = {
    "steps": "how long to train",
    "evaluations": "checkpoints, each with a validation",
    "validation_episodes": "episodes of a validation",
    "network": "users, matrices, mlp or deep",
    "listener": "direct with soundings: plain, or recurrent",
    "width": "of the hidden layers",
    "critic_width": "on Fixed: the critic has one hidden layer, of this width",
    "num_envs": "environments in the batch",
    "copies": "on Fixed and with modes: environments that share a world",
    "learning_rate": "at the start; it falls linearly",
    "actor_learning_rate": "the actor's own",
    "gamma": "discount",
    "gae_lambda": "the lambda of GAE, or of the returns",
    "n_steps": "steps of each environment in a rollout",
    "batch_size": "samples in a gradient step",
    "n_epochs": "passes over a rollout",
    "target_kl": "ends the passes early",
    "clip_range": "PPO's clip",
    "ent_coef": "weight of the entropy",
    "observation_scale": "on Fixed and with modes: replaces normalising",
    "first_design": "on Fixed: scales the first mean action, the two-stage design",
    "exploration": "first standard deviation of the action noise",
    "coupling_exploration": "the share of it that C gets",
    "buffer_size": "transitions kept",
    "gradient_steps": "for each step of the batch",
    "warm_up_steps": "before the actor moves; at most a tenth of the steps",
    "expert": "who gives the labels: a name, or a folder of tune",
    "episodes_per_round": "labelled before each checkpoint",
    "rounds": "of the search in a decision",
    "nudge": "by this factor the search moves a weight",
    "layers": "of the network",
    "channels": "matrices in a layer",
    "tries": "on other links: corrections after the first design",
    "target_penalty": "share of the reward that a target's missing power costs",
    "power_spread_db": "half the steps have another power, within this",
    "element_spread": "and N times a factor from this^-0.5 to this",
}


def read_recipes() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("recipes.toml").read_text(encoding="utf-8"))


def settings_help() -> str:
    """Each setting, with its default for each algorithm that has it."""
    defaults: dict[str, dict[str, list[str]]] = {name: {} for name in _MEANINGS}
    for algo, settings in read_recipes().items():
        for name in settings.keys() & defaults.keys():
            defaults[name].setdefault(str(settings[name]), []).append(algo)
    lines = []
    for name, values in defaults.items():
        listed = "; ".join(f"{value} ({', '.join(algos)})" for value, algos in values.items())
        lines.append(f"{name:21} {_MEANINGS[name]}")
        lines += wrap(listed, 78, initial_indent=" " * 24, subsequent_indent=" " * 24, break_on_hyphens=False)
    # Click leaves a paragraph that starts with \b as it is.
    return (
        "The keys of --setting follow, with their defaults. Some tasks have defaults of their own, and "
        "`bdris arguments ID --algo ALGO` lists those.\n\n\b\n" + "\n".join(lines)
    )
