"""Play a TorchRL policy in one environment and in a batch, and score it."""

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import GymEnv, GymWrapper

import bdris_agents
import bdris_env  # noqa: F401  registers the ids

TASK, SHORT = "BDRIS-Mobile-v0", {"episode_length": 20}

single = GymEnv(TASK, **SHORT)
# TorchRL resets a batch itself, so the environment must not.
batch = GymWrapper(gym.make_vec(TASK, 8, autoreset_mode=gym.vector.AutoresetMode.DISABLED, **SHORT))

network = torch.nn.Sequential(torch.nn.LazyLinear(single.action_spec.shape[-1]), torch.nn.Tanh())
policy = TensorDictModule(network, in_keys=["observation"], out_keys=["action"])
for name, env in (("single", single), ("batch", batch)):
    with torch.no_grad():
        steps = env.rollout(40, policy, break_when_any_done=False)
    print(f"{name}: {steps.numel()} steps, {steps['next', 'reward'].mean():.2f} bit/s/Hz")


@torch.no_grad()
def act(observation):
    return network(torch.from_numpy(observation)).numpy()


print(f"score: {bdris_agents.evaluate(TASK, act, 2, arguments=SHORT)['score_mean']:.2f} bit/s/Hz")
