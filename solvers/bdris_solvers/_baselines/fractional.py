"""The loop of fractional programming (FP), which the paper's methods share."""

from collections.abc import Callable

from .._link import channel_through, fp_multipliers, fp_precoder_step, on_power_sphere
from .._numerics import Array, kernel_or_python
from .._problems import Outcome, ReducedProblem

Update = Callable[[ReducedProblem, Array, Array, Array, Array, Array], tuple[Array, Array, Array]]
Solver = Callable[[ReducedProblem, float, int], Outcome]


@kernel_or_python
def settled(wsr: float, previous: float, tol: float) -> bool:
    """The paper's stopping rule, made relative below 1 bit/s/Hz so that weak links are solved too."""
    return abs(wsr - previous) <= tol * min(1.0, wsr)


def fp_loop(update: Update) -> Solver:
    """`update(reduced, Θ, F, W, Σ1, Σ2)` gives the next Θ, F and W. A kernel can be the update."""

    def iterate(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
        theta, W, history = reduced.theta, reduced.W, []
        F = channel_through(reduced.H, reduced.E, reduced.G, theta)
        while True:
            wsr, sigma1, sigma2 = fp_multipliers(F, W, reduced.weights)
            history.append(wsr)
            converged = len(history) > 1 and settled(wsr, history[-2], tol)
            if converged or len(history) > max_iter:
                return Outcome(theta, W, history, converged)
            theta, F, W = update(reduced, theta, F, W, sigma1, sigma2)

    return iterate


def alternating(improve_surface: Callable[[ReducedProblem, Array, Array], Array] | None) -> Solver:
    """Take turns: FP's update of W, and then, if there is one, Θ ← improve_surface(reduced, Θ, W)."""

    def update(
        reduced: ReducedProblem, theta: Array, F: Array, W: Array, sigma1: Array, sigma2: Array
    ) -> tuple[Array, Array, Array]:
        W = fp_precoder_step(F, W, sigma1, sigma2)
        if improve_surface is None:
            return theta, F, W
        theta = improve_surface(reduced, theta, W)
        return theta, reduced.channel(theta), W

    return fp_loop(update)


def precoder_alone(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    """Keep Θ, and solve for W."""
    outcome = alternating(None)(reduced, tol, max_iter)
    return outcome._replace(W=on_power_sphere(outcome.W, reduced.channel(reduced.theta)))


def with_last_precoder(reduced: ReducedProblem, outcome: Outcome, tol: float) -> Outcome:
    """Solve for W once more, after Θ has been projected; the history's last entry becomes the result."""
    last = precoder_alone(reduced._replace(theta=outcome.theta, W=outcome.W), tol, 1000)
    return outcome._replace(W=last.W, history=[*outcome.history[:-1], last.history[-1]])
