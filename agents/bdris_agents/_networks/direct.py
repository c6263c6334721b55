"""The network of `direct`: from what the base station knows to a compact action, at any size and power."""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn

from bdris_env import Config
from bdris_env._arguments import hardware_in, power_model_in
from bdris_solvers._link import effective_channels

from .decoder import KnownSlot
from .layers import head
from .matrices import MatrixLayer, mix, mixer, squared
from .pairing import MATRICES, SCALARS, Paired, paired
from .predictor import Predictor

# On a circuit: how often the network tries a C before its answer, and the matrices that show it the result.
_TRIES, _TRIED_MATRICES = 2, 3


class _Correction(nn.Module):
    """Gram matrices do not say what a circuit can reach. This sees what a C gave, and changes it."""

    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        self.embed = mixer(_TRIED_MATRICES, channels)
        self.layers = nn.ModuleList(MatrixLayer(channels, width) for _ in range(2))
        self.change, self.lengths = mixer(channels, 1, 0.0), head(width, width, 1)

    def forward(self, matrices: Tensor, nodes: Tensor, C: Tensor, reached: Tensor) -> tuple[Tensor, ...]:
        matrices = matrices + mix(self.embed, torch.stack([C, reached, reached @ reached.mH]))
        for layer in self.layers:
            matrices, nodes = layer(matrices, nodes)
        return matrices, nodes, 2 * self.lengths(nodes).sigmoid() * C + mix(self.change, matrices)[0]


class DirectNetwork(nn.Module):
    """Predicts the channels if there is a history, and is equivariant on the square problem of those.

    For a circuit its answer is also `corrected`.
    """

    def __init__(
        self, config: Config, width: int, channels: int, layers: int, corrected: bool = False
    ) -> None:
        super().__init__()
        self.grouped, self.powered = config.problem_group_size is not None, power_model_in(config) is not None
        self.predictor = Predictor(config.csi_history) if config.csi_history > 1 else None
        self.embed_matrices = mixer(MATRICES + 2 * (config.direct_link + self.grouped), channels)
        self.embed_nodes = nn.Linear(SCALARS + self.powered, width)
        self.layers = nn.ModuleList(MatrixLayer(channels, width) for _ in range(layers))
        self.coupling, self.head = mixer(channels, 1, 0.0), head(width, width, 3 + self.powered)
        self.corrections = nn.ModuleList(_Correction(channels, width) for _ in range(_TRIES * corrected))

    def forward(self, slot: KnownSlot) -> Tensor:
        config, (_, L, K) = slot.config, slot.config.sizes
        taps = None if self.predictor is None else self.predictor(slot.H)
        H, G = slot.aimed(taps)
        h, e, g, weights = (each.detach().contiguous().numpy() for each in (H, slot.E, G, slot.weights))
        inputs = paired(h, e, g, weights, config.direct_link, config.groups if self.grouped else None)
        usual = usual_log_amplitude(config) if self.powered else 0.0
        users, modes = inputs.users.shape[1], inputs.modes.shape[1]

        def placed(rows: Tensor) -> Tensor:
            places = inputs.users[..., None].expand(-1, -1, rows.shape[2])
            return rows.new_zeros(len(rows), K, rows.shape[2]).scatter(1, places, rows)

        def whole(square: Tensor) -> Tensor:
            return placed(square[:, :users, :modes] @ inputs.modes)

        def reached(square: Tensor) -> Tensor:
            """F^H between users and modes, at one scale and in phase with C."""
            tried = whole(square).to(H.dtype)
            reflected = slot.reflection(H, G, tried.detach())[0]
            F = effective_channels(H, reflected, G).detach().to(square.dtype)
            seen = squared(F.mH.take_along_dim(inputs.users[..., None], 1) @ inputs.modes.mH, square.shape[1])
            phase = (seen.conj() * square.detach()).sum((1, 2), True).sgn()
            return seen * phase * 2 / (torch.linalg.matrix_norm(seen, keepdim=True) + 1e-30)

        square, outputs = self._square_answer(inputs, usual, reached)
        C = whole(square)
        logarithms = outputs[:, :users, 1:3]
        roots = placed((logarithms - logarithms.amax(1, True)).exp())
        of_users = [*(2 * roots - 1).unbind(2), *([] if taps is None else [taps])]
        if slot.frame:
            C = slot.frame.steering_in(C)
            of_users = [slot.frame.sorted(entries) for entries in of_users]
        origin, reach = slot.origin(G)
        # C's scale is free, and at this one every entry is within an action's reach.
        C = (slot.margin * C / (C.detach().abs().amax((1, 2), True) + 1e-30) - origin) / reach
        parts = [torch.view_as_real(C).reshape(-1, 2 * K * L).float().tile(config.num_surfaces), *of_users]
        if self.powered:
            parts.append(2 * (min(usual, -0.2) + outputs[..., 3].mean(1, True)).clamp(max=0).exp() - 1)
        return torch.cat(parts, dim=1)

    def _square_answer(
        self, inputs: Paired, usual: float, reached: Callable[[Tensor], Tensor]
    ) -> tuple[Tensor, Tensor]:
        """C between users and modes, and each user's outputs."""
        scalars = nn.functional.pad(inputs.scalars, (0, int(self.powered)), value=usual)
        matrices, nodes = mix(self.embed_matrices, inputs.matrices), self.embed_nodes(scalars)
        for layer in self.layers:
            matrices, nodes = layer(matrices, nodes)
        outputs = self.head(nodes)
        lengths = torch.diag_embed(2 * torch.sigmoid(2 * outputs[..., 0]))
        C = lengths + mix(self.coupling, matrices)[0]
        for correction in self.corrections:
            matrices, nodes, C = correction(matrices, nodes, C, reached(C))
            outputs = self.head(nodes)
        return C, outputs


def usual_log_amplitude(config: Config) -> float:
    """Of the share of the ceiling at which the amplifiers draw as much as all the rest."""
    model = power_model_in(config)
    assert model is not None
    sent_mw = model.idle_mw(hardware_in(config)) * model.amplifier_efficiency
    return math.log(sent_mw / 10 ** (config.tx_power_dbm / 10)) / 2
