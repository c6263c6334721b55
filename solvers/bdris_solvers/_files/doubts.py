"""Signs that a reading which fits is not the one that was meant."""

from collections.abc import Iterator, Mapping, Sequence

from .._formats import Variable
from .advice import other_meanings
from .axes import Reading
from .choice import beside, listing
from .joins import stored_parts
from .look_alikes import described
from .options import Options
from .settling import direct_links

# From here on, two matrices of one shape are likelier to be draws than as many users and antennas.
_MANY = 10


def has_more_draws(longer: Variable, variable: Variable) -> bool:
    """Whether `longer` has the other's shape and one axis more, as when a loop's last value is saved too."""
    own, more = ([size for size in each.shape if size > 1] for each in (variable, longer))
    return longer.kind == variable.kind and len(more) == len(own) + 1 and own in (more[1:], more[:-1])


def doubts_about(
    chosen: Mapping[str, Variable], others: Sequence[Variable], reading: Reading, options: Options
) -> Iterator[str]:
    N, L, K = reading.elements, reading.sizes["L"], reading.columns
    H, E, one_draw = chosen["H"], chosen["E"], reading.sizes.get("D", 1) == 1
    if contents := described(stored_parts([H, E])):
        yield f"though it seems to hold {contents}"
    if min(K, L) > N:
        yield "which has fewer elements than both users and antennas"
    elif one_draw and K == L >= _MANY and "G" not in chosen and "H" not in options.axes:
        yield "though these may be draws for one user and one antenna, with the axes H=ND,E=ND or H=DN,E=DN"
    if K == L == 2 and H.kind == E.kind == "real" and "H" not in options.axes:
        yield "though the arrays are real, and their axes of size 2 could hold the two parts"
    if one_draw and "H" not in options.names and (longer := [v for v in others if has_more_draws(v, H)]):
        yield f"which is one draw, though {listing(longer)} may hold many"
    if "G" not in chosen:
        left = direct_links(others, reading, True) + direct_links(others, reading, False) * (K * L > 1)
        # G=none beside a variable G says that this very one is to be left out.
        left = [v for v in dict.fromkeys(left) if v.name.rpartition(".")[2].lower() != "g"]
        if left:
            yield f"which leaves out {listing(left)}, shaped like the direct link"
    elif "G" not in options.names and chosen["G"].kind == "real" and not beside(chosen["G"], H):
        yield f"with the real {chosen['G']} from another struct as the direct link"


def doubts_about_axes(reading: Reading, options: Options) -> Iterator[str]:
    """Those that no other reading of our list would settle."""
    if "G" in reading.axes:
        for hint in other_meanings(reading, "S"):
            yield f"though the direct link is the same in all: {hint}"
    for letter in reading.merged_once:
        yield (
            f"though one array has {letter} on one axis and another on several, of which we take the first "
            "as the slowest, like NumPy's reshape and unlike MATLAB's"
        )
    if options.draw_axis and (role := _draws_elsewhere(reading, options.draw_axis)):
        yield f"with {role}={reading.axes[role]}, though the draw axis is given as {options.draw_axis}"


def _draws_elsewhere(reading: Reading, side: str) -> str | None:
    """The first array whose draws are not on that side."""
    for role in reading.axes:
        for order in reading.long_axes(role).replace("C", "").split("+"):
            if "D" in order and order[0 if side == "first" else -1] != "D":
                return role
    return None
