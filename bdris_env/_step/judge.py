"""From a slot that is sent to its rates and its reward. Steps, `torch_score` and `autodiff` all come here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bdris_solvers._objectives import Reception

from .._arguments import Arguments, assessor_in, hardware_in, power_model_in
from .._station import Hops
from .hosting import Host
from .own_reward import OwnReward
from .signals import Signals
from .slot import Setting


class Outcome(NamedTuple):
    sent: Signals
    reception: Reception
    rewards: Any


class Judge:
    """It changes nothing, and serves arrays and tensors alike. The `built_in` parts come first."""

    def __init__(self, config: Arguments, built_in: Sequence[Host], users: Sequence[Host]) -> None:
        self.assessor = assessor_in(config)
        self.power_model = power_model_in(config)
        self._hardware = hardware_in(config)
        self._data_share = config.data_share
        self._own_reward = None if config.reward is None else OwnReward(config)
        hosts = [*built_in, *users]
        self.expecters = [host for host in hosts if "expect" in host.methods]
        self._senders = [host for host in hosts if "send" in host.methods]
        self._raters = [host for host in hosts if "rates" in host.methods]
        # A reward function takes the place of the task's whole reward.
        self._rewarders = [
            host for host in (users if self._own_reward else hosts) if "reward" in host.methods
        ]

    def __call__(self, signals: Signals, setting: Setting, previous: Signals) -> Outcome:
        """`previous` is the slot before, for a reward function that asks for it."""
        sent = self.sent(signals, setting)
        reception = self.reception(sent, setting)
        # The pilots' time is taken last, so that a part's own rate formula pays for it too.
        if self._data_share != 1:
            reception = reception._replace(rates=reception.rates * self._data_share)
        rewards = self._first_rewards(sent, setting, reception, previous)
        for host in self._rewarders:
            rewards = host.reward(sent, setting, reception.rates, rewards)
        return Outcome(sent, reception, rewards)

    def expected(self, known: Signals, setting: Setting) -> Hops:
        """The channels at the ports that the base station designs for."""
        for host in self.expecters:
            known = host.expect(known, setting)
        return known.scaled_hops()

    def sent(self, signals: Signals, setting: Setting) -> Signals:
        for host in self._senders:
            signals = host.send(signals, setting)
        return signals

    def reception(self, sent: Signals, setting: Setting) -> Reception:
        """What the receivers get over a whole slot."""
        reception = sent.reception(self.assessor, setting.weights, setting.orders)
        if not self._raters:
            return reception
        rates = reception.rates
        for host in self._raters:
            rates = host.rates(sent, setting, rates)
        if reception.secrecy_rates is None:
            return reception._replace(rates=rates)
        secrecy_rates = self.assessor.secrecy_rates(rates, sent.F_over_noise, sent.W, sent.xp)
        return reception._replace(rates=rates, secrecy_rates=secrecy_rates)

    def _first_rewards(self, sent: Signals, setting: Setting, reception: Reception, previous: Signals) -> Any:
        if self._own_reward is not None:
            return self._own_reward(reception.rates, setting.weights, sent, previous)
        objective = self.assessor.objective
        drawn_mw = self.power_model and self.power_model.drawn_mw(self._hardware, sent.power_mw)
        return objective.value(setting.weights, getattr(reception, objective.counts), drawn_mw, sent.xp)
