"""The reference pages, as Markdown."""

import contextlib
import inspect
import io
import warnings
from typing import Any

import gymnasium as gym
import typer

import bdris_agents
import bdris_env
import bdris_solvers
from bdris_agents._cli.entry import app, main
from bdris_agents._scoring import built_in_names
from bdris_env._experts import parameters_of
from bdris_env._parts import PARTS, RULES
from bdris_env._simulation.combinations import FEATURES, conflicts

from .markdown import DESCRIPTIONS, argument_topics, code, table


def arguments() -> str:
    defaults = bdris_env.Config()
    return "\n\n".join(
        f"## {heading}\n\n"
        + table(
            ("argument", "default", "meaning"),
            ((f"`{name}`", code(getattr(defaults, name)), meaning) for name, meaning in topic.items()),
        )
        for heading, topic in argument_topics().items()
    )


def combinations() -> str:
    with warnings.catch_warnings(action="ignore"):
        refused = conflicts()
    rows = (
        (name, ", ".join(f"`{argument}`" for argument in FEATURES[name]), "; ".join(others) or "nothing")
        for name, others in refused.items()
    )
    return table(("feature", "its arguments", "is refused together with"), rows)


def policies() -> str:
    tasks = {name: part.example_id for part in PARTS for name in part.rules}
    tasks |= {
        "gradient": "BDRIS-Mobile-v0",
        "alone": "BDRIS-Multi-v0",
        "wiener": "BDRIS-Stale-v0",
        "patient": "BDRIS-Fair-v0",
    }
    sections = [
        table(
            ("name", "what it does"),
            ((f"`{name}`", DESCRIPTIONS["policies"][name]) for name in built_in_names()),
        ),
        "## The rules' parameters",
        "`RulePolicy(env, rule, name=value)` changes a parameter, and `bdris tune` searches those that have "
        "a range here. The page of the rule's task explains them.",
    ]
    for rule in RULES:
        if parameters := parameters_of(rule, gym.make(tasks[rule])):
            rows = (
                (
                    f"`{name}`",
                    f"{each.default:g}",
                    "{:g} to {:g}".format(*each.searched) if each.searched else "",
                )
                for name, each in parameters.items()
            )
            sections += [f"### {rule}", table(("parameter", f"default on `{tasks[rule]}`", "searched"), rows)]
    return "\n\n".join(sections)


def command_line() -> str:
    group: Any = typer.main.get_command(app)
    overview = table(
        ("command", "what it does"),
        ((f"[`{name}`](#bdris-{name})", command.help) for name, command in group.commands.items()),
    )
    return "\n\n".join(
        [overview, *(f"## bdris {name}\n\n```text\n{_help(name)}```" for name in group.commands)]
    )


def _help(command: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main([command, "--help"])
    return printed.getvalue()


def api() -> str:
    sections = []
    for package in (bdris_env, bdris_env.parts, bdris_agents, bdris_solvers):
        names = [name for name in package.__all__ if not inspect.ismodule(getattr(package, name))]
        entries = "\n".join(_entry(package, name) for name in names)
        sections.append(f"## {package.__name__}\n\n{package.__doc__}\n\n```{{eval-rst}}\n{entries}\n```")
    return "\n\n".join(sections)


def _entry(package: Any, name: str) -> str:
    thing, path = getattr(package, name), f"{package.__name__}.{name}"
    if not inspect.isclass(thing):
        return f".. autofunction:: {path}\n"
    if thing is bdris_env.Config:
        return f".. autoclass:: {path}(**arguments)\n"
    if package is bdris_env.parts:  # `Part` describes their methods
        return f".. autoclass:: {path}\n"
    # Our own bases count, but not Gymnasium's or those of Stable-Baselines3.
    members = {
        member: None
        for base in thing.__mro__
        if base.__module__.startswith("bdris") and name != "SB3VecEnv"
        for member, value in vars(base).items()
        if member[0] != "_"
        and (inspect.isfunction(value) or inspect.isdatadescriptor(value) or hasattr(value, "func"))
        if not issubclass(thing, tuple)
    }
    return f".. autoclass:: {path}\n" + (f"   :members: {', '.join(members)}\n" if members else "")
