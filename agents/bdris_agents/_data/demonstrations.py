"""Episodes with an expert's label for every observation."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bdris_env import BDRISVectorEnv, WorldView
from bdris_env._experts import batches, plans_of
from bdris_env._parts import configures
from bdris_env._simulation import station_of
from bdris_env._station import TOLERANCE, miss
from bdris_solvers import Problem
from bdris_solvers._numerics import Array, one_blas_thread
from bdris_solvers._problems import receiver_channels
from bdris_solvers._surfaces import to_blocks

from .._jobs import Scenario, Workers
from .._scoring import TunedRule, knows_the_truth, planner_of, teacher

TRANSITION_KEYS = ("observations", "actions", "rewards", "terminations", "truncations")
# For each label: the expert's WSR, the label's, and by how much the label misses the expert's rates.
FIDELITY = "label_fidelity"


def demonstrate(
    scenario: Scenario,
    method: str | TunedRule,
    seeds: Sequence[int],
    noise: float = 0.0,
    channels: bool = False,
    learner: Callable[[Array], Any] | None = None,
) -> list[dict[str, Array]]:
    """For each seed, arrays of T + 1 entries that go with the observations, and of T that go with the steps.

    The expert starts cold in every slot, so a label depends on what is observed and not on the path
    there. The action taken is the label, or the `learner`'s action, plus Gaussian `noise`.
    """
    env, rngs = scenario.make_vec(len(seeds)), [np.random.default_rng([seed, 1]) for seed in seeds]
    labeller, kind, record = _Labeller(env, method, channels), station_of(env).actions.kind, defaultdict(list)
    observations, info = env.reset(seed=seeds)
    for slot in range(env.config.episode_length + 1):
        seen = {"observations": observations, **labeller.labels(observations)}
        for key, value in (seen | {key: info[key] for key in info if not key.startswith("_")}).items():
            record[key].append(value)
        if slot < env.config.episode_length:
            actions = seen["expert_action"] if learner is None else np.array(list(map(learner, observations)))
            draws = np.array([rng.standard_normal(actions.shape[1:]) for rng in rngs]) if noise else 0.0
            actions = kind.perturbed(actions, noise * draws)
            observations, *outcome, info = env.step(actions)
            for key, value in zip(TRANSITION_KEYS[1:], (actions, *outcome)):
                record[key].append(value)
    arrays = {key: np.stack(values, axis=1) for key, values in record.items()}
    return [{key: values[place] for key, values in arrays.items()} for place in range(len(seeds))]


def rehearse_labels(scenario: Scenario, method: str | TunedRule, workers: Workers) -> None:
    """Label a few slots here, so that the workers find the kernels compiled."""
    if workers.are_local_processes and not scenario.make().config.plugins:
        with warnings.catch_warnings(action="ignore"):
            demonstrate(scenario.with_arguments(episode_length=1), method, [0])


class _Labeller:
    def __init__(self, env: BDRISVectorEnv, method: str | TunedRule, channels: bool) -> None:
        self.expert, self.worlds, self.channels, config = (
            teacher(method, env),
            env.worlds,
            channels,
            env.config,
        )
        # A genie that acts through such an action solves for other channels than the true ones.
        limited = knows_the_truth(method) and config.decodes_on_estimates and config.imperfect_knowledge
        self.genie = planner_of(str(method), config, warm_start=False) if limited else None

    @one_blas_thread
    def labels(self, observations: Array) -> dict[str, Array]:
        """For the present slot of every world, with what is kept beside them."""
        labels = self.expert.predict(observations)[0]
        if not configures(self.worlds[0].config):  # the rule chooses an action, so a label loses nothing
            return {"expert_action": labels, FIDELITY: np.zeros((len(labels), 3))}
        plans = plans_of(self.expert, self.worlds)
        [asked] = batches(self.worlds, self.genie.plan_all(self.worlds) if self.genie else plans)
        wanted, reached = asked.planned(), asked.reached(labels)
        weights = np.array([plan.problem.weights for plan in plans])
        fidelity = (
            np.vecdot(weights, wanted.rates),
            np.vecdot(weights, reached.rates),
            miss(weights, wanted, reached),
        )
        kept = {"expert_action": labels, FIDELITY: np.stack(fidelity, axis=1)}
        if self.channels:
            problems = [plan.problem for plan in plans]
            kept |= _channels_of(problems)
            if problems[0].decoding_order is not None:
                kept["decoding_order"] = np.array([problem.decoding_order for problem in problems])
            kept |= {name: np.array([getattr(plan, name) for plan in plans]) for name in ("theta", "W")}
            kept["weights"] = weights
            if not self.worlds[0].config.knows_the_channels:
                kept |= _pilots_and_truth(self.worlds)
        return kept


def _channels_of(problems: Sequence[Problem]) -> dict[str, Array]:
    H, G = zip(*map(receiver_channels, problems))
    hops = {"H": np.array(H), "E": np.array([problem.E for problem in problems])}
    return hops if G[0] is None else hops | {"G": np.array(G)}


def _pilots_and_truth(worlds: Sequence[WorldView]) -> dict[str, Array]:
    """What an estimator is given, and what it should answer. Of a pattern only the blocks are kept."""
    patterns, measurements = map(np.array, zip(*(world.pilots for world in worlds)))
    pilots = {"patterns": to_blocks(patterns, worlds[0].config.block_size), "measurements": measurements}
    return pilots | _channels_of([world.true_problem() for world in worlds])


def label_totals(fidelities: Iterable[Array], before: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """Sums over the labels, on top of those of the dataset `before`; None if that one kept none."""
    if before is not None and not before.get("label_totals"):
        return None
    empty = {"asked": 0.0, "kept": 0.0, "missed": 0, "count": 0, "worst": None}
    totals: dict[str, Any] = dict(before["label_totals"] if before else empty)
    for wanted, reached, misses in (fidelity.T for fidelity in fidelities):
        added = wanted.sum(), reached.sum(), np.sum(misses > TOLERANCE), np.int64(len(misses))
        totals |= {name: totals[name] + value.item() for name, value in zip(empty, added)}
        shares = (reached[wanted > 0] / wanted[wanted > 0]).tolist()
        totals["worst"] = min(shares + [totals["worst"]] * (totals["worst"] is not None), default=None)
    return totals


def label_report(totals: Mapping[str, Any] | None) -> dict[str, float] | None:
    """How much of the expert's WSR the labels keep, in all and at worst, and the share that miss it."""
    if not totals or not totals["asked"]:
        return None
    return {
        "kept": totals["kept"] / totals["asked"],
        "worst": totals["worst"],
        "missed": totals["missed"] / totals["count"],
    }


def describe_labels(report: dict[str, Any]) -> str:
    text = f"the labels keep {report['kept']:.1%} of the expert's WSR"
    if report["missed"]:
        text += (
            f"; {report['missed']:.1%} of them miss its rates by over {TOLERANCE:.0%}, "
            f"and the worst keeps {report['worst']:.1%}"
        )
    return text
