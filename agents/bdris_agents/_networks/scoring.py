"""`torch_decode` and `torch_score`: what a step would set and earn, with a gradient in the action."""

from dataclasses import replace
from itertools import repeat
from typing import Any

import torch
from torch import Tensor

from bdris_env._simulation import foresight_of, station_of, unwrap
from bdris_env._station import Hops
from bdris_env._step import Outcome
from bdris_solvers._numerics import one_blas_thread

from .decoder import Decoded, KnownSlot, refuse_undecodable
from .sounding import Sent, decoded_without_channels, observed_through
from .torch_state import on_the_cpu


def true_outcome(env: Any, decoded: Decoded | Sent, actions: Tensor | None = None) -> Outcome:
    """On the true channels of our own `env`. Without `actions`, the parts' entries are zero."""
    if actions is None:
        actions = torch.zeros(len(decoded.W), *station_of(env).action_space.shape)
    return foresight_of(env).true_outcome(decoded, _entries(env, actions), torch)


def _entries(env: Any, actions: Tensor) -> dict[str, Tensor]:
    return {name: actions[:, own].double().clamp(-1, 1) for name, own in station_of(env).part_entries.items()}


def _decoded(env: Any, actions: Tensor) -> Decoded | Sent:
    """On the channels that any parts expect."""
    if not env.config.knows_the_channels:
        return decoded_without_channels(env, actions)
    slot = KnownSlot.of(station_of(env))
    foresight = foresight_of(env)
    if not foresight.has_expectations:
        return slot.decode(actions)
    expectation = foresight.expectation(_entries(env, actions), torch)
    estimates: Any = zip(slot.H.unbind(1), repeat(slot.E), slot.G.unbind(1))
    H, E, G = zip(*(expectation.at_ports(Hops(*hops), torch) for hops in estimates))
    decoded = slot._replace(H=torch.stack(H, 1), E=E[0], G=torch.stack(G, 1)).decode(actions)
    return replace(decoded, reflected=decoded.whole_theta @ slot.E)


def _checked(env: Any, actions: Tensor, who: str, scored: bool) -> tuple[Any, Tensor]:
    """Our environment, and the actions as a batch."""
    [wrapped, *others] = unwrap(env)
    if others:
        raise ValueError(f"{who} takes one environment, or the one batch of gym.make_vec, not a list of them")
    if wrapped.env.config.knows_the_channels:
        refuse_undecodable(wrapped.env.config, who, scored)
    station_of(wrapped.env).require_reset()
    if not isinstance(actions, Tensor) or not actions.is_floating_point():
        raise ValueError(f"the actions must be a tensor of real numbers, unlike {type(actions).__name__}")
    if actions.shape != wrapped.env.action_space.shape:
        raise ValueError(
            f"the actions must have shape {wrapped.env.action_space.shape}, not {(*actions.shape,)}"
        )
    if not actions.isfinite().all():
        raise ValueError("the actions contain NaN or infinity")
    scale, offset = map(torch.as_tensor, wrapped.action_map())
    return wrapped.env, (actions.cpu().double().reshape(-1, actions.shape[-1]) - offset) / scale


@one_blas_thread
@on_the_cpu()
def torch_decode(env: Any, actions: Tensor) -> tuple[Tensor, Tensor]:
    """Work out the Θ and W that `env.step(actions)` would set now, with a gradient in the actions.

    Args:
        env: a single or vector environment with the `modes` or `compact` action, on an ideal reciprocal
            surface; or any environment with soundings.
        actions: a real tensor with the shape of the environment's action space.

    Returns:
        Θ (N, N) and W (L, K) in √mW, as complex tensors of double precision. For a vector environment both
        have a first axis for the batch. They are as the base station sets them, before any part's `send`.
    """
    ours, batch = _checked(env, actions, "torch_decode", scored=False)
    decoded = _decoded(ours, batch)
    theta = decoded.whole_theta
    W = decoded.W * 10 ** (ours.config.tx_power_dbm / 20)
    theta, W = (each.reshape(*actions.shape[:-1], *each.shape[1:]).to(actions.device) for each in (theta, W))
    return theta, W


@one_blas_thread
@on_the_cpu()
def torch_score(env: Any, actions: Tensor) -> Tensor:
    """Work out the reward that `env.step(actions)` would give now, with a gradient in the actions.

    Like the reward it rests on the true channels. Use it in a loss, and never to choose an action. It goes
    through your own parts and `reward` function, which must then work on tensors.

    Args:
        env: a single or vector environment with the `modes` or `compact` action, on an ideal reciprocal
            surface; or any environment with soundings.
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
    ours, batch = _checked(env, actions, "torch_score", scored=True)
    rewards = true_outcome(ours, _decoded(ours, batch), batch).rewards
    return rewards.reshape(actions.shape[:-1]).to(actions.device)


@one_blas_thread
@on_the_cpu()
def torch_observe(env: Any, actions: Tensor) -> Tensor:
    """Work out the present observation again, with a gradient in the patterns that the last action chose.

    An action's patterns earn nothing in its own slot, but decide what is measured in the next. So
    `torch_score(env, network(torch_observe(env, actions)))` has the gradient that teaches them.

    Args:
        env: a single or vector environment with `sounding_patterns="agent"`.
        actions: the real tensor that `env.step` was last given the values of. After a reset it has no effect.

    Returns:
        The observation as a float32 tensor, or for a vector environment one for each of its members.

    Example:
        >>> import gymnasium as gym
        >>> import torch
        >>> from bdris_agents import torch_observe
        >>> env = gym.make("BDRIS-IID-v0", action_mode="matrix", soundings=2, sounding_patterns="agent")
        >>> _ = env.reset(seed=0)
        >>> action = torch.full(env.action_space.shape, 0.1, requires_grad=True)
        >>> _ = env.step(action.detach().numpy())
        >>> torch_observe(env, action).sum().backward()
        >>> bool(action.grad[env.unwrapped.action_layout["patterns"]].any())
        True
    """
    wrapped = unwrap(env)[0]
    if wrapped.env.config.sounding_patterns != "agent":
        raise ValueError("torch_observe needs soundings with sounding_patterns='agent'")
    wrapped.refuse_changed_observations()
    ours, batch = _checked(env, actions, "torch_observe", scored=False)
    return observed_through(ours, batch).reshape(*actions.shape[:-1], -1).to(actions.device)
