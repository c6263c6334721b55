"""A policy that solves each slot. It acts on single and vector environments, wrapped or not."""

import gymnasium as gym
import numpy as np

import bdris_env
from bdris_solvers import solve


class MySolverPolicy(bdris_env.ModelBasedPolicy):
    """Solves the known problem from the last slot's answer, and never earns less than the zero action."""

    def __init__(self, env, method="riemannian"):
        super().__init__(env)
        self.method, self.latest = method, {}

    def act(self, world):
        problem = world.known_problem()  # a genie would take world.true_problem()
        _, step = world.slot
        solution = solve(problem, self.method, start=self.latest.get(world) if step else None)
        self.latest[world] = solution.theta, solution.W
        action = world.encode(solution.theta, solution.W)
        return max(action, np.zeros_like(action), key=lambda each: problem.weights @ world.rates(each))


if __name__ == "__main__":
    for make_policy in (MySolverPolicy, bdris_env.OraclePolicy):
        envs = gym.make_vec("BDRIS-Mobile-v1", 4)
        policy, (observations, _), earned = make_policy(envs), envs.reset(seed=0), []
        for _ in range(20):
            observations, rewards, *_ = envs.step(policy.predict(observations)[0])
            earned.append(rewards)
        print(f"{make_policy.__name__:14} {np.mean(earned):.2f} bit/s/Hz")
