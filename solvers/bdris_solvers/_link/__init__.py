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
from .uplink import amplitudes_of, implied_weights, precoder_of, uplink_rates, uplink_sensitivity
from .utility import Utility, elasticities, rated, sent_amplitudes, stalled

__all__ = [
    "Utility",
    "amplitudes_of",
    "batch_rates",
    "channel_through",
    "effective_channel",
    "elasticities",
    "fp_multipliers",
    "fp_precoder",
    "fp_precoder_step",
    "implied_weights",
    "matched_filter",
    "on_power_sphere",
    "precoder_of",
    "rated",
    "regularised_zero_forcing",
    "sensitivity",
    "sent_amplitudes",
    "settled",
    "stalled",
    "structured_precoder",
    "uplink_rates",
    "uplink_sensitivity",
]
