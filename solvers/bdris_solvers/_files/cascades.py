"""Files that hold only the cascade: for each element, the product of its two hops."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np

from .._formats import Variable
from .choice import listing
from .look_alikes import CASCADE_NAMES, LINK_NAMES, TOLERANCE, modest_values, other_content, own_name
from .options import OptionNeeded

_DIRECT_NAMES = re.compile(r"direct|^h_?d(?![a-z])")
_MOST_JUDGED = 64


def refuse_lone_cascades(place: str, variables: Sequence[Variable]) -> None:
    """Any reading of such a file would be meaningless, so none is offered."""
    if cascades := _lone_cascades([v for v in variables if v.read and v.size > 1 and not v.piece]):
        cause = (
            f"{listing(cascades)} in {place} seems to be the cascade, the product of the two hops for each "
            "element. The two hops are needed apart, as H and E, because Θ stands between them and may join "
            "different elements. If the file does hold them"
        )
        raise OptionNeeded(cause, "names", "theirs, as H=NAME,E=NAME") from None


def _lone_cascades(arrays: Sequence[Variable]) -> list[Variable]:
    """The cascades, unless two other arrays could be the hops."""
    named = [v for v in arrays if CASCADE_NAMES.search(own_name(v))]
    likely = (v for v in arrays if v.kind == "complex" or LINK_NAMES.match(own_name(v)))
    links = list(islice((v for v in likely if not other_content(v)), _MOST_JUDGED))
    direct = [v for v in links if _DIRECT_NAMES.search(own_name(v))]
    hops = [v for v in links if v not in direct]
    if len(hops) == 2 and not direct:  # the shorter may be a direct link of any name
        shorter, longer = sorted(hops, key=lambda v: v.size)
        return [longer] if _has_one_axis_more(longer, shorter) and _is_a_product(longer) else []
    if len(hops) > 1:
        return []
    # An estimate is of no exact rank, but it has the direct link's axes and one for the elements.
    return named or [
        v for v in hops if _is_a_product(v) or any(_has_one_axis_more(v, link) for link in direct)
    ]


def _has_one_axis_more(longer: Variable, variable: Variable) -> bool:
    more, own = (Counter(size for size in each.shape if size > 1) for each in (longer, variable))
    return own <= more and more.total() == own.total() + 1


def _is_a_product(variable: Variable) -> bool:
    """Whether each element has a matrix of rank one over the antennas and the users.

    A line of sight and a repeated link have rank one too, but their modulus is constant along one side.
    """
    if (values := modest_values(variable)) is None or values.ndim < 3:
        return False
    for pair in combinations(range(values.ndim), 2):
        (a, b), (c, d) = np.moveaxis(values, pair, (0, 1))[:2, :2]
        rank_one = (np.abs(a * d - b * c) < TOLERANCE * np.abs(a * d)).all()
        if rank_one and not any(np.allclose(np.abs(a), np.abs(other), atol=0) for other in (b, c)):
            return True
    return False
