"""Which variables are the channels."""

import math
from collections.abc import Mapping, Sequence

from .._formats import EMPTY, Variable
from .._numerics import check
from .axes import MATRIX_AXES, further_axes
from .joins import NO_LINK, Joined, joined, stored_parts
from .options import MEANINGS, OptionNeeded, Options

_MOST_LISTED = 12


def listing(variables: Sequence[Variable]) -> str:
    """Complex arrays first, then other arrays, since those are what a channel can be."""
    shown = sorted(
        variables, key=lambda v: (v.size == 1 or not (v.read or isinstance(v, Joined)), v.kind != "complex")
    )
    more = f", and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return " ".join(", ".join(map(str, shown[:_MOST_LISTED])).split()) + more or "no variables"


def unused(variables: Sequence[Variable], chosen: Mapping[str, Variable]) -> list[Variable]:
    """Without the structs and cells that hold a chosen variable, and without the members of one."""
    taken = stored_parts(chosen.values())
    return [
        variable
        for variable in variables
        if not variable.piece
        and variable.kind != "struct"
        and not any(overlap(variable, other) for other in taken)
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
        parts = _summands(variables, names.get(role, role))
        if len(parts) > 1:
            chosen[role] = _join(place, variables, role, parts, chosen)
        elif variable := choose(place, variables, role, names, chosen):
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


def _summands(variables: Sequence[Variable], name: str) -> list[str]:
    """The names between the plus signs. A plus sign that is in a variable's own name separates nothing."""
    words = name.split("+")
    found = []
    while words:
        longer = (end for end in range(len(words), 1, -1) if matches(variables, "+".join(words[:end]), True))
        end = next(longer, 1)
        found.append("+".join(words[:end]).strip())
        del words[:end]
    return found


def _join(
    place: str, variables: Sequence[Variable], role: str, names: Sequence[str], chosen: Mapping[str, Variable]
) -> Joined:
    stated = f"{role}={'+'.join(names)}"
    if role not in ("H", "G"):
        raise ValueError(f"{stated} cannot be read: + joins only the arrays of H or G, along the receivers")
    stored = [name for name in names if name != "none" or role == "H"]
    if not stored or not all(stored) or len(set(stored)) < len(stored):
        raise ValueError(f"{stated} must join different variables of {place}, as in {role}=a+b")
    parts = [choose(place, variables, role, {role: name}, chosen) or NO_LINK for name in names]
    return joined(parts)


def choose(
    place: str,
    variables: Sequence[Variable],
    role: str,
    names: Mapping[str, str],
    chosen: Mapping[str, Variable],
) -> Variable | None:
    name, asked, needed = names.get(role, role), role in names, role in ("H", "E")
    taken = stored_parts(chosen.values())
    free = [variable for variable in variables if variable not in taken]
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


def is_beyond_guessing(variables: Sequence[Variable], options: Options) -> bool:
    """Whether the options have a join, M, S or a repeated letter, which no suggestion would keep."""
    joins = any(len(_summands(variables, name)) > 1 for name in options.names.values())
    return joins or any(map(further_axes, options.axes.values()))
