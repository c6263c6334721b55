"""The network of `direct`: from what the base station knows to a compact action, at any size and power."""

import math

import torch
from torch import Tensor, nn

from bdris_env import Config
from bdris_env._arguments import hardware_in, power_model_in

from .decoder import Slot
from .layers import mlp, starting_at_zero
from .matrices import MatrixLayer, mix, mixer
from .pairing import MATRICES, SCALARS, Paired, paired

# Older estimates than these get no tap.
_MOST_ESTIMATES = 5
_PREDICTOR_WIDTH = 64


def _head(inputs: int, width: int, outputs: int) -> nn.Module:
    return nn.Sequential(mlp(inputs, width, width), nn.SiLU(), starting_at_zero(nn.Linear(width, outputs)))


class _Predictor(nn.Module):
    """Each user's taps, from the sizes of its estimates' differences and the angles between them."""

    def __init__(self, history: int) -> None:
        super().__init__()
        self.used = used = min(history, _MOST_ESTIMATES)
        self.head = _head((used + 2) * (used - 1) // 2, _PREDICTOR_WIDTH, used - 1)

    def forward(self, estimates: Tensor) -> Tensor:
        series = torch.view_as_real(estimates[:, : self.used].permute(0, 3, 1, 2)).flatten(3)
        orders = torch.stack([series.diff(order, dim=2)[:, :, 0] for order in range(self.used)], dim=2)
        products = orders @ orders.mT
        sizes = (products.diagonal(dim1=2, dim2=3) + 1e-9 * products[..., 0, :1] + 1e-300).sqrt()
        rows, columns = torch.triu_indices(self.used, self.used, 1)
        cosines = products[..., rows, columns] / (sizes[..., rows] * sizes[..., columns])
        taps = self.head(torch.cat([(sizes[..., 1:] / sizes[..., :1]).log() + 1, 2 * cosines], 2).float())
        return nn.functional.pad(taps.tanh(), (0, estimates.shape[1] - self.used)).flatten(1)


class DirectNetwork(nn.Module):
    """Predicts the channels if there is a history, and is equivariant on the square problem of those."""

    def __init__(self, config: Config, width: int, channels: int, layers: int) -> None:
        super().__init__()
        self.grouped, self.powered = config.group_size is not None, power_model_in(config) is not None
        self.predictor = _Predictor(config.csi_history) if config.csi_history > 1 else None
        self.embed_matrices = mixer(MATRICES + 2 * (config.direct_link + self.grouped), channels)
        self.embed_nodes = nn.Linear(SCALARS + self.powered, width)
        self.layers = nn.ModuleList(MatrixLayer(channels, width) for _ in range(layers))
        self.coupling, self.head = mixer(channels, 1, 0.0), _head(width, width, 3 + self.powered)

    def forward(self, slot: Slot) -> Tensor:
        config, (_, L, K) = slot.config, slot.config.sizes
        taps = None if self.predictor is None else self.predictor(slot.H)
        H, G = slot.aimed(taps)
        h, e, g, weights = (each.detach().contiguous().numpy() for each in (H, slot.E, G, slot.weights))
        inputs = paired(h, e, g, weights, config.direct_link, config.groups if self.grouped else None)
        usual = _usual_log_amplitude(config) if self.powered else 0.0
        square, outputs = self._square_answer(inputs, usual)

        def placed(rows: Tensor) -> Tensor:
            places = inputs.users[..., None].expand(-1, -1, rows.shape[2])
            return rows.new_zeros(len(rows), K, rows.shape[2]).scatter(1, places, rows)

        users, modes = inputs.users.shape[1], inputs.modes.shape[1]
        C, (origin, reach) = placed(square[:, :users, :modes] @ inputs.modes), slot.origin(G)
        # C's scale is free, and at this one every entry is within an action's reach.
        C = (C / (C.detach().abs().amax((1, 2), True) + 1e-30) - origin) / reach
        logarithms = outputs[:, :users, 1:3]
        roots = placed((logarithms - logarithms.amax(1, True)).exp())
        parts = [torch.view_as_real(C).reshape(-1, 2 * K * L).float(), 2 * roots.mT.flatten(1) - 1]
        parts += [] if taps is None else [taps]
        if self.powered:
            parts.append(2 * (min(usual, -0.2) + outputs[..., 3].mean(1, True)).clamp(max=0).exp() - 1)
        return torch.cat(parts, dim=1)

    def _square_answer(self, inputs: Paired, usual: float) -> tuple[Tensor, Tensor]:
        """C between users and modes, and each user's outputs."""
        scalars = nn.functional.pad(inputs.scalars, (0, int(self.powered)), value=usual)
        matrices, nodes = mix(self.embed_matrices, inputs.matrices), self.embed_nodes(scalars)
        for layer in self.layers:
            matrices, nodes = layer(matrices, nodes)
        outputs = self.head(nodes)
        lengths = torch.diag_embed(2 * torch.sigmoid(2 * outputs[..., 0]))
        return lengths + mix(self.coupling, matrices)[0], outputs


def _usual_log_amplitude(config: Config) -> float:
    """Of the share of the ceiling at which the amplifiers draw as much as all the rest."""
    model = power_model_in(config)
    assert model is not None
    sent_mw = model.idle_mw(hardware_in(config)) * model.amplifier_efficiency
    return math.log(sent_mw / 10 ** (config.tx_power_dbm / 10)) / 2
