"""Collect demonstrations, clone them, and score the clone on other seeds."""

import sys

import bdris_agents

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 50
name = f"example-{episodes}"

bdris_agents.collect("BDRIS-IID-v0", episodes, name, progress=True)
settings = {"evaluations": 2, "validation_episodes": 1}
bdris_agents.train("BDRIS-IID-v0", "bc", f"runs/{name}", dataset=name, steps=15 * episodes, settings=settings)

for row in bdris_agents.benchmark("BDRIS-IID-v0", ["zero", f"runs/{name}"], episodes=2)["rows"]:
    print(f"{row['policy']:16} {row['wsr_mean']:.2f} bit/s/Hz, {row['ratio_to_oracle']:.1%} of FP-PSLA")
