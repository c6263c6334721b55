"""Collect demonstrations, clone them offline with d3rlpy, and score the clone."""

import sys

import d3rlpy
import minari

import bdris_agents

TASK, NAME, SHORT = "BDRIS-Mobile-v0", "for-d3rlpy-v0", {"episode_length": 20}
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2000

bdris_agents.collect(TASK, 10, NAME, arguments=SHORT)
buffer, env = d3rlpy.datasets.get_minari(NAME)
# d3rlpy 2.8 takes each episode's final observation for the next one's first, which shifts all that follow.
for episode, stored in zip(buffer.episodes, minari.load_dataset(NAME)):
    episode.observations[:] = stored.observations[:-1]

model = d3rlpy.algos.BCConfig().create()
model.fit(buffer, steps, steps, logger_adapter=d3rlpy.logging.NoopAdapterFactory())
model.save("clone.d3")

for row in bdris_agents.benchmark(TASK, ["zero", "clone.d3"], 2, arguments=SHORT)["rows"]:
    print(f"{row['policy']:10} {row['score_mean']:.2f} bit/s/Hz")
