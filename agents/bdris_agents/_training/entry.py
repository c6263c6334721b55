"""The way into training."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._jobs import LocalFile, PathLike, Scenario, Workers
from .course import Course
from .seeds import checked_seed, checked_seeds, train_seeds


def train(
    env_id: str,
    algo: str,
    out: PathLike,
    seed: int = 0,
    *,
    seeds: Iterable[int] | None = None,
    steps: int | None = None,
    arguments: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    dataset: str | None = None,
    init: PathLike | None = None,
    allow_mismatch: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Train an agent with one of our recipes. This needs the extra `train`.

    The same call resumes an interrupted run, and with more `steps` it extends a finished one.

    Args:
        env_id: a task's id.
        algo: `ppo`, `sac`, `td3`, `ddpg`, `bc`, `dagger`, `direct`, `unfolded`, `warm-start` or `value`.
        out: the run folder. It gets the agent and its learning curve, and is then a policy for `benchmark`.
        seed: the seed of the training.
        seeds: several seeds instead. `out` then gets a run for each, such as `seed-0`, and counts as one
            policy. A later call may add seeds.
        steps: how long to train, if not as the recipe says. These are environment steps for `ppo`, `sac`,
            `td3`, `ddpg` and `value`, and gradient steps for the others.
        arguments: changes to the task's arguments, by name.
        settings: changes to the recipe's settings, by name.
        dataset: the name of the demonstrations for `bc`, or for `dagger` to begin with.
        init: a run folder of `bc`, `dagger` or `ppo`, whose policy PPO starts from.
        allow_mismatch: take `init` or `dataset` from another environment with spaces of the same size.
        jobs: how many processes play the episodes of the expert and the baselines. With `seeds`,
            how many seeds train at once. −1 is one for each core.
        scheduler: with `seeds`, the address of a Dask scheduler, whose workers then train them.
        progress: whether to show progress on standard error.

    Returns:
        A dictionary. Its `curve` has the `step`, the `seconds` and the validation `score_mean` of each
        checkpoint, and its `references` have the baselines' scores on the same episodes. With `seeds`, the
        curve is their mean, and `runs` has such a dictionary for each of the `seeds`.

    Example:
        >>> from bdris_agents import train
        >>> brief, short = {"evaluations": 2, "batch_size": 4}, {"episode_length": 2}
        >>> run = train("BDRIS-IID-v0", "direct", "run", steps=4, settings=brief, arguments=short)
        >>> [point["step"] for point in run["curve"]]
        [0, 2, 4]
    """
    if seeds is not None and seed != 0:
        raise ValueError("give seed or seeds, not both")
    if seeds is None and scheduler is not None:
        raise ValueError("a scheduler gives each of several seeds a worker: give seeds too")
    course = Course(
        Scenario.of(env_id, arguments, "train"),
        algo,
        dict(settings or {}) | ({} if steps is None else {"steps": steps}),
        dataset,
        None if init is None else LocalFile(Path(init).expanduser().resolve()),
        None if init is None else str(init),
        allow_mismatch,
    )
    folder = Path(out).expanduser()
    if seeds is None:
        return course.train(folder, checked_seed(seed), Workers(jobs), progress)
    return train_seeds(course, folder, checked_seeds(seeds), Workers(jobs, scheduler), progress)
