"""The argument `parts`: which of the user's own parts a task has, and their parameters."""

import inspect
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdris_solvers._numerics import check

from .plugins import importable_name, load_plugin

METHODS = ("reset", "observe", "expect", "send", "rates", "reward", "advance")
_BASE_MODULE = "bdris_env._step.part"
# JSON has no arrays, and a list in an array's place would act differently.
_ARRAY = "numpy_array"
_FORMS = "a list of classes or of their 'module:name', or a dictionary from those to their parameters"


def is_shipped(kind: type) -> bool:
    """Whether a class comes with the package, so that it is no code of the user's."""
    return kind.__module__.startswith("bdris_env.")


def methods_of(kind: type) -> frozenset[str]:
    """Those of `Part` that a class has written for itself."""
    own = (base for base in kind.__mro__ if base.__module__ != _BASE_MODULE)
    return frozenset(name for base in own for name in METHODS if name in vars(base))


@dataclass(frozen=True, eq=False)
class ChosenPart:
    """One entry of `Config.parts`. `name` is its class's, with a number if an earlier part has that name."""

    name: str
    kind: type
    parameters: dict[str, Any]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ChosenPart) or self.kind is not other.kind:
            return False
        mine = self.parameters
        theirs = other.parameters
        return mine.keys() == theirs.keys() and all(_same(mine[name], theirs[name]) for name in mine)

    def __hash__(self) -> int:
        return hash(self.kind)

    @property
    def origin(self) -> str:
        """Its "module:name". A notebook's class has one too, which only that notebook can find."""
        return importable_name(self.kind) or f"{self.kind.__module__}:{self.kind.__qualname__}"

    def own_parameters(self) -> dict[str, Any]:
        """Copies, for an instance that may change them."""
        return deepcopy(self.parameters)

    def as_argument(self) -> dict[str, Any]:
        """An entry of `parts` that JSON can hold, if it can hold the parameters' numbers."""
        return {self.origin: _stored(self.parameters)}

    def all_parameters(self) -> dict[str, Any]:
        """The given ones, and the defaults of the others."""
        declared = _declared_parameters(self.kind)
        defaults = {name: each.default for name, each in declared.items() if each.default is not each.empty}
        return defaults | self.parameters


def _stored(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {_ARRAY: value.tolist()}
    if isinstance(value, Mapping):
        return {key: _stored(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _restored(value: Any) -> Any:
    if type(value) is dict:
        return (
            np.array(value[_ARRAY])
            if value.keys() == {_ARRAY}
            else {key: _restored(item) for key, item in value.items()}
        )
    return [_restored(item) for item in value] if type(value) is list else value


def _same(first: Any, second: Any) -> bool:
    try:
        return first is second or np.array_equal(first, second)
    except (ValueError, AttributeError):  # dictionaries of arrays; or in NumPy 2.0, text against a number
        return False


def _declared_parameters(kind: type) -> dict[str, inspect.Parameter]:
    """Those after the `config`."""
    return dict(list(inspect.signature(kind).parameters.items())[1:])


def with_task_parts(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Gymnasium replaces a preset's argument, so a preset has its parts in `task_parts`. This merges them.

    They come first, unless `parts` has a class in their place. An empty `parts` asks for none at all.
    """
    merged = dict(arguments)
    of_the_task = checked_parts(merged.pop("task_parts", None))
    if not of_the_task:
        return merged
    given = checked_parts(merged.get("parts"))
    if given or merged.get("parts") is None:
        unnamed = [own for own in of_the_task if not any(_stands_for(each, own) for each in given)]
        merged["parts"] = checked_parts([unnamed, given])
    return merged


def _stands_for(given: ChosenPart, own: ChosenPart) -> bool:
    """As the class itself, a subclass, or a copy that has kept its name."""
    return issubclass(given.kind, own.kind) or given.name == own.name


def checked_parts(given: Any) -> tuple[ChosenPart, ...]:
    chosen: list[ChosenPart] = []
    for code, parameters in _entries(given):
        kind = _class_of(code)
        names = [part.name for part in chosen]
        numbered = (f"{kind.__name__}_{number}" for number in range(2, len(names) + 2))
        name = next(each for each in (kind.__name__, *numbered) if each not in names)
        if not isinstance(parameters, Mapping | None):
            raise ValueError(f"in parts, the parameters of {name} must be a dictionary, not {parameters!r}")
        chosen.append(ChosenPart(name, kind, _restored(dict(parameters or {}))))
    return tuple(chosen)


def _entries(given: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(given, ChosenPart):
        yield given.kind, given.parameters
    elif isinstance(given, Mapping):
        yield from given.items()
    elif isinstance(given, list | tuple):
        for member in given:
            yield from _entries(member)
    elif given is not None:
        yield given, None


def _class_of(code: Any) -> type:
    kind = code
    if isinstance(code, str) and ":" in code:
        try:
            kind = load_plugin("part", code)
        except ValueError as error:
            if not code.startswith("__main__:") and "<locals>" not in code:
                raise
            raise ValueError(
                f"the part {code!r} has no module to import it from: run the cell that defines it, or give "
                "its class in parts"
            ) from error
    if not isinstance(kind, type):
        shown = repr(code) if isinstance(code, str) else f"an instance of {type(code).__name__}"
        hint = f". For one of ours, write 'bdris_env.parts:{code}'" if isinstance(code, str) else ""
        raise ValueError(f"parts must be {_FORMS}, and not {shown}{hint}")
    return kind


def refuse_wrong_parameters(part: ChosenPart) -> None:
    declared = _declared_parameters(part.kind)
    for first in list(inspect.signature(part.kind).parameters.values())[:1]:
        if first.default is not first.empty and first.name != "config":
            raise ValueError(f"{part.name}.__init__ must take the config first, and then {first.name}")
    if not any(each.kind is each.VAR_KEYWORD for each in declared.values()):
        for name in part.parameters:
            if not declared:
                raise ValueError(f"the part {part.name} has no parameters, so it cannot take {name}")
            check.choice(f"parameter of the part {part.name}", name, declared)
    try:
        inspect.signature(part.kind).bind(None, **part.parameters)
    except TypeError as error:
        raise ValueError(
            f"cannot call {part.name}.__init__ ({error}): it gets the config, and then its parameters by name"
        ) from None


def with_parameter(parts: tuple[ChosenPart, ...], key: str, value: Any) -> tuple[ChosenPart, ...]:
    """`key` is PART.PARAMETER, as the command line and a sweep spell it."""
    name, _, parameter = key.partition(".")
    if not parts:
        raise ValueError(f"{key} is taken for a part's parameter, but the task has no parts (--part)")
    check.choice("part", name, [part.name for part in parts])
    return tuple(
        replace(part, parameters=part.parameters | {parameter: value}) if part.name == name else part
        for part in parts
    )


def methods_in(parts: Any) -> set[str]:
    """Those that any of the parts has written: for `Config.parts`, or for what a stored result says of it."""
    if isinstance(parts, Mapping):
        return {method for described in parts.values() for method in described["methods"]}
    return {method for part in parts for method in methods_of(part.kind)}
