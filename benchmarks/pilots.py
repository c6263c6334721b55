"""What soundings cost in a step, how long `posterior` takes, and the figures behind the task's preset."""

import gymnasium as gym

from bdris_agents import benchmark, evaluate
from environment_speed import stepper
from modes import ratio

ID = "BDRIS-Pilots-v0"
KNOWN = {"soundings": None, "beam_sounding": False}
# These episodes are not those of the leaderboard.
SEED = 100
EPISODES = 8
VARIATIONS = [
    {},
    {"soundings": 3},
    {"soundings": 6},
    {"beam_sounding": False},
    {"rician_factor_db": None},
    {"rician_factor_db": 10},
    {"sounding_patterns": "agent"},
]


def speed():
    for arguments in ({}, {"soundings": 10, "beam_sounding": False}, {"soundings": 10, "group_size": 1}):
        envs = [gym.make_vec(ID, 256, **arguments | own) for own in ({}, KNOWN)]
        cost = ratio(*(stepper(each, 20) for each in envs))
        print(f"a step of 256 with {arguments} ÷ a matrix step: {cost:.2f}")
    rows = benchmark(ID, ["posterior"], 2, cache=False)["rows"]
    ours, genie = (row["decision_ms"] for row in rows)
    print(f"posterior decides in {ours:.0f} ms, which is {ours / genie:.1f} calls of best")


def preset():
    for variation in VARIATIONS:

        def wsr(policy, variation=variation, **more):
            arguments = variation | more | {"episode_length": 50}
            return evaluate(ID, policy, EPISODES, SEED, arguments=arguments)["wsr_mean"]

        genie = wsr("best-genie")
        shares = ", ".join(f"{rule} {wsr(rule) / genie:.2f}" for rule in ("codebook", "lmmse", "posterior"))
        gain = genie / wsr("best-genie", group_size=1) - 1
        print(
            f"{variation}: the genie has {genie:.1f}, {gain:.0%} over a diagonal surface; of that {shares}",
            flush=True,
        )


if __name__ == "__main__":
    speed()
    preset()
