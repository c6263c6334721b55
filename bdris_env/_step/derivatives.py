"""Whether a user's parts give the same values in torch as in NumPy, and slopes that match those values."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._arguments import assessor_in
from .hosting import PartError, UsersHost
from .signals import Design, Signals
from .slot import Setting

_STEP = 1e-6


def check_derivatives(hosts: Sequence[UsersHost], signals: Signals, setting: Setting) -> None:
    """Each method is tried by itself, on a line through Θ, W, the action, the rates and the reward."""
    import torch

    if signals.scales.hardware.coupling is not None:  # coupling is never differentiated
        return
    for host in hosts:
        for method in sorted(host.methods & {"expect", "send", "rates", "reward"}):
            along = partial(_results, host, method, signals, setting)
            _compare(f"{host.name}.{method}", along, torch)


def _results(
    host: UsersHost, method: str, start: Signals, setting: Setting, distance: Any, xp: Any
) -> list[Any]:
    """The method's results at this `distance` from the `start`."""
    rng = np.random.default_rng(0)

    def moved(values: Any) -> Any:
        return xp.asarray(values.copy()) + distance * xp.asarray(values * rng.standard_normal(values.shape))

    hops = start.hops.copied_to(xp)
    theta = moved(start.theta)
    signals = Signals(start.scales, hops, Design(theta @ hops.E, moved(start.configuration.W), theta), xp)
    rates = start.reception(assessor_in(start.scales.config), setting.weights, setting.orders).rates
    entries = {name: moved(own) for name, own in setting.entries.items()}
    own = setting.copied_to(xp)._replace(entries=entries)
    if method == "rates":
        return [host.rates(signals, own, moved(rates))]
    if method == "reward":
        return [host.reward(signals, own, moved(rates), moved(rates.sum(1)))]
    sent = getattr(host, method)(signals, own)
    return [getattr(sent, name) for name in sorted(sent.replaced)]


def _compare(what: str, along: Callable[[Any, Any], list[Any]], torch: Any) -> None:
    distance = torch.zeros((), dtype=torch.float64, requires_grad=True)
    rng = np.random.default_rng(1)
    for tensor, here, ahead, behind in zip(
        along(distance, torch), *(along(at, np) for at in (0, _STEP, -_STEP))
    ):
        size = np.linalg.norm(here)
        if np.linalg.norm(tensor.detach().resolve_conj().numpy() - here) > 1e-4 * size:
            raise PartError(f"{what} gives other values than with NumPy")
        probe = rng.standard_normal(here.shape)
        slope = 0.0
        if tensor.requires_grad:
            slope = torch.autograd.grad(
                (tensor.real * torch.asarray(probe)).sum(), distance, retain_graph=True
            )[0].item()
        forward = ((ahead - here).real * probe).sum() / _STEP
        backward = ((here - behind).real * probe).sum() / _STEP
        # At a kink the two sides differ, and then no slope is wrong.
        allowed = 1e-2 * abs(forward) + 1e-4 * size + 10 * abs(forward - backward)
        if not abs(slope - forward) <= allowed:
            raise PartError(f"{what} has the slope {slope:.3g} where its values change by {forward:.3g}")
