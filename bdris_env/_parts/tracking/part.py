"""The part for tracking, and the rule that probes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bdris_solvers._numerics import Array, check

from ..._arguments import changed, methods_of, refuse_other_links
from ..._station import Configuration, Demand, Hops, Knowledge, PartsOnly, Scales
from ..._world import Estimator, World
from ..history.part import History
from ..part import TaskPart
from ..rules import Parameter, Rule
from .arguments import TrackingArguments
from .kalman import DOPPLERS
from .panel import ErrorPanel
from .probing import Probing, uncertainty
from .sounder import Sounder
from .tracker import with_beams_for

_PROBING_PARAMETERS = {
    "probing_scale": Parameter(0.47, (0, 1000), (0, 1)),
    "uncertainty_exponent": Parameter(-0.1, (-10, 10), (-0.5, 0.5)),
}
# A released id keeps the defaults that it had, so those that were tuned for a later id go by its name.
_PROBING_DEFAULTS = {"BDRIS-Tracking-v1": {"probing_scale": 0.5, "uncertainty_exponent": 0.1}}


class Tracking(TaskPart):
    name, arguments, example_id = "tracking", TrackingArguments, "BDRIS-Tracking-v1"
    sequential = True
    user_entries = ("uncertainty", "dopplers")
    rules: ClassVar = {"probing": Rule()}
    panel = ErrorPanel
    remark_on_errors = (
        "No baseline averages over the filter's error. The one to beat is probing, which sets Θ to lower it."
    )

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "tracking": check.switch("tracking", values["tracking"]),
            "pilot_noise_db": check.number("pilot_noise_db", values["pilot_noise_db"], -200, 100),
            "pilot_share": check.number("pilot_share", values["pilot_share"], 0, 0.99),
            "filter_order": check.integer("filter_order", values["filter_order"], 1, 2),
        }

    @classmethod
    def refuse_idle_arguments(cls, config: Any) -> None:
        """Soundings have a `pilot_noise_db` too."""
        super().refuse_idle_arguments(
            config
            if config.knows_the_channels
            else replace(config, pilot_noise_db=TrackingArguments.pilot_noise_db)
        )

    def __init__(self, config: TrackingArguments) -> None:
        super().__init__(config)
        refuse_other_links(config, self.name)
        for name in changed(config, History.argument_names()):
            raise ValueError(
                f"{name} is for direct estimates of H, and tracking has none: pilot_noise_db sets its error"
            )
        if config.observation_mode == PartsOnly.name:
            raise ValueError(
                "tracking makes the beams from pilots, so observation_mode='parts' cannot hide them"
            )
        for part in config.parts:
            if "expect" in methods_of(part.kind):
                raise ValueError(
                    f"tracking makes the beams from pilots, which pass no part, so it cannot follow "
                    f"{part.name}.expect"
                )
        self.aiming = Probing(config.num_users)

    def memory_entries(self) -> int:
        """A covariance and its temporaries for each Doppler shift, in as many rows as users."""
        N, L, K = self.config.sizes
        return 4 * len(DOPPLERS) * K * (self.config.filter_order * (N + L * self.config.direct_link)) ** 2

    def estimator(self, world: World) -> Estimator:
        if world.memoryless and self.config.channel_model is None:
            recorded = self.config.channel_file is not None
            raise ValueError(
                "tracking needs channels that last from slot to slot: "
                + ("this file has draws, not trajectories" if recorded else "set mobility='random-waypoint'")
            )
        return Sounder(self.config, world.scales)

    def as_sent(
        self, configuration: Configuration, known: Knowledge, hops: Hops, entries: Mapping[str, Array]
    ) -> Configuration:
        return with_beams_for(configuration, known.newest(), hops)

    def raw_observation_sizes(self) -> dict[str, int]:
        return {"measurement": 2 * self.config.num_antennas * self.config.num_users}

    def observation_sizes(self) -> dict[str, int]:
        return dict.fromkeys(self.user_entries, self.config.num_users)

    def observed(self, known: Knowledge, scales: Scales) -> dict[str, Array]:
        return {
            "measurement": known.details.heard * (1 / scales.level_F),
            "uncertainty": np.sqrt(uncertainty(known)),
            "dopplers": np.log10(10 * known.details.dopplers + 0.1),
        }

    def panel_values(self, known: Knowledge, demand: Demand, truth: Hops) -> Array:
        error, size = (np.linalg.norm(each, axis=1) ** 2 for each in (known.H[:, 0] - truth.H, truth.H))
        return np.stack([error / (size + 1e-300), uncertainty(known)], axis=1)

    def aim_parameters(self, env_id: str) -> dict[str, Parameter]:
        defaults = _PROBING_DEFAULTS.get(env_id, {})
        return {
            name: parameter._replace(default=defaults.get(name, parameter.default))
            for name, parameter in _PROBING_PARAMETERS.items()
        }

    def rule_aim(self, world: Any, parameters: Mapping[str, Any]) -> Array:
        shares = np.maximum(world.uncertainty, 1e-12)
        return np.minimum(parameters["probing_scale"] * shares ** parameters["uncertainty_exponent"], 1)
