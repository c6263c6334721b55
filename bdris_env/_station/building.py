"""From what an action asks for to a configuration that the surface can take."""

import numpy as np

from bdris_solvers._circuits import exact_angles, steered, tuner_at_ports, tuner_for
from bdris_solvers._compact import decode_compact, default_steering, steer_reduced
from bdris_solvers._link import (
    amplitudes_of,
    implied_weights,
    mixed_precoder,
    precoder_of,
    structured_precoders,
    usual_mixing,
    usual_prices,
    usual_steering,
)
from bdris_solvers._methods import search_on
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception, is_plain_wsr
from bdris_solvers._searches import short_runs
from bdris_solvers._surfaces import lift, reduce_batch

from .._arguments import Arguments, assessor_in, hardware_in, one_surface
from .configuration import Configuration
from .framing import Framer
from .hops import Hops

_SHORT_TOL, _SHORT_ITERATIONS = 2e-3, 60


class Builder:
    """With `ideal_form`, an ideal problem stands for the surface, and a design for that one is built exactly.

    `direct` says whether `form_hops` has a direct link; coupling gives the ideal problem one. `snr` is
    the scenario's typical one, from which NOMA's first powers follow.
    """

    def __init__(self, config: Arguments, snr: float = 1.0) -> None:
        self._snr = snr
        self.config, self.assessor, (_, L, receivers) = config, assessor_in(config), config.channel_sizes
        self.rate_model = model = self.assessor.rate_model
        self.hardware = hardware = hardware_in(config)
        self.ideal_form = hardware.acts_as_ideal(min(L, receivers))
        self.direct = config.direct_link or (self.ideal_form and hardware.coupling is not None)
        # Structural scattering reaches no user behind the surface, so there it cannot guide a start.
        self._guided = config.direct_link or (self.direct and config.sectors is None)
        self.unguided = (
            np.eye(receivers, L, dtype=complex) if model.as_in_the_paper else usual_steering(model, L)
        )[None]
        self.prices = usual_prices(model, L)
        self._groups, self._steering_rows = hardware.ideal_groups, config.num_surfaces * receivers
        self.framer = Framer(self.form_hops)
        self.of_one_surface = Builder(one_surface(config), snr) if config.num_surfaces > 1 else None
        self._last_reduced: tuple[Hops, tuple[Array, Array, Array]] | None = None

    def form_hops(self, hops: Hops) -> Hops:
        """The channels that C refers to."""
        if self.hardware.as_in_the_paper:
            return hops
        if self.ideal_form:
            return Hops(*self.hardware.ideal_channels(*hops))
        return Hops(self.hardware.spread(hops.H), self.hardware.feed(hops.E), hops.G)

    def first_steering(self, G: Array) -> Array:
        """The C of the two-stage design, for the G of `form_hops`."""
        if not self._guided:
            return self.unguided.repeat(len(G), axis=0)
        model = self.rate_model
        return default_steering(
            G if model.as_in_the_paper else G * (np.arange(model.receivers) < model.user_columns)
        )

    def decoding_orders(self, hops: Hops) -> Array | None:
        """(batch, K), for NOMA alone."""
        if self.config.decoding_order is not None:
            return np.tile(self.config.decoding_order, (len(hops.H), 1))
        return self.rate_model.usual_order(*hops)

    def first_mixing(self, known: Hops) -> Array:
        """The X of the zero action. One may serve the whole batch."""
        X = usual_mixing(self.rate_model, self.config.num_antennas, self.decoding_orders(known), self._snr)
        return X.reshape(-1, *X.shape[-2:])

    def reception(self, configuration: Configuration, hops: Hops, known: Hops, weights: Array) -> Reception:
        """On `hops`, before any part. The base station orders NOMA's users by the `known` ones."""
        H = self.hardware.spread(hops.H)
        orders = self.decoding_orders(known)
        return self.assessor.reception_through(
            H, configuration.reflected, hops.G, configuration.W, weights, orders
        )

    def form_weights(self, asked: Configuration, hops: Hops, weights: Array) -> Array:
        """The optimum of any objective is one of a WSR, and the forms need that WSR's weights."""
        if is_plain_wsr(self.config):
            return weights
        return np.array(list(map(implied_weights, asked.channels(hops), asked.W)))

    def configuration(self, theta: Array, W: Array, E: Array) -> Configuration:
        """For a batch of Θ's blocks."""
        return Configuration(self.hardware, self.hardware.reflected(theta, E), W, theta)

    def with_beams(self, theta: Array, hops: Hops, powers: Array, prices: Array) -> Configuration:
        """With the structured precoder for the channel that `theta` makes."""
        return self._beamed(self.configuration(theta, np.empty(0), hops.E), hops, powers, prices)

    def _beamed(
        self, configuration: Configuration, hops: Hops, powers: Array, prices: Array
    ) -> Configuration:
        configuration.W = structured_precoders(configuration.channels(hops), powers, prices)
        configuration.shares = powers, prices
        return configuration

    def two_stage(self, hops: Hops) -> Configuration:
        """The closed-form Θ with regularised zero forcing."""
        configuration = self.steered(hops, self.first_steering(self.form_hops(hops).G))
        return (
            configuration
            if self.rate_model.as_in_the_paper
            else self.with_mixing(configuration, hops, self.first_mixing(hops))
        )

    def two_stage_channel(self, hops: Hops) -> Array:
        """Its F. Several surfaces are set without the precoder, which F does not need."""
        if self.of_one_surface is None:
            return self.two_stage(hops).channels(hops)
        C = self.first_steering(self.form_hops(hops).G)
        return self._steered_apart(self.of_one_surface, hops, C).channels(hops)

    def steered(self, hops: Hops, C: Array) -> Configuration:
        """With regularised zero forcing, and a beam for every receiver."""
        equal = np.full(hops.H.shape[::2], 1 / hops.H.shape[2])
        return self.compact(hops, C, equal, equal)

    def with_mixing(self, configuration: Configuration, hops: Hops, X: Array) -> Configuration:
        """Replace W with the one that the mixing matrices X give."""
        pairs = zip(configuration.channels(hops), np.broadcast_to(X, (len(hops.H), *X.shape[1:])))
        configuration.W = np.array([mixed_precoder(F, own, self.prices) for F, own in pairs])
        return configuration

    def compact(self, hops: Hops, C: Array, powers: Array, prices: Array) -> Configuration:
        """C is (batch, K, L), or has such rows for each of several surfaces."""
        if self.of_one_surface is not None:
            return self._beamed(self._steered_apart(self.of_one_surface, hops, C), hops, powers, prices)
        if not self.ideal_form:
            angles = self.steered_angles(*self.form_hops(hops), C)
            return self.with_beams(self.hardware.circuit.theta(angles), hops, powers, prices)
        configuration = self._from_ideal(
            hops, *decode_compact(*self.form_hops(hops), C, powers, prices, self._groups)
        )
        if not self.hardware.keeps_channel:
            return self.with_beams(configuration.theta, hops, powers, prices)
        configuration.shares = powers, prices
        return configuration

    def _steered_apart(self, one: "Builder", hops: Hops, C: Array) -> Configuration:
        """The joined Θ, each from the builder of `one`. An observation and its action share a subspace."""
        C = self.for_each_surface(C)
        C = C.reshape(len(C) * self.config.num_surfaces, -1, C.shape[2])
        if not one.hardware.as_in_the_paper:
            return self.joined(one.steered(self.apart(hops), C))
        last = self._last_reduced
        if last is None or last[0] is not hops:
            last = self._last_reduced = hops, reduce_batch(*self.apart(hops)[:2], one._groups)
        bases, h, e = last[1]
        blocks, reflected = steer_reduced(bases, h, e, C)
        return self.joined(Configuration(one.hardware, reflected, np.empty(0), blocks, bases))

    def for_each_surface(self, C: Array) -> Array:
        """A batch of C with rows for every surface. A C that they share is repeated."""
        copies = self._steering_rows // C.shape[1]
        return C if copies == 1 else np.tile(C, (1, copies, 1))

    def apart(self, hops: Hops) -> Hops:
        """A batch for `of_one_surface`, with each world's surfaces in turn, and no direct link."""
        H, E = (each.reshape(len(each) * self.config.num_surfaces, -1, each.shape[2]) for each in hops[:2])
        return Hops(H, E, np.zeros((len(H), *hops.G.shape[1:]), complex))

    def joined(self, each: Configuration) -> Configuration:
        """The surfaces that were set `apart`, together again and without a precoder."""

        def stacked(array: Array) -> Array:
            return array.reshape(len(array) // self.config.num_surfaces, -1, *array.shape[2:])

        bases = None if each.bases is None else stacked(each.bases)
        return Configuration(self.hardware, stacked(each.reflected), np.empty(0), stacked(each.blocks), bases)

    def short_run(self, hops: Hops, weights: Array) -> Configuration:
        """A few iterations of the solver, from one start."""
        if not self.ideal_form:
            angles, W = map(np.array, zip(*map(self._short_climb, *hops, weights)))
            return self.configuration(self.hardware.circuit.theta(angles), W, hops.E)
        configuration = self._from_ideal(
            hops, *short_runs(*self.form_hops(hops), weights, self._groups, self._guided)
        )
        if not self.hardware.keeps_channel:
            pairs = zip(configuration.channels(hops), configuration.W)
            configuration.W = np.array([precoder_of(F, amplitudes_of(F, W)) for F, W in pairs])
        return configuration

    def _from_ideal(
        self, hops: Hops, bases: Array, blocks: Array, reflected: Array, W: Array
    ) -> Configuration:
        """From the ideal problem's configurations."""
        hardware = self.hardware
        if hardware.as_designed and hardware.keeps_channel:
            return Configuration(hardware, reflected, W, blocks, bases)
        theta = hardware.from_ideal(lift(blocks, bases))
        if hardware.tuned:
            angles = [self._exactly(hops.of(world), theta[world], W[world]) for world in range(len(W))]
            theta = hardware.circuit.theta(np.array(angles))
        return self.configuration(theta, W, hops.E)

    def _exactly(self, hops: Hops, theta: Array, W: Array) -> Array:
        angles = exact_angles(self.hardware, theta, hops.E @ W)
        if angles is not None:
            return angles
        # Degenerate channels can need infinite susceptances. A similar channel must then do.
        C = self.hardware.channel(*hops, theta).conj().T
        return steered(tuner_for(self.hardware, *hops, np.empty(0)), C, any_phase=False)

    def steered_angles(self, H: Array, E: Array, G: Array, C: Array) -> Array:
        """What a batch of C makes of a circuit, for channels at its ports."""
        tuners = (tuner_at_ports(self.hardware, *channels, np.empty(0)) for channels in zip(H, E, G))
        return np.array([steered(tuner, own, not self.config.direct_link) for tuner, own in zip(tuners, C)])

    def _short_climb(self, H: Array, E: Array, G: Array, weights: Array) -> tuple[Array, Array]:
        relative = weights / weights.max() if weights.any() else np.ones(len(weights))
        search = search_on(self.hardware, H, E, G, relative, self.direct, _SHORT_TOL, _SHORT_ITERATIONS)
        trial = search.short_run()
        angles = search.tuner.angles(trial)
        return angles, precoder_of(search.tuner.channel(angles), trial.point[len(angles) :])
