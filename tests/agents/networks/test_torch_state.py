"""Our networks neither depend on torch's global settings nor change them."""

import random
from contextlib import contextmanager
from unittest import mock

import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import evaluate, load_policy, torch_decode, torch_score, train
from samples.make_samples import SMALL
from support import SAMPLES, make

IDS = [name for name in gym.registry if name.startswith("BDRIS")]
BRIEF = {"evaluations": 1, "validation_episodes": 1}


def generators():
    return (
        random.getstate(),
        np.random.get_state()[1].tolist(),
        np.random.get_state()[2],
        torch.get_rng_state().tolist(),
    )


@contextmanager
def unusual_settings():
    """The meta device stands in for a GPU, and a mock for its generators. All must be left as they are."""
    before = generators()
    torch.set_default_dtype(torch.float64)
    torch.set_default_device("meta")
    try:
        with mock.patch("torch.cuda.manual_seed_all") as reseed:
            yield
        assert (torch.get_default_dtype(), torch.get_default_device().type) == (torch.float64, "meta")
    finally:
        torch.set_default_dtype(torch.float32)
        torch.set_default_device(None)
    assert generators() == before and not reseed.called


@pytest.mark.parametrize("env_id", IDS)
def test_pretrained_agents(env_id):
    env = gym.make(env_id)
    observation, _ = env.reset(seed=0)
    usual = load_policy("pretrained", env).predict(observation)[0]
    with unusual_settings():
        assert np.array_equal(load_policy("pretrained", env).predict(observation)[0], usual)


@pytest.mark.parametrize("run", sorted(SAMPLES.glob("format-1/runs/*")), ids=lambda run: run.name)
def test_run_folders(run):
    def score():
        return evaluate("BDRIS-Stale-v0", run, 1, arguments=SMALL)["score"]

    usual = score()
    with unusual_settings():
        assert score() == usual


@pytest.mark.parametrize(
    ("algo", "settings"), [("ppo", {"num_envs": 2, "batch_size": 8}), ("direct", {"batch_size": 4})]
)
def test_training(algo, settings):
    def score(out):
        for steps in (4, 8):  # the second resumes
            record = train("BDRIS-IID-v0", algo, out, steps=steps, arguments=SMALL, settings=BRIEF | settings)
        return record["curve"][-1]["score_mean"]

    usual = score("usual")
    random.seed(1), np.random.seed(1), torch.manual_seed(1)
    with unusual_settings():
        assert score("unusual") == usual


@pytest.mark.parametrize(
    ("task", "arguments"), [("IID", {}), ("Stale", {"direct_link": True}), ("Fair", {"group_size": 4})]
)
def test_the_transforms_of_torch_func_give_autograds_gradient(task, arguments):
    env = make(task, **arguments)
    env.reset(seed=0)
    action = torch.tensor(
        np.random.default_rng(0).uniform(-0.3, 0.3, env.action_space.shape), requires_grad=True
    )
    for function in (lambda a: torch_score(env, a), lambda a: torch_decode(env, a)[0].real.sum()):
        [right] = torch.autograd.grad(function(action), action)
        assert right.norm() > 0.01
        for transform in (torch.func.grad, torch.func.jacrev):
            assert torch.allclose(transform(function)(action.detach()), right)
        with unusual_settings():
            assert torch.allclose(torch.autograd.grad(function(action), action)[0], right)
