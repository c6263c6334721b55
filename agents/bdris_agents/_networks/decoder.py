"""The compact decoder in torch, for the present slot of an environment."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from bdris_env import Config
from bdris_env._arguments import hardware_in
from bdris_env._parts import TAP_RANGE, has_steering, parts_of
from bdris_env._station import (
    LEAST_AMPLITUDE,
    MIXING_REACH,
    Builder,
    CompactActions,
    FramedActions,
    Hops,
    Station,
)
from bdris_solvers._link import effective_channels
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception
from bdris_solvers._surfaces import reduce_batch

from .factors import block_diagonal, following, symmetric_unitary, through_numpy
from .frames import TorchFrame
from .rates import mixed_precoder, shares_of, structured_precoder, unit
from .steering import steered_reflection

# The slices of an action that have a row for each user.
_OF_USERS = {"powers", "prices", "taps"}


def is_steered(config: Config) -> bool:
    """Whether the compact action steers a circuit that `steered_reflection` can follow."""
    hardware = hardware_in(config)
    return not Builder(config).ideal_form and hardware.coupling is None and hardware.surface.bits is None


def refuse_undecodable(config: Config, who: str, scored: bool = True, circuits: bool = False) -> None:
    """On `circuits` the gradient is only an estimate, so it is for our own training alone."""
    hardware = hardware_in(config)
    served = (hardware.as_designed and hardware.keeps_channel) or (circuits and is_steered(config))
    other = "bits, a circuit that acts as an ideal surface" if circuits else "a circuit"
    obstacles = {
        f"action_mode={config.action_mode!r}": not has_steering(config),
        **{part.name: not part.decodable or (scored and not part.smooth) for part in parts_of(config)},
        f"{other}, coupling or a non-reciprocal surface": not served,
        "several surfaces that are circuits": config.num_surfaces > 1 and not hardware.as_designed,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise ValueError(
            f"{who} needs the modes or the compact action on an ideal surface"
            f"{' or a circuit' if circuits else ''}, and a reward that is smooth in it, so it cannot "
            f"have {obstacle}"
        )


@dataclass(frozen=True)
class Decoded:
    """ΘE, W as a share of the budget, and on an ideal surface each group's subspace and Θ's block in it."""

    reflected: Tensor
    W: Tensor
    subspace: tuple[Tensor, ...] = ()

    @property
    def whole_theta(self) -> Tensor:
        bases, blocks = self.subspace
        if bases.shape[3] < bases.shape[2]:
            blocks = symmetric_unitary(bases.conj() @ blocks @ bases.mH)
        return block_diagonal(blocks)


def _tensor(array: np.ndarray) -> Tensor:
    return torch.from_numpy(np.array(array))


class KnownSlot(NamedTuple):
    """What the base stations of a batch know now, at the surface's ports, at power 1 and noise 1.

    `orders` are NOMA's, and `first_mixing` is the zero action's X on a link other than the paper's. The
    action `modes` has a `frame`, and a `margin` of its own.
    """

    builder: Builder
    layout: dict[str, slice]
    H: Tensor
    E: Tensor
    G: Tensor
    weights: Tensor
    orders: Array | None = None
    first_mixing: Tensor | None = None
    frame: TorchFrame | None = None
    margin: float = CompactActions.margin

    @classmethod
    def of(cls, station: Station, worlds: list[int] | slice = slice(None)) -> "KnownSlot":
        station.require_reset()
        station.require_channels("this network")
        known = station.known
        demand = station.demand
        at_ports = station.scales.at_ports(Hops(*(each[worlds] for each in known[:3])))
        H, E, G = map(_tensor, at_ports)
        weights = _tensor(demand.weights[worlds])
        builder = station.builder
        slot = cls(builder, station.actions.layout, H, E, G, weights)
        if frame := station.actions.frame(known, demand.weights):
            slot = slot._replace(frame=TorchFrame.of(frame, worlds), margin=FramedActions.margin)
        if builder.rate_model.as_in_the_paper:
            return slot
        newest = known.as_measured().newest().of(worlds)
        return slot._replace(
            orders=builder.decoding_orders(newest), first_mixing=_tensor(builder.first_mixing(newest))
        )

    @property
    def config(self) -> Any:
        return self.builder.config

    def aimed(self, taps: Tensor | None) -> tuple[Tensor, Tensor]:
        """H and G, extrapolated by an action's entries `taps`."""
        if taps is None:
            return self.H[:, 0], self.G[:, 0]
        factors = TAP_RANGE * taps.reshape(len(taps), self.H.shape[3], -1).mT[:, :, None]
        H, G = (past[:, 0] - (factors * past.diff(dim=1)).sum(1) for past in (self.H, self.G))
        return H, G

    def origin(self, G: Tensor) -> tuple[Tensor, Tensor | float]:
        """The C of the zero action, in any frame, and the offset of a unit action."""
        if not self.config.direct_link:
            return _tensor(self.builder.unguided[0]), 1 + self.margin
        G = self.frame.channel_in(G) if self.frame else G
        eye = torch.eye(*G.mH.shape[1:], dtype=G.dtype)
        G = G * (torch.arange(len(eye)) < self.builder.rate_model.user_columns)
        origin = torch.where(G.any((1, 2), True), unit(G.mH, (1, 2)) * min(eye.shape) ** 0.5, eye)
        return origin, self.margin + origin.abs().amax((1, 2), True)

    def decode(self, actions: Tensor) -> Decoded:
        actions, (_, L, K) = actions.double().clamp(-1, 1), self.config.channel_sizes
        entries = {name: actions[:, own] for name, own in self.layout.items()}
        if self.frame:
            entries |= {name: self.frame.unsorted(entries[name]) for name in entries.keys() & _OF_USERS}
        H, G = self.aimed(entries.get("taps"))
        origin, reach = self.origin(G)
        C = origin + reach * torch.complex(
            *entries["coupling"].reshape(len(actions), -1, K, L, 2).unbind(4)
        ).movedim(1, 0)
        reflected, *subspace = self.reflection(H, G, self.frame.steering_out(C) if self.frame else C)
        amplitudes = (
            ((1 + entries["power"][..., None]) / 2).clamp(LEAST_AMPLITUDE) if "power" in entries else 1
        )
        F = amplitudes * effective_channels(H, reflected, G)
        if not entries.keys() & {"powers", "mixing"}:  # a part makes W, so any will do
            W = unit(torch.ones(len(F), L, self.builder.rate_model.beams, dtype=F.dtype), (1, 2))
        elif self.first_mixing is None:
            W = structured_precoder(F, shares_of(entries["powers"]), shares_of(entries["prices"]))
        else:
            offsets = torch.complex(*entries["mixing"].reshape(-1, *self.first_mixing.shape[1:], 2).unbind(3))
            W = self.precoder(F, self.first_mixing + MIXING_REACH * offsets)
        return Decoded(reflected, amplitudes * W, tuple(subspace))

    def precoder(self, F: Tensor, X: Tensor) -> Tensor:
        return mixed_precoder(F, X, _tensor(self.builder.prices))

    def reception(self, F: Tensor, W: Tensor) -> Reception:
        return self.builder.assessor.reception(F, W, self.weights, self.orders, torch)

    def reflection(self, H: Tensor, G: Tensor, C: Tensor) -> tuple[Tensor, ...]:
        """ΘE, and then any `subspace`. C is (batch, K, L), or has a first axis for the surfaces."""
        C, groups = C.reshape(-1, *C.shape[-3:]), self.config.groups
        if not self.builder.ideal_form:
            return (steered_reflection(self.builder, H, self.E, G, C[0]),)
        C = C.movedim(0, 1)
        C = C if C.shape[1] == 1 else C.repeat_interleave(groups // C.shape[1], 1)
        bases = through_numpy(lambda H, E: reduce_batch(H, E, groups)[0], H, self.E)
        users, station = H.unflatten(1, (groups, -1)), self.E.unflatten(1, (groups, -1))
        if (H.requires_grad or self.E.requires_grad) and bases.shape[3] < bases.shape[2]:
            bases = following(bases, torch.cat([station, users.conj()], dim=3))
        h, e = bases.mT @ users, bases.mH @ station
        blocks = symmetric_unitary(h @ C @ e.mH)
        return (bases.conj() @ (blocks @ e)).flatten(1, 2), bases, blocks
