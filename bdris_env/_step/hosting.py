"""Calling a part's methods. A user's part is checked at each call, and a mistake is told by name."""

import contextlib
import difflib
import linecache
import pickle
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, check

from .._arguments import METHODS, Arguments, ChosenPart, methods_of
from .part import Part
from .signals import Signals
from .slot import Setting, Slot, checked_values, signals_in, slot_for

_MOST_ENTRIES = 1_000_000
_ROUNDING = 1e-9
_ALIKE = 0.75
_ALIKE_ATTRIBUTE = 0.9
_ATTRIBUTES = ("action_size", "sets_precoder")
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_OUR_PACKAGES = ("bdris_env", "bdris_solvers")


class PartError(ValueError):
    """A mistake in a user's part. The message names the part and its method."""


class Host:
    """Holds one part. `name` is that of its entries in the action, and `methods` are those it has written."""

    def __init__(self, name: str, part: Part) -> None:
        self.name = name
        self.part = part
        self.methods = methods_of(type(part))

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.part.reset(rngs)

    def observe(self, signals: Signals, setting: Setting) -> Mapping[str, Array]:
        return self._call("observe", slot_for(self.name, "observe", signals, setting))

    def expect(self, signals: Signals, setting: Setting) -> Signals:
        return signals_in(self._call("expect", slot_for(self.name, "expect", signals, setting)))

    def send(self, signals: Signals, setting: Setting) -> Signals:
        return signals_in(self._call("send", slot_for(self.name, "send", signals, setting)))

    def rates(self, signals: Signals, setting: Setting, rates: Any) -> Any:
        return self._call("rates", slot_for(self.name, "rates", signals, setting, rates))

    def reward(self, signals: Signals, setting: Setting, rates: Any, rewards: Any) -> Any:
        return self._call("reward", slot_for(self.name, "reward", signals, setting, rates, rewards))

    def advance(self, signals: Signals, setting: Setting, rates: Any, rewards: Any) -> Mapping[str, Array]:
        return self._call("advance", slot_for(self.name, "advance", signals, setting, rates, rewards))

    def _call(self, method: str, slot: Slot) -> Any:
        return getattr(self.part, method)(slot)


class UsersHost(Host):
    """Holds a user's part.

    Attributes:
        watched: whether each call also makes sure that the part's state stays as it was. That is slow.
        shapes: for `observe` and `advance`, one world's shape and type under each name, from the first call.
        prefixed: the names that an earlier part has taken, and that so get this part's name in front.
    """

    def __init__(self, chosen: ChosenPart, config: Arguments) -> None:
        self.name = chosen.name
        if not issubclass(chosen.kind, Part):
            raise PartError(f"the part {chosen.name} must be a subclass of bdris_env.Part")
        part = self._guarded("__init__", lambda: chosen.kind(config, **chosen.own_parameters()))
        super().__init__(chosen.name, part)
        self.action_size = check.integer(f"{chosen.name}.action_size", part.action_size, 0, _MOST_ENTRIES)
        self.sets_precoder = check.switch(f"{chosen.name}.sets_precoder", part.sets_precoder)
        if self.sets_precoder and "send" not in self.methods:
            raise PartError(f"{chosen.name} has sets_precoder, so it needs a send that replaces W")
        for method in METHODS:
            self._refuse_a_hidden_method(method)
        self._warn_of_misspelt_names()
        self.watched = False
        self.shapes: dict[str, dict[str, tuple[tuple[int, ...], np.dtype]]] = {}
        self.prefixed: dict[str, set[str]] = {"observe": set(), "advance": set()}

    def reset(self, rngs: Sequence[Generator]) -> None:
        self._guarded("reset", self.part.reset, rngs)

    def shown_name(self, method: str, name: str) -> str:
        return f"{self.name}.{name}" if name in self.prefixed[method] else name

    def _call(self, method: str, slot: Slot) -> Any:
        self._refuse_a_hidden_method(method)
        before = self._state() if self.watched and method != "advance" else None
        result = self._guarded(method, getattr(self.part, method), slot)
        if before is not None:
            self._refuse_a_change_of_state(method, before)
        try:
            return self._checked(method, result, slot)
        except ValueError as error:
            raise PartError(f"{self.name}.{method}: {error}") from None

    def _guarded(self, method: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise PartError(failure_in(f"{self.name}.{method}", error)) from error

    def _checked(self, method: str, result: Any, slot: Slot) -> Any:
        if method in ("expect", "send"):
            if not isinstance(result, Slot):
                raise ValueError(f"it must return slot.replace(...), and not {type(result).__name__}")
            replaced = signals_in(result).replaced
            if method == "expect" and replaced & {"theta", "W"}:
                raise ValueError("it may replace H, E, G and noise, but Θ and W are not chosen yet")
            if method == "send" and self.sets_precoder:
                _check_the_new_precoder(signals_in(slot).replaced, replaced)
            return result
        if method == "rates":
            rates = checked_values("the rates (batch, K)", result, slot.xp, tuple(slot.rates.shape))
            if slot.xp is np and rates.min() < -_ROUNDING:
                raise ValueError(f"a rate must be at least 0, unlike {rates.min():.3g}: use .clip(min=0)")
            return rates
        if method == "reward":
            return checked_values("the reward (batch,)", result, slot.xp, tuple(slot.reward.shape))
        return self._named_arrays(method, result, len(slot.weights))

    def _named_arrays(self, method: str, result: Any, batch: int) -> dict[str, Array]:
        if result is None and method == "advance":
            result = {}
        if not isinstance(result, Mapping):
            raise ValueError(f"it must return a dictionary of arrays, and not {type(result).__name__}")
        if method not in self.shapes:
            self.shapes[method] = {name: _form_of(name, values, batch) for name, values in result.items()}
        shapes = self.shapes[method]
        if result.keys() != shapes.keys():
            raise ValueError(f"it must always return the names {list(shapes)}, and not {list(result)}")
        arrays = {}
        for name, (shape, dtype) in shapes.items():
            kind = complex if dtype.kind == "c" and method == "observe" else float
            values = check.finite_array(f"the entry {name!r}", result[name], kind, (batch, *shape))
            arrays[self.shown_name(method, name)] = values
        return arrays

    def _refuse_a_hidden_method(self, method: str) -> None:
        if method in vars(self.part) or not callable(getattr(self.part, method)):
            raise PartError(
                f"{self.name}.{method} must be a method of the class: give the attribute another name"
            )

    def _warn_of_misspelt_names(self) -> None:
        """A method that nothing calls is fine as a helper, so only its name can give it away."""
        kind = type(self.part)
        missing = [method for method in METHODS if method not in self.methods]
        unset = [name for name in _ATTRIBUTES if not getattr(self.part, name)]
        for name in dir(self.part):
            if name.startswith("_") or name in (*METHODS, *_ATTRIBUTES):
                continue
            if callable(getattr(kind, name, None)):
                meant = difflib.get_close_matches("advance" if name == "step" else name, missing, 1, _ALIKE)
                use = "calls"
            else:
                meant = difflib.get_close_matches(name, unset, 1, _ALIKE_ATTRIBUTE)
                use = "reads"
            if meant:
                warnings.warn(
                    f"no slot {use} {self.name}.{name}: did you mean {meant[0]}? "
                    "If it is a helper, begin its name with an underscore",
                    stacklevel=1,
                )

    def _state(self) -> dict[str, str | None]:
        import joblib  # it takes a tenth of a second, and only a user's part needs it

        digests: dict[str, str | None] = {}
        for name, value in vars(self.part).items():
            digests[name] = None
            if not isinstance(value, Arguments):
                with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):  # such as a lambda
                    digests[name] = joblib.hash(value)
        return digests

    def _refuse_a_change_of_state(self, method: str, before: Mapping[str, str | None]) -> None:
        for name, digest in self._state().items():
            if before.get(name, "") != digest:
                raise PartError(
                    f"{self.name}.{method} changed self.{name}, but it may be called many times in a slot. "
                    "Change state only in reset and advance, and draw numbers elsewhere with slot.normal"
                )


def _check_the_new_precoder(replaced_before: frozenset[str], replaced: frozenset[str]) -> None:
    if "W" in replaced_before:
        raise ValueError("it makes W anew, so an earlier part's change of W would be lost: put it first")
    if "W" not in replaced:
        raise ValueError("the part has sets_precoder, so this must replace W")


def _form_of(name: Any, values: Any, batch: int) -> tuple[tuple[int, ...], np.dtype]:
    if not isinstance(name, str) or not name or name.startswith("_") or "/" in name:
        raise ValueError(f"a name must be text without a slash or a leading underscore, unlike {name!r}")
    shape = check.number_array(f"the entry {name!r}", values, complex).shape
    if shape[:1] != (batch,):
        raise ValueError(f"the entry {name!r} must have shape (batch, ...) = ({batch}, ...), not {shape}")
    return shape[1:], np.asarray(values).dtype


def failure_in(what: str, error: Exception) -> str:
    """Says what went wrong in the user's code `what`, and in which line of it."""
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, ValueError) and "read-only" in str(error):
        cause = "it changes a read-only array. Make a new array, and in send give it to slot.replace"
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _OUR_PACKAGES
    ]
    # A part may itself be installed, and its first frame is then the only one that is surely its own.
    own = [(file, line) for file, line in frames if not file.startswith(_LIBRARIES)] or frames[:1]
    if not own:
        return f"{what} failed: {cause}"
    file, line = own[-1]
    text = linecache.getline(file, line).strip()
    return f"{what} failed in line {line} of {Path(file).name}{text and f' ({text})'}: {cause}"
