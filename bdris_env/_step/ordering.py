"""Finds a part that adds noise for a slot which a later part then changes. That is rarely meant."""

import warnings
from collections.abc import Sequence
from itertools import count
from typing import Any

from .hosting import UsersHost
from .signals import Signals
from .slot import Call, Setting, Slot, signals_in

# What each of a slot's arrays is made from.
_SOURCES = {name: {name} for name in ("H", "E", "G", "theta", "W")} | {"F": {"H", "E", "G", "theta"}}


def warn_of_stale_noise(hosts: Sequence[UsersHost], signals: Signals, setting: Setting) -> None:
    """The `hosts` must have played this slot without an error."""
    behind_the_noise: dict[str, set[str]] = {}
    for host in hosts:
        read, sent = _reading_send(host, signals, setting)
        changed = {name for name in sent.replaced if vars(sent)[name] is not vars(signals).get(name)}
        for earlier, sources in behind_the_noise.items():
            if stale := sorted(changed & sources):
                warnings.warn(
                    f"{host.name}.send changes {' and '.join(stale)}, from which {earlier}.send has already "
                    f"worked out the noise: name both in parts, with {host.name} before {earlier}",
                    stacklevel=1,
                )
        if "noise" in changed:
            behind_the_noise[host.name] = read
        signals = sent


def _reading_send(host: UsersHost, signals: Signals, setting: Setting) -> tuple[set[str], Signals]:
    """What the part's `send` reads, and what it gives."""
    read: set[str] = set()

    class Watched(Slot):
        def __getattribute__(self, name: str) -> Any:
            read.update(_SOURCES.get(name, ()))
            return super().__getattribute__(name)

    sent = host.part.send(Watched(signals, setting, Call(host.name, "send", None, None, count())))
    return read, signals_in(sent)
