"""A file's columns as a link's receivers: the users' antennas, then the eavesdroppers, then the targets."""

import warnings
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from .._link import RateModel
from .._numerics import Array, check
from .recording import RecordedChannels


def receivers_in(
    channels: RecordedChannels,
    user_antennas: Any,
    num_eavesdroppers: Any,
    num_targets: Any,
    spell: Callable[[str], str],
) -> RateModel:
    """Only its counts are the link's. `user_antennas` may be None, and is then the file's.

    `spell` gives an option's name as the caller's users know it.
    """
    columns = channels.H.shape[2]
    given = channels.user_antennas if user_antennas is None else user_antennas
    antennas = check.integer("user_antennas", given, 1)
    eavesdroppers = check.integer("num_eavesdroppers", num_eavesdroppers, 0)
    targets = check.integer("num_targets", num_targets, 0)
    _refuse_other_antennas(channels, antennas, columns - eavesdroppers - targets, spell)
    users, left = divmod(columns - eavesdroppers - targets, antennas)
    if left or users < 1:
        raise ValueError(
            f"the file's H has {columns} columns, but it needs user_antennas={antennas} for each user, then "
            f"num_eavesdroppers={eavesdroppers} and num_targets={targets} more. If other receivers are in "
            f"arrays of their own, join them in {spell('names')}, as H=user+spy; if a user's antennas are "
            f"on an axis of their own, give it the letter M in {spell('axes')}"
        )
    model = RateModel(users, antennas=antennas, eavesdroppers=eavesdroppers, targets=targets)
    for contradiction in _contradictions(channels, model, spell):
        warnings.warn(contradiction, stacklevel=2)
    return model


def _ends(channels: RecordedChannels) -> list[int]:
    """The column after the last one of each array of H."""
    return list(accumulate(each.columns for each in channels.receivers))


def _refuse_other_antennas(
    channels: RecordedChannels, antennas: int, user_columns: int, spell: Callable[[str], str]
) -> None:
    if not any(each.antennas for each in channels.receivers):
        return
    if channels.receivers[0].antennas not in (None, antennas):
        raise ValueError(
            f"{spell('user_antennas')} is {antennas}, but the axis M of {spell('axes')} gives each user "
            f"{channels.user_antennas}: set it to {channels.user_antennas}"
        )
    for receivers, end in zip(channels.receivers, _ends(channels)):
        own = receivers.antennas or 1
        if end - receivers.columns < user_columns and own != antennas:
            raise ValueError(
                f"every user must have {antennas} antennas, but those in one array of H have {own}: if they "
                f"are no users, put them last and set {spell('num_eavesdroppers')} or {spell('num_targets')}"
            )


def _contradictions(
    channels: RecordedChannels, model: RateModel, spell: Callable[[str], str]
) -> Iterator[str]:
    ends = _ends(channels)
    if model.antennas > 1 and channels.receivers[0].antennas is None:
        for meaning in _mistaken_for_draws(channels, model):
            yield (
                f"{spell('user_antennas')} is {model.antennas}, but {meaning}: give a user's antennas the "
                f"letter M in {spell('axes')}, and the users K, as in H=MNK or H=NMD"
            )
    for name, count, start in (
        ("num_eavesdroppers", model.eavesdroppers, model.user_columns),
        ("num_targets", model.targets, model.user_columns + model.eavesdroppers),
    ):
        if count and len(ends) > 1 and start not in ends:
            widths = " + ".join(str(each.columns) for each in channels.receivers)
            yield f"{spell(name)} is {count}, which splits one of the arrays of H, whose columns are {widths}"
    listeners = [each for each, end in zip(channels.receivers, ends) if end > model.user_columns]
    if any((each.antennas or 1) > 1 for each in listeners):
        yield (
            f"{spell('num_eavesdroppers')} and {spell('num_targets')} count single antennas, so each one on "
            "the axis M receives alone, although they would hear more together"
        )


def _mistaken_for_draws(channels: RecordedChannels, model: RateModel) -> Iterator[str]:
    """What an axis of draws or slots may really count. One along which E changes counts no receivers."""
    E = channels.E.reshape(-1, channels.slots or 1, *channels.E.shape[1:])
    for axis, counted in enumerate(("draws", "slots")):
        size = E.shape[axis]
        one_user = model.users == 1 < size <= check.MAX_USERS // model.antennas
        if (one_user or size == model.antennas) and not np.diff(E, axis=axis).any():
            yield (
                f"the file is read as one user in {size} {counted}, which may be the users"
                if one_user
                else f"the file is read with {size} {counted}, which may be a user's antennas"
            )


def users_weights(model: RateModel, given: Array | None) -> Array | None:
    """From a file's weight for each column. Those of eavesdroppers and targets mean nothing."""
    if given is None:
        return None
    weights = given[: model.user_columns : model.antennas]
    if (weights.repeat(model.antennas) != given[: model.user_columns]).any():
        raise ValueError("the file's weights differ between one user's antennas: give the weights yourself")
    return weights


def users_noises(model: RateModel, given: Array) -> Array:
    """From a file's noise power for each column."""
    noises = given[: model.user_columns : model.antennas]
    listeners = slice(model.user_columns + model.eavesdroppers)  # a target's noise plays no part
    if not np.array_equal(model.noises(noises)[listeners], given[listeners]):
        raise ValueError(
            "a user's antennas share one noise power, and an eavesdropper has the lowest of the users', but "
            "the file has others: give the noise power yourself"
        )
    return noises
