"""A folder with one run for each training seed. `seeds.json` lists them."""

from collections.abc import Iterable
from pathlib import Path

from .storage import header, read_json, write_json

SEEDS = "seeds.json"


def holds_seeds(folder: str | Path) -> bool:
    return Path(folder, SEEDS).expanduser().is_file()


def run_of_seed(folder: Path, seed: int) -> Path:
    return folder / f"seed-{seed}"


def read_seeds(folder: Path) -> list[int]:
    seeds = read_json(folder / SEEDS, "seeds").get("seeds")
    if not isinstance(seeds, list) or not seeds or not all(type(seed) is int for seed in seeds):
        raise ValueError(f"{folder / SEEDS} is damaged: it has no list of seeds")
    return seeds


def write_seeds(folder: Path, seeds: Iterable[int]) -> None:
    write_json(folder / SEEDS, header("seeds") | {"seeds": sorted(seeds)})


def runs_in(folder: Path) -> list[Path]:
    """Every seed's run folder. None may be missing, or the result would rest on the seeds that were quick."""
    runs = [run_of_seed(folder, seed) for seed in read_seeds(folder)]
    for run in runs:
        if not (run / "model.zip").is_file():
            raise FileNotFoundError(f"{run} has no checkpoint yet: run its train command again")
    return runs
