"""Which variables are the channels, and which single reading of them the options allow."""

import math
from collections.abc import Mapping, Sequence

from .._formats import EMPTY, Variable
from .._numerics import check
from .layout import MATRIX_AXES, Reading, readings
from .look_alikes import is_a_precoder, own_name
from .options import MEANINGS, OptionNeeded, Options

_MOST_LISTED = 12


def listing(variables: Sequence[Variable]) -> str:
    """Complex arrays first, then other arrays, since those are what a channel can be."""
    shown = sorted(variables, key=lambda v: (v.size == 1 or not v.read, v.kind != "complex"))
    more = f", and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return " ".join(", ".join(map(str, shown[:_MOST_LISTED])).split()) + more or "no variables"


def unused(variables: Sequence[Variable], chosen: Mapping[str, Variable]) -> list[Variable]:
    """Without the structs and cells that hold a chosen variable, and without the members of one."""
    return [
        variable
        for variable in variables
        if not variable.piece
        and variable.kind != "struct"
        and not any(overlap(variable, other) for other in chosen.values())
    ]


def overlap(first: Variable, second: Variable) -> bool:
    """Whether they are the same variable, or one is inside the other."""
    short, long = sorted((first.name, second.name), key=len)
    return long.startswith(short) and long[len(short) : len(short) + 1] in ("", ".", "{", "(")


def matches(variables: Sequence[Variable], name: str, asked: bool) -> list[Variable]:
    """Variables called `name`, at any depth of a struct; in another letter case only if there is none."""
    if asked and (exact := [v for v in variables if v.name == name.replace(" ", "") or v.name == name]):
        return exact
    whole = [v for v in variables if not v.piece]
    found = [v for v in whole if f".{v.name}".endswith(f".{name}")]
    found = found or [v for v in whole if f".{v.name}".lower().endswith(f".{name}".lower())]
    return [v for v in found if v.read or not any(other is not v and overlap(v, other) for other in found)]


def choose_variables(
    place: str, variables: Sequence[Variable], names: Mapping[str, str]
) -> dict[str, Variable]:
    chosen: dict[str, Variable] = {}
    for role in sorted(MEANINGS, key=lambda role: role not in names):
        if variable := choose(place, variables, role, names, chosen):
            chosen[role] = variable
    if "noise" in chosen and "noise" not in names and not beside(chosen["noise"], chosen["H"]):
        stray = chosen.pop("noise")
        if (
            "noise_dbm" not in chosen
            and stray.kind == "real"
            and stray.size <= check.MAX_USERS
            and stray.read
        ):
            raise UnitNeeded(place, stray.name, float(stray.read().flat[0]))
    return {role: chosen[role] for role in MEANINGS if role in chosen}


def choose(
    place: str,
    variables: Sequence[Variable],
    role: str,
    names: Mapping[str, str],
    chosen: Mapping[str, Variable],
) -> Variable | None:
    name, asked, needed = names.get(role, role), role in names, role in ("H", "E")
    free = [variable for variable in variables if variable not in chosen.values()]
    found = [] if name == "none" else matches(free, name, asked)
    if not asked:
        # A struct array elsewhere in the file holds results or parameters, whatever its fields are called.
        found = [v for v in found if not v.stacked or needed or beside(v, chosen.get("H", v))]
        found = [v for v in found if not v.stacked] or found
    if role not in MATRIX_AXES and _all_equal(found):
        found = found[:1]
    if role in MATRIX_AXES and len(arrays := [v for v in found if v.size > 1]) == 1:
        found = arrays  # its namesakes are single numbers, such as path losses
    if len(found) > 1:
        best = max(found, key=lambda variable: (variable.kind == "complex", -variable.name.count(".")))
        raise OptionNeeded(f"{place} has {listing(found)}", "names", f"one of them, as {role}={best.name}")
    if not found:
        if needed or (asked and name != "none"):
            others = listing(unused(variables, {}))
            if all(variable.kind == "pickled object" for variable in variables) and variables:
                raise ValueError(
                    f"{place} has only {others}, which is never loaded: use numpy.savez(path, H=H, E=E)"
                )
            cause = f"{place} has no variable {name} ({MEANINGS[role]}), only {others}"
            raise OptionNeeded(cause, "names", f"the file's own, as {role}=NAME")
        return None
    if found[0].kind == EMPTY.kind and not needed and not asked:
        return None  # MATLAB's way to say that there is none
    if found[0].read is None:
        advice = f"include {role}=NAME" + ("" if needed else f" or {role}=none")
        cause = f"{found[0]} of {place} cannot be {MEANINGS[role]}, which is a plain, filled array of numbers"
        raise OptionNeeded(cause, "names", advice)
    return found[0]


def _all_equal(variables: Sequence[Variable]) -> bool:
    """Whether they are a few numbers, and the same ones."""
    values = [v.read().tolist() for v in variables if v.read and v.size <= check.MAX_USERS]
    return len(values) == len(variables) > 1 and all(each == values[0] for each in values)


def beside(variable: Variable, channel: Variable) -> bool:
    """Whether it is in the channel's struct, or in one around that."""
    return f".{channel.name}".startswith(f".{variable.name}".rpartition(".")[0] + ".")


class UnitNeeded(OptionNeeded):
    """A `noise` that does not stand with the channels may be in any unit."""

    def __init__(self, place: str, name: str, value: float) -> None:
        cause = f"{name} = {value:g} in {place} does not stand beside the channels, so its unit is unknown"
        super().__init__(cause, "names", f"include noise={name} if it is in mW, or else noise=none")
        self.args, self.value = (place, name, value), value

    def in_dbm(self, option: str) -> str:
        """The question, for a caller whose `option` takes a noise power in dBm."""
        if not self.value > 0:
            return f"{self.cause}: give the noise power in dBm with {option}"
        level = 10 * math.log10(self.value)
        return f"{self.cause}: give {option} {level + 30:g} if it is in watts, or {level:g} if it is in mW"


def only_reading(
    place: str, chosen: Mapping[str, Variable], others: Sequence[Variable], options: Options
) -> Reading:
    """`others` are the variables that are not chosen."""
    arrays = {role: chosen[role] for role in MATRIX_AXES if role in chosen}
    found = readings(arrays, options.axes, options.users, options.draw_axis)
    shapes = f"{listing(list(arrays.values()))} in {place}"
    if not found:
        raise _misfit(shapes, arrays, others, options)
    if len({reading.draw_axis for reading in found}) > 1:
        ways = " or ".join({r.draw_axis: f"{r.draw_axis} ({r})" for r in reversed(found)}.values())
        raise OptionNeeded(f"{shapes} fit more than one reading", "draw_axis", ways)
    order = found[0].axes["H"]
    rows_by_axes = (
        "H" in options.axes and 0 <= order.find("K") < order.find("N") and options.conjugate is None
    )
    if options.users is None and (rows_by_axes or any(reading.users == "rows" for reading in found)):
        either = rows_by_axes or any(reading.users == "columns" for reading in found)
        raise OptionNeeded(
            f"{shapes} can have the users as rows, and shapes cannot tell whether to conjugate",
            "users",
            "rows for the model H·Θ·E"
            + (", or columns for H^H·Θ·E" if either else "; for conj(H)·Θ·E, conjugate H too"),
        )
    if len(found) > 1:
        ways = " or ".join(",".join(map("=".join, reading.axes.items())) for reading in found)
        raise OptionNeeded(f"{shapes} fit more than one reading", "axes", ways)
    _refuse_possible_parts(place, arrays, found[0], options)
    if "G" not in chosen and "G" not in options.names:
        for variable in direct_links(others, found[0], with_draws=True):
            if variable.kind == "complex" and own_name(variable) != "w":  # which gets only a warning
                advice = f"include G={variable.name} or G=none"
                raise OptionNeeded(f"{variable} in {place} could be a direct link", "names", advice)
    return found[0]


def direct_links(variables: Sequence[Variable], reading: Reading, with_draws: bool) -> list[Variable]:
    """The arrays that have the direct link's sizes, in any order. Real ones count only if it is a matrix."""
    letters = "LKDT" if with_draws else "LK"
    expected = sorted(size for letter, size in reading.sizes.items() if letter in letters and size > 1)
    return [
        variable
        for variable in variables
        if (variable.kind == "complex" or (variable.read and min(reading.sizes[a] for a in "LK") > 1))
        and sorted(size for size in variable.shape if size > 1) == expected
        and own_name(variable) != "theta"
        and not is_a_precoder(variable)
    ]


def _misfit(
    shapes: str, arrays: Mapping[str, Variable], others: Sequence[Variable], options: Options
) -> OptionNeeded:
    if "G" in arrays and "G" not in options.names and "G" not in options.axes:
        pair = {role: arrays[role] for role in "HE"}
        if fitting := readings(pair, options.axes, options.users, options.draw_axis):
            if direct_links([arrays["G"]], fitting[0], with_draws=False):
                cause = f"{arrays['G']} has no axis for the draws of {fitting[0]}"
                order = "KL" if fitting[0].users == "rows" else "LK"
                return OptionNeeded(cause, "axes", f"include G={order} if it serves them all")
            names = [variable.name for variable in direct_links(others, fitting[0], with_draws=True)]
            advice = " or ".join(f"G={name}" for name in (*names[:3], "none"))
            cause = f"{arrays['G']} does not fit as the direct link of {fitting[0]}"
            return OptionNeeded(cause, "names", f"include {advice}")
    return OptionNeeded(
        f"{shapes} do not fit H (N, K), E (N, L) and G (L, K) with the options given",
        "axes",
        "their order, as H=KND,E=LND (N elements, K users, L antennas, D draws, T slots, C the two parts)",
    )


def _refuse_possible_parts(
    place: str, arrays: Mapping[str, Variable], reading: Reading, options: Options
) -> None:
    for role, variable in arrays.items():
        order = reading.axes[role]
        pairs = [letter for letter in order if letter in "DT" and reading.sizes[letter] == 2]
        said = role in options.axes or (options.draw_axis is not None and pairs == ["D"] and "T" not in order)
        if variable.kind == "real" and pairs and not said:
            raise OptionNeeded(
                f"{variable} in {place} is real: its axis of size 2 could be real and imaginary parts",
                "axes",
                f"{role}={order.replace(pairs[-1], 'C')} and so on if it is, or to {role}={order} if not",
            )
