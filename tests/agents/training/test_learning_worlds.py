"""Scoring, collecting and training with a flying surface, and with several surfaces."""

import gymnasium as gym
import minari
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN

from bdris_agents import benchmark, collect, evaluate, load_policy, torch_decode, torch_score, train, tune
from bdris_env import parallel_env

UAV, MULTI = "BDRIS-UAV-v0", "BDRIS-Multi-v0"
BRIEF = {"evaluations": 1, "validation_episodes": 1}
SHORT = {"episode_length": 4}


def test_the_table_says_who_knows_the_map_and_who_hovers(bdris):
    options = ["benchmark", UAV, "--episodes", 2, "--set", "episode_length=8"]
    printed, table = bdris(*options).out, bdris(*options, "--json")
    rows = {row["policy"]: row for row in table["rows"]}
    assert "which no agent is shown: greedy, planner." in printed
    assert "stays where it starts: two-stage, pairing, fp-psla, riemannian, best." in printed
    assert rows["hover"]["score"] == rows["zero"]["score"] and table["best"]["policy"] in (
        "greedy",
        "planner",
    )
    assert (
        rows["hover"]["episode_energy_j_mean"]
        == rows["best"]["episode_energy_j_mean"]
        == pytest.approx(8 * 168.49)
    )
    assert all(0 < rows[name]["gap_to_bound"] < 0.15 for name in ("random", "planner", "best"))


def test_the_oracle_is_the_planner_and_a_tuned_one_knows_the_map_too():
    oracle, planner = (evaluate(UAV, name, 1, arguments=SHORT)["wsr"] for name in ("oracle", "planner"))
    assert oracle == planner
    tune(UAV, "tuned", policy="planner", trials=2, episodes=1, arguments=SHORT)
    assert evaluate(UAV, "tuned", 1, arguments=SHORT)["knows_the_map"]


def test_dqn_trains_and_gets_the_score_that_it_earns():
    arguments = SHORT | {"moves": "discrete"}
    env = gym.make(UAV, **arguments)
    model = DQN("MlpPolicy", env, buffer_size=50, learning_starts=8, seed=0).learn(16)
    model.save("dqn.zip")
    observation, rewards = env.reset(seed=7)[0], []
    for _ in range(4):
        observation, reward, *_ = env.step(model.predict(observation, deterministic=True)[0])
        rewards.append(reward)
    for policy in (model, "dqn.zip+none"):
        assert evaluate(UAV, policy, 1, 7, arguments=arguments)["wsr"] == pytest.approx([np.mean(rewards)])
    assert evaluate(UAV, "random", 1, 7, arguments=arguments)["episode_energy_j_mean"] < 4 * 168
    with pytest.raises(ValueError, match="probably trained with moves='discrete'"):
        evaluate(UAV, model, 1)
    with pytest.raises(ValueError, match="have another size here"):
        load_policy("pretrained", env, allow_mismatch=True)


@pytest.mark.parametrize(
    ("env_id", "arguments", "options"),
    [(UAV, {}, {}), (UAV, {"moves": "discrete"}, {"noise": 0.5}), (MULTI, {}, {"channels": True})],
)
def test_a_dataset_replays_and_is_cloned(env_id, arguments, options):
    collect(env_id, 2, "demo", arguments=SHORT | arguments, **options)
    dataset = minari.load_dataset("demo-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    first, _ = env.reset(seed=0)
    assert [env.step(action)[1] for action in episode.actions] == pytest.approx(episode.rewards)
    assert np.array_equal(episode.actions, episode.infos["expert_action"][:-1]) == ("noise" not in options)
    settings = BRIEF | {"steps": 60, "batch_size": 16, "width": 16, "network": "users", "learning_rate": 0.02}
    train(env_id, "bc", "run", arguments=SHORT | arguments, settings=settings, dataset="demo")
    action, label = load_policy("run", env).predict(first)[0], episode.infos["expert_action"][0]
    assert np.linalg.norm(action - label) <= np.linalg.norm(label) * (1 if env_id == MULTI else 0.5)


@pytest.mark.parametrize(
    ("env_id", "arguments", "algo", "settings"),
    [
        (UAV, {"moves": "discrete", "weights": "proportional-fair"}, "ppo", {"num_envs": 2, "n_steps": 4}),
        (UAV, {"direct_link": True, "csi_error_db": -10}, "dagger", {"episodes_per_round": 1}),
        (MULTI, {"num_users": 3}, "ppo", {"num_envs": 2, "network": "matrices"}),
        (MULTI, {"access": "rsma", "surface_rows": 2}, "direct", {"tries": 1, "layers": 1}),
        (MULTI, {}, "unfolded", {"layers": 2}),
        (MULTI, {"action_mode": "residual"}, "warm-start", {"n_steps": 2}),
    ],
)
def test_a_run_scores_as_it_was_validated(env_id, arguments, algo, settings):
    arguments, settings = SHORT | arguments, BRIEF | {"batch_size": 4} | settings
    curve = train(env_id, algo, "run", steps=3, arguments=arguments, settings=settings)["curve"]
    scored = evaluate(env_id, "run", 1, 2_000_000_000, arguments=arguments)
    assert scored["score_mean"] == pytest.approx(curve[-1]["score_mean"], rel=1e-5)


@pytest.mark.parametrize(
    ("env_id", "arguments", "algo", "message"),
    [
        (UAV, {}, "direct", "cannot steer a drone"),
        (UAV, {"moves": "discrete"}, "sac", "for moves='discrete' use ppo"),
        (
            MULTI,
            {"topology": "tree", "component": "varactor"},
            "direct",
            "several surfaces that are circuits",
        ),
    ],
)
def test_what_cannot_learn_there_is_refused(env_id, arguments, algo, message):
    with pytest.raises(ValueError, match=message):
        train(env_id, algo, "run", arguments=arguments)


@pytest.mark.parametrize("arguments", [{}, {"group_size": 4, "direct_link": True}, {"user_antennas": 2}])
def test_the_torch_decoder_gives_each_surface_its_own_c(arguments):
    envs = gym.make_vec(MULTI, 3, **arguments)
    envs.reset(seed=0)
    actions = torch.from_numpy(np.random.default_rng(0).uniform(-0.5, 0.5, envs.action_space.shape))
    scores, (theta, _) = torch_score(envs, actions), torch_decode(envs, actions)
    assert scores.numpy() == pytest.approx(envs.step(actions.numpy())[1], rel=1e-5)
    assert theta[2].numpy() == pytest.approx(envs.worlds[2].configuration[0], abs=1e-4)


def test_a_team_gets_the_score_that_it_earns_in_pettingzoo():
    pytest.importorskip("pettingzoo")
    team = {
        "station": lambda seen: np.tanh(seen[:8]),
        "surface_0": lambda seen: 0.1 * seen[:32],
        "surface_1": lambda seen: -0.1 * seen[32:64],
    }
    env, rewards = parallel_env(MULTI, **SHORT), []
    seen, _ = env.reset(seed=1_000_000_000)
    while env.agents:
        seen, shared, *_ = env.step({agent: team[agent](own) for agent, own in seen.items()})
        rewards.append(shared["station"])
    for policies, name in ((team, "team"), ([team], "team"), ({"mine": team}, "mine")):
        row = benchmark(MULTI, policies, 1, arguments=SHORT)["rows"][0]
        assert row["policy"] == name and row["wsr"] == pytest.approx([np.mean(rewards)])
    with pytest.raises(ValueError, match="this task's team has the agents"):
        evaluate("BDRIS-Mobile-v0", team, 1)
    with pytest.raises(ValueError, match="a team's station must be a function"):
        evaluate(MULTI, team | {"station": "best"}, 1)


@pytest.mark.parametrize("env_id", [UAV, MULTI, "BDRIS-IID-v0"])
def test_the_listed_arguments_can_be_typed_back(bdris, env_id):
    lines = set(bdris("arguments", env_id).out.splitlines()) - {"channel_conjugate=none"}  # a value there
    typed = [word for line in lines for word in ("--set", line)]
    assert bdris("arguments", "BDRIS-Paper-v0", *typed, "--json") == bdris("arguments", env_id, "--json")


def test_a_sweep_varies_the_number_of_surfaces(bdris):
    places = "surface_position_m=[150,50],[[150,50],[150,-50]]"
    rows = bdris(
        "sweep",
        MULTI,
        "--vary",
        places,
        "--policy",
        "best",
        "--episodes",
        2,
        "--set",
        "episode_length=1",
        "--json",
    )["rows"]
    assert rows[1]["score_mean"] > 1.4 * rows[0]["score_mean"]
