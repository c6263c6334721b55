"""`Slot`, which is all that a part sees."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from bdris_solvers._numerics import Array, check

from .draws import Draws
from .signals import REPLACEABLE, Signals


class Setting(NamedTuple):
    """All of a slot that no part can change. `entries` are the parts' own in the action, by name."""

    weights: Any
    positions: Any
    time: int
    orders: Array | None
    entries: Mapping[str, Any]
    draws: Draws

    def copied_to(self, xp: Any) -> "Setting":
        """With the weights and the positions as arrays of `xp`, which is numpy or torch."""
        positions = None if self.positions is None else xp.asarray(self.positions.copy())
        return self._replace(weights=xp.asarray(self.weights.copy()), positions=positions)


class Call(NamedTuple):
    """One call of a part's method, with the rates and the rewards so far."""

    part: str
    method: str
    rates: Any
    rewards: Any
    draws_so_far: Iterator[int]


def _read_only(values: Any) -> Any:
    if not isinstance(values, np.ndarray):
        return values
    view = values.view()
    view.setflags(write=False)
    return view


class Slot:
    """One slot of a batch of worlds, as a `Part` is handed it. It is read-only, and in physical units.

    Each array has the batch on its first axis. N counts the surface's ports, of which an element has one for
    each sector. R counts the receivers: the users' antennas, then any eavesdroppers, then any targets. On the
    usual link R is K, and W has one beam for each user.

    Args:
        signals, setting, call: the environment gives these.
    """

    _signals: Signals
    _setting: Setting
    _call: Call

    def __init__(self, signals: Signals, setting: Setting, call: Call) -> None:
        vars(self).update(_signals=signals, _setting=setting, _call=call)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Slot is read-only: in send, return slot.replace({name}=...)")

    @property
    def H(self) -> Any:
        """The channel from the surface to the receivers, shaped (batch, N, R)."""
        return _read_only(self._signals.H)

    @property
    def E(self) -> Any:
        """The channel from the base station to the surface, shaped (batch, N, L)."""
        return _read_only(self._signals.E)

    @property
    def G(self) -> Any:
        """The direct link, shaped (batch, L, R). It is zero in a task without one."""
        return _read_only(self._signals.G)

    @property
    def theta(self) -> Any:
        """The scattering matrix Θ, shaped (batch, N, N)."""
        return _read_only(self._signals.theta)

    @property
    def W(self) -> Any:
        """The precoder in √mW, shaped (batch, L, beams)."""
        return _read_only(self._signals.W)

    @property
    def F(self) -> Any:
        """The effective channel G + (ΘE)^H H, with any coupling, shaped (batch, L, R)."""
        return _read_only(self._signals.F)

    @property
    def noise(self) -> Any:
        """Each receiver's noise power in mW, shaped (batch, R)."""
        return _read_only(self._signals.noise)

    @property
    def power(self) -> float:
        """The task's transmit power in mW. It is one number for all worlds."""
        return self._signals.scales.power

    @property
    def weights(self) -> Any:
        """The users' weights in this slot, shaped (batch, K)."""
        return _read_only(self._setting.weights)

    @property
    def positions(self) -> Any:
        """The (x, y) in metres of the users, then of any eavesdroppers and targets: (batch, count, 2)."""
        if self._setting.positions is None:
            raise ValueError("slot.positions is unknown, because a channel_file has no positions")
        return _read_only(self._setting.positions)

    @property
    def time(self) -> int:
        """The number of slots that this episode has had before this one. It is the same in all worlds."""
        return self._setting.time

    @property
    def action(self) -> Any:
        """This part's own entries of the action, from −1 to 1, shaped (batch, action_size)."""
        entries = self._setting.entries.get(self._call.part)
        return self._setting.weights[:, :0] if entries is None else _read_only(entries)

    @property
    def rates(self) -> Any:
        """The rates so far in bit/s/Hz, shaped (batch, K). `observe` and `send` come before there are any."""
        if self._call.rates is None:
            raise ValueError("slot.rates is known only in rates, reward and advance")
        return _read_only(self._call.rates)

    @property
    def reward(self) -> Any:
        """The reward so far, shaped (batch,). Only `reward` and `advance` have it."""
        if self._call.rewards is None:
            raise ValueError("slot.reward is known only in reward and advance")
        return _read_only(self._call.rewards)

    @property
    def xp(self) -> Any:
        """The library of the arrays. It is numpy in a step, and torch where the slot is differentiated."""
        return self._signals.xp

    def replace(self, **changes: Any) -> "Slot":
        """Make a slot that differs from this one. Its `F` follows from the new values.

        Args:
            changes: new values for any of `H`, `E`, `G`, `theta`, `W` and `noise`, in the shapes that they
                have here. One number can stand for every receiver's noise.

        Returns:
            The new `Slot`, for `send` to return.
        """
        values = {name: self._checked(name, value) for name, value in changes.items()}
        return Slot(self._signals.with_values(values), self._setting, self._call)

    def normal(self, *shape: int) -> Any:
        """Draw numbers that the base station cannot know, such as phase errors.

        Within a method, each call gives other numbers. In one slot, a part's `send`, `rates`, `reward` and
        `advance` all get the same numbers from their first call, if its shape is the same, and so on.
        So they can share one random event. `observe` gets numbers of its own.

        Args:
            shape: the shape for one world.

        Returns:
            Real standard normal draws, shaped as the batch followed by `shape`.
        """
        sizes = tuple(check.integer("each size given to slot.normal", size, 0) for size in shape)
        asker = self._call.part, self._call.method == "observe", next(self._call.draws_so_far)
        draws = self._setting.draws.normal(asker, (len(self._setting.weights), *sizes))
        return self.xp.asarray(draws) if isinstance(draws, np.ndarray) else draws

    def _checked(self, name: str, value: Any) -> Any:
        if name not in REPLACEABLE:
            raise ValueError(f"slot.replace takes {', '.join(REPLACEABLE)}, and not {name}")
        present = getattr(self._signals, name)
        if name == "noise" and getattr(value, "ndim", 0) == 0:
            value = value + 0 * present
        checked = checked_values(f"the new {name}", value, self.xp, tuple(present.shape), name != "noise")
        if name == "noise" and self.xp is np and checked.min() <= 0:
            raise ValueError(f"the new noise must be positive, unlike {checked.min():g}")
        return checked


def checked_values(what: str, values: Any, xp: Any, shape: tuple[int, ...], is_complex: bool = False) -> Any:
    """A part's `values` in double precision. A tensor's entries cannot be read while it is differentiated."""
    if xp is not np and isinstance(values, list | tuple) and any(map(xp.is_tensor, values)):
        values = xp.stack(values)
    if xp is np or not xp.is_tensor(values):
        return xp.asarray(check.finite_array(what, values, complex if is_complex else float, shape))
    if tuple(values.shape) != shape:
        raise ValueError(f"{what} must have shape {shape}, not {tuple(values.shape)}")
    if values.is_complex() and not is_complex:
        raise ValueError(f"{what} must hold real numbers, not complex ones")
    return values.to(xp.complex128 if is_complex else xp.float64)


def slot_for(
    part: str, method: str, signals: Signals, setting: Setting, rates: Any = None, rewards: Any = None
) -> Slot:
    return Slot(signals, setting, Call(part, method, rates, rewards, count()))


def signals_in(slot: Slot) -> Signals:
    return slot._signals
