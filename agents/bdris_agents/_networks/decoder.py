"""The compact decoder and the reward in torch, for the present slot of an environment."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from bdris_env import Config
from bdris_env._arguments import hardware_in
from bdris_env._parts import TAP_RANGE, Played, Reward, has_steering, parts_of
from bdris_env._simulation import station_of, true_links, unwrap
from bdris_env._station import (
    LEAST_AMPLITUDE,
    MIXING_REACH,
    Builder,
    CompactActions,
    Demand,
    FramedActions,
    Links,
    Station,
)
from bdris_solvers._numerics import Array, one_blas_thread
from bdris_solvers._objectives import Reception
from bdris_solvers._surfaces import reduce_batch

from .factors import following, symmetric_unitary, through_numpy
from .frames import TorchFrame
from .rates import mixed_precoder, squares, structured_precoder, unit, user_rates
from .steering import steered_reflection
from .torch_state import on_the_cpu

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
        "a reward plug-in": scored and config.reward is not None,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise ValueError(
            f"{who} needs the modes or the compact action on an ideal surface"
            f"{' or a circuit' if circuits else ''}, and a reward that is smooth in it, so it cannot "
            f"have {obstacle}"
        )


class Decoded(NamedTuple):
    """ΘE, W as a share of the budget, and on an ideal surface each group's subspace and Θ's block in it."""

    reflected: Tensor
    W: Tensor
    subspace: tuple[Tensor, ...]


def _tensor(array: np.ndarray) -> Tensor:
    return torch.from_numpy(np.array(array))


def _shares(entries: Tensor) -> Tensor:
    shares = (1 + entries) ** 2 + 1e-30
    return shares / shares.sum(1, True)


class Slot(NamedTuple):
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
    states: dict[str, Any]
    orders: Array | None = None
    first_mixing: Tensor | None = None
    frame: TorchFrame | None = None
    margin: float = CompactActions.margin

    @classmethod
    def of(cls, station: Station, worlds: list[int] | slice = slice(None)) -> "Slot":
        station.require_reset()
        known, demand, hardware = station.known, station.demand, station.builder.hardware
        H, E, G, weights = (each[worlds] for each in (*known[:3], demand.weights))
        H, E, G, weights = map(_tensor, (hardware.spread(H), hardware.feed(E), G, weights))
        states = {name: _tensor(state[worlds]) for name, state in demand.states.items()}
        builder = station.builder
        slot = cls(builder, station.actions.layout, H, E, G, weights, states)
        if frame := station.actions.frame(known, demand.weights):
            slot = slot._replace(frame=TorchFrame.of(frame, worlds), margin=FramedActions.margin)
        if builder.rate_model.plain:
            return slot
        newest = known.newest().of(worlds)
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
        parts = {name: actions[:, part] for name, part in self.layout.items()}
        if self.frame:
            parts |= {name: self.frame.unsorted(parts[name]) for name in parts.keys() & _OF_USERS}
        H, G = self.aimed(parts.get("taps"))
        origin, reach = self.origin(G)
        C = origin + reach * torch.complex(
            *parts["coupling"].reshape(len(actions), -1, K, L, 2).unbind(4)
        ).movedim(1, 0)
        reflected, *subspace = self.reflection(H, G, self.frame.steering_out(C) if self.frame else C)
        amplitudes = ((1 + parts["power"][..., None]) / 2).clamp(LEAST_AMPLITUDE) if "power" in parts else 1
        F = amplitudes * (G + reflected.mH @ H)
        if self.first_mixing is None:
            W = structured_precoder(F, _shares(parts["powers"]), _shares(parts["prices"]))
        else:
            offsets = torch.complex(*parts["mixing"].reshape(-1, *self.first_mixing.shape[1:], 2).unbind(3))
            W = self.precoder(F, self.first_mixing + MIXING_REACH * offsets)
        return Decoded(reflected, amplitudes * W, tuple(subspace))

    def precoder(self, F: Tensor, X: Tensor) -> Tensor:
        return mixed_precoder(F, X, _tensor(self.builder.prices))

    def reception(self, F: Tensor, W: Tensor) -> Reception:
        if self.first_mixing is None:
            return Reception(user_rates(F, W))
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
        if H.requires_grad and bases.shape[3] < bases.shape[2]:
            bases = following(bases, torch.cat([station, users.conj()], dim=3))
        h, e = bases.mT @ users, bases.mH @ station
        blocks = symmetric_unitary(h @ C @ e.mH)
        return (bases.conj() @ (blocks @ e)).flatten(1, 2), bases, blocks

    def rewards(self, actions: Tensor, H: Tensor, G: Tensor) -> Tensor:
        """On the true channels H and G."""
        return self.rewards_of(*self.decode(actions)[:2], H, G)

    def rewards_of(self, reflected: Tensor, W: Tensor, H: Tensor, G: Tensor) -> Tensor:
        return self.rewards_for(self.reception(G + reflected.mH @ H, W), W)

    def rewards_for(self, reception: Reception, W: Tensor) -> Tensor:
        config = self.config
        sent_mw = 10 ** (config.tx_power_dbm / 10) * squares(W).sum((1, 2))
        info = reception._asdict() | {"power_mw": sent_mw}
        played = Played(self.weights, Demand(self.weights, self.states), info)
        return Reward(config, parts_of(config))(played, torch)


def true_channels(env: Any) -> tuple[Tensor, Tensor]:
    links: Links = true_links(env)
    return _tensor(hardware_in(env.config).spread(links.H)), _tensor(links.G)


def _checked(env: Any, actions: Tensor, who: str, scored: bool) -> tuple[Any, Slot, Tensor]:
    """Our environment, its slot, and the actions as a batch."""
    [wrapped, *others] = unwrap(env)
    if others:
        raise ValueError(f"{who} takes one environment, or the one batch of gym.make_vec, not a list of them")
    refuse_undecodable(wrapped.env.config, who, scored)
    slot = Slot.of(station_of(wrapped.env))
    if not isinstance(actions, Tensor) or not actions.is_floating_point():
        raise ValueError(f"the actions must be a tensor of real numbers, unlike {type(actions).__name__}")
    if actions.shape != wrapped.env.action_space.shape:
        raise ValueError(
            f"the actions must have shape {wrapped.env.action_space.shape}, not {(*actions.shape,)}"
        )
    if not actions.isfinite().all():
        raise ValueError("the actions contain NaN or infinity")
    scale, offset = map(torch.as_tensor, wrapped.action_map())
    return wrapped.env, slot, (actions.cpu().double().reshape(len(slot.E), -1) - offset) / scale


@one_blas_thread
@on_the_cpu()
def torch_decode(env: Any, actions: Tensor) -> tuple[Tensor, Tensor]:
    """Work out the Θ and W that `env.step(actions)` would set now, with a gradient in the actions.

    Args:
        env: a single or vector environment with the `modes` or `compact` action, on an ideal reciprocal
            surface.
        actions: a real tensor with the shape of the environment's action space.

    Returns:
        Θ (N, N) and W (L, K) in √mW, as complex tensors of double precision. For a vector environment both
        have a first axis for the batch.
    """
    ours, slot, batch = _checked(env, actions, "torch_decode", scored=False)
    _, W, (bases, blocks) = slot.decode(batch)
    if bases.shape[3] < bases.shape[2]:
        blocks = symmetric_unitary(bases.conj() @ blocks @ bases.mH)
    theta = torch.einsum("bgij,gh->bgihj", blocks, torch.eye(blocks.shape[1], dtype=blocks.dtype))
    theta, W = theta.flatten(3).flatten(1, 2), W * 10 ** (ours.config.tx_power_dbm / 20)
    theta, W = (each.reshape(*actions.shape[:-1], *each.shape[1:]).to(actions.device) for each in (theta, W))
    return theta, W


@one_blas_thread
@on_the_cpu()
def torch_score(env: Any, actions: Tensor) -> Tensor:
    """Work out the reward that `env.step(actions)` would give now, with a gradient in the actions.

    Like the reward it rests on the true channels. Use it in a loss, and never to choose an action.

    Args:
        env: a single or vector environment with the `modes` or `compact` action, on an ideal reciprocal
            surface.
        actions: a real tensor with the shape of the environment's action space.

    Returns:
        The reward, as a scalar tensor, or for a vector environment one for each of its members.

    Example:
        >>> import gymnasium as gym
        >>> import torch
        >>> from bdris_agents import torch_score
        >>> env = gym.make("BDRIS-IID-v0")
        >>> _ = env.reset(seed=0)
        >>> action = torch.zeros(40, requires_grad=True)
        >>> torch_score(env, action).backward()
        >>> action.grad.shape
        torch.Size([40])
    """
    ours, slot, batch = _checked(env, actions, "torch_score", scored=True)
    return slot.rewards(batch, *true_channels(ours)).reshape(actions.shape[:-1]).to(actions.device)
