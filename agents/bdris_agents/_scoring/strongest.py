"""Which classical policy is the strongest. One that has no row, and is clearly behind, leaves early."""

from collections.abc import Callable, Mapping, Sequence

from bdris_env import Config

from .playing import Episode
from .summary import Results

_FIRST_EPISODES = 3
# A contender leaves when the whole 95% interval of its ratio to the leader is under this.
_CLEARLY_BEHIND = 0.98

Scored = dict[str, list[Episode]]


def strongest_of(
    contenders: Sequence[str],
    finished: Mapping[str, list[Episode]],
    play: Callable[[dict[str, str], range], Scored],
    seeds: range,
    config: Config,
) -> tuple[str, Results]:
    """Those that are not `finished` play in rounds, each as long as all before it."""
    scored, left, done = {name: list(finished.get(name, ())) for name in contenders}, list(contenders), 0
    leader = left[0]
    while done < len(seeds):
        playing, end = {name: name for name in left if name not in finished}, max(_FIRST_EPISODES, 2 * done)
        if playing.keys() <= {leader} or end > 0.7 * len(seeds):  # nobody can leave, or too little is left
            end = len(seeds)
        for name, episodes in play(playing, seeds[done:end]).items() if playing else ():
            scored[name] += episodes
        results, done = {name: Results(scored[name][:end], config) for name in left}, end
        leader = max(left, key=lambda name: results[name].mean())
        left = [name for name in left if name in finished or not _is_behind(results[name], results[leader])]
    return leader, results[leader]


def _is_behind(results: Results, leader: Results) -> bool:
    ratio, interval = results.score_ratio(leader)
    return ratio is not None and interval is not None and ratio + interval < _CLEARLY_BEHIND
