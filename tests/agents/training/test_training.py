import json
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from bdris_agents import collect, evaluate, load_policy, torch_weighted_sum_rate, train
from bdris_agents._jobs.scenario import EVALUATION_SEEDS, VALIDATION_SEEDS
from bdris_agents._networks.actors import MatrixActor
from bdris_agents._networks.features import GramFeatures
from bdris_agents._training import reinforcement
from bdris_env._simulation.simulator import Simulator
from bdris_solvers import weighted_sum_rate
from support import make, random_problem, random_start

SHORT = {"episode_length": 5}
BRIEF = {"evaluations": 2, "validation_episodes": 1}
TINY = {
    "ppo": {"steps": 64, "num_envs": 4, "n_steps": 4, "batch_size": 16},
    "sac": {"steps": 16, "num_envs": 4, "warm_up_steps": 0, "batch_size": 8, "buffer_size": 100, "width": 8},
    "td3": {"steps": 16, "num_envs": 4, "warm_up_steps": 0, "batch_size": 8, "buffer_size": 100, "width": 8},
    "dagger": {"steps": 4, "episodes_per_round": 1, "batch_size": 8},
    "unfolded": {"steps": 2, "batch_size": 2, "layers": 3},
}


def tiny(algo, out="run", arguments=SHORT, settings=None, **options):
    return train(
        "BDRIS-Mobile-v0",
        algo,
        out,
        arguments=arguments,
        settings=BRIEF | TINY[algo] | (settings or {}),
        **options,
    )


def test_the_demo_agent_learns_to_pass_fp_psla(bdris):
    scores = bdris("demo", "--steps", 30_000, "--episodes", 2, "--set", "episode_length=25", "--json")
    wsr = {row["policy"]: row["wsr_mean"] for row in scores["rows"]}
    assert wsr["genie"] > wsr["ppo"] > 1.1 * wsr["fp-psla"] > wsr["zero"]
    assert Path("runs/demo/demo.png").exists()


def test_cloning_beats_the_zero_action_and_ppo_starts_from_it():
    collect("BDRIS-IID-v0", 5, "labels")
    cloned = train(
        "BDRIS-IID-v0", "bc", "bc", steps=150, dataset="labels", settings=BRIEF | {"batch_size": 32}
    )
    assert cloned["curve"][-1]["wsr_mean"] > 1.01 * cloned["references"]["zero"]["wsr_mean"]
    tuned = train("BDRIS-IID-v0", "ppo", "ppo", init="bc", settings=BRIEF | TINY["ppo"])
    assert tuned["curve"][0]["wsr_mean"] == cloned["curve"][-1]["wsr_mean"] != tuned["curve"][-1]["wsr_mean"]
    with pytest.raises(ValueError, match=r"another environment \(mobility was"):
        train("BDRIS-Mobile-v0", "bc", "other", dataset="labels")


def test_unfolded_learns_and_serves_other_sizes():
    settings = BRIEF | {"batch_size": 8, "layers": 6}
    record = train(
        "BDRIS-IID-v0", "unfolded", "run", steps=30, settings=settings, arguments={"episode_length": 20}
    )
    assert record["curve"][-1]["wsr_mean"] > 1.005 * record["curve"][0]["wsr_mean"]
    larger = {"num_elements": 40, "episode_length": 10}
    ours, oracle = (
        evaluate("BDRIS-IID-v0", policy, 1, arguments=larger)["wsr_mean"] for policy in ("run", "oracle")
    )
    assert ours > 0.97 * oracle


@pytest.mark.parametrize(
    ("algo", "arguments"),
    [
        ("ppo", {"action_mode": "matrix"}),
        ("ppo", {"num_users": 6, "csi_history": 2}),
        ("sac", {}),
        ("td3", {}),
        ("dagger", {"action_mode": "residual"}),
        ("dagger", {"direct_link": True, "group_size": 4}),
        ("unfolded", {"direct_link": True, "group_size": 4, "weights": "random"}),
    ],
)
def test_a_reloaded_run_scores_as_it_did_in_training(algo, arguments, monkeypatch):
    seeds, reset = [], Simulator.reset
    monkeypatch.setattr(
        Simulator,
        "reset",
        lambda self, rngs: seeds.extend(r.bit_generator.seed_seq.entropy for r in rngs) or reset(self, rngs),
    )
    curve = tiny(algo, arguments=SHORT | arguments)["curve"]
    assert seeds and not any(seed in EVALUATION_SEEDS for seed in seeds)
    assert curve[-1]["wsr_mean"] != curve[0]["wsr_mean"]
    scores = evaluate("BDRIS-Mobile-v0", "run", 1, VALIDATION_SEEDS.start, arguments=SHORT | arguments)
    assert scores["wsr_mean"] == pytest.approx(curve[-1]["wsr_mean"], rel=1e-6)
    logged = EventAccumulator("run/tensorboard").Reload().Scalars("validation/wsr_mean")
    assert [event.step for event in logged] == [point["step"] for point in curve]
    assert Path("run/learning_curve.png").exists()


def test_a_seed_repeats_a_run():
    first, second, other = (
        tiny("ppo", out, seed=seed)["curve"][-1]["wsr_mean"] for out, seed in zip("abc", (1, 1, 2))
    )
    assert first == second != other


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_an_interrupted_run_resumes_from_its_checkpoint(algo, monkeypatch):
    starts, advance = [], reinforcement.Reinforcer.advance

    def interrupted_once(self, start, *rest):
        starts.append((start, self.model.num_timesteps))
        if len(starts) == 2:
            raise KeyboardInterrupt
        return advance(self, start, *rest)

    monkeypatch.setattr(reinforcement.Reinforcer, "advance", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        tiny(algo)
    total = TINY[algo]["steps"]
    assert [point["step"] for point in tiny(algo)["curve"]] == [0, total // 2, total]
    assert starts[1] == starts[2] == (total // 2, total // 2)
    assert tiny(algo, steps=2 * total)["curve"][-1]["step"] == 2 * total
    with pytest.raises(FileExistsError, match="seed was 0, now 1"):
        tiny(algo, steps=2 * total, seed=1)


def test_loading_names_a_mismatch_a_newer_format_and_damage(bdris):
    tiny("ppo")
    line = bdris("evaluate", "BDRIS-Mobile-v0", "--policy", "run", "--set", "tx_power_dbm=30", fails=True)
    assert "tx_power_dbm was 20.0, now 30.0" in line
    assert load_policy("run", make("Mobile", num_elements=64), allow_mismatch=True).predict(np.ones(68))[
        0
    ].shape == (40,)
    with pytest.raises(ValueError, match="another size"):
        load_policy("run", make("Fair"), allow_mismatch=True)
    zipfile.ZipFile("run/model.zip", "w").close()
    with pytest.raises(ValueError, match="damaged"):
        load_policy("run", make("Mobile"))
    Path("run", "run.json").write_text(json.dumps({"format": "bdris-run", "format_version": 99}))
    with pytest.raises(ValueError, match="upgrade bdris-env"):
        load_policy("run", make("Mobile"))


def test_the_torch_wsr_matches_numpy_and_has_right_gradients():
    problem = random_problem(0, 4, 2, 3, direct=True, unequal=True)
    theta, W = random_start(np.random.default_rng(0), problem)
    arrays = (problem.H, problem.E, theta, W, problem.G, problem.weights, problem.noise)
    tensors = [torch.tensor(array, requires_grad=True) for array in arrays]
    assert torch_weighted_sum_rate(*tensors).item() == pytest.approx(
        weighted_sum_rate(problem, theta, W), rel=1e-12
    )
    assert torch.autograd.gradcheck(torch_weighted_sum_rate, tensors)
    assert torch_weighted_sum_rate(tensors[0].expand(2, 5, 4, 3), *tensors[1:]).shape == (2, 5)


def test_the_matrix_network_is_equivariant():
    env, order, phases = make("IID"), [2, 0, 3, 1], np.exp(1j * np.array([0.3, 1.0, -2.0, 2.5]))
    env.reset(seed=0)
    station = env._simulator.station
    known = station.known
    moved = known._replace(
        H=known.H[..., order] * phases * 1j, E=(known.E[..., order] * phases).copy(order="C")
    )
    torch.manual_seed(0)
    actor = MatrixActor(
        GramFeatures({name: (s.start, s.stop) for name, s in env.observation_layout.items()}), 16
    )
    for parameter in actor.parameters():
        torch.nn.init.normal_(parameter, std=0.2)
    before, after = (
        actor(torch.from_numpy(station.observer.observe(state, station.demand, station.held)))[0]
        .detach()
        .numpy()
        for state in (known, moved)
    )
    C, moved_C = (action[:32].view(np.complex64).reshape(4, 4) for action in (before, after))
    assert np.allclose(moved_C, phases.conj()[:, None] * C[order][:, order] * phases, atol=1e-4)
    assert np.allclose(after[32:].reshape(2, 4), before[32:].reshape(2, 4)[:, order], atol=1e-4)
    assert np.abs(C - np.diag(C.diagonal())).max() > 0.01


def test_a_resumed_run_says_so_and_a_damaged_or_missing_file_is_named():
    quick = {"num_envs": 2, "width": 4, "batch_size": 4, "evaluations": 1, "validation_episodes": 1}
    options = {"arguments": {"episode_length": 1}, "settings": quick | {"gradient_steps": 1}}
    buffer, model = Path("run/replay_buffer.pkl"), Path("run/model.zip")
    train("BDRIS-IID-v0", "td3", "run", steps=4, **options)
    assert not Path("run/resumed.txt").exists()
    buffer.write_bytes(buffer.read_bytes()[:1000])
    with pytest.raises(ValueError, match=r"replay_buffer\.pkl is damaged"):
        train("BDRIS-IID-v0", "td3", "run", steps=8, **options)
    buffer.unlink()
    with pytest.warns(UserWarning, match="empty buffer"), pytest.warns(UserWarning, match="an unbroken run"):
        train("BDRIS-IID-v0", "td3", "run", steps=8, **options)
    assert "resumed at step 4" in Path("run/resumed.txt").read_text()
    content = bytearray(model.read_bytes())
    content[len(content) // 2] ^= 255
    model.write_bytes(content)
    with pytest.raises(ValueError, match=r"model\.zip is damaged"):
        train("BDRIS-IID-v0", "td3", "run", steps=12, **options)


def test_training_leaves_no_thread_running():
    before = set(threading.enumerate())
    tiny("ppo")
    assert (
        not {thread for thread in threading.enumerate() if "tensorboard" in type(thread).__module__} - before
    )
