"""The recurrent network of `direct` for soundings. It follows the channels from slot to slot.

A Kalman filter holds its estimates. A GRU for each user sets what no formula gives: how that user's channel
moves, and how far a measurement can be trusted. Two learned gradient steps then make Θ and W from the last
ones, and the next patterns lean towards what is least known.
"""

from typing import NamedTuple

import numpy as np
import torch
from scipy.linalg import block_diag
from torch import Tensor, nn

from bdris_env import Config
from bdris_env._parts import random_patterns, reflections, site_of
from bdris_solvers._link import effective_channels
from bdris_solvers._numerics import Array

from .beliefs import Belief, corrected
from .factors import block_diagonal
from .layers import starting_at_zero
from .rates import multipliers, squares, unit
from .sounding import Choice, Heard, feasible
from .stepping import StepNetwork

_DESIGN_STEPS = 2
_NEWS = 4
_FEATURES = 5 + 2 * _NEWS
# What each user's GRU sets, and the value that it has before training.
_SETTINGS = {
    "lasting": 0.9,
    "turn": 0.0,
    "momentum": 0.3,
    "momentum_turn": 0.0,
    "log_fading": -1.7,
    "log_forgetting": -3.5,
    "log_trust": 0.0,
    "log_beam_trust": 0.0,
    "log_strength": 0.0,
    "log_power": 0.0,
}
_SINGLE = torch.complex64
_DOUBLE = torch.complex128


class Memory(NamedTuple):
    """The belief, its `earlier` users of a slot before, the `news` of the last correction, and the design."""

    belief: Belief
    earlier: Tensor
    hidden: Tensor
    news: Tensor
    theta: Tensor
    W: Tensor

    def detached(self) -> "Memory":
        return Memory(Belief(*(each.detach() for each in self.belief)), *(each.detach() for each in self[1:]))


def _news(users: Tensor, change: Tensor, surprise: Tensor) -> Tensor:
    """For each user, how a correction lies to its estimate, how large it is, and how surprising."""
    power = squares(users).sum(1) + 0.1
    along = 3 * (users.conj() * change).sum(1) / power
    size = (squares(change).sum(1) / power + 0.01).log() / 2
    return torch.stack([along.real, along.imag, (surprise + 1e-3).log(), size], 2)


def _as_reals(values: Array) -> Tensor:
    return torch.view_as_real(torch.from_numpy(values.astype(np.complex64)))


class TrackingNetwork(nn.Module):
    usual_E: Tensor
    usual_covariance: Tensor

    def __init__(self, config: Config, width: int) -> None:
        super().__init__()
        N, L, K = config.sizes
        self.config = config
        self.rows = N + L * config.direct_link
        size = N * L + K * self.rows
        self.register_buffer("usual_E", torch.zeros(N, L, 2))
        self.register_buffer("usual_covariance", torch.zeros(size, size, 2))
        self.cell = nn.GRUCell(2 * _FEATURES, width)
        self.to_settings = starting_at_zero(nn.Linear(width, len(_SETTINGS)))
        self.steps = nn.ModuleList(StepNetwork(max(width // 2, 1)) for _ in range(_DESIGN_STEPS))
        self.to_leanings = starting_at_zero(nn.Linear(width, 3))

    @torch.no_grad()
    def survey(self, levels: Array) -> None:
        """Take the site's second moments. `levels` (K,) are the users' typical entries of H."""
        site = site_of(self.config)
        blocks = [np.kron(site.E_columns, site.E_rows)]
        for of_h, of_g, level in zip(site.H, site.G, levels):
            for mean, covariance in [of_h, of_g][: 1 + self.config.direct_link]:
                blocks.append((covariance + np.outer(mean, mean.conj())).conj() / level**2)
        self.usual_covariance.copy_(_as_reals(block_diag(*blocks)))
        self.usual_E.copy_(_as_reals(site.E_mean))

    def blank(self, batch: int) -> Memory:
        """The memory with which an episode starts."""
        config = self.config
        _, L, K = config.sizes
        E = torch.view_as_complex(self.usual_E).expand(batch, -1, -1)
        covariance = torch.view_as_complex(self.usual_covariance).expand(batch, -1, -1)
        users = torch.zeros(batch, self.rows, K, dtype=_SINGLE)
        theta = torch.eye(config.block_size, dtype=_DOUBLE).expand(batch, config.groups, -1, -1)
        W = unit(torch.ones(batch, L, K, dtype=_DOUBLE), (1, 2))
        hidden = torch.zeros(batch, K, self.cell.hidden_size)
        return Memory(Belief(E, users, covariance), users, hidden, torch.zeros(batch, K, _NEWS), theta, W)

    def forward(self, heard: Heard, memory: Memory) -> tuple[Choice, Memory]:
        """One slot. The `memory` is that after the slot before."""
        if heard.time and self.config.beam_sounding:
            beams = heard.beam_pattern[:, None], heard.beam_heard[:, None]
            memory = self._corrected(memory, *beams, heard, "log_beam_trust")
        if heard.time:
            memory = self._aged(memory)
        of_the_beams = memory.news
        memory = self._corrected(memory, heard.patterns, heard.measurements, heard, "log_trust")
        return self._chosen(self._noted(memory, of_the_beams), heard)

    def _settings(self, memory: Memory) -> dict[str, Tensor]:
        """Each is (batch, K). A logarithm may move by 3, and a factor by 1."""
        changes = (self.to_settings(memory.hidden) / 3).tanh().unbind(2)
        return {
            name: usual + change * (3 if name.startswith("log") else 1)
            for (name, usual), change in zip(_SETTINGS.items(), changes)
        }

    def _aged(self, memory: Memory) -> Memory:
        settings = self._settings(memory)
        users = memory.belief.users
        lasting = torch.complex(settings["lasting"], settings["turn"])
        lasting = lasting / lasting.abs().clamp(min=1)
        momentum = torch.complex(settings["momentum"], settings["momentum_turn"])
        forgetting = settings["log_forgetting"].mean(1, True).sigmoid()
        keeping = torch.cat([(1 - forgetting).sqrt(), lasting], dim=1)
        fading = torch.cat([forgetting, settings["log_fading"].sigmoid()], dim=1)
        belief = memory.belief.aged(torch.view_as_complex(self.usual_covariance), keeping, fading)
        moved = lasting[:, None] * users + momentum[:, None] * (users - memory.earlier)
        E = torch.lerp(torch.view_as_complex(self.usual_E), belief.E, keeping[:, :1, None])
        return memory._replace(belief=belief._replace(E=E, users=moved), earlier=users)

    def _corrected(
        self, memory: Memory, patterns: Tensor, measured: Tensor, heard: Heard, trust: str
    ) -> Memory:
        before = memory.belief
        noise = (heard.noise_power / heard.levels**2).float()
        measured = (measured / heard.levels).to(_SINGLE)
        belief, surprise = before.after(
            patterns.to(_SINGLE), measured, noise, self._settings(memory)[trust].exp()
        )
        return memory._replace(belief=belief, news=_news(before.users, belief.users - before.users, surprise))

    def _noted(self, memory: Memory, of_the_beams: Tensor) -> Memory:
        """Let each user's GRU see the last corrections, beside the mean of all users'."""
        users = memory.belief.users
        power = squares(users).sum(1) + 0.1
        turn = (memory.earlier.conj() * users).sum(1) / power
        features = [2 * turn.real - 1, 2 * turn.imag, (power / self.rows).log()]
        features += [(doubt.expand_as(power) + 1e-3).log() / 2 for doubt in memory.belief.doubts()]
        own = torch.cat([torch.stack(features, 2), memory.news, of_the_beams], dim=2)
        inputs = torch.cat([own, own.mean(1, True).expand_as(own)], dim=2)
        hidden = self.cell(inputs.flatten(0, 1), memory.hidden.flatten(0, 1))
        return memory._replace(hidden=hidden.reshape(memory.hidden.shape))

    def _chosen(self, memory: Memory, heard: Heard) -> tuple[Choice, Memory]:
        settings = self._settings(memory)
        E = memory.belief.E.to(_DOUBLE)
        users = memory.belief.users * heard.levels * (settings["log_strength"][:, None] / 2).exp()
        H = users[:, : E.shape[1]]
        G = users[:, E.shape[1] :] if self.config.direct_link else torch.zeros_like(memory.W)
        theta = memory.theta
        W = memory.W
        for step in self.steps:
            theta, reflected, W = step(H, E, G, heard.weights, theta, W)
        beams: Tensor | tuple[Tensor, Tensor] = W
        if self.config.beam_sounding:
            prices = multipliers(effective_channels(H, reflected, G), W, heard.weights)[2] + 1e-12
            powers = (squares(W).sum(1) + 1e-12) * settings["log_power"].exp()
            beams = powers / powers.sum(1, True), prices / prices.sum(1, True)
        memory = memory._replace(theta=theta, W=W)
        chooses_patterns = self.config.sounding_patterns == "agent"
        return Choice(theta, beams, self._patterns(memory, heard.time) if chooses_patterns else None), memory

    def _patterns(self, memory: Memory, time: int) -> Tensor:
        """Random ones, turned so that they carry E to where H is least known, and H to where E is."""
        config = self.config
        assert config.soundings is not None
        size = config.block_size
        E, users, _ = memory.belief
        H = users[:, : E.shape[1]]
        fresh = torch.from_numpy(random_patterns(config.soundings, config.groups, size, 2 + time).copy())
        leanings = self.to_leanings(memory.hidden.mean(1)).exp().T[..., None, None]
        unknown = memory.belief.of_each_user().mean(1)
        noise = (0.1 * E.shape[1] * memory.belief.doubts()[0] + 1e-3).expand(-1, E.shape[2])
        # What the beams' measurement or an earlier pattern shows is no longer unknown.
        shown = memory.theta if config.beam_sounding else None
        patterns = []
        for pattern in block_diagonal(fresh).to(_SINGLE):
            if shown is not None:
                unknown = corrected(unknown, reflections(shown[:, None].to(_SINGLE), E)[:, 0].mH, noise)[1]
            wanted = leanings[0] * unit(unknown @ pattern @ E @ E.mH, (1, 2))
            wanted = wanted + 0.3 * leanings[1] * unit(
                H @ H.mH @ pattern @ memory.belief.of_a_column_of_E(), (1, 2)
            )
            wanted = wanted + 0.3 * leanings[2] * pattern / E.shape[1] ** 0.5
            blocks = wanted.unflatten(2, (-1, size)).unflatten(1, (-1, size)).diagonal(0, 1, 3).movedim(3, 1)
            shown = feasible(blocks.to(_DOUBLE))
            patterns.append(shown)
        return torch.stack(patterns, 1)
