"""The Gymnasium environment: a batch of one."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers import _checks as check
from bdris_solvers._runtime import Array, one_blas_thread

from ._config import Config
from ._display import Display
from ._encoding import TOLERANCE
from ._simulator import Simulator, Step


class Described:
    """What the single and the vector environment both tell about themselves."""

    _simulator: Simulator

    @property
    def config(self) -> Config:
        """Every argument, with the defaults filled in."""
        return self._simulator.config

    @property
    def observation_layout(self) -> dict[str, slice]:
        """Where each named part lies in an observation."""
        return dict(self._simulator.observer.layout)

    @property
    def action_layout(self) -> dict[str, slice]:
        """Where each named part lies in an action."""
        return dict(self._simulator.actions.layout)


def refuse_options(options: dict[str, Any] | None) -> None:
    if options:
        raise ValueError(f"reset takes no options, but got {', '.join(map(repr, options))}")


class BDRISEnv(Described, gym.Env[Array, Array]):
    """A base station with L antennas serves K users through a surface of N elements.

    Each slot the agent chooses the precoder W (‖W‖_F² is the transmit power) and the symmetric unitary
    scattering matrix Θ. User k then receives row k of (G^H + H^H Θ E) W s, plus noise.

    Action: a float32 vector in [−1, 1]; values outside are clipped. With `action_mode="compact"` it holds
    C, p and λ, for Θ = Π(H C E^H) and a precoder of the optimal form, and zero is the two-stage design
    with regularised zero forcing. `residual` and `matrix` hold Θ and W, and zero keeps them as they are.

    Observation: with `observation_mode="features"`, Gram matrices of the known channels, their lag
    correlations and the weights. `channels` has the known channels themselves and the held (Θ, W).

    Reward: the weighted sum rate in bit/s/Hz on the true channels; with proportional-fair weights, the
    gain in the sum of the logarithms of the users' average rates. `info` has `wsr` and `rates`, which
    are zero after a reset.

    Episodes never terminate, and are truncated after `episode_length` steps. The arguments are the
    fields of `Config`; docs/tasks.md describes them.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        if render_mode is not None:
            check.choice("render_mode", render_mode, self.metadata["render_modes"])
        self._simulator = Simulator(arguments, 1)
        self.action_space = self._simulator.action_space
        self.observation_space = self._simulator.observation_space
        self.render_mode = render_mode
        self._display = Display(self._simulator, render_mode, self.metadata["render_fps"])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        refuse_options(options)
        super().reset(seed=None if seed is None else check.integer("seed", seed, 0))
        observations = self._simulator.reset([self.np_random])
        self._display.record(None)
        return observations[0], {"wsr": 0.0, "rates": np.zeros(self.config.num_users)}

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulator = self._simulator
        return self._outcome(simulator.step(simulator.checked_actions(action, simulator.action_space.shape)))

    def render(self) -> Any:
        return self._display.render()

    def close(self) -> None:
        self._display.close()

    def known_problem(self) -> Problem:
        """The problem as the base station knows it now. Powers are in mW."""
        return self._simulator.problem(0)

    def true_problem(self) -> Problem:
        """The problem on which the next action is scored."""
        return self._simulator.problem(0, true=True)

    @property
    def configuration(self) -> tuple[Array, Array]:
        """The held (Θ, W)."""
        return self._simulator.configuration(0)

    @one_blas_thread
    def encode(self, theta: ArrayLike, W: ArrayLike) -> Array:
        """The action that asks for (Θ, W) now, with W scaled to the transmit power.

        `residual` and `matrix` reach any configuration. `compact` is fitted to its rates on the known
        problem. A warning says when the action misses them by over 1%.
        """
        asked = self._simulator.nearest_setting(0, theta, W)
        encoded = self._simulator.encoder(0).encode(asked)
        if encoded.miss > TOLERANCE:
            advice = "; action_mode='matrix' can say it" if self.config.action_mode == "compact" else ""
            warnings.warn(
                f"the {self.config.action_mode} action cannot say this configuration, whose WSR is "
                f"{encoded.asked_wsr:.4g}: the nearest has other rates, worth {encoded.wsr:.4g}{advice}",
                stacklevel=3,
            )
        return encoded.action

    @one_blas_thread
    def _apply(self, theta: Array, W: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """`step` with a feasible configuration itself, which no action mode can distort."""
        return self._outcome(self._simulator.apply(self._simulator.setting(0, theta, W)))

    def _outcome(self, step: Step) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        self._display.record(step)
        info = {"wsr": float(step.wsr[0]), "rates": step.rates[0]}
        return step.observations[0], float(step.rewards[0]), False, step.truncated, info
