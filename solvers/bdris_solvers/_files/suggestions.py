"""Every reading that a file's arrays fit, the most plausible first."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from heapq import nsmallest
from itertools import islice, permutations
from typing import NamedTuple

from .._formats import Variable
from .._numerics import check
from .axes import MATRIX_AXES, Reading, spell_pairs
from .choice import choose_variables, matches, overlap, unused
from .doubts import has_more_draws
from .look_alikes import is_a_precoder, other_content, own_name
from .options import OptionNeeded, Options, Suggestion
from .settling import only_reading

_MOST_ARRAYS, _MOST_PAIRS, _MOST_DIRECT_LINKS, _MOST_LISTED = 64, 200, 3, 10
# Costs: the least is the most plausible, and what is this far behind it is not listed.
_FAR_BEHIND, _OTHER_CONJUGATION, _A_RESULT = 3.2, 0.9, 5.0
# What people call each link. G is the usual name of the link to the surface, too.
_USUAL_NAMES = {
    "H": re.compile(r"^h$|^h_?(r|2|r[uik]|i[ur])(?![a-z])|user|(^|_)(ue|ru|iu|rx)|ris2|back|reflect"),
    "E": re.compile(
        r"^[egf]$|^h_?(t|1|b[ri]|it|ti|[as]r)(?![a-z])|surface|(^|_)(b[rsi]|tx)|2ris|fore|incident"
    ),
    "G": re.compile(r"^[gd]$|^h_?(d|0|bu|rt)|direct|siso|(^|_)bu|bs2u"),
}
# H, E and G as SimRIS names them, for several antennas and for one. They are used without conjugation.
_SIMRIS = (("G", "H", "D"), ("g", "h", "h_SISO"))


class _Use(NamedTuple):
    """An array in one role, with a letter for each axis that is longer than 1."""

    variable: Variable
    order: str
    sizes: dict[str, int]
    cost: float


class _Fit(NamedTuple):
    uses: dict[str, _Use]
    sizes: dict[str, int]
    cost: float


def suggestions(
    variables: Sequence[Variable],
    given: Options,
    draws_last: bool,
    side_names: Callable[[Mapping[str, str], Variable, str, int], tuple[dict[str, str], list[str]]],
) -> list[Suggestion]:
    """`side_names` gives the further names, with remarks, for a reading's names, H, order of H, and K."""
    arrays = _candidates(variables, given)
    # The names that were given hold, unless nothing fits them.
    fits = _fits(arrays, variables, given, draws_last) or _fits(
        arrays, variables, given._replace(names={}), draws_last
    )

    def spelt_out(fit: _Fit) -> Iterator[tuple[float, Suggestion]]:
        names = _names(fit, variables, given)
        more, remarks = side_names(names, fit.uses["H"].variable, fit.uses["H"].order, fit.sizes["K"])
        for plain, cost in _conjugations(fit):
            if options := _options(fit, plain, names | more, variables):
                sizes = str(Reading("", "", {}, {k: v for k, v in fit.sizes.items() if v > 1 or k in "NLK"}))
                axes = [f"axes {options['axes']}"] if "axes" in options and "D" in fit.sizes else []
                notes = "".join(f"; {note}" for note in [*axes, *remarks])
                yield fit.cost + cost, Suggestion(sizes, _formula(fit, plain) + notes, options)

    fits.sort(key=lambda fit: fit.cost)
    ranked = sorted((each for fit in fits[:_MOST_LISTED] for each in spelt_out(fit)), key=lambda e: e[0])
    listed = [suggestion for cost, suggestion in ranked[:_MOST_LISTED] if cost < ranked[0][0] + _FAR_BEHIND]
    # Any precoder is shaped like a direct link, so the reading without one is offered however it ranks.
    bare = [suggestion for fit in _without_direct_link(fits) for _, suggestion in islice(spelt_out(fit), 1)]
    listed += [suggestion for suggestion in bare if suggestion not in listed]
    surplus = [suggestion for suggestion in listed if suggestion not in bare][_MOST_LISTED - len(bare) :]
    return [suggestion for suggestion in listed if suggestion not in surplus]


def _without_direct_link(fits: Sequence[_Fit]) -> list[_Fit]:
    """The first of the sorted `fits` that has none, and the first of all with its direct link left out."""
    bare = [fit for fit in fits if "G" not in fit.uses]
    return bare[:1] + [fit for fit in bare[1:] if fit.uses.items() <= fits[0].uses.items()]


def _candidates(variables: Sequence[Variable], given: Options) -> list[Variable]:
    named = [
        v for role in MATRIX_AXES for v in matches(variables, given.names.get(role, role), True) if v.read
    ]
    arrays = [v for v in variables if v.read and not v.piece and v.size > 1 and v not in named]
    if _has_two_complex_links(variables):
        arrays = [v for v in arrays if v.kind == "complex" or _name_cost(v, "G") < 1]
    arrays += [v for v in variables if v.kind == "complex" and v.size == 1 and not v.piece and v not in named]
    arrays.sort(key=lambda v: (min(_name_cost(v, role) for role in MATRIX_AXES), -v.size))
    chosen = [v for v in named if v.name in given.names.values()]
    likely = (v for v in dict.fromkeys([*named, *arrays]) if v in chosen or not other_content(v))
    return list(islice(likely, _MOST_ARRAYS))


def _has_two_complex_links(variables: Sequence[Variable]) -> bool:
    """The members of a cell count as one, whether or not they are alike enough to be stacked."""
    complex_arrays = (v for v in variables if v.kind == "complex" and v.size > 1)
    by_name = {re.sub(r"[{(].*?[})]", "", v.name) if v.piece else v.name: v for v in complex_arrays}
    links = (v for v in by_name.values() if not other_content(v))
    return len(list(islice(links, 2))) == 2


def _name_cost(variable: Variable, role: str) -> float:
    name = own_name(variable)
    if name == "w" and role == "G":  # mostly the precoder, which has the direct link's shape
        return 3.5
    roles = [other for other, pattern in _USUAL_NAMES.items() if pattern.search(name)]
    return 0.5 * (len(roles) > 1) if role in roles else 1.25 if roles else 1.0


def _uses(variable: Variable, role: str, draws_last: bool) -> Iterator[_Use]:
    shape = [size for size in variable.shape if size > 1]
    letters = MATRIX_AXES[role] + "DT" + "C" * (variable.kind == "real")
    for order in map("".join, permutations(letters, len(shape))):
        sizes = dict.fromkeys(MATRIX_AXES[role], 1) | dict(zip(order, shape))
        if sizes.pop("C", 2) != 2 or ("T" in order and "D" not in order) or sizes.get("N", 2) == 1:
            continue
        if (
            max(sizes.get("K", 1), sizes.get("L", 1)) > check.MAX_USERS
            or sizes.get("N", 1) > check.MAX_ELEMENTS
        ):
            continue
        cost = _name_cost(variable, role) + _order_cost(variable, role, order, draws_last)
        yield _Use(variable, order, sizes, cost - 0.2 * math.log10(variable.size))


def _order_cost(variable: Variable, role: str, order: str, draws_last: bool) -> float:
    axes = order.replace("C", "")
    matrix = axes.replace("D", "").replace("T", "")
    draws = "DT"[: len(axes) - len(matrix)]
    sides = {"last": matrix + draws[::-1], "first": draws + matrix}
    usual, unusual = sides.values() if draws_last else reversed(sides.values())
    cost = 0.0 if axes == usual else 0.6 if axes == unusual else 1.5
    if variable.stacked and order[-1:] == "K":  # a cell with a member for each user
        cost = 0.0
    cost += 2.0 * (matrix == "LN") + 1.0 * ("T" in axes) + 0.3 * (2 - len(matrix))
    if variable.kind == "real":
        cost += 0.0 if "C" in order[:1] + order[-1:] else 0.5 if "C" in order else 2.0
    return cost


def _fits(
    arrays: Sequence[Variable], variables: Sequence[Variable], given: Options, draws_last: bool
) -> list[_Fit]:
    uses = {}
    for role in MATRIX_AXES:
        named = matches(variables, given.names[role], True) if role in given.names else []
        allowed = [v for v in arrays if v in named] if named or given.names.get(role) == "none" else arrays
        uses[role] = [
            use._replace(cost=use.cost + 0.7 * any(has_more_draws(other, variable) for other in allowed))
            for variable in allowed
            for use in _uses(variable, role, draws_last)
        ]
    precoders = {v for v in arrays if is_a_precoder(v)}
    uses["G"] = [use._replace(cost=use.cost + _A_RESULT * (use.variable in precoders)) for use in uses["G"]]
    by_elements: dict[int, list[_Use]] = {}
    for use in uses["E"]:
        by_elements.setdefault(use.sizes["N"], []).append(use)
    pairs = (
        _Fit({"H": H, "E": E}, H.sizes | E.sizes, H.cost + E.cost + _pair_cost(H, E, given))
        for H in uses["H"]
        for E in by_elements.get(H.sizes["N"], ())
        if (_serves(E, H.sizes) or _serves(H, E.sizes)) and not overlap(H.variable, E.variable)
    )
    fits = []
    for pair in nsmallest(_MOST_PAIRS, pairs, key=lambda pair: pair.cost):
        wanted = {letter: size for letter, size in pair.sizes.items() if letter != "N"}
        links = [
            G
            for G in uses["G"]
            if G.sizes.items() <= wanted.items()
            and _serves(G, wanted)
            and not any(overlap(G.variable, use.variable) for use in pair.uses.values())
        ]
        likeliest = list(dict.fromkeys(G.variable for G in sorted(links, key=lambda G: G.cost)))
        # A third array that fits is strong evidence, unless it is a single number or one of many.
        for G in (G for G in links if G.variable in likeliest[:_MOST_DIRECT_LINKS]):
            evidence = 0.0 if G.variable.size == 1 else 3.0 if G.sizes == wanted else 1.5
            if len(likeliest) > _MOST_DIRECT_LINKS and _name_cost(G.variable, "G") >= 1:
                evidence /= 3
            fit = _Fit(pair.uses | {"G": G}, pair.sizes, pair.cost + G.cost - evidence)
            mixed = _as_rows(G) != _as_rows(pair.uses["H"]) and min(wanted["K"], wanted["L"]) > 1
            fits.append(fit._replace(cost=fit.cost + 2.5 * mixed - 3.0 * _is_simris(fit)))
        if given.names.get("G", "none") == "none":
            fits.append(
                pair._replace(
                    cost=pair.cost + 1.0 * (not precoders.issuperset(likeliest)) - 1.0 * _is_simris(pair)
                )
            )
    return fits


def _serves(use: _Use, sizes: Mapping[str, int]) -> bool:
    """Whether it has these draws and slots, or stays the same along them."""
    return all(sizes.get(letter) == use.sizes[letter] for letter in "DT" if letter in use.sizes)


def _pair_cost(H: _Use, E: _Use, given: Options) -> float:
    N, K, L = H.sizes["N"], H.sizes["K"], E.sizes["L"]
    cost = 5.0 * (min(K, L) > N) + 2.0 * (max(K, L) > N) + 0.5 * (max(K, L) == N) + 1.0 * (max(K, L) > 16)
    cost += 1.5 * (len(E.sizes) > len(H.sizes)) + 3.0 * (K == L >= 10 and "D" not in H.sizes)
    cost += 2.0 * (H.variable.name.rpartition(".")[0] != E.variable.name.rpartition(".")[0])
    cost += 1.5 * (N <= 4) + 0.5 * (N % 4 != 0) + 0.8 * ("D" in H.sizes and "D" not in E.sizes)
    cost += 1.0 * (K == 1 < L and "D" in H.sizes and H.variable.shape.count(1) == 0)  # users taken for draws
    if given.draw_axis is not None:
        cost += 3.0 * (H.order.replace("C", "")[0 if given.draw_axis == "first" else -1] != "D")
    if given.users is not None and K > 1:
        cost += 2.0 * (_as_rows(H) != (given.users == "rows"))
    return cost


def _as_rows(use: _Use) -> bool:
    """Whether the array is the transpose of ours: H as (K, N), E as (L, N) or G as (K, L)."""
    first, second = (letter for letter in "NLK" if letter in use.sizes)
    shape = use.variable.shape
    if first in use.order and second in use.order and not (use.variable.stacked and use.order[-1] == second):
        return use.order.index(second) < use.order.index(first)
    return len(shape) > 1 and shape[0] == 1 and use.order[:1] == first


def _is_simris(fit: _Fit) -> bool:
    names, orders = (
        tuple(part) for part in zip(*((use.variable.name, use.order) for use in fit.uses.values()))
    )
    usual = ("".join(axis for axis in order if fit.sizes.get(axis, 1) > 1) for order in ("KND", "NLD", "KLD"))
    return names in [known[: len(names)] for known in _SIMRIS] and orders == tuple(usual)[: len(names)]


def _conjugations(fit: _Fit) -> Iterator[tuple[frozenset[str], float]]:
    """The arrays that enter the formula without conjugation, for the usual model and for the other."""
    users = {"H", "G"} & fit.uses.keys()
    usual = {role for role in users if _as_rows(fit.uses[role]) or _is_simris(fit)}
    if "G" in users and min(fit.sizes["K"], fit.sizes["L"]) == 1:
        usual = users if "H" in usual else set()
    yield frozenset({"E"} | usual), 0.0
    yield frozenset({"E"} | (users - usual)), _OTHER_CONJUGATION
    if _as_rows(fit.uses["E"]):
        yield frozenset(usual), _OTHER_CONJUGATION / 2


def _formula(fit: _Fit, plain: frozenset[str]) -> str:
    terms = {}
    for role, use in fit.uses.items():
        transposed = _as_rows(use) == (role == "E")
        forms = ("{}^T", "{}^H") if transposed else ("{}", "conj({})")
        terms[role] = forms[role not in plain].format(use.variable.name)
    formula = (f"{terms['G']} + " if "G" in terms else "") + f"{terms['H']}·Θ·{terms['E']}"
    if any("C" in use.order for use in fit.uses.values()):
        formula += ", from real and imaginary parts"
    return formula + ", as SimRIS saves it" * (_is_simris(fit) and len(plain) == len(fit.uses))


def _names(fit: _Fit, variables: Sequence[Variable], given: Options) -> dict[str, str]:
    names = {role: use.variable.name for role, use in fit.uses.items()}
    return (
        {"G": "none"} | names | {role: name for role, name in given.names.items() if role not in MATRIX_AXES}
    )


def _options(
    fit: _Fit, plain: frozenset[str], names: dict[str, str], variables: Sequence[Variable]
) -> dict[str, str] | None:
    """The fewest options with which the reader itself arrives at this reading."""
    rows = _as_rows(fit.uses["H"])
    # Our H and G enter conjugated, and `rows` conjugates them once more.
    flipped = [role for role in fit.uses if ((role in plain) != rows if role != "E" else role not in plain)]
    orders = {role: use.order or "K" for role, use in fit.uses.items()}
    ordered = {role: names[role] for role in (*MATRIX_AXES, *names)}
    for spelt in (
        {role: name for role, name in ordered.items() if name != role and (role, name) != ("G", "none")},
        {role: name for role, name in ordered.items() if name != role},
        ordered,
    ):
        for users in ["rows"] if rows else [None, "columns"]:
            for layout in ({}, {"draw_axis": "last"}, {"draw_axis": "first"}, {"axes": spell_pairs(orders)}):
                options = {
                    "names": spell_pairs(spelt),
                    "users": users,
                    **layout,
                    "conjugate": ",".join(flipped),
                }
                given = {name: value for name, value in options.items() if value}
                if _arrives(fit, Options.checked(**given), variables):
                    return given or {"users": "columns"}
    return None


def _arrives(fit: _Fit, options: Options, variables: Sequence[Variable]) -> bool:
    try:
        chosen = choose_variables("", variables, options.names)
        reading = only_reading("", chosen, unused(variables, chosen), options)
    except OptionNeeded:
        return False
    found = {role: (chosen[role], reading.long_axes(role)) for role in reading.axes}
    return found == {role: (use.variable, use.order) for role, use in fit.uses.items()}
