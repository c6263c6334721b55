"""Policies for the `features` observation that share the problem's symmetries.

Checkpoints name `StructuredPolicy` by this module's path and hold these modules' weights, so both are
part of the run format.
"""

from typing import Any

import torch
from gymnasium.spaces import Discrete, flatdim
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from .._networks import Features, Layout, UserNetwork, actor_for


class _ActorAndCritic(nn.Module):
    def __init__(self, actor: nn.Module, features: Features, width: int, actions: int) -> None:
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf = actions, width
        self.actor, self.critic = actor, nn.Sequential(features, UserNetwork(features.size, width))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.actor(observations)

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.critic(observations).mean(dim=1)


class StructuredPolicy(ActorCriticPolicy):
    """An SB3 policy whose mean action comes straight from a `users` or a `matrices` network."""

    def __init__(
        self, *args: Any, network: str, layout: Layout, width: int, power: bool = False, **kwargs: Any
    ) -> None:
        self.structure: dict[str, Any] = {
            "network": network,
            "layout": layout,
            "width": width,
            "power": power,
        }
        kwargs["ortho_init"] = False
        super().__init__(*args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self.structure

    def _build_mlp_extractor(self) -> None:
        choices = int(self.action_space.n) if isinstance(self.action_space, Discrete) else 0
        (actor, features), width = actor_for(**self.structure, choices=choices), self.structure["width"]
        self.mlp_extractor = _ActorAndCritic(actor, features, width, flatdim(self.action_space))  # type: ignore[assignment]

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()  # a dense layer here would undo the symmetry
        self.optimizer = torch.optim.Adam(
            self.parameters(), lr_schedule(1), fused=True, **self.optimizer_kwargs
        )
