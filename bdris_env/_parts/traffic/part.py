"""The part for traffic."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check

from ..._arguments import one_or_each, refuse_other_links
from ..._station import Builder, Demand, Knowledge, Scales
from ..._world import World, uniform
from ..fairness import Fairness
from ..part import PartState, TaskPart
from ..reward import Played
from ..rules import Rule
from ..score import SUM_RATE, Column, Score
from .arguments import TrafficArguments
from .counting import count_packets, packet_figures
from .panel import QueuePanel
from .queues import Backlog, arrivals_from, backlog_of, send
from .rollout import ROLLOUT_PARAMETERS, rollout
from .scheduling import GIVE_UP_PARAMETERS, INDEX_PARAMETERS, equal, give_up, index, max_weight, oldest_first
from .situation import Situation

# One slot's counts for each user. `delays[..., i]` were delivered in i + 1 slots.
_COUNTS = ("arrived", "delivered", "lost", "queued", "delays")


class _Queues(PartState):
    """They include the packets that arrived at the start of this slot."""

    def __init__(self, config: TrafficArguments, rngs: Sequence[Generator]) -> None:
        self.config, self.rngs = config, [rng.spawn(1)[0] for rng in rngs]
        self._left = np.zeros((len(rngs), config.num_users, config.deadline_slots))
        self._let_packets_arrive()

    def known(self) -> Array:
        return self.queues

    def weights(self, own: Array) -> Array:
        """A user with nothing to send has no weight."""
        return own * self.queues.any(axis=2)

    def outcome(self, rates: Array) -> dict[str, Array]:
        self._left, counts, delays = send(self.queues, rates / self.config.packet_size)
        return dict(zip(_COUNTS, (*counts, delays)))

    def advance(self, rates: Array) -> None:
        self._let_packets_arrive()

    def _let_packets_arrive(self) -> None:
        self.queues = self._left
        self.queues[..., -1] = arrivals_from(self.config, uniform(self.rngs, (2, self.config.num_users)))


class Traffic(TaskPart):
    name, arguments, example_id = "traffic", TrafficArguments, "BDRIS-Traffic-v0"
    remembers = sequential = decodable = True
    solvers_compete = False
    info_names = _COUNTS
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
        # Work and rate are in units of one new packet; the others, of half a packet and half a deadline.
        self._to_unit = np.reshape([1, config.deadline_slots, 2, 2 / config.deadline_slots], (4, 1, 1))

    def memory_entries(self) -> int:
        return 4 * self.config.num_users * self.config.deadline_slots

    def raw_observation_sizes(self) -> dict[str, int]:
        return {"queues": self.config.num_users * self.config.deadline_slots}

    def observation_sizes(self) -> dict[str, int]:
        return dict.fromkeys(Backlog._fields, self.config.num_users)

    def observed(self, known: Knowledge, demand: Demand, scales: Scales) -> dict[str, Array]:
        backlog = backlog_of(queues := demand.states[self.name]) * self._to_unit
        return dict(zip(Backlog._fields, 2 * np.log2((1 + backlog) / 2) * (backlog > 0)), queues=queues)

    def begin(self, rngs: Sequence[Generator], world: World) -> PartState:
        return _Queues(self.config, rngs)

    def reward(self, rewards: Any, slot: Played, xp: Any) -> Any:
        """Deliveries alone have the same best policy, but each arrival would add noise to their return."""
        expected = (slot.own_weights * self.config.arrival_rate).sum(axis=1)
        return np.vecdot(slot.own_weights, slot.info["delivered"] - slot.info["lost"]) / (expected + 1e-300)

    def situation(self, builder: Builder, problem: Problem, state: Array, time: int) -> Situation:
        return Situation(builder, problem, state, time)

    def episode_scores(
        self, infos: Sequence[Mapping[str, Any]], weights: Array
    ) -> tuple[dict[str, Array], Any]:
        on_time, totals = count_packets(infos, weights)
        return {"on_time": on_time}, totals

    def figures(self, totals: Sequence[Any]) -> dict[str, Any]:
        return packet_figures(totals)
