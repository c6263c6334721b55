"""95% intervals for a mean, over whatever is independent: episodes, or a file's draws or trajectories."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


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
