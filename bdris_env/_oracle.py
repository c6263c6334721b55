"""Policies that solve the base station's problem, and act through `env.step` like any agent."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers import Problem, Solution, solve
from bdris_solvers._precoding import regularised_zero_forcing
from bdris_solvers._problem import normalised_channels
from bdris_solvers._rates import effective_channel
from bdris_solvers._runtime import Array, one_blas_thread
from bdris_solvers._solve import check_method
from bdris_solvers._subspace import into_subspace

from ._actions import TAP_RANGE, within_tap_range
from ._config import Config
from ._simulator import Simulator

# A user with less than this share of an equal split of the power is given that much before a warm start.
_REVIVED_SHARE = 0.3
_MOST_FAINT_USERS = 0.25
# After a larger relative change of H, a warm start is slower than a cold one.
_LARGEST_CHANGE = 0.2
# Warm starts spend part of the time they save on a tighter stop, or they would lag behind the channel.
_WARM_TOL = 4e-4


class _Solved(NamedTuple):
    episode: int
    time: int
    problem: Problem
    point: tuple[Array, Array]


def find_simulators(env: Any) -> list[Simulator]:
    """The simulators inside any wrapping of Gymnasium's or Stable-Baselines3's."""
    if isinstance(vars(env).get("_simulator"), Simulator):
        return [env._simulator]
    if "envs" in vars(env):
        return [simulator for member in env.envs for simulator in find_simulators(member)]
    for name in ("env", "venv"):
        if name in vars(env):
            return find_simulators(getattr(env, name))
    raise ValueError(
        f"{type(env).__name__} holds no BD-RIS environment in this process: "
        "use gym.make, gym.make_vec or DummyVecEnv"
    )


class ModelBasedPolicy:
    """A policy that reads the environment instead of the observation, and changes nothing in it."""

    def __init__(self, env: Any) -> None:
        self._worlds = [(simulator, i) for simulator in find_simulators(env) for i in range(simulator.batch)]

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """The action for the environment's present slot, batched if `observation` is."""
        batched = np.ndim(observation) == 2
        count = np.shape(observation)[0] if batched else 1
        if count != len(self._worlds):
            raise ValueError(
                f"the policy was made for {len(self._worlds)} environments, but got {count} observations"
            )
        with one_blas_thread:
            actions = np.stack([self._act(simulator, world) for simulator, world in self._worlds])
        return actions if batched else actions[0], None

    def _act(self, simulator: Simulator, world: int) -> Array:
        raise NotImplementedError


class OraclePolicy(ModelBasedPolicy):
    """Solves each slot's problem with `method`.

    Args:
        env: the environment that the actions go to: single or vector, wrapped or not.
        method: any method of `bdris_solvers.solve`.
        genie: solve the true problem instead of the known one.
        warm_start: start from the last slot's solution where that loses no rate. Without it an
            action depends on the present problem alone, which is what imitation needs.
    """

    def __init__(
        self, env: Any, method: str = "fp-psla", genie: bool = False, *, warm_start: bool = True
    ) -> None:
        super().__init__(env)
        config = self._worlds[0][0].config
        check_method(method, *config.sizes, config.group_size)
        self._method, self._genie = method, genie
        # Two-stage would keep its first Θ, and manifold would project its progress away.
        self._warm_start = warm_start and method not in ("two-stage", "manifold")
        self._last: dict[tuple[Simulator, int], _Solved] = {}
        if genie and _decoder_is_misled(config):
            warnings.warn(
                "the compact decoder knows only the estimates, so this genie can just fit its taps to the "
                "true channels; for the full genie use action_mode='matrix', which sees the same channels",
                stacklevel=2,
            )

    def _act(self, simulator: Simulator, world: int) -> Array:
        simulator.require_reset()
        known, taps = simulator.known.of(world), self._taps(simulator, world)
        if taps is not None:
            links = known.extrapolated(taps).of(0)
        else:
            links = simulator.truth.of(world) if self._genie else known.newest().of(0)
        problem = simulator.world.problem(links, simulator.objective.weights[world])
        self._solve(simulator, world, problem)
        action = simulator.encode(world, *self._last[simulator, world].point, links)
        if taps is not None and "taps" in simulator.actions.layout:
            action[simulator.actions.layout["taps"]] = taps.ravel() / TAP_RANGE
        return action

    def _taps(self, simulator: Simulator, world: int) -> Array | None:
        """Extrapolation taps (1, K, history − 1) that give the channels to solve for, if any."""
        if not (self._genie and _decoder_is_misled(simulator.config)):
            return None
        past = simulator.known.H[world]
        differences = np.ascontiguousarray((past[:-1] - past[1:]).transpose(2, 0, 1)).view(float)
        missing = np.ascontiguousarray((simulator.truth.H[world] - past[0]).T).view(float)
        return within_tap_range((missing[:, None] @ np.linalg.pinv(differences)).swapaxes(0, 1))

    def _solve(self, simulator: Simulator, world: int, problem: Problem) -> None:
        last = self._last.get((simulator, world))
        if last is None or (last.episode, last.time) != (simulator.episode, simulator.time):
            follows = self._warm_start and last is not None and last.episode == simulator.episode
            start = _warm_start(problem, last) if follows and last else None
            solution = solve(problem, self._method, start, None if start is None else _WARM_TOL)
            point = _fix_phases(problem, solution)
            self._last[simulator, world] = _Solved(simulator.episode, simulator.time, problem, point)


def _decoder_is_misled(config: Config) -> bool:
    return config.action_mode == "compact" and (config.csi_delay_slots > 0 or config.csi_error_db is not None)


def _channel(problem: Problem, theta: Array) -> Array:
    H, E, G = normalised_channels(problem)
    return effective_channel(H, theta @ E, G)


def _warm_start(problem: Problem, last: _Solved) -> tuple[Array, Array] | None:
    """The last solution with a beam for every user, or None where a warm start would lose rate.

    FP never brings back a beam that has reached zero, and a warm Θ keeps favouring the users it served.
    So where the choice of users matters, or groups make many local optima, the start is cold.
    """
    W = last.point[1] / np.sqrt(problem.power)
    faint = np.sum(np.abs(W) ** 2, axis=0) < _REVIVED_SHARE / W.shape[1]
    if (
        faint.mean() > _MOST_FAINT_USERS
        or problem.group_size not in (None, len(problem.H))
        or not np.array_equal(problem.weights, last.problem.weights)
        or np.linalg.norm(problem.H - last.problem.H) > _LARGEST_CHANGE * np.linalg.norm(problem.H)
    ):
        return None
    theta = into_subspace(last.point[0][None], *normalised_channels(problem)[:2])[0]
    beams = regularised_zero_forcing(_channel(problem, theta))
    return theta, np.where(faint, np.sqrt(_REVIVED_SHARE) * beams, W)


def _fix_phases(problem: Problem, solution: Solution) -> tuple[Array, Array]:
    """(Θ, W) with the phases that the rates ignore pinned: tr F and each f_k^H w_k real and positive."""
    theta, F = solution.theta, _channel(problem, solution.theta)
    if problem.G is None:
        phase = np.exp(1j * np.angle(np.trace(F)))
        theta, F = theta * phase, F / phase
    return theta, solution.W * np.exp(-1j * np.angle(np.vecdot(F.T, solution.W.T)))
