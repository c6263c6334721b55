"""Where Minari keeps datasets, which names are safe there, and opening one."""

import hashlib
import re
from pathlib import Path
from typing import Any

from .._jobs import Scenario, check_header, header, identity, require

_STAGING = ".bdris-partial"


def dataset_id(name: str) -> str:
    """Minari's ids end in a version: add -v0 if `name` has none."""
    if not re.fullmatch(r"(\w[\w-]+/)*\w[\w-]*", name, re.ASCII):
        raise ValueError(f"a dataset's name is letters, digits, - and _, as in bdris/mobile-v0, not {name!r}")
    return name if re.search(r"-v\d+$", name) else f"{name}-v0"


def open_dataset(name: str) -> tuple[Any, dict[str, Any]]:
    """The Minari dataset, and the settings it was collected with."""
    require("data")
    import minari

    folder, staging = folders(dataset_id(name))
    if not (folder / "data").exists():
        if staging.exists():
            raise ValueError(f"the dataset {name} is not finished: run the same collect command again")
        raise FileNotFoundError(f"no dataset {name} at {folder}")
    dataset = minari.load_dataset(dataset_id(name))
    settings: Any = dataset.storage.metadata.get("bdris") or _settings_of_combined(dataset)
    check_header(settings, "dataset", f"the dataset {name}")
    return dataset, settings


def _settings_of_combined(dataset: Any) -> dict[str, Any] | None:
    """Minari's `combine_datasets` keeps the environment's spec, which all parts share, and no metadata."""
    spec, parts = dataset.env_spec, dataset.storage.metadata.get("combined_datasets")
    if not parts or spec is None or spec.entry_point != "bdris_env:BDRISEnv" or spec.additional_wrappers:
        return None
    if not all("expert_action" in (episode.infos or {}) for episode in dataset.iterate_episodes()):
        raise ValueError(f"a part of {dataset.id} has no expert's labels: combine only what bdris collected")
    config = Scenario.of(spec.id, spec.kwargs, "train").make().config
    described = {"env_id": spec.id, "config": identity(config), "episodes": int(dataset.total_episodes)}
    return header("dataset") | described | {"combined_datasets": list(parts)}


def check_place(name: str, folder: Path) -> None:
    """Minari takes any folder that holds a `data` for a dataset, and does not look inside one."""
    namespace = name.split("/")[:-1]
    if "data" in map(str.lower, namespace):
        raise ValueError(f"Minari cannot list datasets beside a namespace called data: rename {name}")
    for depth, parent in enumerate(folder.parents[: len(namespace)]):
        if (parent / "data").exists():
            outer = "/".join(namespace[: len(namespace) - depth])
            raise ValueError(f"{name} would lie inside the dataset {outer}: choose another namespace")
    if inside := [
        path.parent.relative_to(folder).as_posix() for path in folder.glob("*/**/data") if path.is_dir()
    ]:
        raise FileExistsError(f"{name} is a namespace, which holds {', '.join(inside)}: choose another name")


def create_namespace(name: str) -> None:
    from minari import namespace

    if (own := name.rpartition("/")[0]) and own not in map(_slashed, namespace.list_local_namespaces()):
        namespace.create_namespace(own)


def _slashed(path: str) -> str:
    return Path(path).as_posix()


def folders(name: str) -> tuple[Path, Path]:
    from minari.storage import get_dataset_path

    root = get_dataset_path().absolute()  # Minari cannot write under a relative path
    return root / name, root / _STAGING / name.replace("/", "+")


def labels_digest(name: str) -> str:
    """Changes with any observation or label."""
    digest = hashlib.sha256()
    for episode in open_dataset(name)[0].iterate_episodes():
        digest.update(episode.observations.tobytes() + episode.infos["expert_action"].tobytes())
    return digest.hexdigest()
