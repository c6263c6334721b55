"""A network whose layers are steps of an optimiser, with learned step lengths and momenta.

Each layer turns Θ = Q Q^T along a momentum of the gradient and makes a WMMSE step on W. It works in the
K+L subspace and its parameters are scalars, so one network serves any N.
"""

import json
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from bdris_env import BDRISEnv
from bdris_env._oracle import ModelBasedPolicy
from bdris_env._simulator import Simulator
from bdris_solvers import Problem
from bdris_solvers._ascent import point_at
from bdris_solvers._precoding import regularised_zero_forcing
from bdris_solvers._projection import from_blocks
from bdris_solvers._runtime import Array
from bdris_solvers._solve import starting_task
from bdris_solvers._subspace import lift

from .._scenario import training_seed
from .differentiable import reception, torch_weighted_sum_rate
from .learner import Job

_PARAMETERS = "parameters.json"
_TINY = 1e-30


def _inputs(problems: Sequence[Problem]) -> tuple[list[Tensor], list[Array]]:
    """Batches of (Q^T, Q^H H, Q^T E, W, G, weights) at the two-stage design, and the subspace bases."""
    tasks, bases, _ = zip(*(starting_task(problem, regularised_zero_forcing) for problem in problems))
    rows = [(*point_at(H, E, theta, weights)[:3], W, G, weights) for H, E, G, weights, theta, W in tasks]
    return [torch.from_numpy(np.stack(column)) for column in zip(*rows)], list(bases)


def _power(A: Tensor) -> Tensor:
    return (A.real**2 + A.imag**2).flatten(1).sum(1)[:, None, None]


def _multipliers(F: Tensor, W: Tensor, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """A = F^H W, FP's Σ1 and Σ2; the gradient in A is diag(Σ1) − Σ2·A."""
    A, signal, disturbance = reception(F, W)
    own = weights / disturbance
    return A, own * A.diagonal(dim1=1, dim2=2), own * signal / (signal + disturbance)


def _wmmse_step(F: Tensor, W: Tensor, weights: Tensor) -> Tensor:
    _, sigma1, sigma2 = _multipliers(F, W, weights)
    shares = sigma2 / (sigma2.sum(1, True) + _TINY)
    better = torch.linalg.solve((F * shares[:, None]) @ F.mH + torch.eye(F.shape[1]), F * sigma1[:, None])
    return better / (_power(better) + _TINY**4).sqrt()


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
        F = G + e.mH @ h
        for log_step, momentum, overshoot in zip(self.log_steps, self.momenta, self.overshoots):
            A, sigma1, sigma2 = _multipliers(F, W, weights)
            D = torch.diag_embed(sigma1) - sigma2[..., None] * A
            M = (e @ W).reshape(batch, groups, n, -1) @ (h @ D).reshape(batch, groups, n, -1).mH
            pull = (_power(M) / (groups * n) + _TINY).sqrt()[..., None]
            velocity = momentum * velocity - log_step.exp() * (M + M.mT).imag / (2 * pull)
            turn = 2 * torch.linalg.inv(eye - 0.25j * velocity) - eye
            turned = turn @ turned
            h = (turn.conj() @ h.reshape(batch, groups, n, -1)).flatten(1, 2)
            e = (turn @ e.reshape(batch, groups, n, -1)).flatten(1, 2)
            F = G + e.mH @ h
            better = _wmmse_step(F, W, weights)
            W = better + overshoot * (better - W)
        return turned.mT @ turned, _wmmse_step(F, W, weights)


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
        self.network = network

    def _act(self, simulator: Simulator, world: int) -> Array:
        inputs, (bases,) = _inputs([simulator.problem(world)])
        with torch.inference_mode():
            middle, W = self.network(*inputs)
        theta = (inputs[0].mT @ middle @ inputs[0])[0].numpy()
        asked = simulator.nearest_setting(world, from_blocks(lift(theta, bases)), W[0].numpy())
        # The first compact candidate is one more step towards an optimum, and stored networks count on it.
        return next(simulator.encoder(world).candidates(asked)).action


class UnfoldedLearner:
    """Climbs the WSR of the known problems, on fresh channels each step. No expert is asked."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.network = (
            UnfoldedNetwork(job.settings["layers"])
            if job.checkpoint is None
            else load_network(job.checkpoint)
        )
        self.optimizer = torch.optim.Adam(self.network.parameters())
        self.env = job.scenario.make_vec(job.settings["batch_size"])

    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        self.env.reset(seed=training_seed(self.job.seed, start * self.env.num_envs))
        for step in range(start, stop):
            inputs, _ = _inputs([self.env._simulator.problem(world) for world in range(self.env.num_envs)])
            _, h, e, _, G, weights = inputs
            blocks, W = self.network(*inputs)
            middle = torch.einsum("bgij,gh->bgihj", blocks, torch.eye(blocks.shape[1], dtype=h.dtype))
            wsr = torch_weighted_sum_rate(h, e, middle.flatten(3).flatten(1, 2), W, G, weights)
            self.optimizer.param_groups[0]["lr"] = self.job.learning_rate(step)
            self.optimizer.zero_grad()
            (-wsr.mean()).backward()
            nn.utils.clip_grad_norm_(self.network.parameters(), 0.1)
            self.optimizer.step()
            self.env.reset()
            tick(1)
        return stop

    def policy(self, env: BDRISEnv) -> UnfoldedPolicy:
        return UnfoldedPolicy(env, self.network)

    def save(self, path: Path) -> None:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(
                _PARAMETERS, json.dumps({n: v.tolist() for n, v in self.network.state_dict().items()})
            )
