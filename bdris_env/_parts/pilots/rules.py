"""The classical rules for pilots. Two estimate the channels for a solver, and one only picks a pattern."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array, check
from bdris_solvers._surfaces import from_blocks

from ..._arguments import hardware_in, power_model_in
from ..._station import Builder, Demand, Hops, Knowledge, PrecoderSolver
from ..rules import Forecast, Parameter, Pick, Rule
from .ageing import Ageing
from .arguments import PilotArguments
from .lmmse import linear_estimate
from .posterior import Posterior
from .sounder import fixed_patterns_in, noise_power_in
from .sounding import FIXED_SHARE, beam_factor, random_patterns
from .survey import site_of

# The filter holds about this many square matrices of its state and its measurements.
_MATRICES = 6


def _as_a_batch(hops: Hops) -> Hops:
    return Hops(*(np.ascontiguousarray(each[None]) for each in hops))


class _LinearForecaster:
    def __init__(self, config: PilotArguments, parameters: Mapping[str, Any]) -> None:
        self.config = config
        self.site = site_of(config)

    def __call__(self, known: Knowledge, demand: Demand, slot: tuple[int, int]) -> Forecast:
        config = self.config
        patterns = from_blocks(known.details.patterns[0])
        heard = known.details.heard[0]
        hops = linear_estimate(self.site, patterns, heard, noise_power_in(config), config.block_size)
        errors = np.full(config.num_users, config.beam_sounding * noise_power_in(config))
        return Forecast(_as_a_batch(hops), errors, demand.weights[0])


class _BayesianForecaster:
    def __init__(self, config: PilotArguments, parameters: Mapping[str, Any]) -> None:
        self.config = config
        site = site_of(config)
        ageing = Ageing(site, parameters["order"], parameters["forgetting"])
        self.posterior = Posterior(
            site, noise_power_in(config), config.block_size, parameters["rounds"], ageing
        )
        # Θ is not chosen yet, so the error is judged through a pattern that no pilot has taken.
        self._unheard = from_blocks(random_patterns(1, config.groups, config.block_size, seed=1)[0])
        self._last_slot = (0, 0)

    def __call__(self, known: Knowledge, demand: Demand, slot: tuple[int, int]) -> Forecast:
        posterior = self.posterior
        sounded = known.details
        episode, time = slot
        if self._last_slot != (episode, time - 1):
            posterior.forget()
        elif self.config.beam_sounding and posterior.ageing.remembers:
            posterior.hear_more(from_blocks(sounded.beam_pattern), sounded.beam_heard)
        self._last_slot = slot
        posterior.enter(from_blocks(sounded.patterns[0]), sounded.heard[0])
        if self.config.beam_sounding:  # the beams then have only that measurement's error
            errors = np.full(self.config.num_users, posterior.noise)
        else:
            errors = posterior.error_powers(self._unheard)
        return Forecast(_as_a_batch(posterior.hops()), errors, demand.weights[0])


def _too_large_to_estimate(config: PilotArguments, with_a_state: bool) -> str | None:
    N, L, K = config.sizes
    assert config.soundings is not None
    side = config.soundings * L * (K if with_a_state else 1) + with_a_state * (N * L + 3 * K * (N + L))
    entries = _MATRICES * side**2 + (2 + K) * config.soundings * N**2 + N * config.block_size * K * L
    try:
        check.memory(f"an estimate of {N} elements from {config.soundings} soundings", 16 * entries)
    except ValueError as error:
        return str(error)
    return None


def _best_pattern(builder: Builder, known: Knowledge, weights: Array) -> Pick:
    """For one world: the pattern whose measured channel earns the most, with a solver's W."""
    config: Any = builder.config
    heard = known.details.heard[0]
    every = np.repeat(weights, len(heard), axis=0)
    F = beam_factor(noise_power_in(config)) * heard
    W = PrecoderSolver(builder).precoders(F, known, every)
    reception = builder.assessor.reception(F, W, every, None, np)
    model = power_model_in(config)
    sent_mw = 10 ** (config.tx_power_dbm / 10) * np.sum(abs(W) ** 2, axis=(1, 2))
    drawn_mw = model and model.drawn_mw(builder.hardware, sent_mw)
    values = builder.assessor.objective.value(every, reception.rates, drawn_mw, np)
    best = int(np.lexsort((-values, builder.assessor.shortfall(reception)))[0])
    theta = from_blocks(known.details.patterns[0, best])
    return Pick(theta, W[best], _hops_that_give(heard[best], theta))


def _hops_that_give(F: Array, theta: Array) -> Hops:
    """Some channels with this F through `theta`, as far as the surface's size allows, as a batch of one."""
    left, values, right = np.linalg.svd(F, full_matrices=False)
    carriers = np.eye(len(theta), len(values))
    hops = Hops(theta @ carriers @ (values[:, None] * right), carriers @ left.conj().T, 0 * F)
    return _as_a_batch(hops)


def _fresh_patterns(config: PilotArguments, time: int) -> dict[str, Array]:
    """Where the patterns are free, other ones in each slot show a filter what the last ones hid."""
    if config.sounding_patterns != "agent":
        return {}
    fixed = fixed_patterns_in(config)
    fresh = random_patterns(*fixed.shape[:3], seed=2 + time)
    packed = hardware_in(config).packed(FIXED_SHARE * (fresh - fixed))
    return {"patterns": packed.ravel().view(float)}


RULES = {
    "codebook": Rule(pick=_best_pattern),
    "lmmse": Rule(
        forecaster=_LinearForecaster, obstacle=lambda config: _too_large_to_estimate(config, False)
    ),
    "posterior": Rule(
        forecaster=_BayesianForecaster,
        entries=_fresh_patterns,
        obstacle=lambda config: _too_large_to_estimate(config, True),
        parameters={
            "rounds": Parameter(10, (1, 100), (2, 20)),
            "order": Parameter(2, (1, 3), (1, 3)),
            "forgetting": Parameter(0.02, (0, 1), (0, 0.3)),
        },
    ),
}
