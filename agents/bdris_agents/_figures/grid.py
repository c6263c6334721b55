"""The points of a study: every combination of a few arguments' values, all checked before any work."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any, TypeVar

import numpy as np

from bdris_env._arguments import checked_parts
from bdris_solvers._numerics import Array

from .._jobs import REWARD_TABLE, Scenario, with_values
from .curves import Curves, as_text

Checked = TypeVar("Checked")
_MOST_POINTS = 10_000


class Grid:
    """The first argument is a figure's x axis. `reward_parameters.NAME` and `PART.NAME` vary a parameter."""

    def __init__(self, env_id: str, fixed: Mapping[str, Any] | None, vary: Mapping[str, Any]) -> None:
        if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
            raise ValueError("vary one or two arguments, each with a list of values")
        self.env_id, self.fixed = env_id, dict(fixed or {})
        self.values = {name: _listed(name, values) for name, values in vary.items()}
        taken = {*self.fixed, *(f"{REWARD_TABLE}.{name}" for name in self.fixed.get(REWARD_TABLE) or ())}
        for part in checked_parts(self.fixed.get("parts")):
            taken.update(f"{part.name}.{name}" for name in part.parameters)
        for name in self.values.keys() & taken:
            raise ValueError(f"{name} is both set and varied")
        self.shape = tuple(map(len, self.values.values()))
        if np.prod(self.shape) > _MOST_POINTS:
            raise ValueError(f"that makes {np.prod(self.shape)} points, and the limit is {_MOST_POINTS}")
        self.points = [dict(zip(self.values, each)) for each in product(*self.values.values())]

    def arguments(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return with_values(self.fixed, point)

    def scenario(self, point: Mapping[str, Any]) -> Scenario:
        return Scenario.of(self.env_id, self.arguments(point), "eval")

    def checked(self, check: Callable[[dict[str, Any]], Checked]) -> list[Checked]:
        """What `check` makes of each point. An error names the point."""
        results = []
        for point in self.points:
            with self.naming(point):
                results.append(check(point))
        return results

    @contextmanager
    def naming(self, point: Mapping[str, Any]) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"at {self.describe(point)}: {error}") from error
        except Exception as error:  # a user's own error keeps its type
            error.add_note(f"at {self.describe(point)}")
            raise

    def describe(self, point: Mapping[str, Any]) -> str:
        return ", ".join(f"{name}={as_text('', value)}" for name, value in point.items())

    def curves(self, label: str, results: Sequence[Mapping[str, Mapping[str, Any]]]) -> Curves:
        """From each point's benchmark rows, by policy."""
        policies = list(dict.fromkeys(name for result in results for name in result))

        def each(key: str) -> Array:
            found = [[result.get(name, {}).get(key) for result in results] for name in policies]
            return np.array(found, float).reshape(len(policies), self.shape[0], -1)

        (argument, values), *others = self.values.items()
        other, other_values = others[0] if others else (None, (None,))
        means, halves, missed = map(each, ("score_mean", "score_ci95", "missed_share"))
        return Curves(label, policies, argument, values, means, halves, other, other_values, missed)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise ValueError(f"the values of {name} must be a list, not {values!r}")
    listed = [value.tolist() if isinstance(value, np.ndarray | np.generic) else value for value in values]
    if not listed or any(value in listed[:place] for place, value in enumerate(listed)):
        raise ValueError(f"{name} needs at least one value, and each only once")
    return listed
