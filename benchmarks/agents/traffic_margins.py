"""Traffic's pretrained agent against the rules, with paired intervals: on the preset and away from it."""

from functools import partial

import numpy as np
from scipy import stats

from bdris_agents import evaluate
from bdris_env import RulePolicy

EPISODES = 100
OPPONENTS = {
    "trimmed": "trimmed",
    "index": "index",
    "rollout": "rollout",
    "rollout of one slot": partial(RulePolicy, rule="rollout", horizon_slots=1, futures=2),
    "rollout with 128 futures": partial(RulePolicy, rule="rollout", futures=128),
}
ELSEWHERE = ({"arrival_rate": 0.24}, {"burstiness": 0.5}, {"deadline_slots": 4})


def compare(arguments: dict, opponents: dict) -> None:
    play = partial(
        evaluate, "BDRIS-Traffic-v0", episodes=EPISODES, arguments=arguments, allow_mismatch=True, jobs=2
    )
    agent = play("pretrained")
    print(f"{arguments or 'the preset'}: agent {agent['score_mean']:.4f} in {agent['decision_ms']:.2f} ms")
    for name, policy in opponents.items():
        row = play(policy)
        leads = 100 * np.subtract(agent["score"], row["score"])
        interval = stats.t.ppf(0.975, EPISODES - 1) * stats.sem(leads)
        print(
            f"  {name}: {row['score_mean']:.4f} in {row['decision_ms']:.2f} ms; "
            f"the agent leads by {leads.mean():.2f} ± {interval:.2f} points",
            flush=True,
        )


if __name__ == "__main__":
    compare({}, OPPONENTS)
    for arguments in ELSEWHERE:
        compare(arguments, {"trimmed": "trimmed", "index": "index"})
