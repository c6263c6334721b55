"""The network of `direct` on a link other than the paper's.

It proposes C and X, sees what they would give on the known channels, and corrects them a few times. Node i
of its square matrices stands for receiver i, for stream i and for E's mode i.
"""

import numpy as np
import torch
from torch import Tensor, nn

from bdris_env import Config
from bdris_env._arguments import power_model_in
from bdris_env._station import MIXING_REACH
from bdris_solvers._link import RateModel, effective_channels

from .decoder import KnownSlot
from .direct import usual_log_amplitude
from .layers import head
from .matrices import MatrixLayer, mix, mixer, squared
from .pairing import MATRICES, SCALARS, paired
from .predictor import Predictor
from .rates import squares, unit

_KINDS, _SEEN_MATRICES, _SEEN_SCALARS = 5, 6, 9
_MOST_POWER = 4.0


def _numbered(slot: KnownSlot, H: np.ndarray, E: np.ndarray, G: np.ndarray) -> np.ndarray:
    """The users (batch, K), the strongest first; under NOMA, the last to be decoded first."""
    if slot.orders is not None:
        return slot.orders[:, ::-1]
    model = slot.builder.rate_model
    return np.argsort(-model.strengths(H, E, G).reshape(len(H), model.users, -1).sum(2), kind="stable")


def _places(users: np.ndarray, each: int, count: int) -> np.ndarray:
    """Of `count` rows or columns, the users' own come first, `each` for a user, and the rest stay."""
    own = (users[..., None] * each + np.arange(each)).reshape(len(users), -1)
    return np.hstack([own, np.tile(np.arange(own.shape[1], count), (len(users), 1))])


def _column(values: Tensor, side: int, first: int = 0) -> Tensor:
    return nn.functional.pad(values.float(), (first, side - first - values.shape[1]))


class _Frame:
    """One slot as the network numbers its receivers, streams and modes."""

    def __init__(self, slot: KnownSlot, H: Tensor, G: Tensor, grouped: bool) -> None:
        self.slot, self.H, self.G, config = slot, H, G, slot.config
        self.model: RateModel = slot.builder.rate_model
        model, (h, e, g) = self.model, (each.detach().contiguous().numpy() for each in (H, slot.E, G))
        users = _numbered(slot, h, e, g)
        receivers, streams = (
            _places(users, model.antennas, model.receivers),
            _places(users, model.streams, model.beams),
        )
        weights = np.array([model.for_receivers(own, own.mean()) for own in slot.weights.numpy()])
        self.inputs = paired(
            h, e, g, weights, config.direct_link, config.groups if grouped else None, receivers
        )
        self.users = torch.from_numpy(users.copy())
        self.to_rows, self.to_columns = (
            torch.eye(each.shape[1], dtype=H.dtype)[each] for each in (receivers, streams)
        )
        self.modes = self.inputs.modes.to(H.dtype)
        self.side = max(model.receivers, model.beams, self.modes.shape[1])

    def square(self, matrices: Tensor) -> Tensor:
        return squared(matrices, self.side).to(torch.complex64)

    def first_design(self) -> tuple[Tensor, Tensor]:
        """The zero action's, but on the modes."""
        assert self.slot.first_mixing is not None
        C, X = (
            torch.from_numpy(self.slot.builder.unguided[..., : self.modes.shape[1]]),
            self.slot.first_mixing,
        )
        X = self.to_rows[..., : X.shape[1]] @ X @ self.to_columns.mT
        return self.square(C.expand(len(X), -1, -1)), self.square(X)

    def whole(self, C: Tensor, X: Tensor) -> tuple[Tensor, Tensor]:
        """As the action numbers them."""
        assert self.slot.first_mixing is not None
        R, S, back = self.model.receivers, self.model.beams, self.to_rows.mT
        C, X = C[:, :R, : self.modes.shape[1]].to(back.dtype), X[:, :R, :S].to(back.dtype)
        return back @ C @ self.modes, (back @ X @ self.to_columns)[:, : self.slot.first_mixing.shape[1]]

    def kinds(self) -> Tensor:
        """What each node stands for, and how much a target needs."""
        model, nodes = self.model, torch.arange(self.side).expand(len(self.H), -1)
        first_target, minima = model.receivers - model.targets, self.slot.builder.assessor.target_minima
        needs = torch.zeros(nodes.shape)
        if minima is not None:
            gains = squares(self.H.detach()).sum(1) * squares(self.slot.E).sum((1, 2))[:, None] + squares(
                self.G.detach()
            ).sum(1)
            needs = _column(
                (torch.from_numpy(minima) / (gains[:, first_target:] + 1e-30)).log().clamp(-8, 2) + 3,
                self.side,
                first_target,
            )
        flags = (
            nodes < model.user_columns,
            nodes < first_target,
            nodes < model.beams,
            nodes % model.antennas > 0,
        )
        return torch.stack([*(each.float() for each in flags), needs], 2)

    @torch.no_grad()
    def tried(self, C: Tensor, X: Tensor, amplitudes: Tensor) -> tuple[Tensor, Tensor]:
        """Matrices and scalars that show what this design gives."""
        model, slot, (whole_C, whole_X) = self.model, self.slot, self.whole(C, X)
        reflected = slot.reflection(self.H, self.G, whole_C)[0]
        F = amplitudes[..., None] * effective_channels(self.H, reflected, self.G)
        W = slot.precoder(F, whole_X)
        rates, secrecy_rates, target_shares = slot.reception(F, W)
        seen, A = (
            self.to_rows @ F.mH @ self.modes.mH,
            self.square(self.to_rows @ F.mH @ W @ self.to_columns.mT),
        )
        seen = self.square(2 * unit(seen, (1, 2)))
        if not slot.config.direct_link:
            seen = seen * (seen.conj() * C).sum((1, 2), True).sgn()
        powers = squares(A)
        heard, own = powers.sum(2), powers.diagonal(dim1=1, dim2=2)
        shown = A / (1 + heard[..., None]).sqrt(), A / (1 + powers).sqrt()
        matrices = torch.stack([C, X, seen, seen @ seen.mH, *shown])

        def of_users(values: Tensor) -> Tensor:
            return _column(values.gather(1, self.users).repeat_interleave(model.antennas, 1), self.side)

        def relative(values: Tensor) -> Tensor:
            return (values / (values.mean(1, True) + 1e-30) + 0.02).log()

        last = powers[..., model.beams - 1]
        sent = _column(relative(squares(W @ self.to_columns.mT).sum(1)), self.side)
        leaks = rates - (rates if secrecy_rates is None else secrecy_rates)
        spare = torch.zeros_like(sent)
        if target_shares is not None:
            spare = _column(
                (4 * (target_shares + 1e-9).log()).asinh(), self.side, model.receivers - model.targets
            )
        common = (last / (1 + (heard - last).clamp(min=0))).log1p()
        lead = (4 * (common - common[:, : model.users].amin(1, True))).asinh() * model.common
        levels = [each.log1p() / 2 for each in (own, (heard - own).clamp(min=0))]
        scalars = [
            *levels,
            common / 2,
            lead,
            sent,
            spare,
            of_users(3 * relative(rates)),
            of_users(rates.log1p()),
            of_users(2 * leaks),
        ]
        return matrices, torch.stack(scalars, 2)


class _Stage(nn.Module):
    def __init__(self, matrices: int, scalars: int, width: int, channels: int, layers: int) -> None:
        super().__init__()
        self.embed_matrices, self.embed_nodes = mixer(matrices, channels), nn.Linear(scalars, width)
        self.layers = nn.ModuleList(MatrixLayer(channels, width) for _ in range(layers))
        self.changes, self.head = mixer(channels, 2, 0.0), head(width, width, 6)

    def forward(self, state: tuple[Tensor, ...], shown: Tensor, scalars: Tensor) -> tuple[Tensor, ...]:
        """The state has the hidden matrices and nodes, C, X, and the logarithm of the amplitude sent."""
        matrices, nodes, C, X, log_amplitudes = state
        matrices, nodes = matrices + mix(self.embed_matrices, shown), nodes + self.embed_nodes(scalars)
        for layer in self.layers:
            matrices, nodes = layer(matrices, nodes)
            # Each layer multiplies matrices, so without this a rare input would overflow.
            matrices = matrices * (squares(matrices).mean((0, 2, 3), True) / _MOST_POWER).clamp(min=1).rsqrt()
        outputs, changes = self.head(nodes), mix(self.changes, matrices)
        factors = 2 * outputs.sigmoid()
        C = factors[..., :1] * C + factors[..., 1:2] * changes[0]
        X = factors[..., 2:3] * (X + changes[1]) * factors[..., 3:4].mT ** 2 + torch.diag_embed(
            0.3 * outputs[..., 4]
        )
        return matrices, nodes, C, X, log_amplitudes + outputs[..., 5].mean(1, True)


class LinkNetwork(nn.Module):
    def __init__(self, config: Config, width: int, channels: int, layers: int, tries: int) -> None:
        super().__init__()
        self.grouped, self.powered = config.problem_group_size is not None, power_model_in(config) is not None
        self.predictor = Predictor(config.csi_history) if config.csi_history > 1 else None
        first = MATRICES + 2 * (config.direct_link + self.grouped) + 2, SCALARS + _KINDS
        self.first = _Stage(*first, width, channels, layers)
        self.corrections = nn.ModuleList(
            _Stage(_SEEN_MATRICES, _SEEN_SCALARS, width, channels, 1) for _ in range(tries)
        )

    def forward(self, slot: KnownSlot) -> Tensor:
        taps = None if self.predictor is None else self.predictor(slot.H)
        frame = _Frame(slot, *slot.aimed(taps), self.grouped)
        (C, X), inputs = frame.first_design(), frame.inputs
        usual = min(usual_log_amplitude(slot.config), -0.2) if self.powered else 0.0
        scalars = nn.functional.pad(inputs.scalars, (0, 0, 0, frame.side - inputs.scalars.shape[1]))
        shown = torch.cat([frame.square(inputs.matrices), torch.stack([C, X])])
        state = self.first((0, 0, C, X, usual), shown, torch.cat([scalars, frame.kinds()], 2))

        def amplitudes(state: tuple[Tensor, ...]) -> Tensor:
            return (state[4].clamp(max=0) * self.powered).exp()

        for correction in self.corrections:
            state = correction(state, *frame.tried(state[2], state[3], amplitudes(state)))
        (C, X), (origin, reach) = frame.whole(*state[2:4]), slot.origin(frame.G)
        assert slot.first_mixing is not None
        # The scales of C and X are free, and at this one every entry is within an action's reach.
        C, X = (each / (each.detach().abs().amax((1, 2), True) + 1e-30) for each in (C, X))
        parts = [
            torch.view_as_real(each).flatten(1).float()
            for each in ((C - origin) / reach, (X - slot.first_mixing) / MIXING_REACH)
        ]
        parts[0] = parts[0].tile(slot.config.num_surfaces)
        parts += [] if taps is None else [taps]
        return torch.cat(parts + [2 * amplitudes(state) - 1] * self.powered, dim=1)
