"""What a reader must be told beside a table's numbers."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from bdris_env import Config
from bdris_env._arguments import methods_in
from bdris_env._parts import PARTS, parts_of, unchecked_config

from .._jobs import PRETRAINED, LocalFile, changed_arguments
from .autodiff import AUTODIFF
from .digests import digest_of
from .experts import expert_names
from .own_solvers import OwnSolver
from .seeds import members_of
from .tuned_rules import TunedRule
from .wrapping import Wrapped

REMARKS = {
    "fitted": "These were designed for the ideal surface, then fitted to this one and scored on it",
    "wsr_only": "These know only the WSR, and not this link, this objective or its minima",
    "wrapped": "These played through the wrappers, unlike the others",
    "beneath_wrappers": (
        "These know nothing of the wrappers, which only judged them, with any own actions at zero"
    ),
}
# Rows have these keys only where they apply.
_OF_SOME_ROWS = {
    "ignores_the_parts": "These do not know the parts, and leave the parts' actions at zero",
    "expects_the_parts": (
        "These know only the channels that the parts expect, and leave the parts' actions at zero"
    ),
    "looks_one_slot_ahead": "This climbs the reward of each slot by itself, and looks no further ahead",
    **{key: text for part in PARTS for key, text in part.remarks.items()},
}


def standing(policy: Any, config: Config) -> dict[str, Any]:
    """The entries of a row that follow from what a resolved policy is, and not from its episodes."""
    digest = digest_of(policy)
    members = [each.policy if isinstance(each, Wrapped) else each for each in members_of(policy)]
    policy = members[0]
    outside = [phrase for member in members for phrase in _outside_its_range(member, config)]
    entries: dict[str, Any] = {"outside_range": list(dict.fromkeys(outside)), "digest": digest}
    name = policy.name if isinstance(policy, TunedRule) else policy if type(policy) is str else None
    solves = isinstance(policy, OwnSolver) or name in expert_names()
    for part in parts_of(config):
        entries |= part.standing(name, solves)
    if name == AUTODIFF:
        entries["looks_one_slot_ahead"] = True
    if config.parts:
        expects = "expect" in methods_in(config.parts)
        entries["expects_the_parts" if expects else "ignores_the_parts"] = solves and name != AUTODIFF
    return entries


def _outside_its_range(policy: Any, config: Config) -> list[str]:
    """How `config` differs from what a resolved policy was trained or tuned on, where that is known."""
    if isinstance(policy, TunedRule):
        return changed_arguments(policy.config, config)
    if not isinstance(policy, str) or not (isinstance(policy, LocalFile) or policy == PRETRAINED):
        return []
    from .._runs import nearest_pretrained, outside_training, read_run

    run = read_run(Path(policy)) if isinstance(policy, LocalFile) else nearest_pretrained(config)[1]
    return outside_training(run, config)


def fixed_channels(configs: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if seeds := dict.fromkeys(
        str(each["channel_seed"]) for each in configs if each.get("channel_seed") is not None
    ):
        yield (
            f"Every episode has the same channels (channel_seed={', '.join(seeds)}), so training and scoring "
            "share them. Neither the scores nor their intervals say anything about other channels."
        )


def has_no_row(strongest: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> bool:
    """A row may have any name, so it is known by its scores."""
    return all(row["score"] != strongest["score"] for row in rows)


def remarks_on_the_task(
    tables: Sequence[Mapping[str, Any]], rows: Sequence[Mapping[str, Any]]
) -> Iterator[str]:
    """For a benchmark's result, or for each point of a sweep."""
    for reason in dict.fromkeys(table.get("without_autodiff") for table in tables):
        if reason:
            yield f"No baseline knows your parts or your reward, since autodiff cannot play: {reason}."
    played = [row["policy"] for table in tables for row in (*rows, table.get("best") or table)]
    said = (remark for table in tables for remark in _remarks_on_knowledge(table["config"], played))
    yield from dict.fromkeys(said)
    if any(table["config"].get("observation_mode") == "parts" for table in tables):
        yield "The built-in solvers know the channels, which observation_mode='parts' hides from an agent."


def _remarks_on_knowledge(config: Mapping[str, Any], policies: Collection[str]) -> Iterator[str]:
    """`policies` are the rows and the strongest baseline."""
    task = unchecked_config(config)
    if not task.imperfect_knowledge:
        return
    yield "Every policy is credited with its true rates, which the base station cannot know in advance."
    yield from (part.remark_on_errors for part in PARTS if part.remark_on_errors and part.is_on(task))
    if task.csi_error_db is not None and AUTODIFF not in policies:
        yield (
            "No baseline here averages over the estimates' error: wiener counts it as noise, and the solvers "
            "take the estimates as exact. On an ideal surface add autodiff, which does, above all with RSMA."
        )


def remarks(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    tests: dict[str, Any] = {
        text: lambda row, key=key: row.get(key) for key, text in (REMARKS | _OF_SOME_ROWS).items()
    }
    tests["These missed the minimum rates or powers in some slots"] = lambda row: row.get("missed_share")
    for text, applies in tests.items():
        if names := dict.fromkeys(row["policy"] for row in rows if applies(row)):
            yield f"{text}: {', '.join(names)}."
    for name, count in {
        row["policy"]: row["training_seeds"] for row in rows if "training_seeds" in row
    }.items():
        if count > 1:
            yield f"{name} is the mean of {count} training seeds, and its intervals cover their spread too."
        else:
            yield f"{name} has one training seed, so its intervals say nothing of another."
    for name in dict.fromkeys(row["policy"] for row in rows):
        own = (row["outside_range"] for row in rows if row["policy"] == name)
        if phrases := dict.fromkeys(phrase for each in own for phrase in each):
            yield f"{name} is outside the range that it was trained or tuned on: {'; '.join(phrases)}."


def strongest_names(tables: Sequence[Mapping[str, Any]]) -> str:
    """The strongest baselines of a sweep's points, each named once."""
    return " or ".join(dict.fromkeys(table["best"]["policy"] for table in tables))
