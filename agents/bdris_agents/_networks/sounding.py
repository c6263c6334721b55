"""A task with soundings in torch: its decoder, and its measurements as a function of the patterns."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from bdris_env import Config
from bdris_env._parts import (
    FIXED_SHARE,
    Pilots,
    beam_factor,
    fixed_patterns_in,
    measured,
    noise_power_in,
    reflections,
)
from bdris_env._simulation import foresight_of, station_of
from bdris_env._station import LEAST_AMPLITUDE, RESIDUAL_RANGE, Station, share_entries
from bdris_solvers._numerics import Array

from .factors import block_diagonal, symmetric_unitary
from .rates import shares_of, structured_precoder, unit

# This much of the held Θ and W settles a tie as the step does, and changes nothing else.
_TIE_BREAKER = 1e-9


class Heard(NamedTuple):
    """What a batch of base stations knows in the slot `time`: the arrays of `Sounded`, and the `weights`.

    The users' typical entries are `levels` in H, and one over `to_unit` in a measurement.
    """

    patterns: Tensor
    measurements: Tensor
    beam_pattern: Tensor
    beam_heard: Tensor
    weights: Tensor
    levels: Tensor
    to_unit: Tensor
    noise_power: float
    time: int

    @classmethod
    def of(cls, station: Station, worlds: list[int] | slice = slice(None)) -> "Heard":
        station.require_reset()
        config: Any = station.config
        known = (each[worlds] for each in (*station.known.details, station.demand.weights))
        arrays = *known, station.scales.level_H, Pilots(config).to_unit(station.scales)
        tensors: Any = [torch.from_numpy(np.array(each)) for each in arrays]
        return cls._make([*tensors, noise_power_in(config), station.time])


class Choice(NamedTuple):
    """Θ's `blocks`; W, or with beam sounding its powers and prices; and any patterns for the next slot."""

    blocks: Tensor
    beams: Tensor | tuple[Tensor, Tensor]
    patterns: Tensor | None = None

    def actions(self, config: Config) -> Array:
        """As a batch of `matrix` actions."""
        entries = [packed(self.blocks.detach()).numpy()]
        if isinstance(self.beams, tuple):
            entries += [share_entries(shares.detach().numpy()) for shares in self.beams]
        else:
            entries.append(torch.view_as_real(self.beams.detach().resolve_conj()).flatten(1).numpy())
        if self.patterns is not None:
            fixed = torch.from_numpy(fixed_patterns_in(config).copy())
            entries.append(packed(FIXED_SHARE * (self.patterns.detach() - fixed)).numpy())
        return np.hstack(entries)


class Sent(NamedTuple):
    """Θ's `blocks`, what they make of the true E, W at power 1, and any measurement that W was made from."""

    blocks: Tensor
    reflected: Tensor
    W: Tensor
    beam_heard: Tensor | None = None

    @property
    def whole_theta(self) -> Tensor:
        return block_diagonal(self.blocks)


def feasible(Z: Tensor) -> Tensor:
    """The nearest symmetric unitary blocks."""
    return Z.sgn() if Z.shape[-1] == 1 else symmetric_unitary(Z)


def packed(blocks: Tensor) -> Tensor:
    """A batch of blocks as the entries of an action: the upper triangles, as real numbers."""
    rows, columns = torch.triu_indices(*blocks.shape[-2:])
    return torch.view_as_real(blocks[..., rows, columns]).flatten(1)


def _unpacked(entries: Tensor, shape: tuple[int, ...]) -> Tensor:
    """The inverse of `packed`, for one world's `shape`."""
    rows, columns = torch.triu_indices(*shape[-2:])
    places = torch.zeros(shape[-2:], dtype=torch.long)
    places[rows, columns] = places[columns, rows] = torch.arange(len(rows))
    return _complex(entries).reshape(len(entries), *shape[:-2], -1)[..., places]


def _complex(entries: Tensor) -> Tensor:
    return torch.complex(entries[:, ::2], entries[:, 1::2])


def sent_for(env: Any, blocks: Tensor, beams: Tensor | tuple[Tensor, Tensor]) -> Sent:
    """`beams` is W, or with beam sounding the powers and the prices. This reads the truth, as pilots do."""
    truth, noise = foresight_of(env).behind_the_pilots(torch)
    reflected = reflections(blocks[:, None], truth.E)
    if not isinstance(beams, tuple):
        return Sent(blocks, reflected[:, 0], beams)
    heard = measured(reflected, truth.H, truth.G, noise[:, -1:])[:, 0]
    W = structured_precoder(beam_factor(noise_power_in(env.config)) * heard, *beams)
    return Sent(blocks, reflected[:, 0], W, heard)


def measured_through(env: Any, patterns: Tensor) -> Tensor:
    """What the present slot's soundings give (batch, T, L, K), with a gradient in their `patterns`."""
    truth, noise = foresight_of(env).behind_the_pilots(torch)
    return measured(reflections(patterns, truth.E), truth.H, truth.G, noise[:, :-1])


def decoded_without_channels(env: Any, actions: Tensor) -> Sent:
    """For a batch of `matrix` or `residual` actions."""
    station = station_of(env)
    entries = {name: actions[:, own].double().clamp(-1, 1) for name, own in station.actions.layout.items()}
    steps = env.config.action_mode == "residual"

    def asked(change: Tensor, held: Tensor) -> Tensor:
        return held + RESIDUAL_RANGE * change if steps else change + _TIE_BREAKER * held

    held_blocks = torch.from_numpy(np.array(station.held.theta))
    blocks = feasible(asked(_unpacked(entries["theta"], held_blocks.shape[1:]), held_blocks))
    if env.config.beam_sounding:
        return sent_for(env, blocks, (shares_of(entries["powers"]), shares_of(entries["prices"])))
    W = unit(torch.from_numpy(np.array(station.held.W)), (1, 2))
    if "W" in entries:
        W = unit(asked(_complex(entries["W"]).reshape(W.shape), W), (1, 2))
    if "power" in entries:
        W = W * ((1 + entries["power"][..., None]) / 2).clamp(LEAST_AMPLITUDE)
    return sent_for(env, blocks, W)


def observed_through(env: Any, actions: Tensor) -> Tensor:
    """The present observations, with a gradient in the patterns of the `actions` that were played last."""
    station = station_of(env)
    config = env.config
    fixed = torch.from_numpy(fixed_patterns_in(config).copy())
    entries = actions[:, station.actions.layout["patterns"]].double().clamp(-1, 1)
    if station.time == 0:  # an episode starts with the fixed patterns, whatever was played before
        entries = 0 * entries
    patterns = feasible(FIXED_SHARE * fixed + _unpacked(entries, fixed.shape))
    if not np.allclose(patterns.detach().numpy(), station.known.details.patterns, atol=1e-4):
        raise ValueError("these are not the actions that were played last")
    heard = measured_through(env, patterns) * torch.from_numpy(Pilots(config).to_unit(station.scales))
    observations = torch.from_numpy(station.observer.observe(station.known, station.demand, station.held))
    layout = station.observer.layout
    observations[:, layout["measurements"]] = torch.view_as_real(heard.resolve_conj()).flatten(1).float()
    observations[:, layout["patterns"]] = (packed(patterns) * config.block_size**0.5).float()
    return observations
