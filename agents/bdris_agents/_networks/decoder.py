"""The compact decoder and the reward in torch, for the present slot of an environment."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from bdris_env import Config
from bdris_env._arguments import hardware_in, power_model_in
from bdris_env._simulation import next_averages, station_of, true_links, unwrap
from bdris_env._station import LEAST_AMPLITUDE, TAP_RANGE, Links, Station
from bdris_solvers._numerics import one_blas_thread
from bdris_solvers._problems import MW_PER_WATT
from bdris_solvers._surfaces import reduce_batch

from .factors import following, symmetric_unitary
from .rates import user_rates


def refuse_undecodable(config: Config, who: str, scored: bool = True) -> None:
    hardware = hardware_in(config)
    obstacles = {
        f"action_mode={config.action_mode!r}": config.action_mode != "compact",
        "tracking": config.tracking,
        "a circuit, coupling or a non-reciprocal surface": not (hardware.as_designed and hardware.reciprocal),
        "traffic": scored and config.traffic,
        "a reward plug-in": scored and config.reward is not None,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise ValueError(
            f"{who} needs the compact action on an ideal surface, and a reward that is smooth in it, so it "
            f"cannot have {obstacle}"
        )


class Decoded(NamedTuple):
    """Each group's subspace, Θ's block in it, ΘE, and W as a share of the budget."""

    bases: Tensor
    blocks: Tensor
    reflected: Tensor
    W: Tensor


def _tensor(array: np.ndarray) -> Tensor:
    return torch.from_numpy(np.array(array))


def _squares(A: Tensor) -> Tensor:
    return A.real**2 + A.imag**2


def _unit(A: Tensor, dims: tuple[int, ...]) -> Tensor:
    """Zero stays zero."""
    sizes = _squares(A).sum(dims, keepdim=True)
    return A * torch.where(sizes > 1e-290, sizes, torch.inf).rsqrt()


def _shares(entries: Tensor) -> Tensor:
    squares = (1 + entries) ** 2 + 1e-30
    return squares / squares.sum(1, True)


def _structured_precoder(F: Tensor, powers: Tensor, prices: Tensor) -> Tensor:
    L, K = F.shape[1:]
    priced = F * prices[:, None]
    system = priced @ F.mH if L <= K else priced.mH @ F
    floor = (1e-14 * system.diagonal(dim1=1, dim2=2).real.sum(1)).clamp(min=1)
    system = system + floor[:, None, None] * torch.eye(min(L, K))
    beams = torch.linalg.solve(system, F, left=L <= K)
    return _unit(_unit(beams, (1,)) * powers.sqrt()[:, None], (1, 2))


class Slot(NamedTuple):
    """What the base stations of a batch know now, at the surface's ports, at power 1 and noise 1."""

    config: Config
    layout: dict[str, slice]
    H: Tensor
    E: Tensor
    G: Tensor
    weights: Tensor
    averages: Tensor

    @classmethod
    def of(cls, station: Station, worlds: list[int] | slice = slice(None)) -> "Slot":
        station.require_reset()
        known, demand, hardware = station.known, station.demand, station.builder.hardware
        H, E, *others = (each[worlds] for each in (*known[:3], demand.weights, demand.averages))
        arrays = hardware.spread(H), hardware.feed(E), *others
        return cls(station.config, station.actions.layout, *map(_tensor, arrays))

    def aimed(self, taps: Tensor | None) -> tuple[Tensor, Tensor]:
        """H and G, extrapolated by an action's entries `taps`."""
        if taps is None:
            return self.H[:, 0], self.G[:, 0]
        factors = TAP_RANGE * taps.reshape(len(taps), self.config.num_users, -1).mT[:, :, None]
        H, G = (past[:, 0] - (factors * past.diff(dim=1)).sum(1) for past in (self.H, self.G))
        return H, G

    def origin(self, G: Tensor) -> tuple[Tensor, Tensor | float]:
        """The C of the zero action, and the offset of a unit action."""
        eye = torch.eye(*G.mH.shape[1:], dtype=G.dtype)
        if not self.config.direct_link:
            return eye, 2.0
        origin = torch.where(G.any((1, 2), True), _unit(G.mH, (1, 2)) * min(eye.shape) ** 0.5, eye)
        return origin, 1 + origin.abs().amax((1, 2), True)

    def decode(self, actions: Tensor) -> Decoded:
        actions, (_, L, K), groups = actions.double().clamp(-1, 1), self.config.sizes, self.config.groups
        parts = {name: actions[:, part] for name, part in self.layout.items()}
        H, G = self.aimed(parts.get("taps"))
        origin, reach = self.origin(G)
        C = origin + reach * torch.complex(*parts["coupling"].reshape(-1, K, L, 2).unbind(3))
        reduced = reduce_batch(H.detach().contiguous().numpy(), self.E.contiguous().numpy(), groups)
        bases = torch.from_numpy(reduced[0])
        users, station = H.unflatten(1, (groups, -1)), self.E.unflatten(1, (groups, -1))
        if H.requires_grad and bases.shape[3] < bases.shape[2]:
            bases = following(bases, torch.cat([station, users.conj()], dim=3))
        h, e = bases.mT @ users, bases.mH @ station
        blocks = symmetric_unitary(h @ C[:, None] @ e.mH)
        reflected = (bases.conj() @ (blocks @ e)).flatten(1, 2)
        amplitudes = ((1 + parts["power"][..., None]) / 2).clamp(LEAST_AMPLITUDE) if "power" in parts else 1
        F = amplitudes * (G + reflected.mH @ H)
        W = _structured_precoder(F, _shares(parts["powers"]), _shares(parts["prices"]))
        return Decoded(bases, blocks, reflected, amplitudes * W)

    def rewards(self, actions: Tensor, H: Tensor, G: Tensor) -> Tensor:
        """On the true channels H and G."""
        config, (*_, reflected, W) = self.config, self.decode(actions)
        rates = user_rates(G + reflected.mH @ H, W)
        if config.fair:
            return (next_averages(config, self.averages, rates) / self.averages).log().sum(1)
        weighted, counted = self.weights * rates, self.weights > 0
        if config.objective == "max-min":
            return torch.where(counted, weighted, 1e300).amin(1) * counted.any(1)
        if (model := power_model_in(config)) is None:
            return weighted.sum(1)
        sent_mw = 10 ** (config.tx_power_dbm / 10) * _squares(W).sum((1, 2))
        return MW_PER_WATT * weighted.sum(1) / model.drawn_mw(hardware_in(config), sent_mw)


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
def torch_decode(env: Any, actions: Tensor) -> tuple[Tensor, Tensor]:
    """The (Θ, W) that `env.step(actions)` would set now, differentiable once in the compact `actions`.

    A vector environment's results are batches. They are in double precision, and W is in √mW.
    """
    ours, slot, batch = _checked(env, actions, "torch_decode", scored=False)
    bases, blocks, _, W = slot.decode(batch)
    if bases.shape[3] < bases.shape[2]:
        blocks = symmetric_unitary(bases.conj() @ blocks @ bases.mH)
    theta = torch.einsum("bgij,gh->bgihj", blocks, torch.eye(blocks.shape[1], dtype=blocks.dtype))
    theta, W = theta.flatten(3).flatten(1, 2), W * 10 ** (ours.config.tx_power_dbm / 20)
    theta, W = (each.reshape(*actions.shape[:-1], *each.shape[1:]).to(actions.device) for each in (theta, W))
    return theta, W


@one_blas_thread
def torch_score(env: Any, actions: Tensor) -> Tensor:
    """The reward that `env.step(actions)` would give now, differentiable once in the compact `actions`.

    Like the reward it rests on the true channels: it is for a loss, and not for choosing an action.
    """
    ours, slot, batch = _checked(env, actions, "torch_score", scored=True)
    return slot.rewards(batch, *true_channels(ours)).reshape(actions.shape[:-1]).to(actions.device)
