"""A page for each task, from its environment."""

from collections.abc import Mapping

from bdris_agents._cli.tasks_command import QUESTIONS
from bdris_agents._jobs import Scenario
from bdris_agents._runs import nearest_pretrained
from bdris_agents._scoring import baselines, has_a_twist
from bdris_env._parts import score_of
from bdris_env._simulation import registered_ids

from .markdown import DESCRIPTIONS, argument_topics, code, table

_OPENING = """# Tasks

A *task* is an environment's id with its preset arguments. You can change any [argument](arguments.md) of \
any task, and [most features combine](combinations.md).
Under each question, begin with the first task. The others are its variations. N is the number of the \
surface's elements, L that of the base station's antennas, and K that of the users."""


def task_pages() -> dict[str, str]:
    """By its name, the list of the tasks and the page of each."""
    sections = [_OPENING]
    for question in QUESTIONS:
        rows = map(_row, [question.task, *question.variations])
        sections += [f"## {question.text}", table(("task", "N, L, K", "what it is"), rows)]
    listing = "\n\n".join([*sections, "<!-- pages -->"])
    return {"tasks": listing} | {f"tasks/{env_id}": _page(env_id) for env_id in registered_ids()}


def _row(env_id: str) -> tuple[str, str, str]:
    name = env_id.replace("-", "\N{NON-BREAKING HYPHEN}")
    sizes = ",\N{NO-BREAK SPACE}".join(map(str, Scenario(env_id).make().config.sizes))
    return f"[{name}](tasks/{env_id}.md)", sizes, DESCRIPTIONS["tasks"][env_id]["summary"]


def _entries(layout: Mapping[str, slice], meanings: Mapping[str, str]) -> str:
    rows = ((f"`{name}`", f"`{part.start}:{part.stop}`", meanings[name]) for name, part in layout.items())
    return table(("name", "entries", "meaning"), rows)


def _page(env_id: str) -> str:
    env = Scenario(env_id).make()
    _, info = env.reset(seed=1)
    assert env.spec is not None
    config, about = env.config, DESCRIPTIONS["tasks"][env_id]
    meanings = {name: meaning for topic in argument_topics().values() for name, meaning in topic.items()}
    meanings["task_parts"] = "The task's own [parts](../../parts.md). Any `parts` that you give follow them."
    arguments = ((f"`{name}`", code(value), meanings[name]) for name, value in env.spec.kwargs.items())
    policies = (
        (f"`{name}`", DESCRIPTIONS["policies"][name]) for name in baselines(config, has_a_twist(config))
    )
    (N, L, K), [observed], [chosen] = config.sizes, env.observation_space.shape, env.action_space.shape
    return f"""# {env_id}

{about["summary"]} [{about["guide"][0]}](../../{about["guide"][1]}) explains it.
It has N = {N} elements, L = {L} antennas and K = {K} users, and an episode has {config.episode_length} slots.

```python
import gymnasium as gym

import bdris_env

env = gym.make("{env_id}")
```

<!-- picture -->

## Action

The action has {chosen} real numbers from −1 to 1, in the
[action mode](../../tasks.md#actions) `{config.action_mode}`.
A matrix is stored row by row, and a complex entry as its real and then its imaginary part.

{_entries(env.action_layout, DESCRIPTIONS["actions"])}

## Observation

The observation has {observed} real numbers, in the
[observation mode](../../tasks.md#observations) `{config.observation_mode}`.

{_entries(env.observation_layout, DESCRIPTIONS["observations"])}

## Reward

{DESCRIPTIONS["rewards"][score_of(vars(config)).name]}

{table(("`info`", "meaning"), ((f"`{name}`", DESCRIPTIONS["info"][name]) for name in info))}

## Arguments

The task sets these [arguments](../arguments.md), and all others have their defaults.

{table(("argument", "value", "meaning"), arguments) if env.spec.kwargs else "It sets none."}

## Baselines

This command plays the baselines below, and the pretrained agent.
The [leaderboard](../../leaderboard.md#{about["results"]}) has their scores.

```sh
bdris benchmark {env_id} --policy baselines --policy pretrained
```

{table(("baseline", "what it does"), policies)}

This command trains the pretrained agent again.

```sh
{nearest_pretrained(config)[1]["command"]}
```
"""
