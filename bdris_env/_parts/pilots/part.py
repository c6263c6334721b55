"""The part for pilots as the only knowledge."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from bdris_solvers._link import dual_powers, effective_channels
from bdris_solvers._numerics import Array, check

from ..._arguments import changed, hardware_in, methods_of, power_model_in, refuse_other_links
from ..._station import Configuration, Hops, Knowledge, PilotsOnly, Scales, share_entries
from ..._world import Estimator, World
from ..history.part import History
from ..part import TaskPart
from ..tracking.arguments import TrackingArguments
from .arguments import PilotArguments
from .rules import RULES
from .sounder import Sounder, noise_power_in, with_beams
from .sounding import reflections

_MOST_SOUNDINGS = 4096


class Pilots(TaskPart):
    name = "pilots"
    arguments = PilotArguments
    example_id = "BDRIS-Pilots-v0"
    observation_mode = PilotsOnly.name
    rules = RULES
    solvers_compete = False
    remark_on_errors = (
        "The base station knows only its pilots. The genie knows the channels, but loses the pilots' time "
        "too. With beam sounding its beams come from the noisy measurement, so it is no upper bound."
    )

    @classmethod
    def argument_names(cls) -> list[str]:
        return [each.name for each in fields(cls.arguments) if not hasattr(TrackingArguments, each.name)]

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        check.choice("sounding_patterns", values["sounding_patterns"], ("random", "agent"))
        checked: dict[str, Any] = {"beam_sounding": check.switch("beam_sounding", values["beam_sounding"])}
        for name, most in (("soundings", _MOST_SOUNDINGS), ("slot_symbols", 10**12)):
            checked[name] = None if values[name] is None else check.integer(name, values[name], 1, most)
        return checked

    @classmethod
    def is_on(cls, config: Any) -> bool:
        return config.soundings is not None

    @classmethod
    def needed(cls) -> str:
        return f"a number of soundings, as in {cls.example_id}"

    @classmethod
    def refuse_idle_arguments(cls, config: Any) -> None:
        for name in changed(config, cls.argument_names()):
            usual = getattr(PilotArguments, name)
            raise ValueError(f"{name} needs a number of soundings: give one, or set {name}={usual!r}")

    def __init__(self, config: PilotArguments) -> None:
        super().__init__(config)
        self.sets_precoder = config.beam_sounding
        refuse_other_links(config, "soundings")
        for obstacle in self._obstacles():
            raise ValueError(f"soundings cannot go with {obstacle}")
        if config.data_share <= 0:
            raise ValueError(
                f"the pilots would take all of the {config.slot_symbols} slot_symbols: each sounding takes "
                f"{config.num_users}, so lower soundings or raise slot_symbols"
            )

    def _obstacles(self) -> list[str]:
        config = self.config
        others = ["tracking", "traffic", "drone", *History.argument_names()]
        found = changed(config, others)
        if config.observation_mode != PilotsOnly.name:
            found.append(f"observation_mode={config.observation_mode!r}: the mode for them is 'pilots'")
        if not hardware_in(config).as_in_the_paper:
            found.append("a circuit, coupling, sectors or a non-reciprocal surface")
        if config.beam_sounding:
            makers = [part.name for part in config.parts if _has_a_say_in_the_beams(part.kind)]
            found += [f"both beam_sounding and {name}, whose own beams no pilot measures" for name in makers]
            if power_model_in(config) is not None:
                found.append(f"both beam_sounding and objective={config.objective!r}, which chooses a power")
        return found

    def memory_entries(self) -> int:
        config = self.config
        N, L, K = config.sizes
        own_patterns = 6 * N * config.block_size * (config.sounding_patterns == "agent")
        return (config.soundings + 1) * (2 * N * L + 4 * L * K + own_patterns + N * config.block_size)

    def estimator(self, world: World) -> Estimator:
        return Sounder(self.config)

    def action_sizes(self) -> dict[str, int]:
        sizes = dict.fromkeys(("powers", "prices"), self.config.num_users * self.config.beam_sounding)
        sizes["patterns"] = self._pattern_entries()
        return {name: size for name, size in sizes.items() if size}

    def observation_sizes(self) -> dict[str, int]:
        _, L, K = self.config.sizes
        return {
            "measurements": 2 * self.config.soundings * L * K,
            "beam_measurement": 2 * L * K * self.config.beam_sounding,
            "patterns": self._pattern_entries(),
        }

    def _pattern_entries(self) -> int:
        chosen = self.config.sounding_patterns == "agent"
        return chosen * self.config.soundings * hardware_in(self.config).packed_length

    def observed(self, known: Knowledge, scales: Scales) -> dict[str, Array]:
        sounded = known.details
        entries = {
            "measurements": sounded.heard * self.to_unit(scales),
            "beam_measurement": sounded.beam_heard / np.sqrt(scales.level_F**2 + noise_power_in(self.config)),
        }
        if self._pattern_entries():
            entries["patterns"] = scales.hardware.packed(sounded.patterns) * scales.hardware.size**0.5
        return entries

    def to_unit(self, scales: Scales) -> Array:
        """For each user, one over the typical entry that is measured through a random pattern."""
        config = self.config
        power = config.total_elements * scales.level_H**2 + config.direct_link * scales.level_G**2
        return (power + noise_power_in(config)) ** -0.5

    def as_sent(
        self, configuration: Configuration, known: Knowledge, hops: Hops, entries: Mapping[str, Array]
    ) -> Configuration:
        sent = replace(configuration, reflected=reflections(configuration.theta[:, None], hops.E)[:, 0])
        return with_beams(sent, sent.channels(hops), entries) if self.config.beam_sounding else sent

    def entries_of_a_design(self, theta: Array, W: Array, hops: Hops) -> dict[str, Array]:
        if not self.config.beam_sounding:
            return {}
        F = effective_channels(hops.H, theta @ hops.E, hops.G)
        powers = np.sum(abs(W) ** 2, axis=1)
        # Without a channel there is only W to go by.
        prices = dual_powers(F, W) if F.any() else powers
        return {"powers": share_entries(powers), "prices": share_entries(prices)}


def _has_a_say_in_the_beams(kind: type) -> bool:
    return "expect" in methods_of(kind) or getattr(kind, "sets_precoder", False)
