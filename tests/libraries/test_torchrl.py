"""TorchRL builds the tasks in its usual ways, and sees Gymnasium's own episodes."""

import gymnasium as gym
import numpy as np
import pytest

from bdris_agents import evaluate
from support import make

envs = pytest.importorskip("torchrl.envs")
ID, SHORT = "BDRIS-Mobile-v0", {"episode_length": 3}
BUILDERS = {
    "single": lambda: envs.GymEnv(ID, backend="gymnasium", **SHORT),
    "batched": lambda: envs.GymEnv(f"bdris_env:{ID}", num_envs=2, **SHORT),
    "same step": lambda: envs.GymWrapper(gym.make_vec(ID, 2, autoreset_mode="SameStep", **SHORT)),
    "disabled": lambda: envs.GymWrapper(gym.make_vec(ID, 2, autoreset_mode="Disabled", **SHORT)),
}


@pytest.mark.parametrize("kind", BUILDERS)
def test_a_rollout_is_the_episode_of_its_seed(kind):
    env = BUILDERS[kind]()
    env.set_seed(5)
    steps = env.rollout(7, break_when_any_done=False).reshape(-1, 7)
    env.close()
    for place, own in enumerate(steps):
        plain = make("Mobile", **SHORT)
        plain.reset(seed=5 + place)  # as set_seed does; the rollout then resets again
        assert np.array_equal(plain.reset()[0], own["observation"][0])
        rewards = [plain.step(action.numpy())[1] for action in own["action"][:3]]
        assert own["next", "reward"][:3, 0].tolist() == pytest.approx(rewards, rel=1e-6)
        assert own["next", "truncated"][:, 0].tolist() == [False, False, True] * 2 + [False]


def test_the_example(example):
    variables, printed = example("with_torchrl.py")
    assert "single: 40 steps" in printed and "batch: 320 steps" in printed and "score: " in printed
    with pytest.raises(ValueError, match="pass it as a function"):
        evaluate(ID, variables["policy"], 1, arguments=SHORT)
