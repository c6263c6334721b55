"""The rule `trimmed`: the design of `index`, with the powers trimmed to what the packets need."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array

from ..rules import Parameter
from .scheduling import INDEX_PARAMETERS
from .situation import Situation

# docs/sequential.md has the search that found none better than these.
TRIMMED_PARAMETERS = INDEX_PARAMETERS | {"within_reach": Parameter(0.85, (0, 1), (0.7, 1))}
_ROUNDS = 12
# Rounding must not leave the last sliver of a packet unsent.
_MARGIN = 1.001


def trimmed(situation: Situation, F: Array, W: Array, parameters: Mapping[str, Any]) -> Array:
    """W with the same beams and total power.

    A user who would empty its queue gets just enough for that, and so does one whose oldest packet is within
    reach. A user whose packet expires anyway gets nothing, and the others share the rest.
    """
    first_powers = np.linalg.norm(W, axis=0) ** 2
    beams = W / np.sqrt(first_powers + 1e-300)
    gains = np.abs(F.conj().T @ beams) ** 2
    own = gains.diagonal() + 1e-100
    others = gains * (1 - np.eye(len(gains)))
    packets = situation.in_packets(np.log2(1 + own * first_powers / (1 + others @ first_powers)))
    work, _, oldest_work, oldest_ages = situation.backlog
    short = packets < oldest_work
    within_reach = short & (packets > parameters["within_reach"] * oldest_work)
    goals = _MARGIN * np.where(packets > work, work, oldest_work * within_reach)
    sinrs = np.exp2(np.minimum(goals / situation.in_packets(np.ones(1)), 300)) - 1
    expires = short & (oldest_ages == situation.config.deadline_slots)
    shares = first_powers * (goals == 0) * ~expires
    if not (goals.any() or shares.any()):
        return W
    powers = first_powers
    for _ in range(_ROUNDS):
        needed = sinrs * (1 + others @ powers) / own
        needed /= max(needed.sum(), 1)
        powers = needed + max(1 - needed.sum(), 0) * shares / (shares.sum() + 1e-300)
    # An action always sends the whole power, and scaling all powers up lowers no rate.
    return beams * np.sqrt(powers / powers.sum())
