"""What the tables say holds away from the presets."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from bdris_agents import benchmark, collect, evaluate, train
from bdris_agents._jobs.scenario import EVALUATION_SEEDS
from bdris_agents._scoring import figure, playing
from bdris_agents._scoring.intervals import half_interval
from bdris_env import OraclePolicy
from bdris_solvers import solve, upper_bound, weighted_sum_rate
from support import METHODS, gaussian, make

SHORT = {"episode_length": 3}
B = ["benchmark", "BDRIS-IID-v0", "--episodes", 2, "--set", "episode_length=3"]
ACTION_MODES = ("compact", "residual", "matrix")


def by_name(scores):
    return {row["policy"]: row for row in scores["rows"]}


def legal_arguments(rng):
    def one_of(*options):
        return options[rng.integers(len(options))]

    K = one_of(1, 2, 3, 6)
    return {
        "num_elements": one_of(4, 8, 12),
        "num_antennas": one_of(1, 2, 4),
        "num_users": K,
        "group_size": one_of(None, None, 1, 2, 4),
        "tx_power_dbm": one_of(-20, 10, 25, 40, 60),
        "noise_dbm": one_of(-110, rng.uniform(-120, -100, K).tolist()),
        "direct_link": one_of(False, True),
        "weights": one_of(None, "random", (10 ** rng.uniform(-1, 1, K)).tolist()),
        "mobility": one_of("iid", "random-waypoint", "gauss-markov"),
        "rician_factor_db": one_of(None, 0, 20, 100),
        "surface_correlation": one_of(0, 0.9),
        "antenna_correlation": one_of(0, 0.9),
        "episode_length": 2,
    }


@pytest.mark.parametrize("seed", range(24))
def test_the_order_that_must_hold(seed):
    arguments = legal_arguments(np.random.default_rng(seed))
    # Each seed has one of the slow methods.
    methods = ["best", "riemannian", "two-stage", ("quasi-newton", "manifold", "pdd")[seed % 3]]
    first, *others = (
        by_name(benchmark("BDRIS-IID-v0", ["zero", *methods], 2, arguments=arguments | {"action_mode": mode}))
        for mode in ACTION_MODES
    )
    best = first["best"]
    assert best["score_mean"] <= best["upper_bound_mean"] * (1 + 1e-9) and best["ratio_to_best"] == 1
    assert all(row["ratio_to_best"] <= 1.01 for row in first.values())
    assert np.all(np.array(first["fp-psla"]["score"]) >= np.array(first["zero"]["score"]) * (1 - 1e-8))
    for rows in others:
        assert all(
            rows[name]["score"] == pytest.approx(first[name]["score"], 1e-9)
            for name in rows.keys() - {"zero"}
        )


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"fp-psla"}))
def test_a_solver_is_scored_on_the_point_that_it_returned(method):
    arguments = {"rician_factor_db": 20, "tx_power_dbm": 40, "episode_length": 1, "num_elements": 6}
    env = make("IID", **arguments)
    env.reset(seed=5)
    scored = evaluate("BDRIS-IID-v0", method, 1, 5, arguments=arguments)["score_mean"]
    assert scored == pytest.approx(solve(env.known_problem(), method).wsr, rel=1e-9)


def test_the_cases_that_misled(bdris):
    heavy = ["--set", "num_users=8", "--set", "tx_power_dbm=50", "--set", "weights=1,1,1,1,1,1,1,10"]
    assert by_name(bdris(*B, *heavy, "--policy", "riemannian", "--json"))["riemannian"]["ratio_to_oracle"] > 1
    direct = ["--set", "direct_link=true", "--set", "tx_power_dbm=30", "--policy", "zero"]
    assert by_name(bdris(*B, *direct, "--json"))["zero"]["ratio_to_oracle"] < 1
    assert "fp-psla ended under the zero action in" in bdris(*B, *direct).out


def test_the_best_row_knows_no_more_than_an_agent():
    names = ["best", "predictive", "best-predictive", "genie", "best-genie"]
    scores = benchmark("BDRIS-Stale-v0", names, 2, arguments={"episode_length": 5})
    ratios = {name: row["ratio_to_best"] for name, row in by_name(scores).items()}
    assert scores["best"]["policy"] == "wiener" and ratios["predictive"] < ratios["best-predictive"] < 1
    assert ratios["best"] < 0.8 < ratios["predictive"] < 1 < ratios["best-genie"] > ratios["genie"]
    alone = benchmark("BDRIS-Stale-v0", ["best"], 2, arguments={"episode_length": 5})
    assert [row["ratio_to_best"] for row in alone["rows"]] == [ratios["best"], ratios["fp-psla"]]


def matched_filter(problem):
    W = problem.E.conj().T @ problem.H
    return np.eye(len(problem.H)), W * np.sqrt(problem.power / 2) / np.linalg.norm(W)


def test_a_users_solver_sees_the_known_problem_and_is_scored_on_the_true_one(bdris):
    env = make("Stale", episode_length=1)
    env.reset(seed=EVALUATION_SEEDS.start)
    worth = weighted_sum_rate(env.true_problem(), *matched_filter(env.known_problem()))
    options = ["BDRIS-Stale-v0", "--episodes", 1, "--set", "episode_length=1", "--json"]
    options += ["--solver", f"{__name__}:matched_filter"]
    assert bdris("evaluate", *options)["score_mean"] == pytest.approx(worth)
    assert bdris("benchmark", *options)["rows"][0]["score_mean"] == pytest.approx(worth)
    rows = by_name(
        benchmark("BDRIS-IID-v0", ["best"], 1, solvers={"mine": lambda p: solve(p, "best")}, arguments=SHORT)
    )
    assert rows["mine"]["score"] == pytest.approx(rows["best"]["score"])
    assert "not both" in bdris("evaluate", *options, "--policy", "zero", fails=True)


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        (lambda p: (1.01 * np.eye(16), matched_filter(p)[1]), "not unitary"),
        (lambda p: (np.roll(np.eye(16), 1, 0), matched_filter(p)[1]), "not symmetric"),
        (lambda p: (np.eye(16), 2 * matched_filter(p)[1]), "2 times the power"),
        (lambda p: setattr(p, "power", 1e6) or matched_filter(p), "times the power"),
        (lambda p: (np.eye(16), np.ones((4, 5))), "W must have shape"),
        (lambda p: np.eye(16), r"must return \(theta, W\)"),
    ],
)
def test_a_solver_cannot_score_with_an_infeasible_point(solver, cause):
    with pytest.raises(ValueError, match=cause):
        evaluate("BDRIS-IID-v0", solver=solver, episodes=1)


def lowest_rate(rates, weights):
    return rates.min(axis=1)


def test_a_reward_plugin_is_the_score_everywhere(bdris):
    arguments = SHORT | {"reward": f"{__name__}:lowest_rate", "tx_power_dbm": 10}
    options = ["--set", f"reward={arguments['reward']}", "--set", "tx_power_dbm=10", "--out", "board"]
    table = bdris(*B, *options, "--policy", "zero", "--policy", "best").out
    scores = json.loads(Path("board/scores.json").read_text())
    zero, best = (by_name(scores)[name] for name in ("zero", "best"))
    env, lowest = make("IID", tx_power_dbm=10), []
    env.reset(seed=EVALUATION_SEEDS.start)
    lowest = [env.step(np.zeros(40))[4]["rates"].min() for _ in range(3)]
    assert zero["score"][0] == pytest.approx(np.mean(lowest)) and scores["best"]["policy"] == "zero"
    assert zero["wsr_mean"] < best["wsr_mean"] and best["ratio_to_best"] < zero["ratio_to_best"] == 1
    assert figure(zero["score_mean"], zero["score_ci95"]) in table and "FP-PSLA" not in table
    settings = {"num_envs": 4, "n_steps": 4, "batch_size": 16, "evaluations": 1, "validation_episodes": 1}
    record = train("BDRIS-IID-v0", "ppo", "run", steps=16, arguments=arguments, settings=settings)
    assert (
        record["metric"] == "score_mean"
        and record["curve"][0]["score_mean"] < record["curve"][0]["wsr_mean"] / 4
    )
    assert record["references"]["zero"]["score_mean"] > record["references"]["best"]["score_mean"]


def test_the_fair_task_is_scored_by_its_utility(bdris):
    command = ["benchmark", "BDRIS-Fair-v0", "--episodes", 2, "--set", "episode_length=8", "--policy", "zero"]
    scores = bdris(*command, "--json")
    zero = scores["rows"][0]
    assert (zero["score_mean"], zero["score_ci95"]) == (zero["utility_mean"], zero["utility_ci95"])
    assert 8 * np.log(zero["ratio_to_best"]) == pytest.approx(
        zero["score_mean"] - scores["best"]["score_mean"]
    )
    assert not {"WSR", "FP-PSLA"} & set(bdris(*command).out.split())


def test_small_values_keep_their_digits(bdris):
    command = [*B, "--set", "tx_power_dbm=-20", "--policy", "zero"]
    [row] = [line for line in bdris(*command).out.splitlines() if line.startswith("| zero")]
    shown = [float(number) for number in row.split("|")[2].split("±")]
    zero = bdris(*command, "--json")["rows"][0]
    assert shown == pytest.approx([zero["score_mean"], zero["score_ci95"]], rel=0.02)
    assert [figure(*pair) for pair in ((9.044, 0.031), (9.044, 0.002), (-0.26, 0.17), (1.5e-9, 2e-11))] == [
        *("9.04 ± 0.03", "9.044 ± 0.002", "-0.260 ± 0.170", "1.50e-09 ± 2.0e-11")
    ]


def test_an_interval_over_equal_clusters_is_students_over_their_means():
    values = np.random.default_rng(0).standard_normal((6, 5))
    upper = stats.ttest_1samp(values.mean(axis=1), 0).confidence_interval().high
    assert values.mean() + half_interval(values.ravel(), np.repeat(range(6), 5)) == pytest.approx(upper)


@pytest.mark.parametrize(("slots", "weights"), [((), None), ((), "random"), ((20,), None)])
def test_intervals_on_channel_files_cover_the_true_mean(slots, weights):
    """One element and one antenna: a user's rate is log2(1 + |h|²), whose mean is e·E1(1)/ln 2."""
    rng, covered, widths = np.random.default_rng(0), 0, []
    arguments = {"tx_power_dbm": 0, "noise_dbm": 0, "episode_length": 15, "weights": weights}
    arguments |= {"channel_axes": "H=DTNK,E=NL" if slots else "H=DNK,E=NL", "channel_users": "columns"}
    for file in range(60):
        H = np.broadcast_to(gaussian(rng, 30, *(1,) * len(slots), 1, 1), (30, *slots, 1, 1))
        np.savez(f"{file}.npz", H=H, E=np.ones((1, 1)))
        given = arguments | {"channel_file": f"{file}.npz", "eval_fraction": 0.5}
        scores = evaluate("BDRIS-IID-v0", "zero", 12 if slots else 4, file * 100, arguments=given)
        assert scores["independent_samples"] <= 15
        assert scores["sample_kind"] == ("trajectories" if slots else "draws")
        covered += abs(scores["score_mean"] - 0.8603) < scores["score_ci95"]
        widths.append(scores["score_ci95"])
    assert covered >= 53 and np.mean(widths) < 0.75


def test_a_lone_trajectory_has_no_interval(bdris):
    rng = np.random.default_rng(0)
    np.savez("one.npz", H=gaussian(rng, 40, 6, 2), E=gaussian(rng, 6, 3))
    command = [*B, "--set", "channel_file=one.npz", "--set", "channel_axes=H=TNK", "--policy", "zero"]
    assert bdris(*command, "--json")["rows"][0]["score_ci95"] is None
    assert "these scores rest on one" in bdris(*command).out


def test_collect_reports_what_the_labels_lose(bdris):
    command = ["collect", "BDRIS-IID-v0", "--episodes", 1, "--set", "episode_length=5", "--dataset"]
    assert "the labels keep 100.0% of the expert's WSR" in bdris(*command, "plain").out
    # Rounding decides where `manifold` ends, so we need a case in which most labels miss.
    arguments = {"episode_length": 9, "rician_factor_db": 10, "tx_power_dbm": 30, "group_size": 4}
    with pytest.warns(UserWarning, match="miss its rates"):
        dataset = collect("BDRIS-IID-v0", 1, "hard", method="manifold", channels=True, arguments=arguments)
    env, infos, rows = make("IID", **arguments), dataset[0].infos, []
    env.reset(seed=0)
    for theta, W, label in zip(infos["theta"], infos["W"], infos["expert_action"]):
        rows.append((weighted_sum_rate(env.true_problem(), theta, W), env.step(label)[1]))
    asked, kept = np.array(rows).T
    report = dataset.storage.metadata["bdris"]["labels"]
    assert (report["kept"], report["worst"]) == pytest.approx((kept.sum() / asked.sum(), min(kept / asked)))


def test_solve_prints_the_bound_and_says_when_best_gives_more(bdris):
    rng = np.random.default_rng(0)
    np.savez("in.npz", H=gaussian(rng, 3, 16, 2), E=gaussian(rng, 3, 16, 1) @ gaussian(rng, 3, 1, 4))
    command = ["solve", "in.npz", "--power-db", 10, "--method"]
    poor, best = (bdris(*command, method, "--json") for method in ("manifold", "best"))
    assert (
        poor["best_gain"] == pytest.approx(best["wsr_mean"] / poor["wsr_mean"] - 1)
        and poor["best_gain"] > 0.02
    )
    assert best["wsr_mean"] == pytest.approx(best["upper_bound_mean"], rel=0.06)
    text = bdris(*command, "manifold").out
    assert (
        f"--method best gives {poor['best_gain']:.1%} more" in text
        and f"{poor['upper_bound_mean']:.4f}" in text
    )
    assert "gives" not in bdris(*command, "riemannian").out


@pytest.mark.parametrize(("task", "times"), [("IID", 1), ("Fair", 8)])
def test_the_bound_is_computed_once_unless_each_policy_has_its_own_weights(task, times, monkeypatch):
    bounds = []
    together = playing.upper_bounds
    monkeypatch.setattr(
        playing, "upper_bounds", lambda given: bounds.extend(map(upper_bound, given)) or together(given)
    )
    rows = benchmark(f"BDRIS-{task}-v0", None, 1, arguments=SHORT, cache=False)["rows"]
    assert len(bounds) == 3 * times
    assert np.mean([row["upper_bound_mean"] for row in rows]) == pytest.approx(np.mean(bounds))
    settings = {"num_envs": 2, "evaluations": 1, "validation_episodes": 1}
    train(f"BDRIS-{task}-v0", "ppo", "run", steps=8, arguments=SHORT, settings=settings)
    assert len(bounds) == 3 * times


def test_a_users_policy_keeps_its_row_beside_a_baseline_of_its_name():
    def best(observation):
        return np.zeros(40)

    strongest = partial(OraclePolicy, method="best")
    rows = benchmark("BDRIS-IID-v0", [best, strongest, "baselines", "zero"], 1, arguments=SHORT)["rows"]
    assert len(rows) == 9 and rows[0]["score"] == by_name({"rows": rows})["zero"]["score"]
    assert rows[1]["ratio_to_best"] == rows[-1]["ratio_to_best"] == 1


def test_a_utility_that_rests_on_its_floor_is_told_and_jains_index_is_not_bent():
    with pytest.warns(UserWarning, match="flatters policies that starve"):
        scores = evaluate("BDRIS-Fair-v0", "best", 1, arguments={"episode_length": 1, "tx_power_dbm": -70})
    assert scores["jain_index"] == pytest.approx(1 / 8)


@pytest.mark.filterwarnings("ignore:the compact decoder knows only")
def test_the_loss_of_a_genies_labels_is_against_the_true_channels():
    arguments = {"episode_length": 4, "csi_history": 1}
    with pytest.warns(UserWarning, match="the labels keep"):
        dataset = collect("BDRIS-Stale-v0", 1, "genie", method="best-genie", arguments=arguments)
    earned = (
        dataset[0].rewards.mean()
        / evaluate("BDRIS-Stale-v0", "best-genie", 1, 0, arguments=arguments)["wsr_mean"]
    )
    assert (
        dataset.storage.metadata["bdris"]["labels"]["kept"] == pytest.approx(earned, abs=0.03)
        and earned < 0.8
    )
