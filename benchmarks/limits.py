"""The size of what the models leave out, and the rules for late channels away from the preset."""

import sys

import gymnasium as gym
import numpy as np

from bdris_agents import evaluate
from bdris_env import ModelBasedPolicy, RulePolicy
from bdris_solvers import Problem, solve

SEED = 10**9


def late_channels():
    changes = [
        {"speed_mps": [1, 3]},
        {"speed_mps": [15, 30]},
        {"csi_delay_slots": 3},
        {"csi_error_db": -15},
        {"rician_factor_db": 5, "direct_link": True},
    ]
    for arguments in changes:
        ours, theirs = (
            evaluate("BDRIS-Stale-v0", name, 10, arguments=arguments)
            for name in ("wiener", "best-predictive")
        )
        print(
            f"Stale, {arguments}: wiener {ours['score_mean']:.2f}, best-predictive {theirs['score_mean']:.2f}"
        )


def noisy_rate_splitting():
    noisy = {"tx_power_dbm": 45, "csi_error_db": -10, "episode_length": 1}
    for access in ("sdma", "rsma"):
        for name in ("best", "wiener", "autodiff"):
            scores = evaluate("BDRIS-Mobile-v0", name, 40, arguments=noisy | {"access": access})
            print(f"an error of -10 dB, {access}: {name} {scores['score_mean']:.2f}")


def chosen_rates():
    """The station sends at the rates that `wiener` expects, less a margin. A rate too high is lost."""
    envs = gym.make_vec("BDRIS-Stale-v0", 20, action_mode="matrix")
    rule = RulePolicy(envs, "wiener")
    observations, _ = envs.reset(seed=SEED)
    expected = []
    true = []
    for _ in range(envs.config.episode_length):
        actions = rule.predict(observations)[0]
        plans = map(rule.plan, envs.worlds)
        expected.append([rates_of(plan.problem, plan.theta, plan.W) for plan in plans])
        observations, _, _, _, info = envs.step(actions)
        true.append(info["rates"])
    sent = np.maximum(np.subtract.outer(expected, np.arange(0, 3, 0.1)), 0)
    delivered = (sent * (sent <= np.array(true)[..., None])).sum(axis=2).mean(axis=(0, 1))
    credited = np.sum(true, axis=2).mean()
    print(f"wiener is credited with {credited:.1f}, and with chosen rates delivers {delivered.max():.1f}")


def rates_of(problem, theta, W):
    powers = np.abs(problem.H.conj().T @ theta @ problem.E @ W) ** 2
    return np.log2((problem.noise + powers.sum(1)) / (problem.noise + powers.sum(1) - powers.diagonal()))


class InTurns(ModelBasedPolicy):
    """Serves the first half of the users in even slots, and the others in odd ones."""

    def act(self, world):
        problem = world.known_problem()
        problem.weights = 1.0 * (np.arange(4) // 2 == world.slot[1] % 2)
        solution = solve(problem, "best")
        return world.encode(solution.theta, solution.W)


def taking_turns():
    envs = gym.make_vec("BDRIS-RSMA-v0", 20, access="sdma", action_mode="matrix")
    policy = InTurns(envs)
    observations, _ = envs.reset(seed=SEED)
    rates = [
        envs.step(policy.predict(observations)[0])[4]["rates"] for _ in range(envs.config.episode_length)
    ]
    print(f"SDMA in turns gives the worst user a mean of {np.mean(rates, axis=0).min(axis=1).mean():.2f}")


def element_gains():
    """A flat element of half a wavelength has the gain π·cos θ, at the angle θ from its normal."""
    envs = gym.make_vec("BDRIS-UAV-v0", 20)
    config = envs.config
    rule = RulePolicy(envs, "follow")
    observations, _ = envs.reset(seed=SEED)
    rows = []
    for slot in range(config.episode_length):
        observations, _, _, _, info = envs.step(rule.predict(observations)[0])
        places = zip(envs.worlds, info["drone_position_m"], envs._simulator.world.positions)
        for world, drone, users in places if slot % 5 == 0 else ():
            ends = np.vstack([config.bs_position_m, np.insert(users, 2, config.area_center_m[2], axis=1)])
            cosines = (drone - ends)[:, 2] / np.linalg.norm(drone - ends, axis=1)
            roots = np.sqrt(np.pi * cosines)
            usual = world.known_problem()
            flat = Problem(usual.H * roots[1:], usual.E * roots[0], usual.power, noise=usual.noise)
            rows.append(
                [
                    np.degrees(np.arcsin(cosines[0])),
                    *(solve(each, "riemannian").wsr for each in (usual, flat)),
                ]
            )
    print(
        "the station is {:.1f}° off the plane; the WSR is {:.2f}, or {:.2f} with flat elements".format(
            *np.mean(rows, 0)
        )
    )


def other_towns():
    """The same streets, with the preset's heights and open squares shuffled among the blocks."""
    heights = [box[4] for box in gym.spec("BDRIS-UAV-v0").kwargs["buildings"]] + [0] * 3
    for town in range(5):
        shuffled = np.random.default_rng(town).permutation(heights).reshape(4, 4)
        buildings = [
            [25 + 70 * x, 25 + 70 * y, 65 + 70 * x, 65 + 70 * y, int(height)]
            for (y, x), height in np.ndenumerate(shuffled)
            if height
        ]
        agent, rule = (
            evaluate("BDRIS-UAV-v0", name, 30, arguments={"buildings": buildings}, allow_mismatch=True)[
                "score"
            ]
            for name in ("pretrained", "follow")
        )
        lead = np.subtract(agent, rule) / np.mean(rule)
        half = 2.045 * lead.std(ddof=1) / np.sqrt(len(lead))
        print(f"town {town}: follow {np.mean(rule):.2f}, ppo ÷ follow {1 + lead.mean():.3f} ± {half:.3f}")


if __name__ == "__main__":
    for measure in (
        late_channels,
        noisy_rate_splitting,
        chosen_rates,
        taking_turns,
        element_gains,
        other_towns,
    ):
        if measure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            measure()
