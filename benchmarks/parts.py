"""What a part costs in a step, and what `autodiff` reaches in how much time."""

import gymnasium as gym
import numpy as np

from bdris_agents import benchmark, evaluate
from bdris_env import Part
from bdris_solvers import solve
from bdris_solvers._problems import varied
from environment_speed import stepper
from modes import ratio

WORLDS = 40
TASKS = {
    "WSR": ("BDRIS-Mobile-v1", {}),
    "WSR at 45 dBm": ("BDRIS-Mobile-v1", {"tx_power_dbm": 45}),
    "max-min": ("BDRIS-Mobile-v1", {"objective": "max-min", "tx_power_dbm": 30}),
    "RSMA": ("BDRIS-RSMA-v0", {}),
}


class Empty(Part):
    pass


class Idle(Part):
    """Has every method, and an entry in the action, the observation and `info`, but changes nothing."""

    action_size = 1

    def observe(self, known):
        return {"last_entry": known.action}

    def send(self, slot):
        return slot

    def rates(self, slot):
        return slot.rates

    def reward(self, slot):
        return slot.reward

    def advance(self, slot):
        return {"entry": slot.action}


class AntennaLimits(Part):
    """No antenna sends more than an equal share of the power."""

    def send(self, slot):
        loads = (abs(slot.W) ** 2).sum(2)[:, :, None] / (slot.power / slot.W.shape[1])
        return slot.replace(W=slot.W / loads.clip(min=1) ** 0.5)


def mixing(elements):
    scattered = np.random.default_rng(1).standard_normal((elements, 2 * elements)).view(complex)
    return np.eye(elements) + 0.6 * scattered / np.sqrt(2 * elements)


class MixedChannels(Part):
    """H becomes M·H, so `best` on that channel is a rival that knows the twist."""

    def __init__(self, config):
        self.M = mixing(config.num_elements)

    def send(self, slot):
        return slot.replace(H=slot.xp.asarray(self.M) @ slot.H)


class MixedSurface(MixedChannels):
    """The same twist as a change of Θ, which no start of `autodiff` can see through."""

    def send(self, slot):
        return slot.replace(theta=slot.xp.asarray(self.M.conj().T.copy()) @ slot.theta)


class MixedAntennas(Part):
    """W becomes M·W, as if E were E·M."""

    def send(self, slot):
        return slot.replace(W=slot.xp.asarray(mixing(slot.W.shape[1])) @ slot.W)


def best_on_mixed_antennas(problem):
    return solve(varied(problem, E=problem.E @ mixing(problem.E.shape[1])), "best")


def best_on_mixed_channels(problem):
    return solve(varied(problem, H=mixing(len(problem.H)) @ problem.H), "best")


def optimum_under_antenna_limits(problem):
    """For one user, Θ turns E·w onto h, so the beam's phases must maximise ‖E·w‖. Many starts find them."""
    L = problem.E.shape[1]
    gram = problem.E.conj().T @ problem.E
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((L, 200)))
    for _ in range(500):
        phases = np.exp(1j * np.angle(gram @ phases))
    gain = np.vecdot(phases.T, (gram @ phases).T).real.max() * np.linalg.norm(problem.H) ** 2
    return problem.weights[0] * np.log2(1 + gain * problem.power / L / problem.noise[0])


def steps():
    for part in (Empty, Idle):
        for batch in (256, 64):
            envs = [gym.make_vec("BDRIS-Mobile-v1", batch, parts=parts) for parts in ([part], [])]
            cost = ratio(*(stepper(each, 100) for each in envs))
            print(f"a step of {batch} with {part.__name__} ÷ without: {cost:.2f}")


def shares(name, reached, known):
    worst = np.min(np.divide(reached, known))
    print(f"autodiff ÷ {name}: {np.sum(reached) / np.sum(known):.4f}, at worst {worst:.4f}")


def quality():
    for name, (env_id, arguments) in TASKS.items():
        for part in (None, MixedChannels, MixedAntennas, MixedSurface):
            own = arguments | {"episode_length": 1, "parts": part}
            solver = best_on_mixed_antennas if part is MixedAntennas else best_on_mixed_channels
            rival = {"solver": solver} if part else {"policy": "best"}
            known = evaluate(env_id, episodes=WORLDS, arguments=own, **rival)["score"]
            reached = evaluate(env_id, "autodiff", WORLDS, arguments=own)["score"]
            shares(f"best on {name}, with {part.__name__ if part else 'no twist'}", reached, known)
    arguments = {"num_users": 1, "tx_power_dbm": 0, "episode_length": 1, "parts": [AntennaLimits]}
    scores = evaluate("BDRIS-Mobile-v1", "autodiff", WORLDS, arguments=arguments)
    envs = gym.make_vec("BDRIS-Mobile-v1", WORLDS, **arguments)
    envs.reset(seed=scores["seed"])
    optima = [optimum_under_antenna_limits(world.true_problem()) for world in envs.worlds]
    shares("the optimum for one user under antenna limits", scores["score"], optima)


def speed():
    for episodes in (20, 50):
        arguments = {"episode_length": 5, "parts": [AntennaLimits]}
        rows = benchmark("BDRIS-Mobile-v1", ["autodiff", "best"], episodes, arguments=arguments)["rows"]
        ours, best = (row["decision_ms"] for row in rows[:2])
        print(f"autodiff on {episodes} episodes: {ours:.0f} ms a slot, or {ours / best:.0f} calls of best")


if __name__ == "__main__":
    steps()
    quality()
    speed()
