"""What every method receives and returns, and the steps that the baselines share."""

from collections.abc import Callable
from typing import NamedTuple

from .._link import channel_through, fp_multipliers, fp_precoder, fp_precoder_step, settled
from .._numerics import Array


class Task(NamedTuple):
    """A problem at power 1 and noise 1, in its subspace, and a feasible start (`theta` as blocks)."""

    H: Array
    E: Array
    G: Array
    weights: Array
    theta: Array
    W: Array

    def channel(self, theta: Array) -> Array:
        return channel_through(self.H, self.E, self.G, theta)


class Outcome(NamedTuple):
    theta: Array
    W: Array
    history: list[float]
    converged: bool


def alternate(
    task: Task, improve_surface: Callable[[Array, Array], Array], tol: float, max_iter: int
) -> Outcome:
    """Take turns: an FP update of W, then Θ ← improve_surface(Θ, W)."""
    theta, W = task.theta, task.W
    history: list[float] = []
    while True:
        F = task.channel(theta)
        wsr, sigma1, sigma2 = fp_multipliers(F, W, task.weights)
        history.append(wsr)
        converged = len(history) > 1 and settled(wsr, history[-2], tol)
        if converged or len(history) > max_iter:
            return Outcome(theta, W, history, converged)
        W = fp_precoder_step(F, W, sigma1, sigma2)
        theta = improve_surface(theta, W)


def with_last_precoder(task: Task, outcome: Outcome, tol: float) -> Outcome:
    """Solve for W once more, after Θ has been projected; the history's last entry becomes the result."""
    W, history, _ = fp_precoder(task.channel(outcome.theta), outcome.W, task.weights, tol, 1000)
    return outcome._replace(W=W, history=[*outcome.history[:-1], history[-1]])
