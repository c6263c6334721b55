"""Two ascents for many problems at once. Each problem takes its own steps, whatever the others do."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

# From vectors (..., size) to each one's value, and to the rank by which the best that was met is kept.
Goal = Callable[[Tensor], tuple[Tensor, Tensor]]
_MEMORY = 12


class Best:
    """The vector of the highest rank that each problem has met."""

    def __init__(self, vectors: Tensor) -> None:
        self.vectors = vectors
        self.ranks = torch.full(vectors.shape[:-1], -math.inf, dtype=vectors.dtype)

    def evaluate(self, goal: Goal, vectors: Tensor) -> tuple[Tensor, Tensor]:
        """The values and their gradients. A slope that is not finite counts as none."""
        free = vectors.detach().requires_grad_()
        values, ranks = goal(free)
        [slopes] = torch.autograd.grad(values.sum(), free)
        better = ranks.detach() > self.ranks
        self.ranks = torch.where(better, ranks.detach(), self.ranks)
        self.vectors = torch.where(better[..., None], vectors, self.vectors)
        return values.detach().nan_to_num(-math.inf), slopes.nan_to_num(0, 0, 0)


def adam(goal: Goal, vectors: Tensor, best: Best, steps: int, rate: float) -> Tensor:
    """It passes over kinks and noise. Its steps shrink to nothing along a cosine."""
    mean = torch.zeros_like(vectors)
    square = torch.zeros_like(vectors)
    for step in range(1, steps + 1):
        slopes = best.evaluate(goal, vectors)[1]
        mean = mean.lerp(slopes, 0.1)
        square = square.lerp(slopes.square(), 0.05)
        spread = (square / (1 - 0.95**step)).sqrt()
        # Without the floor, directions that change nothing would take whole steps.
        floor = 0.3 * spread.mean(-1, keepdim=True) + 1e-300
        length = rate * (1 + math.cos(math.pi * step / (steps + 1))) / 2
        vectors = vectors + length * mean / (1 - 0.9**step) / (spread + floor)
    return vectors


def _dot(first: Tensor, second: Tensor) -> Tensor:
    return (first * second).sum(-1, keepdim=True)


def lbfgs(goal: Goal, vectors: Tensor, best: Best, steps: int) -> None:
    """Each step has one trial. One that fails still shows the curvature, which at a kink is the way out."""
    values, slopes = best.evaluate(goal, vectors)
    scale = 0.01 / (_dot(slopes, slopes).sqrt() + 1e-150)
    length = torch.ones_like(scale)
    memory: list[tuple[Tensor, Tensor, Tensor]] = []
    for _ in range(steps):
        move = length * _direction(slopes, scale, memory)
        move = move / _dot(move, move).sqrt().clamp(min=1)
        new_values, new_slopes = best.evaluate(goal, vectors + move)
        change = slopes - new_slopes
        curvature = _dot(move, change)
        curved = curvature > 1e-8 * (_dot(move, move) * _dot(change, change)).sqrt()
        memory = [*memory[1 - _MEMORY :], (move, change, torch.where(curved, 1 / curvature, 0))]
        gained = (new_values > values)[..., None]
        scale = torch.where(curved & gained, curvature / _dot(change, change), scale)
        longer = torch.where(curved, (4 * length).clamp(max=1), 2 * length)
        length = torch.where(gained, longer, length / 2)
        vectors = torch.where(gained, vectors + move, vectors)
        slopes = torch.where(gained, new_slopes, slopes)
        values = torch.maximum(values, new_values)


def _direction(slopes: Tensor, scale: Tensor, memory: list[tuple[Tensor, Tensor, Tensor]]) -> Tensor:
    """The two loops of L-BFGS."""
    direction = slopes
    shares = []
    for move, change, inverse in reversed(memory):
        shares.append(inverse * _dot(move, direction))
        direction = direction - shares[-1] * change
    direction = scale * direction
    for (move, change, inverse), share in zip(memory, reversed(shares)):
        direction = direction + (share - inverse * _dot(change, direction)) * move
    return direction
