"""The tools on a task with soundings: tables, estimators, datasets, gradients and `direct`."""

import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import (
    benchmark,
    collect,
    evaluate,
    load_policy,
    sweep,
    torch_decode,
    torch_observe,
    torch_score,
    train,
)
from bdris_solvers import Problem, solve, weighted_sum_rate
from twists import Priced

ID = "BDRIS-Pilots-v0"
SMALL = {"num_elements": 6, "num_antennas": 2, "num_users": 2, "episode_length": 2}
DIAGONAL = SMALL | {"group_size": 1, "num_users": 1, "soundings": 6, "beam_sounding": False}


def least_squares(patterns, measurements):
    """For one user on a diagonal surface, only conj(E)·h counts, so h may be all ones."""
    phases = patterns.diagonal(axis1=1, axis2=2).conj()
    return np.ones((6, 1)), np.linalg.lstsq(phases, measurements[:, :, 0])[0].conj()


def test_the_table_has_the_rules_and_a_genie_that_is_never_the_strongest(bdris):
    table = benchmark(ID, episodes=2, arguments=SMALL)
    rows = {row["policy"]: row for row in table["rows"]}
    assert list(rows) == ["random", "zero", "codebook", "lmmse", "posterior", "best-genie"]
    assert (
        table["best"]["policy"] in ("codebook", "lmmse", "posterior")
        and rows["best-genie"]["ratio_to_best"] > 1
    )
    assert rows["best-genie"]["channel_nmse"] < 1e-20 < rows["lmmse"]["channel_nmse"]
    assert "channel_nmse" not in rows["zero"]
    for policy, told in (
        ("best", "the solver best needs known channels"),
        ("autodiff", "cannot have pilots"),
    ):
        assert told in bdris("evaluate", ID, "--policy", policy, fails=True)


def test_an_estimator_is_scored_by_its_rate_and_by_its_error(bdris):
    def twice(patterns, measurements):
        H, E = least_squares(patterns, measurements)
        return 2 * H, E, None

    exact = DIAGONAL | {"pilot_noise_db": -100}
    rows = benchmark(ID, estimators=[least_squares, twice], episodes=2, arguments=exact)["rows"]
    assert [row["channel_nmse"] for row in rows] == pytest.approx([0, 1, 0], abs=1e-4)
    assert [row["ratio_to_oracle"] for row in rows] == pytest.approx([1, 1, 1], abs=1e-3)
    options = [word for name, value in exact.items() for word in ("--set", f"{name}={value}")]
    printed = bdris(
        "benchmark", ID, "--estimator", f"{__name__}:least_squares", "--episodes", 1, *options, "--out", "out"
    ).out
    assert "error of F" in printed and "÷ genie" in printed
    assert "Every score equals" in bdris("benchmark", "--config", "out/scores.json").err


def test_an_estimators_class_gets_an_instance_for_each_episode():
    calls = []

    class Counting:
        def __init__(self, config):
            self.slots = 0

        def __call__(self, patterns, measurements):
            self.slots += 1
            calls.append(self.slots)
            return least_squares(patterns, measurements)

    evaluate(ID, estimator=Counting, episodes=2, arguments=DIAGONAL)
    assert calls == [1, 2, 1, 2]


@pytest.mark.parametrize(
    ("env_id", "given", "told"),
    [
        ("BDRIS-IID-v0", {"estimator": least_squares}, "an estimator needs a number of soundings"),
        (ID, {"estimator": lambda patterns, heard: heard}, r"must return \(H, E\) or \(H, E, G\)"),
        (ID, {"estimator": lambda patterns, heard: (heard, heard)}, "the estimator's H must have shape"),
        (ID, {"estimator": lambda *_: (np.ones((6, 2)), np.ones((6, 2)), np.eye(2))}, "has no direct_link"),
        (ID, {"estimator": least_squares, "policy": "zero"}, "give an estimator without a policy"),
        (ID, {"solver": solve}, "your own solver needs known channels"),
    ],
)
def test_a_wrong_estimator_is_named(env_id, given, told):
    with pytest.raises(ValueError, match=told):
        evaluate(env_id, episodes=1, arguments=SMALL, **given)


def test_a_sweep_over_the_soundings_has_a_peak():
    others = {name: value for name, value in DIAGONAL.items() if name != "soundings"}
    short = {"slot_symbols": 100, "episode_length": 1, "rician_factor_db": None, "pilot_noise_db": -30}
    rows = sweep(ID, {"soundings": [1, 6, 60]}, ["lmmse"], 4, arguments=others | short)["rows"]
    assert np.argmax([row["score_mean"] for row in rows]) == 1


def test_a_dataset_has_the_pilots_the_truth_and_the_genies_design():
    arguments = SMALL | {"group_size": 3, "direct_link": True, "pilot_noise_db": -100}
    infos = collect(ID, 1, "pilots", arguments=arguments)[0].infos
    H, E, G, theta, W = (infos[name][1] for name in ("H", "E", "G", "theta", "W"))
    for blocks, heard in zip(infos["patterns"][1], infos["measurements"][1]):
        reflected = (blocks @ E.reshape(2, 3, 2)).reshape(6, 2)
        assert np.allclose(heard, G + reflected.conj().T @ H, rtol=1e-3, atol=0)
    problem = Problem(H, E, 1000, G, noise=1e-11, group_size=3)
    assert weighted_sum_rate(problem, theta, W) == pytest.approx(solve(problem, "best").wsr)


@pytest.mark.parametrize(
    "arguments",
    [
        {"direct_link": True, "parts": [Priced]},
        {"beam_sounding": False, "group_size": 1, "objective": "energy-efficiency"},
        {"beam_sounding": False, "group_size": 3, "action_mode": "residual", "weights": "proportional-fair"},
    ],
)
def test_the_gradient_reaches_the_action_and_through_the_next_observation_the_patterns(arguments):
    envs = gym.make_vec(ID, 2, sounding_patterns="agent", **SMALL | arguments)
    rng = np.random.default_rng(0)
    first, direction = rng.uniform(-0.5, 0.5, (2, *envs.action_space.shape))
    direction[:, : envs.unwrapped.action_layout["patterns"].start] = 0
    direction[:, envs.unwrapped.action_layout["patterns"].stop :] = 0
    layer = rng.standard_normal((envs.observation_space.shape[1], first.shape[1])) / 20

    def second_reward(distance):
        envs.reset(seed=0)
        return envs.step(np.tanh(envs.step(first + distance * direction)[0] @ layer))[1]

    envs.reset(seed=0)
    free = torch.tensor(first, requires_grad=True)
    theta, W = (each.detach().numpy() for each in torch_decode(envs, free))
    observations = envs.step(first)[0]
    assert all(np.allclose(ours[1], held) for ours, held in zip((theta, W), envs.worlds[1].configuration))
    seen = torch_observe(envs, free)
    assert seen.detach().numpy() == pytest.approx(observations, abs=1e-5)
    scores = torch_score(envs, (seen.double() @ torch.from_numpy(layer)).tanh())
    scores.sum().backward()
    with pytest.raises(ValueError, match="not the actions that were played last"):
        torch_observe(envs, -free)
    assert scores.detach().numpy() == pytest.approx(second_reward(0), rel=1e-5)
    slopes = (second_reward(1e-3) - second_reward(-1e-3)) / 2e-3
    assert np.vecdot(free.grad.numpy(), direction) == pytest.approx(slopes, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "settings", "listener"),
    [
        (
            {"mobility": "iid", "speed_mps": 1.4, "beam_sounding": False, "direct_link": True},
            {"steps": 60, "batch_size": 32},
            "plain",
        ),
        (
            {"sounding_patterns": "agent", "group_size": 3, "direct_link": True, "episode_length": 3},
            {"steps": 4, "batch_size": 2},
            "recurrent",
        ),
    ],
)
def test_direct_learns_from_the_pilots_and_its_run_plays(arguments, settings, listener):
    brief = {"evaluations": 1, "validation_episodes": 3, "width": 16}
    arguments = SMALL | arguments
    curve = train(ID, "direct", "run", arguments=arguments, settings=settings | brief)["curve"]
    assert curve[1]["score_mean"] > curve[0]["score_mean"] if listener == "plain" else curve[1] != curve[0]
    played = evaluate(ID, "run", 3, 2_000_000_000, arguments=arguments)
    assert played["score_mean"] == pytest.approx(curve[1]["score_mean"], rel=1e-5)
    assert played["score_mean"] > evaluate(ID, "zero", 3, 2_000_000_000, arguments=arguments)["score_mean"]
    assert (load_policy("run", gym.make(ID, **arguments)).network.blank(1) is None) == (listener == "plain")
    with pytest.raises(ValueError, match="tx_power_dbm was 30"):
        load_policy("run", gym.make(ID, **arguments, tx_power_dbm=40))


@pytest.mark.parametrize(
    ("algo", "arguments", "settings", "told"),
    [
        (
            "direct",
            {"sounding_patterns": "agent"},
            {"listener": "plain"},
            "plain network for soundings cannot have",
        ),
        ("direct", {}, {"power_spread_db": 3}, "power_spread_db"),
        ("unfolded", {"beam_sounding": False}, {}, "pilots|soundings"),
        ("warm-start", {"beam_sounding": False, "action_mode": "residual"}, {}, "pilots"),
    ],
)
def test_a_learner_that_cannot_serve_it_says_so(algo, arguments, settings, told):
    with pytest.raises(ValueError, match=told):
        train(ID, algo, "run", steps=1, arguments=SMALL | arguments, settings=settings)
