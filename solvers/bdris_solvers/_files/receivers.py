"""A file's columns as a link's receivers: the users' antennas, then the eavesdroppers, then the targets."""

from typing import Any

import numpy as np

from .._link import RateModel
from .._numerics import Array, check


def receivers_in(columns: int, user_antennas: Any, num_eavesdroppers: Any, num_targets: Any) -> RateModel:
    """Only its counts are the link's."""
    antennas = check.integer("user_antennas", user_antennas, 1)
    eavesdroppers, targets = (
        check.integer("num_eavesdroppers", num_eavesdroppers, 0),
        check.integer("num_targets", num_targets, 0),
    )
    users, left = divmod(columns - eavesdroppers - targets, antennas)
    if left or users < 1:
        raise ValueError(
            f"the file's H has {columns} columns, but it needs user_antennas={antennas} for each user, then "
            f"num_eavesdroppers={eavesdroppers} and num_targets={targets} more"
        )
    return RateModel(users, antennas=antennas, eavesdroppers=eavesdroppers, targets=targets)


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
