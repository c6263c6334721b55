"""A run that would not fit in memory is refused by name, and leaves no folder."""

from pathlib import Path

import pytest

from bdris_agents import train
from bdris_agents._training import memory

HUGE = 10**12


@pytest.mark.parametrize(
    ("algo", "settings", "cause"),
    [
        ("ppo", {"n_steps": HUGE}, "a rollout .* n_steps=1000000000000"),
        ("ppo", {"num_envs": 400_000, "n_steps": 1}, "num_envs=400000"),
        ("ppo", {"width": 10**6}, "the network .* width=1000000"),
        ("ppo", {"evaluations": HUGE}, "evaluations="),
        ("sac", {"buffer_size": HUGE, "steps": HUGE}, "the replay buffer .* buffer_size="),
        ("td3", {"batch_size": HUGE}, "a batch .* batch_size="),
        ("direct", {"layers": HUGE}, "the network .* layers="),
        ("direct", {"channels": 10**6}, "the network .* channels="),
        ("direct", {"batch_size": 400_000}, "batch_size=400000"),
        ("unfolded", {"layers": 10**5, "batch_size": 5000}, "a gradient step .* batch_size=5000 or layers="),
    ],
)
def test_a_setting_that_is_too_large(algo, settings, cause, monkeypatch):
    monkeypatch.setattr(memory, "_room_bytes", lambda: 2**32)
    with pytest.raises(ValueError, match=cause):
        train("BDRIS-Mobile-v0", algo, "run", settings=settings)
    assert not Path("run").exists()


def test_the_gradient_of_a_large_task(monkeypatch):
    monkeypatch.setattr(memory, "_room_bytes", lambda: 2**32)
    with pytest.raises(ValueError, match=r"4\.0 GiB .* batch_size=64"):
        train("BDRIS-RSMA-v0", "direct", "run", seeds=[0, 1], arguments={"num_users": 80})
    assert not Path("run").exists()
