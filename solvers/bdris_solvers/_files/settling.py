"""Which single reading of the chosen variables the options allow, or else what must still be said."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from .._formats import Variable
from .advice import other_meanings
from .axes import MATRIX_AXES, Reading, further_axes, lettered_parts, lettered_shape, spell_pairs
from .choice import listing
from .joins import NO_LINK, Joined, parts_of
from .layout import readings
from .look_alikes import is_a_precoder, named_content, own_name
from .options import OptionNeeded, Options


def only_reading(
    place: str, chosen: Mapping[str, Variable], others: Sequence[Variable], options: Options
) -> Reading:
    """`others` are the variables that are not chosen."""
    arrays = {role: chosen[role] for role in MATRIX_AXES if role in chosen}
    _check_joins(arrays, options)
    found = readings(arrays, options.axes, options.users, options.draw_axis)
    shapes = f"{listing(list(arrays.values()))} in {place}"
    if not found:
        raise _misfit(shapes, arrays, others, options)
    if len({reading.draw_axis for reading in found}) > 1:
        ways = " or ".join({r.draw_axis: f"{r.draw_axis} ({r})" for r in reversed(found)}.values())
        raise OptionNeeded(f"{shapes} fit more than one reading", "draw_axis", ways)
    rows_by_axes = options.conjugate is None and any(
        re.match("[^N]*[KM].*N", order) for order in options.axes.get("H", "").split("+")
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
        ways = " or ".join(spell_pairs(reading.axes) for reading in found)
        raise OptionNeeded(f"{shapes} fit more than one reading", "axes", ways)
    _refuse_possible_parts(place, arrays, found[0], options)
    if "G" not in chosen and "G" not in options.names:
        for variable in direct_links(others, found[0], with_draws=True):
            if variable.kind == "complex" and own_name(variable) != "w":  # which gets only a warning
                advice = f"include G={variable.name} or G=none"
                raise OptionNeeded(f"{variable} in {place} could be a direct link", "names", advice)
    return found[0]


def _check_joins(arrays: Mapping[str, Variable], options: Options) -> None:
    for role, variable in arrays.items():
        count = len(parts_of(variable))
        if options.axes.get(role, "").count("+") + 1 not in (1, count):
            raise ValueError(
                f"the axes {role}={options.axes[role]} must be one order, or one for each array of "
                f"{role}={variable.name}"
            )
        if NO_LINK in parts_of(variable) and count != len(parts_of(arrays["H"])):
            raise ValueError(
                f"G={variable.name} needs a part for each array of H={arrays['H'].name}, to show which "
                "receivers have no direct link"
            )


def direct_links(variables: Sequence[Variable], reading: Reading, with_draws: bool) -> list[Variable]:
    """The arrays that have the direct link's sizes, in any order. Real ones count only if it is a matrix."""
    letters = "LDT" if with_draws else "L"
    shared = [size for letter, size in reading.sizes.items() if letter in letters]
    columns = {reading.columns, *(each.columns for each in reading.receivers)}
    merged = any(map(further_axes, reading.axes.values()))

    def fits(variable: Variable, width: int) -> bool:
        if merged:  # its axes may be split in any way
            return variable.size == math.prod(shared) * width
        return _long(variable.shape) == _long([*shared, width])

    return [
        variable
        for variable in variables
        if (variable.kind == "complex" or (variable.read and min(reading.sizes["L"], reading.columns) > 1))
        and any(fits(variable, width) for width in columns)
        and not named_content(variable)
        and not is_a_precoder(variable)
    ]


def _long(shape: Sequence[int]) -> list[int]:
    return sorted(size for size in shape if size > 1)


def _misfit(
    shapes: str, arrays: Mapping[str, Variable], others: Sequence[Variable], options: Options
) -> OptionNeeded:
    if "G" in arrays and "G" not in options.names and "G" not in options.axes:
        pair = {role: arrays[role] for role in "HE"}
        if fitting := readings(pair, options.axes, options.users, options.draw_axis):
            if any(map(further_axes, options.axes.values())):
                cause = f"{arrays['G']} does not fit as the direct link of {fitting[0]}"
                return OptionNeeded(cause, "axes", "include the order of G too, if it is the direct link")
            if direct_links([arrays["G"]], fitting[0], with_draws=False):
                cause = f"{arrays['G']} has no axis for the draws of {fitting[0]}"
                order = "KL" if fitting[0].users == "rows" else "LK"
                hint = "".join(f"; {each}" for each in other_meanings(fitting[0], "S"))
                return OptionNeeded(cause, "axes", f"include G={order} if it serves them all{hint}")
            names = [variable.name for variable in direct_links(others, fitting[0], with_draws=True)]
            advice = " or ".join(f"G={name}" for name in (*names[:3], "none"))
            cause = f"{arrays['G']} does not fit as the direct link of {fitting[0]}"
            return OptionNeeded(cause, "names", f"include {advice}")
    stated = f" ({'; '.join(_stated_sizes(arrays, options))})" if options.axes else ""
    of_joins = ""
    if any(isinstance(variable, Joined) for variable in arrays.values()):
        of_joins = (
            ", or to an order for each array of a join, as H=KMN+KN. G needs the same receivers as H, and "
            "the name none stands for those without a direct link, as in G=direct+none"
        )
    return OptionNeeded(
        f"{shapes} do not fit H (N, K), E (N, L) and G (L, K) with the options given{stated}",
        "axes",
        "their order, as H=KND,E=LND (N elements, S surfaces, L antennas, K users, M a user's antennas, "
        "D draws, T slots, C the two parts)" + of_joins,
    )


def _stated_sizes(arrays: Mapping[str, Variable], options: Options) -> Iterator[str]:
    for role, letters in options.axes.items():
        for part, order in lettered_parts(arrays[role], letters):
            if (shape := lettered_shape(part, order)) is None:
                yield f"{part.name} has more axes than {order}"
            elif part is not NO_LINK:
                yield f"{part.name} has " + " ".join(f"{letter}={size}" for letter, size in zip(order, shape))


def _refuse_possible_parts(
    place: str, arrays: Mapping[str, Variable], reading: Reading, options: Options
) -> None:
    for role, variable in arrays.items():
        order = reading.axes[role]
        pairs = [letter for letter in order if letter in "DT" and reading.sizes[letter] == 2]
        said = role in options.axes or (options.draw_axis is not None and pairs == ["D"] and "T" not in order)
        if any(part.kind == "real" for part in parts_of(variable)) and pairs and not said:
            raise OptionNeeded(
                f"{variable} in {place} is real: its axis of size 2 could be real and imaginary parts",
                "axes",
                f"{role}={order.replace(pairs[-1], 'C')} and so on if it is, or to {role}={order} if not",
            )
