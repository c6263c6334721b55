"""The arguments that describe the link. docs/links.md has their meaning."""

from collections.abc import Mapping
from typing import Any

from bdris_solvers._link import checked_link, checked_order
from bdris_solvers._numerics import check
from bdris_solvers._objectives import check_eavesdroppers, checked_target_powers, objective_named

# Those that switch another link on, and all of them.
LINK_SWITCHES = ("access", "user_antennas", "num_eavesdroppers", "num_targets")
LINK_ARGUMENTS = (*LINK_SWITCHES, "decoding_order", "streams", "min_target_power_dbm")


def checked_link_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values`, as plain data."""
    counts = {
        name: check.integer(name, values[name], 0, check.MAX_USERS)
        for name in ("num_eavesdroppers", "num_targets")
    }
    given = (values[name] for name in ("num_antennas", "num_users", "access", "user_antennas", "streams"))
    model = checked_link(*given, *counts.values())
    check_eavesdroppers(objective_named(values["objective"]), model.eavesdroppers)
    checked = checked_target_powers(values["min_target_power_dbm"], model.targets)
    powers = () if checked is None else tuple(checked.tolist())
    return counts | {
        "user_antennas": model.antennas,
        "streams": values["streams"] and model.streams,
        "decoding_order": checked_order(values["decoding_order"], model),
        "min_target_power_dbm": powers[0] if len(set(powers)) == 1 else powers or None,
    }
