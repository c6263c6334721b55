"""The signal model for a given effective channel: rates, precoders and the dual uplink."""

from .precoding import (
    fp_multipliers,
    fp_precoder,
    fp_precoder_step,
    matched_filter,
    on_power_sphere,
    regularised_zero_forcing,
    settled,
    structured_precoder,
)
from .rates import batch_rates, channel_through, effective_channel, sensitivity
from .uplink import amplitudes_of, precoder_of, uplink_sensitivity

__all__ = [
    "amplitudes_of",
    "batch_rates",
    "channel_through",
    "effective_channel",
    "fp_multipliers",
    "fp_precoder",
    "fp_precoder_step",
    "matched_filter",
    "on_power_sphere",
    "precoder_of",
    "regularised_zero_forcing",
    "sensitivity",
    "settled",
    "structured_precoder",
    "uplink_sensitivity",
]
