"""The pages of arguments, of their combinations and of policies."""

import warnings

import gymnasium as gym

import bdris_env
from bdris_agents._scoring import built_in_names
from bdris_env._experts import parameters_of
from bdris_env._parts import PARTS, RULES
from bdris_env._simulation.combinations import FEATURES, conflicts

from .markdown import DESCRIPTIONS, argument_topics, code, table

_ARGUMENTS = """# Arguments

Give an argument by name, as in `gym.make("BDRIS-Mobile-v1", num_users=8)` or `--set num_users=8`. Its name \
ends in its unit, if it has one.
These are the defaults, and each [task](tasks.md) changes a few of them. `help(bdris_env.Config)` prints the \
same list.

"""
_COMBINATIONS = """# Which features combine

This table lists the pairs of features that are refused. It is found by trying each pair on Mobile. Tracking \
and a drone also need users who move, and every refusal is an error that names its cause.
Two features that are values of the same argument, such as two action modes, are alternatives and are not \
listed.

"""
_POLICIES = """# Built-in policies

These names work wherever a policy is asked for, as in `bdris benchmark BDRIS-Mobile-v1 --policy pairing`. \
A rule needs the kind of task that it was made for.
You seldom need to name them, because `--policy baselines` stands for all that suit a task. \
[Concepts](../concepts.md#whom-you-compare-with) explains the few that matter most."""


def arguments() -> str:
    defaults = bdris_env.Config()
    return _ARGUMENTS + "\n\n".join(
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
    return _COMBINATIONS + table(("feature", "its arguments", "is refused together with"), rows)


def policies() -> str:
    tasks = {name: part.example_id for part in PARTS for name in part.rules}
    tasks |= {
        "gradient": "BDRIS-Mobile-v0",
        "alone": "BDRIS-Multi-v0",
        "wiener": "BDRIS-Stale-v0",
        "patient": "BDRIS-Fair-v0",
    }
    sections = [
        _POLICIES,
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
