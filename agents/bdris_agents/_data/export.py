"""A dataset as flat transitions."""

import json
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env._simulation import LABEL_NAMES

from .._jobs import PathLike, atomic, header
from .demonstrations import TRANSITION_KEYS
from .store import open_dataset


def _transitions(episode: Any) -> dict[str, Any]:
    arrays = {key: getattr(episode, key) for key in TRANSITION_KEYS}
    arrays |= {"observations": episode.observations[:-1], "next_observations": episode.observations[1:]}
    for key, values in episode.infos.items():
        # The environment's own infos report on the step before an observation.
        arrays[key] = values[:-1] if key in LABEL_NAMES else values[1:]
    return arrays | {"episode": np.full(len(episode.rewards), episode.id)}


def export_transitions(dataset: str, path: PathLike) -> None:
    """Write a dataset as one .npz file, for libraries that cannot read Minari's format.

    Args:
        dataset: the name of a dataset from `collect`.
        path: the file to write. Each of its arrays has one row for each step: `observations`, `actions`,
            `rewards`, `next_observations`, `terminations`, `truncations`, `episode` and the infos.
    """
    source, settings = open_dataset(dataset)
    with atomic(Path(path)) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        with archive.open("metadata.npy", "w") as member:
            np.save(member, json.dumps(settings | header("transitions")))
        # The parts of a combined dataset may differ in what they kept.
        shared = set.intersection(*(set(_transitions(episode)) for episode in source.iterate_episodes()))
        for key, first in _transitions(source[0]).items():
            if key not in shared:
                warnings.warn(f"{key} is left out, because not every episode has it", stacklevel=2)
                continue
            description = {
                "descr": first.dtype.str,
                "fortran_order": False,
                "shape": (int(source.total_steps), *first.shape[1:]),
            }
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, description)
                for episode in source.iterate_episodes():
                    member.write(_transitions(episode)[key].tobytes())
