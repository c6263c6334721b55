"""From what an action asks for to a configuration that the surface can take."""

import numpy as np

from bdris_solvers._compact import decode_compact, default_coupling
from bdris_solvers._hardware import from_ideal, ideal_channels, ideal_groups, unitary_part
from bdris_solvers._link import amplitudes_of, implied_weights, precoder_of, structured_precoder
from bdris_solvers._methods import search_on, short_runs
from bdris_solvers._numerics import Array
from bdris_solvers._surfaces import lift, project_stack
from bdris_solvers._tuning import acts_as_ideal, exact_angles, steered, tuner_for

from .._arguments import Config, hardware_in, wsr_alone
from .links import Links
from .setting import Setting

_SHORT_TOL, _SHORT_ITERATIONS = 2e-3, 60


class Builder:
    """With `ideal_form`, an ideal problem stands for the surface, and a design for that one is built exactly.

    `direct` says whether `form_links` has a direct link; coupling gives the ideal problem one.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.hardware = hardware = hardware_in(config)
        self.ideal_form = acts_as_ideal(hardware, min(config.sizes[1:]))
        self.direct = config.direct_link or (self.ideal_form and hardware.coupling is not None)
        # Structural scattering reaches no user behind the surface, so there it cannot guide a start.
        self._guided = config.direct_link or (self.direct and config.sectors is None)
        self._groups = ideal_groups(hardware)

    def form_links(self, links: Links) -> Links:
        """The channels that C refers to."""
        if self.hardware.plain:
            return links
        if self.ideal_form:
            return Links(*ideal_channels(self.hardware, *links))
        return Links(self.hardware.spread(links.H), self.hardware.feed(links.E), links.G)

    def first_coupling(self, G: Array) -> Array:
        """The C of the two-stage design, for the G of `form_links`."""
        return default_coupling(G if self._guided else np.zeros_like(G))

    def form_weights(self, asked: Setting, links: Links, weights: Array) -> Array:
        """The optimum of any objective is one of a WSR, and the forms need that WSR's weights."""
        return weights if wsr_alone(self.config) else implied_weights(asked.channels(links)[0], asked.W[0])

    def setting(self, theta: Array, W: Array, E: Array) -> Setting:
        """For a batch of Θ's blocks."""
        return Setting(self.hardware, self.hardware.reflected(theta, E), W, theta)

    def with_beams(self, theta: Array, links: Links, powers: Array, prices: Array) -> Setting:
        """With the structured precoder for the channel that `theta` makes."""
        setting = self.setting(theta, np.empty(0), links.E)
        setting.W = np.array(list(map(structured_precoder, setting.channels(links), powers, prices)))
        setting.shares = powers, prices
        return setting

    def two_stage(self, links: Links) -> Setting:
        """The closed-form Θ with regularised zero forcing."""
        equal = np.full(links.H.shape[::2], 1 / links.H.shape[2])
        return self.compact(links, self.first_coupling(self.form_links(links).G), equal, equal)

    def compact(self, links: Links, C: Array, powers: Array, prices: Array) -> Setting:
        if not self.ideal_form:
            angles = np.array([self._steered(links.of(world), C[world]) for world in range(len(C))])
            return self.with_beams(self.hardware.circuit.theta(angles), links, powers, prices)
        setting = self._built(
            links, *decode_compact(*self.form_links(links), C, powers, prices, self._groups)
        )
        if not self.hardware.reciprocal:  # F has changed in any direction that the ideal surface held back
            return self.with_beams(setting.theta, links, powers, prices)
        setting.shares = powers, prices
        return setting

    def short_run(self, links: Links, weights: Array) -> Setting:
        """A few iterations of the solver, from one start."""
        if not self.ideal_form:
            angles, W = map(np.array, zip(*map(self._short_climb, *links, weights)))
            return self.setting(self.hardware.circuit.theta(angles), W, links.E)
        setting = self._built(
            links, *short_runs(*self.form_links(links), weights, self._groups, self._guided)
        )
        if not self.hardware.reciprocal:  # as in `compact`
            pairs = zip(setting.channels(links), setting.W)
            setting.W = np.array([precoder_of(F, amplitudes_of(F, W)) for F, W in pairs])
        return setting

    def nearest(self, Z: Array, held: Array) -> Array:
        """Blocks that can be set, near the blocks Z of a batch. Ties go to those `held`."""
        hardware = self.hardware
        if hardware.reciprocal and hardware.reaches_all:
            return project_stack(Z, held)
        Z = np.where(Z.any(axis=(-2, -1), keepdims=True), Z, held)
        return (
            hardware.circuit.theta(hardware.circuit.angles_of(Z)) if hardware.reciprocal else unitary_part(Z)
        )

    def _built(self, links: Links, bases: Array, blocks: Array, reflected: Array, W: Array) -> Setting:
        """From the ideal problem's configurations."""
        hardware = self.hardware
        if hardware.as_designed and hardware.reciprocal:
            return Setting(hardware, reflected, W, blocks, bases)
        theta = from_ideal(hardware, lift(blocks, bases))
        if hardware.tuned:
            angles = [self._exactly(links.of(world), theta[world], W[world]) for world in range(len(W))]
            theta = hardware.circuit.theta(np.array(angles))
        return self.setting(theta, W, links.E)

    def _exactly(self, links: Links, theta: Array, W: Array) -> Array:
        angles = exact_angles(self.hardware, theta, links.E @ W)
        if angles is not None:
            return angles
        # Degenerate channels can need infinite susceptances. A similar channel must then do.
        return self._steered(links, self.hardware.channel(*links, theta).conj().T, any_phase=False)

    def _steered(self, links: Links, C: Array, any_phase: bool = True) -> Array:
        tuner = tuner_for(self.hardware, *links, np.empty(0))
        return steered(tuner, C, any_phase and not self.config.direct_link)

    def _short_climb(self, H: Array, E: Array, G: Array, weights: Array) -> tuple[Array, Array]:
        relative = weights / weights.max() if weights.any() else np.ones(len(weights))
        search = search_on(self.hardware, H, E, G, relative, self.direct, _SHORT_TOL, _SHORT_ITERATIONS)
        trial = search.short_run()
        angles = search.tuner.angles(trial)
        return angles, precoder_of(search.tuner.channel(angles), trial.point[len(angles) :])
