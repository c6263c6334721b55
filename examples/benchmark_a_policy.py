"""Score a policy of your own against the oracle, on the same channels."""

import gymnasium as gym
import numpy as np

import bdris_agents
import bdris_env  # noqa: F401  registers the environments

env = gym.make("BDRIS-Mobile-v1").unwrapped


def favour_strong_users(observation):
    """The two-stage design, with more power for the users whose channels are stronger."""
    gains = observation[env.observation_layout["gram_H"]].reshape(4, 4).diagonal()
    action = np.zeros(env.action_space.shape, np.float32)
    action[env.action_layout["powers"]] = 0.3 * np.log(gains / gains.mean())
    return action


for row in bdris_agents.benchmark("BDRIS-Mobile-v1", [favour_strong_users, "zero"], episodes=3)["rows"]:
    print(f"{row['policy']:20} {row['wsr_mean']:.2f} bit/s/Hz, {row['ratio_to_oracle']:.1%} of FP-PSLA")
