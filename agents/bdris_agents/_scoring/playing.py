"""One episode of one policy, and what it scored."""

import time
import warnings
from collections.abc import Generator, Sequence
from copy import copy
from typing import Any

import gymnasium as gym
import numpy as np

from bdris_env import BDRISEnv, WorldView
from bdris_env._experts import Plan
from bdris_env._parts import WRAPPED_REWARD, configures, parts_of
from bdris_env._simulation import channel_origin, station_of, waits_for_a_move
from bdris_solvers import Problem
from bdris_solvers._link import effective_channels
from bdris_solvers._numerics import Array, check
from bdris_solvers._problems import upper_bounds, varied

from .._jobs import Scenario, in_lockstep
from .autodiff import Understudy
from .experts import PlanAll
from .own_solvers import Actor
from .policies import answering, play
from .wrapping import Judged, beneath_wrappers, zero_action

Episode = dict[str, Any]
# Keeps the utility finite when a user is never served.
LOWEST_RATE = 1e-6
_ERRORS = ("channel_error", "channel_power")
_TIMED_EVERY = 10
_BOUNDED_ENTRIES = 50_000
_MOST_SLOT_RATES = 2_000


class _Log(gym.Wrapper[Any, Any, Any, Any]):
    """Lies directly around our environment, and so sees every slot as it was played.

    A move that is `imposed` is played instead of the action that comes through the wrappers.
    """

    def __init__(self, env: BDRISEnv, bounded: bool) -> None:
        super().__init__(env)
        self.task, self.bounded, self.seed = env, bounded, None
        self.imposed: Array | Plan | None = None
        self.parts = [part for part in parts_of(env.config) if part.remembers]

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.seed, self.slots, self.sources = seed, list[dict[str, Any]](), list[int]()
        self.weights: list[Array] = []
        self.bounds, self._unbounded = list[float](), list[Problem]()
        observation, info = self.task.reset(seed=seed, options=options)
        self.observation = observation.copy()
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        env = self.task
        action = action if self.imposed is None else self.imposed
        problem = env.true_problem() if self.bounded else None
        source = channel_origin(env).number
        errors = _channel_errors(env, action)
        if self.parts:
            self.weights.append(station_of(env).demand.weights[0].copy())
        outcome = observation, reward, _, _, info = play(env, action)
        self.observation = observation.copy()
        if problem is not None:
            # A drone's action is scored on the channels at its new place.
            moved = waits_for_a_move(env) and not isinstance(action, Plan)
            self._bound(varied(env.true_problem(), weights=problem.weights) if moved else problem)
        # A wrapper may change the arrays that it is given.
        self.slots.append({name: copy(each) for name, each in info.items()} | {"reward": reward} | errors)
        self.sources.append((self.seed or 0) if source is None else source)
        return outcome

    def _bound(self, problem: Problem) -> None:
        """Slots are bounded in batches. Every rate pays for the pilots, so the bound does too."""
        self._unbounded.append(problem)
        config, entries = self.task.config, len(self._unbounded) * (problem.H.size + problem.E.size)
        if entries >= _BOUNDED_ENTRIES or len(self.slots) + 1 >= config.episode_length:
            self.bounds.extend(config.data_share * upper_bounds(self._unbounded))
            self._unbounded.clear()

    def each(self, name: str) -> Any:
        return np.array([slot[name] for slot in self.slots])


def _channel_errors(env: BDRISEnv, move: Array | Plan) -> dict[str, float]:
    """With soundings, the power of the error in the F that a plan counts on, and that of the true F."""
    if env.config.knows_the_channels or not isinstance(move, Plan):
        return {}
    scales = station_of(env).scales
    H, E, G = scales.hops_in([move.problem, env.true_problem()])
    believed, true = effective_channels(H, move.theta @ E, G)
    return dict(zip(_ERRORS, (float(np.sum(abs(each) ** 2)) for each in (believed - true, true))))


def score_episode(env: Any, act: Actor, seed: int, bounded: bool = False) -> Episode:
    """Means over the episode's steps, the sum of its rewards, and the median seconds a decision.

    `parts` has the means again for each of a file's draws that the episode met, or else for the whole.
    The upper bound is there only if `bounded`. `env` may have wrappers.
    """
    return in_lockstep([_episode(env, act, seed, bounded, slice(None))])[0]


def score_side_by_side(
    envs: Sequence[BDRISEnv], plan_all: PlanAll, seeds: Sequence[int], bounded: bool
) -> list[Episode]:
    """The same for a solver or a rule. Slots are solved in batches, but for those that are timed."""
    worlds, length = [env.worlds[0] for env in envs], envs[0].config.episode_length
    timed = slice(None, None, -_TIMED_EVERY)  # from the end, for the first slot has no warm start
    alone, ready = range(length)[timed], dict[WorldView, Plan]()

    def plan(world: WorldView) -> Plan:
        return ready.pop(world) if ready else plan_all([world])[0]

    episodes = [_episode(env, answering(plan, env), seed, bounded, timed) for env, seed in zip(envs, seeds)]
    return in_lockstep(episodes, lambda slot: slot in alone or ready.update(zip(worlds, plan_all(worlds))))


def score_with_autodiff(scenario: Scenario, seeds: Sequence[int], bounded: bool) -> list[Episode]:
    """Every slot is solved in a batch, and a decision's time is its share of that."""
    understudy = Understudy(scenario, seeds)
    envs = [scenario.make() for _ in seeds]
    worlds = [env.worlds[0] for env in envs]
    ready: dict[WorldView, Plan] = {}
    seconds = []

    def plan_the_slot(slot: int) -> None:
        start = time.perf_counter()
        ready.update(zip(worlds, understudy.next_plans()))
        seconds.append((time.perf_counter() - start) / len(seeds))

    playing = [
        _episode(env, answering(ready.pop, env), seed, bounded, slice(None)) for env, seed in zip(envs, seeds)
    ]
    episodes = in_lockstep(playing, plan_the_slot)
    if not np.allclose([episode["return"] for episode in episodes], understudy.returns, rtol=1e-5, atol=0):
        warnings.warn(
            "autodiff planned on a batch that earned other rewards than its worlds do alone, so its score "
            "may be too low: bdris_env.check_part finds a part that causes this",
            stacklevel=1,
        )
    return [episode | {"seconds": float(np.median(seconds))} for episode in episodes]


def _episode(env: Any, act: Actor, seed: int, bounded: bool, timed: slice) -> Generator[None, None, Episode]:
    log = _Log(env.unwrapped, bounded)
    with beneath_wrappers(env, log) as outer:
        observation, _ = outer.reset(seed=seed)
        times, flags = list[float](), list[tuple[bool, ...]]()
        ended, length = False, log.task.config.episode_length
        beneath = isinstance(act, Judged) and act.beneath
        returned = np.zeros(length + 1)  # the wrappers' rewards, each at the last slot that it covers
        while not ended and len(times) < 1000 * length:
            yield
            start = time.perf_counter()
            move = act(log.observation if beneath else observation)
            times.append(time.perf_counter() - start)
            flags.append(
                (move.restarted, move.fitted, move.wsr_only)
                if isinstance(move, Plan)
                else (False, False, False)
            )
            if beneath:
                log.imposed = move
                move = _shown_to_wrappers(move, outer, log.task)
            observation, reward, terminated, truncated, _ = outer.step(move)
            returned[np.clip(len(log.slots) - 1, 0, length)] += float(reward)
            ended = terminated or truncated or len(log.slots) > length
    if log.seed != seed or len(log.slots) != length:
        raise ValueError(
            f"the wrappers played {len(log.slots)} slots with the seed {log.seed}, where the other policies "
            f"play {length} with {seed}: pass the seed on to one reset, and set episode_length to match"
        )
    restarted, fitted, wsr_only = np.mean(flags, axis=0).tolist()
    how = {
        "restarted": restarted,
        "fitted": fitted > 0,
        "wsr_only": wsr_only > 0,
        "wrapped": outer is not log and not beneath,
        "beneath_wrappers": outer is not log and beneath,
    }
    if isinstance(act, Judged):
        scores = _scores(
            log, {WRAPPED_REWARD.quantity: check.finite_array("the wrappers' reward", returned[:-1], float)}
        )
    else:
        scores = _scores(log, {})
        how["unscored_reward"] = not np.isclose(returned.sum(), scores["return"], rtol=1e-5)
    return scores | how | {"seconds": float(np.median(times[timed]))}


def _shown_to_wrappers(move: Array | Plan, outer: Any, task: BDRISEnv) -> Any:
    """A wrapper's reward may depend on the action. Where it has actions of its own, they stay at zero."""
    if outer.action_space != task.action_space or (isinstance(move, Plan) and not configures(task.config)):
        return zero_action(outer.action_space)
    if not isinstance(move, Plan):
        return copy(move)
    action = task.worlds[0].encode(move.theta, move.W, warn=False)
    for name, entries in move.entries.items():
        action[task.action_layout[name]] = entries
    return action


def _scores(log: _Log, further: dict[str, Array]) -> Episode:
    """`further` has more quantities, each with a value for each slot."""
    rates = log.each("rates")
    mean_rates = rates.mean(axis=0)
    floored = np.maximum(mean_rates, LOWEST_RATE)
    # The utility, spread over the steps by its slope in the mean rates.
    utility = np.log(floored).sum() + ((rates - mean_rates) / floored).sum(axis=1)
    quantities = {"wsr": log.each("wsr"), "utility": utility, "reward": log.each("reward")} | further
    quantities |= {name: log.each(name) for name in ("power_mw", "cost", *_ERRORS) if name in log.slots[0]}
    if "cost" in quantities:
        quantities["missed"] = 1.0 * (quantities["cost"] > 0)
    totals = {}
    for task_part in log.parts:
        own, totals[task_part.name] = task_part.episode_scores(log.slots, np.array(log.weights))
        quantities |= own
    met, part, steps = np.unique(log.sources, return_inverse=True, return_counts=True)
    parts = {name: (np.bincount(part, values) / steps).tolist() for name, values in quantities.items()}
    return {name: float(values.mean()) for name, values in quantities.items()} | {
        **({"bound": float(np.mean(log.bounds))} if log.bounded else {}),
        "totals": totals,
        "return": float(quantities["reward"].sum()),
        "rates": mean_rates.tolist(),
        "slot_rates": _thinned(np.sort(rates, axis=None)).tolist(),
        "parts": parts | {"source": met.tolist(), "steps": steps.tolist()},
    }


def _thinned(ascending: Array) -> Array:
    """Evenly spaced ones, with the lowest and the highest, so that a long episode's record stays small."""
    count = min(len(ascending), _MOST_SLOT_RATES)
    return ascending[np.linspace(0, len(ascending) - 1, count).round().astype(int)]
