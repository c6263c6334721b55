"""A fault in d3rlpy's reader of Minari datasets, which would silently spoil what is learned from ours."""

import sys
import traceback
import warnings

_LAST_FAULTY_RELEASE = (2, 8)


def warn_if_loaded_by_d3rlpy() -> None:
    """Its `get_minari` builds the dataset's environment, which is the only moment when our code runs."""
    if (d3rlpy := sys.modules.get("d3rlpy")) is None:
        return
    callers = (frame for frame, _ in traceback.walk_stack(None))
    if not any(
        (frame.f_globals.get("__name__"), frame.f_code.co_name) == ("d3rlpy.datasets", "get_minari")
        for frame in callers
    ):
        return
    if tuple(map(int, d3rlpy.__version__.split(".")[:2])) <= _LAST_FAULTY_RELEASE:
        warnings.warn(
            "d3rlpy's get_minari pairs the actions with the wrong observations in every episode but the "
            "first. Before training, mend its buffer: for episode, stored in zip(buffer.episodes, "
            "minari.load_dataset(name)): episode.observations[:] = stored.observations[:-1]",
            stacklevel=1,
        )
