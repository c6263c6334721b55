"""Anything that names a policy, as a function from an observation to a move."""

import hashlib
import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bdris_env import BDRISEnv, Config, OraclePolicy, PredictivePolicy, RulePolicy, WorldView
from bdris_env._arguments import hardware_in, load_plugin, wsr_alone
from bdris_env._experts import (
    RULES,
    ModelBasedPolicy,
    Plan,
    Planner,
    WienerPredictor,
    known_view,
    rules_for,
    true_view,
    usual_method,
)
from bdris_env._simulation import play_point
from bdris_solvers import Problem, Solution
from bdris_solvers._methods import METHODS, build, check_method
from bdris_solvers._numerics import Array, check, one_blas_thread
from bdris_solvers._problems import checked_point, hardware_for
from bdris_solvers._surfaces import from_blocks, to_blocks

from .._jobs import LocalFile, require, source_digest
from .wrapping import Wrapped

# Each expert's method, and the channels that it solves for.
_EXPERTS = {
    "oracle": ("fp-psla", "known"),
    "genie": ("fp-psla", "true"),
    "predictive": ("fp-psla", "predicted"),
    "best-genie": ("best", "true"),
    "best-predictive": ("best", "predicted"),
} | {method: (method, "known") for method in METHODS}
EXPERTS = (*_EXPERTS, *RULES)
BUILT_IN = ("random", "zero", *EXPERTS)
# Others are measured against these, so they may not fall under the zero action. The rest are scored bare.
_REFERENCE_METHODS = ("fp-psla", "best")
# Single precision passes, and no rate can gain visibly.
_FEASIBLE = 1e-5


class Answer(NamedTuple):
    """A solver's configuration. It is played as it is, whatever the action mode."""

    theta: Array
    W: Array
    restarted: bool = False
    fitted: bool = False
    wsr_only: bool = False


Actor = Callable[[Array], Array | Answer]


@dataclass(frozen=True)
class OwnSolver:
    """A user's function from a `Problem` to (Θ, W), or its "module:name"."""

    function: Any

    def actor(self, env: BDRISEnv) -> Actor:
        function = load_plugin("solver", self.function) if isinstance(self.function, str) else self.function
        if not callable(function):
            raise ValueError(f"a solver must be a function of a Problem, unlike {type(function).__name__}")

        def act(observation: Array) -> Answer:
            result = function(env.known_problem())
            point = (result.theta, result.W) if isinstance(result, Solution) else result
            if not isinstance(point, tuple | list) or len(point) != 2:
                raise ValueError(f"a solver must return (theta, W), not a {type(result).__name__}")
            problem = env.known_problem()  # the solver may have changed its own copy
            theta, W = checked_point(problem, *point)
            if (used := np.linalg.norm(W) ** 2 / problem.power) > 1 + _FEASIBLE:
                raise ValueError(f"the solver's W has {used:.6g} times the power that problem.power allows")
            if (fault := hardware_for(problem).fault(theta, _FEASIBLE)) is None:
                marks = (result.fitted, result.wsr_only) if isinstance(result, Solution) else ()
                return Answer(theta, W, False, *marks)
            return _built(problem, theta, W, fault, used)

        return act


def _built(problem: Problem, theta: Array, W: Array, fault: str, used: float) -> Answer:
    """A design for the ideal surface is fitted to the hardware, like those of the built-in methods."""
    hardware = hardware_for(problem)
    if hardware.without_flaws().fault(theta, _FEASIBLE):
        advice = (
            "end with project_symmetric_unitary"
            if hardware.reaches_all
            else "give problem.scattering_matrix values that are within range"
        )
        raise ValueError(f"the solver's theta is {fault}" + f": {advice}" * hardware.reciprocal)
    with one_blas_thread:
        blocks, beams, _ = build(problem, to_blocks(theta, hardware.size), W)
    return Answer(from_blocks(blocks), beams * np.sqrt(used * problem.power), fitted=True)


class SavedModel(NamedTuple):
    """A file of Stable-Baselines3's own, and any of `VecNormalize`."""

    model: LocalFile
    normalisation: LocalFile | None


def _saved_model(name: str) -> SavedModel | LocalFile:
    require("train")
    from .._runs import find_normalisation

    stem, _, statistics = name.rpartition(".zip+") if ".zip+" in name else (name.removesuffix(".zip"), "", "")
    model = Path(stem + ".zip").expanduser().resolve()
    other = Path(statistics).expanduser().resolve() if statistics not in ("", "none") else None
    for path in filter(None, (model, other)):
        if not path.is_file():
            raise FileNotFoundError(f"no file at {path}")
    if model.name == "model.zip" and (model.parent / "run.json").is_file() and not statistics:
        return LocalFile(model.parent)
    other = other if statistics else find_normalisation(model)
    return SavedModel(LocalFile(model), LocalFile(other) if other else None)


def is_the_users(policy: Any) -> bool:
    """Whether it acts on observations that wrappers may have changed. Run folders know only ours."""
    return not isinstance(policy, OwnSolver | LocalFile) and not (
        isinstance(policy, str) and policy in BUILT_IN
    )


def source_of(policy: Any) -> Any:
    """What can be seen of a policy's content, as plain data."""
    if isinstance(policy, Wrapped):
        return ["wrapped", source_of(policy.policy)]
    if isinstance(policy, SavedModel):
        return [file and source_of(file) for file in policy]
    if isinstance(policy, OwnSolver):
        return ["solver", source_of(policy.function)]
    if isinstance(policy, LocalFile):
        path = Path(policy, "model.zip") if Path(policy).is_dir() else Path(policy)
        return hashlib.sha256(path.read_bytes()).hexdigest()
    if isinstance(policy, str):
        return policy if policy in BUILT_IN else source_digest(load_plugin("policy", policy))
    return source_digest(
        policy if inspect.isroutine(policy) or isinstance(policy, type | partial) else type(policy)
    )


def resolve(policy: Any, config: Config) -> Any:
    """Check a policy as the caller gave it. A run folder becomes a `LocalFile`."""
    if isinstance(policy, OwnSolver):
        return policy
    if isinstance(policy, ModelBasedPolicy):
        raise ValueError(
            f"this {type(policy).__name__} reads the environment it was made for: pass its name, such as "
            "'oracle', its class, or its run folder"
        )
    if not isinstance(policy, str | Path):
        if not callable(policy) and not hasattr(policy, "predict"):
            raise ValueError(
                f"a policy must be callable or have a predict method, unlike {type(policy).__name__}"
            )
        return policy
    if policy in BUILT_IN:
        # A folder keeps the meaning that it had before a built-in policy took its name.
        is_run = Path(policy, "run.json").is_file()
        means_run = is_run and (str(policy).startswith("best") or policy in RULES)
        if is_run:
            meant = (
                "the run folder, not the solver" if means_run else f"built in; the run folder is ./{policy}"
            )
            warnings.warn(f"the policy {policy} is {meant}", stacklevel=3)
        if not means_run:
            return built_in(str(policy), config)
    if Path(policy).expanduser().is_dir():
        return LocalFile(Path(policy).expanduser().resolve())
    if str(policy).endswith(".zip") or ".zip+" in str(policy):
        return _saved_model(str(policy))
    if isinstance(policy, Path) or "/" in policy:
        raise ValueError(f"no run folder at {policy}")
    if ":" not in policy:
        check.choice("policy or run folder", policy, BUILT_IN)
    return policy


def built_in(name: str, config: Config) -> str:
    """The one name of a built-in policy."""
    return usual_method(config) if name == "oracle" else name


def knows_the_truth(name: str) -> bool:
    return name in _EXPERTS and _EXPERTS[name][1] == "true"


def usual_expert(config: Config) -> str:
    return [usual_method(config), *rules_for(config) * wsr_alone(config)][-1]


def teacher(name: str, env: Any) -> OraclePolicy | RulePolicy:
    """The expert `name` as a source of labels: it acts through the action, and starts cold."""
    if name in RULES:
        return RulePolicy(env, name)
    method, channels = _EXPERTS[built_in(name, env.unwrapped.config)]
    if channels == "predicted":
        return PredictivePolicy(env, method, warm_start=False)
    return OraclePolicy(env, method, channels == "true", warm_start=False)


def make_actor(policy: Any, env: Any, seed: int, allow_mismatch: bool = False) -> Actor:
    """The actor for one episode of `env`, from a policy that `resolve` returned."""
    size = env.action_space.shape
    if isinstance(policy, OwnSolver):
        return policy.actor(env)
    if isinstance(policy, LocalFile):
        require("train")
        from .._runs import load_policy

        policy = load_policy(policy, env, allow_mismatch=allow_mismatch)
    elif isinstance(policy, SavedModel):
        from .._runs import PlainModel

        policy = PlainModel(Path(policy.model), policy.normalisation and Path(policy.normalisation), env)  # type: ignore[arg-type]
    elif policy == "random":
        rng = np.random.default_rng([seed, 1])
        return lambda observation: rng.uniform(-1, 1, size).astype(np.float32)
    elif policy == "zero":
        return lambda observation: np.zeros(size or (), np.float32)
    elif policy in RULES:
        policy = RulePolicy(env, policy)
    elif policy in EXPERTS:
        return _answering(planner_of(policy, env).plan, env)
    elif isinstance(policy, str):
        policy = resolve(load_plugin("policy", policy), env.unwrapped.config)
    if isinstance(policy.func if isinstance(policy, partial) else policy, type):
        policy = policy(env)
    if (
        isinstance(policy, OraclePolicy | RulePolicy)
        and env is env.unwrapped
        and _acts_on_its_plan(type(policy))
    ):
        return _answering(policy.plan, env)
    return _calling_predict(policy.predict) if hasattr(policy, "predict") else policy


def _acts_on_its_plan(kind: type[ModelBasedPolicy]) -> bool:
    return kind.predict is ModelBasedPolicy.predict and kind.act in (OraclePolicy.act, RulePolicy.act)


def play(env: BDRISEnv, move: Array | Answer) -> tuple[Array, float, bool, bool, dict[str, Any]]:
    return play_point(env, move.theta, move.W) if isinstance(move, Answer) else env.step(move)


def planner_of(name: str, env: BDRISEnv, warm_start: bool = True) -> Planner:
    method, channels = _EXPERTS[name]
    hardware = hardware_in(env.config)
    check_method(method, hardware, *env.config.sizes[1:])
    views = {"known": known_view, "true": true_view}
    view = views[channels] if channels in views else WienerPredictor(env.config).view
    # What a design for the ideal surface earns on another is the very question, so nothing may lift it.
    floor = method in _REFERENCE_METHODS and (hardware.as_designed or method == "best")
    return Planner(method, view, warm_start, floor)


def _answering(plan_for: Callable[[WorldView], Plan], env: BDRISEnv) -> Actor:
    def act(observation: Array) -> Answer:
        plan = plan_for(env.worlds[0])
        return Answer(plan.theta, plan.W, plan.restarted, plan.fitted, plan.wsr_only)

    return act


def _calling_predict(predict: Callable[..., Any]) -> Actor:
    """Pass what `predict` takes of Stable-Baselines3's arguments, and carry a recurrent policy's state."""
    accepted = inspect.signature(predict).parameters
    offered: dict[str, Any] = {"deterministic": True, "state": None, "episode_start": np.ones(1, bool)}

    def act(observation: Array) -> Array:
        result = predict(observation, **{name: value for name, value in offered.items() if name in accepted})
        action, offered["state"] = result if isinstance(result, tuple) else (result, None)
        offered["episode_start"] = np.zeros(1, bool)
        return action

    return act
