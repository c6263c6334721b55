"""A network whose layers are steps of an optimiser, with learned step lengths and momenta.

Each layer turns Θ = Q Q^T along a momentum of the gradient and makes a WMMSE step on W. It works in the
K+L subspace and its parameters are scalars, so one network serves any N.
"""

import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from bdris_env import Config, WorldView
from bdris_env._arguments import hardware_in
from bdris_env._experts import ModelBasedPolicy
from bdris_solvers import Problem
from bdris_solvers._link import effective_channels, regularised_zero_forcing
from bdris_solvers._methods import reduced_problem
from bdris_solvers._numerics import Array
from bdris_solvers._searches import point_at
from bdris_solvers._surfaces import from_blocks, lift

from .._networks import rate_gradient, standard_torch, wmmse_step

_PARAMETERS = "parameters.json"
_TINY = 1e-30


def refuse_hardware(config: Config) -> None:
    if not hardware_in(config).as_in_the_paper:
        raise ValueError(
            "unfolded turns an ideal Θ, and knows no components, coupling or sectors: use ppo or dagger"
        )


def network_inputs(problems: Sequence[Problem]) -> tuple[list[Tensor], list[Array]]:
    """Batches of (Q^T, Q^H H, Q^T E, W, G, weights) at the two-stage design, and the subspace bases."""
    tasks, bases, _ = zip(*(reduced_problem(problem, regularised_zero_forcing) for problem in problems))
    rows = [(*point_at(H, E, theta, weights)[:3], W, G, weights) for H, E, G, weights, theta, W in tasks]
    return [torch.from_numpy(np.stack(column)) for column in zip(*rows)], list(bases)


def _power(A: Tensor) -> Tensor:
    return (A.real**2 + A.imag**2).flatten(1).sum(1)[:, None, None]


class UnfoldedNetwork(nn.Module):
    def __init__(self, layers: int) -> None:
        super().__init__()
        self.log_steps = nn.Parameter(torch.zeros(layers, dtype=torch.float64))
        self.momenta = nn.Parameter(torch.full((layers,), 0.5, dtype=torch.float64))
        self.overshoots = nn.Parameter(torch.zeros(layers, dtype=torch.float64))

    def forward(
        self, frame: Tensor, h: Tensor, e: Tensor, W: Tensor, G: Tensor, weights: Tensor
    ) -> tuple[Tensor, Tensor]:
        """U with Θ = Q U Q^T as blocks, and W."""
        batch, groups, n, _ = frame.shape
        eye = torch.eye(n, dtype=frame.dtype)
        turned, velocity = eye.expand_as(frame), torch.zeros_like(frame.real)
        F = effective_channels(h, e, G)
        for log_step, momentum, overshoot in zip(self.log_steps, self.momenta, self.overshoots):
            D = rate_gradient(F, W, weights)
            M = (e @ W).reshape(batch, groups, n, -1) @ (h @ D).reshape(batch, groups, n, -1).mH
            pull = (_power(M) / (groups * n) + _TINY).sqrt()[..., None]
            velocity = momentum * velocity - log_step.exp() * (M + M.mT).imag / (2 * pull)
            turn = 2 * torch.linalg.inv(eye - 0.25j * velocity) - eye
            turned = turn @ turned
            h = (turn.conj() @ h.reshape(batch, groups, n, -1)).flatten(1, 2)
            e = (turn @ e.reshape(batch, groups, n, -1)).flatten(1, 2)
            F = effective_channels(h, e, G)
            better = wmmse_step(F, W, weights)
            W = better + overshoot * (better - W)
        return turned.mT @ turned, wmmse_step(F, W, weights)


def load_network(checkpoint: Path) -> UnfoldedNetwork:
    with zipfile.ZipFile(checkpoint) as archive:
        stored = json.loads(archive.read(_PARAMETERS))
    network = UnfoldedNetwork(len(stored["momenta"]))
    network.load_state_dict(
        {name: torch.tensor(values, dtype=torch.float64) for name, values in stored.items()}
    )
    return network


class UnfoldedPolicy(ModelBasedPolicy):
    def __init__(self, env: Any, network: UnfoldedNetwork) -> None:
        super().__init__(env)
        refuse_hardware(self.worlds[0].config)
        self.network = network

    def act(self, world: WorldView) -> Array:
        inputs, (bases,) = network_inputs([world.known_problem()])
        with torch.inference_mode(), standard_torch():
            middle, W = self.network(*inputs)
            theta = (inputs[0].mT @ middle @ inputs[0])[0].numpy()
        # The form of an optimum is one more step towards it, and stored networks count on that.
        return world.encode(from_blocks(lift(theta, bases)), W[0].numpy(), fit=False, warn=False)


def save_network(network: UnfoldedNetwork, checkpoint: Path) -> None:
    with zipfile.ZipFile(checkpoint, "w") as archive:
        archive.writestr(_PARAMETERS, json.dumps({n: v.tolist() for n, v in network.state_dict().items()}))
