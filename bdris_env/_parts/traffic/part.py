"""The part for traffic."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check

from ..._arguments import one_or_each, refuse_other_links
from ..._station import Builder
from ..fairness import Fairness
from ..part import TaskPart
from ..rules import Rule
from ..score import SUM_RATE, Column, Score
from .arguments import TrafficArguments
from .counting import count_packets, packet_figures
from .packets import COUNTS, Packets
from .panel import QueuePanel
from .queues import Backlog
from .rollout import ROLLOUT_PARAMETERS, rollout
from .scheduling import GIVE_UP_PARAMETERS, INDEX_PARAMETERS, equal, give_up, index, max_weight, oldest_first
from .situation import Situation
from .trimming import TRIMMED_PARAMETERS, trimmed


class Traffic(TaskPart):
    name = "traffic"
    arguments = TrafficArguments
    example_id = "BDRIS-Traffic-v0"
    in_the_step = Packets
    sequential = True
    decodable = True
    solvers_compete = False
    info_names = COUNTS
    score = Score(
        "on_time",
        "on time",
        "share of packets delivered on time",
        columns=(Column("lost", "lost_share", ".1%"), Column("delay (slots)", "delay_slots_mean"), SUM_RATE),
    )
    rules: ClassVar = {
        "max-weight": Rule(max_weight),
        "oldest-first": Rule(oldest_first),
        "equal": Rule(equal),
        "give-up": Rule(give_up, GIVE_UP_PARAMETERS),
        "trimmed": Rule(index, TRIMMED_PARAMETERS, finish=trimmed),
        "index": Rule(index, INDEX_PARAMETERS),
        "rollout": Rule(rollout, ROLLOUT_PARAMETERS, slow=True),
    }
    user_entries = Backlog._fields
    panel = QueuePanel

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "traffic": check.switch("traffic", values["traffic"]),
            "arrival_rate": one_or_each("arrival_rate", values["arrival_rate"], values["num_users"], 0, 1000),
            "burstiness": check.number("burstiness", values["burstiness"], 0, 0.999),
            "packet_size": check.number("packet_size", values["packet_size"], 1e-9, 1e9),
            "deadline_slots": check.integer("deadline_slots", values["deadline_slots"], 1, 1000),
        }

    def __init__(self, config: TrafficArguments) -> None:
        super().__init__(config)
        refuse_other_links(config, self.name)
        self._refuse_another_objective(self.name)
        if config.min_rate_bps_hz is not None:
            raise ValueError(
                "traffic cannot have min_rate_bps_hz: a user with an empty queue has no use for a rate"
            )
        if Fairness.is_on(config):
            raise ValueError("traffic counts packets, so it cannot have proportional-fair weights too")
        highest = float(np.max(config.arrival_rate))
        if not highest:
            raise ValueError("arrival_rate must be positive for at least one user")
        if highest * (1 - config.burstiness) > 1 + 1e-9:
            raise ValueError(
                f"a user gets one burst a slot at most, so arrival_rate {highest:g} needs a burstiness of at "
                f"least {np.ceil(1000 - 1000 / highest - 1e-9) / 1000:g}"
            )

    def memory_entries(self) -> int:
        return 4 * self.config.num_users * self.config.deadline_slots

    def raw_observation_sizes(self) -> dict[str, int]:
        return {"queues": self.config.num_users * self.config.deadline_slots}

    def observation_sizes(self) -> dict[str, int]:
        return dict.fromkeys(Backlog._fields, self.config.num_users)

    def situation(self, builder: Builder, problem: Problem, state: Array, time: int) -> Situation:
        return Situation(builder, problem, state, time)

    def episode_scores(
        self, infos: Sequence[Mapping[str, Any]], weights: Array
    ) -> tuple[dict[str, Array], Any]:
        on_time, totals = count_packets(infos, weights)
        return {"on_time": on_time}, totals

    def figures(self, totals: Sequence[Any]) -> dict[str, Any]:
        return packet_figures(totals)
