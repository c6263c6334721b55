"""A page for each task, from its environment."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from matplotlib.image import imsave

from bdris_agents._jobs import Scenario
from bdris_agents._runs import nearest_pretrained
from bdris_agents._scoring import baselines, has_a_twist, make_actor, play, usual_expert
from bdris_env import BDRISEnv
from bdris_env._parts import score_of
from bdris_env._simulation import registered_ids

from .markdown import DESCRIPTIONS, argument_topics, code, table

_SLOTS_SHOWN = 50


def task_table() -> str:
    rows = []
    for env_id in registered_ids():
        config, about = Scenario(env_id).make().config, DESCRIPTIONS["tasks"][env_id]
        name = env_id.replace("-", "\N{NON-BREAKING HYPHEN}")
        rows.append(
            (
                f"[{name}](tasks/{env_id}.md)",
                ",\N{NO-BREAK SPACE}".join(map(str, config.sizes)),
                about["summary"],
            )
        )
    pages = "\n".join(f"tasks/{env_id}" for env_id in registered_ids())
    return f"{table(('task', 'N, L, K', 'what it is'), rows)}\n\n```{{toctree}}\n:hidden:\n\n{pages}\n```"


def write_task_pages(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for env_id in registered_ids():
        env = Scenario(env_id).make("rgb_array")
        expert, (observation, info) = usual_expert(env.config), env.reset(seed=1)
        act = make_actor(expert, env, 0)
        for _ in range(_SLOTS_SHOWN):
            observation, *_, info = play(env, act(observation))
        imsave(folder / f"{env_id}.png", env.render())
        (folder / f"{env_id}.md").write_text(_page(env_id, env, expert, list(info)), encoding="utf-8")


def _parts(layout: Mapping[str, slice], meanings: Mapping[str, str]) -> str:
    rows = ((f"`{name}`", f"`{part.start}:{part.stop}`", meanings[name]) for name, part in layout.items())
    return table(("part", "entries", "meaning"), rows)


def _page(env_id: str, env: BDRISEnv, expert: str, info: list[str]) -> str:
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

![The users, their rates, the scattering matrix and the reward]({env_id}.png)

The picture shows the first {_SLOTS_SHOWN} slots of an episode, as `{expert}` plays them.

## Action

The action has {chosen} real numbers from −1 to 1, in the
[action mode](../../tasks.md#actions) `{config.action_mode}`.
A matrix is stored row by row, and a complex entry as its real and then its imaginary part.

{_parts(env.action_layout, DESCRIPTIONS["actions"])}

## Observation

The observation has {observed} real numbers, in the
[observation mode](../../tasks.md#observations) `{config.observation_mode}`.

{_parts(env.observation_layout, DESCRIPTIONS["observations"])}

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
