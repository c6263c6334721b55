"""A few made-up slots, played on copies of a user's parts when an environment is made.

They show the shapes that the spaces need, and bring out most mistakes before any work is done.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import count

import numpy as np

from bdris_solvers._numerics import Array, one_blas_thread

from .._arguments import Arguments
from .._station import Builder, Scales, StationPart
from .draws import HiddenDraws
from .hosting import PartError, UsersHost
from .judge import Judge
from .ordering import warn_of_stale_noise
from .signals import Signals
from .slot import Setting

_SLOTS = 2


class Declared(StationPart):
    """What a user's part adds to the action, the observation and `info`."""

    is_the_users = True

    def __init__(self, host: UsersHost, num_users: int) -> None:
        self.name = host.name
        self._action_size = host.action_size
        self.sets_precoder = host.sets_precoder
        self._sizes = {
            host.shown_name("observe", name): int(np.prod(shape)) * (2 if dtype.kind == "c" else 1)
            for name, (shape, dtype) in host.shapes.get("observe", {}).items()
        }
        self.info_shapes = {
            host.shown_name("advance", name): shape
            for name, (shape, _) in host.shapes.get("advance", {}).items()
        }
        sizes = [size for size in (self._action_size, *self._sizes.values()) if size]
        self.may_number_the_users = num_users > 1 and any(size % num_users == 0 for size in sizes)

    def action_sizes(self) -> dict[str, int]:
        return {self.name: self._action_size}

    def observation_sizes(self) -> dict[str, int]:
        return self._sizes


@one_blas_thread
def tried_out(config: Arguments, scales: Scales, hosts: Sequence[UsersHost]) -> list[Declared]:
    """This also gives each of the `hosts` the shapes that it must keep to."""
    if not hosts:
        return []
    copies = [_watched_copy(host) for host in hosts]
    _play(config, scales, copies)
    taken: dict[str, set[str]] = {"observe": set(), "advance": set()}
    for host, copy in zip(hosts, copies):
        host.shapes = copy.shapes
        for method, shapes in host.shapes.items():
            host.prefixed[method] = taken[method] & shapes.keys()
            taken[method].update(shapes)
    return [Declared(host, config.num_users) for host in hosts]


def _watched_copy(host: UsersHost) -> UsersHost:
    try:
        copy = deepcopy(host)
    except TypeError as error:
        raise PartError(f"{host.name}.__init__ keeps something that cannot be copied: {error}") from None
    copy.watched = True
    return copy


def _play(config: Arguments, scales: Scales, hosts: Sequence[UsersHost]) -> None:
    # A batch of another size than any axis, so that a wrong broadcast cannot pass.
    axes = {*config.sizes, *config.channel_sizes, *(host.action_size for host in hosts)}
    batch = next(size for size in count(3) if size not in axes)
    rng = np.random.default_rng(0)
    builder = Builder(config, scales.snr)
    hops = scales.typical_hops(rng, batch)
    signals = Signals(scales, scales.at_ports(hops), builder.two_stage(hops))
    draws = HiddenDraws({host.name: rng.spawn(batch) for host in hosts})
    weights = np.ones((batch, config.num_users))
    setting = Setting(weights, _positions(config, rng, batch), 0, builder.decoding_orders(hops), {}, draws)
    judge = Judge(replace(config, reward=None), [], hosts)
    for host in hosts:
        host.reset(rng.spawn(batch))
    for time in range(_SLOTS):
        entries = {host.name: time * rng.uniform(-0.5, 0.5, (batch, host.action_size)) for host in hosts}
        setting = setting._replace(time=time, entries=entries)
        for host in hosts:
            host.observe(signals, setting)
        judge.expected(signals, setting)
        sent, reception, rewards = judge(signals, setting, signals)
        if time == 0:
            warn_of_stale_noise(hosts, signals, setting)
        for host in hosts:
            host.advance(sent, setting, reception.rates, rewards)
        draws.forget()


def _positions(config: Arguments, rng: np.random.Generator, batch: int) -> Array | None:
    if config.channel_file is not None:
        return None
    walkers = config.num_users + config.num_eavesdroppers + config.num_targets
    offsets = config.area_radius_m * rng.uniform(-0.7, 0.7, (batch, walkers, 2))
    return offsets + config.area_center_m[:2]
