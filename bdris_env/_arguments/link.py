"""The arguments that describe the link. docs/links.md has their meaning."""

import warnings
from collections.abc import Mapping
from typing import Any

from bdris_solvers._link import BEST_ORDER, checked_link, checked_order
from bdris_solvers._numerics import check
from bdris_solvers._objectives import check_eavesdroppers, checked_target_powers, objective_named

from .arguments import Arguments

# Those that switch another link on, and all of them.
LINK_SWITCHES = ("access", "user_antennas", "num_eavesdroppers", "num_targets")
LINK_ARGUMENTS = (*LINK_SWITCHES, "decoding_order", "streams", "min_target_power_dbm")
_COST_OF_A_FIXED_ORDER = (
    "NOMA's decoding order in an environment does not follow the weights: with four users, random weights "
    "and 10 dBm, the default order loses 14% of the best order's WSR on average, and 38% at worst. "
    "To find the best order of a slot, solve its Problem with decoding_order='best'."
)


def checked_link_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values`, as plain data."""
    counts = {
        name: check.integer(name, values[name], 0, check.MAX_USERS)
        for name in ("num_eavesdroppers", "num_targets")
    }
    given = (values[name] for name in ("num_antennas", "num_users", "access", "user_antennas", "streams"))
    model = checked_link(*given, *counts.values())
    check_eavesdroppers(objective_named(values["objective"]), model.eavesdroppers)
    if (order := checked_order(values["decoding_order"], model)) == BEST_ORDER:
        raise ValueError(
            f"an environment cannot have decoding_order={BEST_ORDER!r}, for it fixes the order before the "
            "action is known: give a list of the users. Only a Problem takes it"
        )
    checked = checked_target_powers(values["min_target_power_dbm"], model.targets)
    powers = () if checked is None else tuple(checked.tolist())
    return counts | {
        "user_antennas": model.antennas,
        "streams": values["streams"] and model.streams,
        "decoding_order": order,
        "min_target_power_dbm": powers[0] if len(set(powers)) == 1 else powers or None,
    }


def warn_of_a_fixed_order(config: Arguments) -> None:
    """Weights that have a name are drawn or adapted, so they differ too."""
    unequal = isinstance(config.weights, str) or len(set(config.weights or ())) > 1
    if config.access == "noma" and config.num_users > 1 and unequal:
        warnings.warn(_COST_OF_A_FIXED_ORDER, stacklevel=1)
