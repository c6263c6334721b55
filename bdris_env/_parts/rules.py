"""What a classical rule is: its choice, and its named constants."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from bdris_solvers._numerics import Array, check

from .._station import Hops


class Parameter(NamedTuple):
    """`limits` are the values that are allowed, and `searched` those that tuning tries, if it does.

    A parameter with an integer default takes only integers.
    """

    default: float
    limits: tuple[float, float]
    searched: tuple[float, float] | None = None


class Forecast(NamedTuple):
    """The problem that a rule wants solved for one world.

    It has channels as a batch of one, each receiver's `errors` as a power over its noise, and the `weights`.
    """

    hops: Hops
    errors: Array
    weights: Array


class Pick(NamedTuple):
    """A rule's whole Θ and its W at power 1 for one world, and channels that stand for what it knows."""

    theta: Array
    W: Array
    hops: Hops


class Rule(NamedTuple):
    """`factors` multiply the users' weights, and come from its part's `situation` and its parameters.

    A rule without them only aims. A short run of the solver then makes Θ and W, unless the rule takes a
    `step` of its own from the held ones. A `slow` rule plays only where it is asked for by name, and
    `obstacle` says why it cannot play with some arguments. In a part with actions of its own, a rule gives
    the `action` itself instead, and its row in a table says if it `knows_the_map`. A rule with a
    `forecaster` makes one for each world, and `best` solves the `Forecast` that it gives.
    A rule's `finish` gets its situation and the short run's F and W, and returns another W. A `pick` gets a
    builder, one world's knowledge and its weights, and gives the whole design. A forecaster's `entries` come
    from the arguments and the time, and set its part's entries of the action.
    """

    factors: Callable[[Any, Mapping[str, Any]], Array] | None = None
    parameters: Mapping[str, Parameter] = {}
    slow: bool = False
    step: Callable[..., Any] | None = None
    obstacle: Callable[[Any], str | None] | None = None
    action: Callable[[Any, Mapping[str, Any]], Array] | None = None
    knows_the_map: bool = False
    finish: Callable[[Any, Array, Array, Mapping[str, Any]], Array] | None = None
    forecaster: Callable[[Any, Mapping[str, Any]], Any] | None = None
    pick: Callable[[Any, Any, Array], Pick] | None = None
    entries: Callable[[Any, int], dict[str, Array]] | None = None


def checked_values(rule: str, declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each of the `declared` parameters: the `given` one, or else its default."""
    values = {name: parameter.default for name, parameter in declared.items()}
    for name, value in given.items():
        if not declared:
            raise check.UnknownKeyword(f"the rule {rule} has no parameters here, so it cannot take {name}")
        check.keyword(f"parameter of {rule}", name, declared)
        low, high = declared[name].limits
        whole = isinstance(declared[name].default, int)
        values[name] = (
            check.integer(name, value, int(low), high) if whole else check.number(name, value, low, high)
        )
    return values
