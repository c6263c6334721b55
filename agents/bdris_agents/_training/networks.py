"""Policies for the `features` observation that share the problem's symmetries.

Checkpoints name `StructuredPolicy` by this module's path and hold these modules' weights, so both are
part of the run format.
"""

from itertools import pairwise
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from .features import Features, GramFeatures, Layout, Summary


def _mlp(*sizes: int) -> nn.Sequential:
    layers = [layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.SiLU())]
    return nn.Sequential(*layers[:-1])


def _starting_at_zero(layer: nn.Linear) -> nn.Linear:
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


class UserNetwork(nn.Module):
    """The same layers for every user, each seeing a summary of all users."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.own, self.mixed = _mlp(inputs, width, width), _mlp(width, width, width)
        self.summary = nn.Linear(2 * width, width)

    def forward(self, users: Tensor) -> Tensor:
        own = self.own(users)
        return own + self.mixed(own + self.summary(torch.cat([own.mean(1, True), own.amax(1, True)], dim=2)))


def _action(coupling: Tensor, per_user: Tensor) -> Tensor:
    """From C's offsets (batch, K, L, 2), and each user's power, price and aim (batch, K, 2 + aims)."""
    return torch.cat(
        [coupling.flatten(1), per_user[..., 0], per_user[..., 1], per_user[..., 2:].flatten(1)], dim=1
    )


class PriorityActor(nn.Module):
    """Chooses each user's priority, and its taps or probing."""

    def __init__(self, features: Features, width: int) -> None:
        super().__init__()
        self.features, self.body = features, UserNetwork(features.size, width)
        self.head = _starting_at_zero(nn.Linear(width, 1 + features.aims))

    def forward(self, observations: Tensor) -> Tensor:
        outputs = self.head(self.body(self.features(observations)))
        return torch.cat([outputs[..., 0], outputs[..., 1:].flatten(1)], dim=1)


class UserActor(nn.Module):
    """Chooses each user's power, price, taps or probing, and the length of its row of C."""

    def __init__(self, features: GramFeatures, width: int) -> None:
        super().__init__()
        self.features, self.body = features, UserNetwork(features.size, width)
        self.head = _starting_at_zero(nn.Linear(width, 3 + features.aims))
        K, L = features.users, features.antennas
        rows = self.identity = torch.eye(K, L, dtype=torch.complex64)
        if K > L and "G" not in features.slices:
            # The identity has no row for users past L, and a zero row has no gradient. Any L rows of a
            # Fourier matrix's first L columns are independent.
            rows = torch.exp(2j * torch.pi * torch.outer(torch.arange(K), torch.arange(L)) / K) / L**0.5
        self.rows = nn.Parameter(torch.view_as_real(rows).clone())

    def forward(self, observations: Tensor) -> Tensor:
        outputs = self.head(self.body(self.features(observations)))
        lengths = 2 * torch.sigmoid(2 * outputs[..., :1, None])
        return _action((lengths * self.rows - torch.view_as_real(self.identity)) / 2, outputs[..., 1:])


def _mix(weights: Tensor, matrices: Tensor) -> Tensor:
    """Real combinations of the channels of complex matrices (channels, batch, K, K)."""
    mixed = weights @ torch.view_as_real(matrices.resolve_conj()).flatten(1)
    return torch.view_as_complex(mixed.reshape(-1, *matrices.shape[1:], 2))


def _mixer(inputs: int, outputs: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(torch.randn(outputs, inputs) * gain / inputs**0.5)


class _MatrixLayer(nn.Module):
    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        self.factors, self.merge = _mixer(2 * channels, 2 * channels), _mixer(2 * channels, channels, 0.3)
        self.norm = nn.LayerNorm(width)
        self.nodes = _mlp(2 * width + 3 * channels, width, width)
        self.from_nodes, self.from_entries = nn.Linear(width, 3 * channels), _mixer(channels, channels)

    def forward(self, matrices: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
        sizes = (matrices.real**2 + matrices.imag**2 + 1e-4).sqrt()
        invariants = torch.cat([matrices.diagonal(dim1=2, dim2=3).real, sizes.mean(3), sizes.mean(2)])
        normed = self.norm(nodes)
        summary = normed.mean(1, True).expand_as(normed)
        nodes = nodes + self.nodes(torch.cat([normed, summary, invariants.permute(1, 2, 0)], dim=2))
        rows, columns, diagonal = self.from_nodes(nodes).permute(2, 0, 1).chunk(3)
        entries = (self.from_entries @ sizes.flatten(1)).view_as(sizes)
        gates = torch.tanh(entries + rows[..., :, None] + columns[..., None, :])
        left, right = _mix(self.factors, torch.cat([matrices, matrices.mH])).chunk(2)
        update = _mix(self.merge, torch.cat([left @ right, left * gates]))
        return matrices + update + torch.diag_embed(0.3 * diagonal), nodes


class MatrixActor(nn.Module):
    """For K = L. Works on K×K matrices that, like C, turn into P^H M P when users and antennas are permuted
    and rephased together. Products, adjoints and gates on moduli keep that, so the network is equivariant.
    """

    CHANNELS, LAYERS = 16, 4

    def __init__(self, features: GramFeatures, width: int) -> None:
        super().__init__()
        self.features = features
        self.links = [name for name in ("G", "two_stage_channel") if name in features.slices]
        self.embed_matrices = _mixer(6 + len(self.links), self.CHANNELS)
        self.embed_nodes = nn.Linear(features.size, width)
        self.layers = nn.ModuleList(_MatrixLayer(self.CHANNELS, width) for _ in range(self.LAYERS))
        self.coupling = _mixer(self.CHANNELS, 1, 0.0)
        self.head = nn.Sequential(
            _mlp(width, width), nn.SiLU(), _starting_at_zero(nn.Linear(width, 2 + features.aims))
        )

    def forward(self, observations: Tensor) -> Tensor:
        features, K = self.features, self.features.users
        grams = [
            2 * (features.hermitian(observations, name, K) - torch.eye(K)) for name in ("gram_H", "gram_E")
        ]
        # H^T E takes the phases on both sides, so only its products with its own conjugate turn like C.
        X = 2 * features.matrix(observations, "cross", K)
        pairs = [left.conj() @ right for left in (X, X.mT) for right in (X, X.mT)]
        links = [features.matrix(observations, name, K) for name in self.links]
        matrices = _mix(self.embed_matrices, torch.stack([*grams, *pairs, *links]))
        nodes = self.embed_nodes(features(observations))
        for layer in self.layers:
            matrices, nodes = layer(matrices, nodes)
        return _action(torch.view_as_real(_mix(self.coupling, matrices)[0]), self.head(nodes))


class _WithPower(nn.Module):
    """Adds the share of the transmit power, from what all the users have."""

    def __init__(self, others: nn.Module, features: Features, width: int) -> None:
        super().__init__()
        self.others, self.body = others, nn.Sequential(features, UserNetwork(features.size, width))
        self.head = _starting_at_zero(nn.Linear(width, 1))

    def forward(self, observations: Tensor) -> Tensor:
        return torch.cat([self.others(observations), self.head(self.body(observations).mean(dim=1))], dim=1)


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
        layout, width = self.structure["layout"], self.structure["width"]
        features: Features
        actor: nn.Module
        if "gram_H" in layout:
            features = GramFeatures(layout)
            actor = {"users": UserActor, "matrices": MatrixActor}[self.structure["network"]](features, width)
        else:
            features = Summary(layout)
            actor = PriorityActor(features, width)
        if self.structure["power"]:
            actor = _WithPower(actor, features, width)
        self.mlp_extractor = _ActorAndCritic(actor, features, width, self.action_space.shape[0])  # type: ignore[assignment, index]

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()  # a dense layer here would undo the symmetry
        self.optimizer = torch.optim.Adam(
            self.parameters(), lr_schedule(1), fused=True, **self.optimizer_kwargs
        )
