"""A picture of an episode for each task's page. They are drawn for the site, and are not committed."""

from pathlib import Path

from matplotlib.image import imsave

from bdris_agents._jobs import Scenario
from bdris_agents._scoring import make_actor, play, usual_expert

_SLOTS_SHOWN = 50


def draw_episode(env_id: str, folder: Path) -> str:
    """Save the picture in `folder`, and return the Markdown that shows it."""
    env = Scenario(env_id).make("rgb_array")
    expert = usual_expert(env.config)
    observation, _ = env.reset(seed=1)
    act = make_actor(expert, env, 0)
    for _ in range(_SLOTS_SHOWN):
        observation = play(env, act(observation))[0]
    imsave(folder / f"{env_id}.png", env.render())
    return (
        f"![The users, their rates, the scattering matrix and the reward]({env_id}.png)\n\n"
        f"The picture shows the first {_SLOTS_SHOWN} slots of an episode, as `{expert}` plays them."
    )
