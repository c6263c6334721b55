"""Networks from the `features` observation to an action. Their weights' names are part of the run format."""

import torch
from torch import Tensor, nn

from .features import Features, GramFeatures, Layout, Summary
from .layers import UserNetwork, mlp, starting_at_zero
from .matrices import MatrixLayer, conjugate_pairs, mix, mixer, squared
from .piloting import FlightFeatures, Pilot


def _action(coupling: Tensor, per_user: Tensor, surfaces: int) -> Tensor:
    """From C's offsets (batch, K, L, 2), and each user's power, price and aim (batch, K, 2 + aims)."""
    return torch.cat(
        [
            coupling.flatten(1).tile(surfaces),
            per_user[..., 0],
            per_user[..., 1],
            per_user[..., 2:].flatten(1),
        ],
        dim=1,
    )


class PriorityActor(nn.Module):
    """Chooses each user's priority, and its taps or probing."""

    def __init__(self, features: Features, width: int) -> None:
        super().__init__()
        self.features, self.body = features, UserNetwork(features.size, width)
        self.head = starting_at_zero(nn.Linear(width, 1 + features.aims))

    def forward(self, observations: Tensor) -> Tensor:
        outputs = self.head(self.body(self.features(observations)))
        return torch.cat([outputs[..., 0], outputs[..., 1:].flatten(1)], dim=1)


class UserActor(nn.Module):
    """Chooses each user's power, price, taps or probing, and the length of its row of C."""

    def __init__(self, features: GramFeatures, width: int) -> None:
        super().__init__()
        self.features, self.body = features, UserNetwork(features.size, width)
        self.head = starting_at_zero(nn.Linear(width, 3 + features.aims))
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
        return _action(
            (lengths * self.rows - torch.view_as_real(self.identity)) / 2,
            outputs[..., 1:],
            self.features.surfaces,
        )


class MatrixActor(nn.Module):
    """Products of the Gram matrices. With K ≠ L, the first min(K, L) users and antennas are the pairs."""

    CHANNELS, LAYERS = 16, 4

    def __init__(self, features: GramFeatures, width: int) -> None:
        super().__init__()
        self.features = features
        self.links = [name for name in ("G", "two_stage_channel") if name in features.slices]
        self.embed_matrices = mixer(6 + len(self.links), self.CHANNELS)
        self.embed_nodes = nn.Linear(features.size, width)
        self.layers = nn.ModuleList(MatrixLayer(self.CHANNELS, width) for _ in range(self.LAYERS))
        self.coupling = mixer(self.CHANNELS, 1, 0.0)
        self.unpaired = None if features.users == features.antennas else mixer(width, 1, width**0.5)
        self.head = nn.Sequential(
            mlp(width, width), nn.SiLU(), starting_at_zero(nn.Linear(width, 2 + features.aims))
        )

    def forward(self, observations: Tensor) -> Tensor:
        features, K, L = self.features, self.features.users, self.features.antennas
        n, sides = max(K, L), {"gram_H": K, "gram_E": L}
        grams = [2 * (features.hermitian(observations, name, m) - torch.eye(m)) for name, m in sides.items()]
        pairs = conjugate_pairs(squared(2 * features.matrix(observations, "cross", K), n))
        links = [features.matrix(observations, name, L) for name in self.links]
        inputs = torch.stack([squared(each, n) for each in (*grams, *pairs, *links)])
        matrices = mix(self.embed_matrices, inputs)
        nodes = nn.functional.pad(self.embed_nodes(features(observations)), (0, 0, 0, n - K))
        if self.unpaired is not None:
            nodes = nodes + self.unpaired * (torch.arange(n) >= min(K, L))[:, None]
        for layer in self.layers:
            matrices, nodes = layer(matrices, nodes)
        coupling = mix(self.coupling, matrices)[0, :, :K, :L]
        return _action(torch.view_as_real(coupling), self.head(nodes[:, :K]), features.surfaces)


class _WithPower(nn.Module):
    """Adds the share of the transmit power, from what all the users have."""

    def __init__(self, others: nn.Module, features: Features, width: int) -> None:
        super().__init__()
        self.others, self.body = others, nn.Sequential(features, UserNetwork(features.size, width))
        self.head = starting_at_zero(nn.Linear(width, 1))

    def forward(self, observations: Tensor) -> Tensor:
        return torch.cat([self.others(observations), self.head(self.body(observations).mean(dim=1))], dim=1)


def actor_for(
    network: str, layout: Layout, width: int, power: bool, choices: int = 0
) -> tuple[nn.Module, Features]:
    """`choices` is the size of a `Discrete` action space."""
    features: Features
    actor: nn.Module
    if "gram_H" in layout:
        features = GramFeatures(layout)
        actor = {"users": UserActor, "matrices": MatrixActor}[network](features, width)
    elif "drone_position" in layout:
        features = FlightFeatures(layout)
        actor = Pilot(features, width, choices)
    else:
        features = Summary(layout)
        actor = PriorityActor(features, width)
    return _WithPower(actor, features, width) if power else actor, features


# The hidden layers of each dense network, and their activation. `mlp` is that of Stable-Baselines3.
DENSE_NETWORKS: dict[str, tuple[int, type[nn.Module]]] = {"mlp": (2, nn.Tanh), "deep": (3, nn.SiLU)}


def dense_actor(network: str, observations: int, width: int, actions: int) -> nn.Sequential:
    """The mean action of SB3's `MlpPolicy`, as one of the `DENSE_NETWORKS` has it."""
    count, activation = DENSE_NETWORKS[network]
    layers: list[nn.Module] = []
    for inputs in [observations] + [2 * width] * (count - 1):
        layers += [nn.Linear(inputs, 2 * width), activation()]
    return nn.Sequential(*layers, nn.Linear(2 * width, actions))
