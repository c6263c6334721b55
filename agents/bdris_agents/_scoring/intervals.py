"""95% intervals for a mean, over whatever is independent: episodes, or a file's draws or trajectories."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from bdris_solvers._numerics import Array


def half_interval(
    means: ArrayLike, sources: ArrayLike | None = None, counts: ArrayLike | None = None
) -> float | None:
    """Half the interval's width for the mean of `means`, each of which stands for `counts` values.

    Entries with the same source may be dependent. This is the cluster-robust interval with Bell and
    McCaffrey's scaling, which for equal clusters is Student's. None if there is only one source.
    """
    values = np.asarray(means, float)
    shares = np.ones(len(values)) if counts is None else np.asarray(counts, float)
    shares = shares / shares.sum()
    clusters = np.arange(len(values)) if sources is None else np.unique(sources, return_inverse=True)[1]
    if not clusters.any():
        return None
    errors = np.bincount(clusters, shares * (values - shares @ values))
    sizes = np.bincount(clusters, shares)
    freedom = max(1 / np.sum(sizes**2) - 1, 1)
    return float(stdtrit(freedom, 0.975) * np.sqrt(np.sum(errors**2 / (1 - sizes))))


def with_training_seeds(
    table: Array, counts: Array, over_episodes: Callable[[Array], float | None], fixed_channels: bool = False
) -> float | None:
    """Half the interval's width for the mean of a `table` with a row for each training seed.

    All seeds play the same episodes, so the error has three sources: the seeds, the episodes, and how the two
    interact. The interval of the rows' means and that of the columns' means both hold the last, so it is
    taken out once. Each keeps its own Student factor, because a few seeds say little about their spread.
    """
    columns = table.mean(axis=0)
    rows = np.average(table, axis=1, weights=counts)
    of_episodes = over_episodes(columns)
    of_seeds = half_interval(rows)
    if of_seeds is None:
        return of_episodes
    if of_episodes is None:
        return of_seeds if fixed_channels else None
    interaction = np.mean([(over_episodes(row - columns) or 0.0) ** 2 for row in table]) / (len(table) - 1)
    return float(max(np.sqrt(max(of_seeds**2 + of_episodes**2 - interaction, 0.0)), of_seeds, of_episodes))
