"""The users' weights, the parts with their states, and each slot's `info`."""

from collections.abc import Mapping, Sequence

import numpy as np

from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception

from .._parts import Config, TaskPart
from .._station import Demand, Scales
from .._step import HiddenDraws, Host, Judge, Outcome, Setting, Signals, UsersHost, tried_out
from .._world import Streams, uniform

# What a dataset adds to `info`. These describe the observation's own slot, and not the step before it.
LABEL_NAMES = (
    *("expert_action", "label_fidelity", "H", "E", "G", "theta", "W", "weights", "decoding_order"),
    *("patterns", "measurements"),
)
# What a task, a score or a dataset keeps beside a part's entries of `info`.
_OUR_NAMES = (
    *("wsr", "rates", "power_mw", "secrecy_rates", "target_power_mw", "cost", "reward", "episode"),
    *("final_obs", "final_info", "observations", "actions", "rewards", "terminations", "truncations"),
    *LABEL_NAMES,
)


class Scorekeeper:
    """It holds the parts of one batch, the built-in ones first. Only `reset` and `advance` change them.

    `declared` says what each of the user's parts adds to the spaces.
    """

    def __init__(self, config: Config, task_parts: Sequence[TaskPart], scales: Scales) -> None:
        self.config = config
        self.built_in = {part.name: part.in_the_step(config) for part in task_parts if part.in_the_step}
        self._ours = [Host(part.entry_name, part) for part in self.built_in.values()]
        self.users_hosts = [UsersHost(chosen, config) for chosen in config.parts]
        self.declared = tried_out(config, scales, self.users_hosts)
        self.judge = Judge(config, self._ours, self.users_hosts)
        hosts = [*self._ours, *self.users_hosts]
        self.observers = [host for host in hosts if "observe" in host.methods]
        self._advancers = [host for host in hosts if "advance" in host.methods]
        taken = {*_OUR_NAMES, *(name for part in task_parts for name in part.info_names)}
        for part in self.declared:
            for name in sorted(taken & part.info_shapes.keys()):
                raise ValueError(f"{part.name}.advance returns {name!r}, a name that we use too: rename it")

    def reset(self, rngs: Streams) -> None:
        if self.config.weights == "random":
            drawn = 1 - uniform(rngs, (self.config.num_users,))
            self.own_weights = drawn / drawn.mean(axis=1, keepdims=True)
        elif isinstance(self.config.weights, tuple):
            self.own_weights = np.tile(self.config.weights, (len(rngs), 1))
        else:
            self.own_weights = np.ones((len(rngs), self.config.num_users))
        for host in self._ours:
            host.reset(rngs)
        for host in self.users_hosts:
            host.reset(rngs.branch(host.name))
        self.draws = HiddenDraws({host.name: rngs.branch(f"{host.name}.normal") for host in self.users_hosts})

    def demand(self, positions: Array) -> Demand:
        """The weights and the known states for the slot that begins. Nothing is `shown` yet."""
        weights = self.own_weights
        states = {}
        for name, part in self.built_in.items():
            part.enter(positions)
            weights = part.reweighed(weights)
            states[name] = part.known()
        return Demand(weights, states, {})

    def advance(self, outcome: Outcome, setting: Setting) -> dict[str, Array]:
        """End a slot, and return its `info`."""
        sent, reception, rewards = outcome
        info = self._info(reception, setting.weights)
        if self.judge.power_model is not None:
            info["power_mw"] = sent.power_mw
        for host in self._advancers:
            info |= host.advance(sent, setting, reception.rates, rewards)
        self.draws.forget()
        return info

    def shown(self, known: Signals, setting: Setting) -> dict[str, Array]:
        entries: dict[str, Array] = {}
        for host in self.observers:
            entries |= host.observe(known, setting)
        return entries

    def first_info(self) -> dict[str, Array]:
        """The `info` of a reset, in which nothing has been sent or missed."""
        rates = np.zeros(self.own_weights.shape)
        batch = len(rates)
        secrecy_rates = rates if self.config.num_eavesdroppers else None
        target_shares = np.zeros((batch, self.config.num_targets)) if self.config.num_targets else None
        info = self._info(Reception(rates, secrecy_rates, target_shares), self.own_weights)
        info = {name: np.zeros_like(values) for name, values in info.items()}
        if self.judge.power_model is not None:
            info["power_mw"] = np.zeros(batch)
        for part in self.built_in.values():
            info |= part.first_info()
        for declared in self.declared:
            info |= {name: np.zeros((batch, *shape)) for name, shape in declared.info_shapes.items()}
        return info

    def move_first(self, entries: Mapping[str, Array]) -> None:
        for part in self.built_in.values():
            if part.moves_first:
                part.move(entries[part.entry_name])

    def _info(self, reception: Reception, weights: Array) -> dict[str, Array]:
        rates, secrecy_rates, target_shares = reception
        info = {"wsr": np.vecdot(weights, rates), "rates": rates}
        if secrecy_rates is not None:
            info["secrecy_rates"] = secrecy_rates
        if target_shares is not None:
            info["target_power_mw"] = target_shares * 10 ** (np.array(self.config.min_target_power_dbm) / 10)
        if self.judge.assessor.has_minima:
            info["cost"] = self.judge.assessor.shortfall(reception)
        return info
