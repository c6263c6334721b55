"""An episode as a GIF."""

from pathlib import Path
from typing import Any

from PIL import Image

from bdris_solvers._numerics import check

from .._jobs import Scenario, atomic, progress_bar
from .._scoring import make_actor, play, resolve

_MOST_FRAMES = 200


def write_animation(scenario: Scenario, policy: Any, seed: int, out: Path, allow_mismatch: bool) -> int:
    """Return the number of frames; a long episode is shown every few slots."""
    check.choice("kind of animation", out.suffix.lower(), (".gif",))
    env = scenario.make("rgb_array")
    policy = resolve(policy, env.config)
    act, length = make_actor(policy, env, seed, allow_mismatch, warn=True), env.config.episode_length
    observation, _ = env.reset(seed=seed)
    frames, stride = [], -(-length // _MOST_FRAMES)
    with progress_bar("drawing, slots", length, shown=True) as tick:
        for slot in range(length):
            observation = play(env, act(observation))[0]
            if (length - 1 - slot) % stride == 0:
                frames.append(Image.fromarray(env.render()).quantize(128))
            tick(1)
    with atomic(out) as temporary:
        frames[0].save(
            temporary,
            save_all=True,
            append_images=frames[1:],
            duration=1000 // env.metadata["render_fps"],
            loop=0,
        )
    return len(frames)
