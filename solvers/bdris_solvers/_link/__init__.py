"""The link behind a given effective channel: the rate model, precoders and the dual uplink."""

from .mixing import (
    carried_precoder,
    mixed_precoder,
    mixed_receivers,
    mixing_for,
    unit_beams,
    usual_mixing,
    usual_prices,
    usual_steering,
)
from .precoding import (
    fp_multipliers,
    fp_precoder_step,
    matched_filter,
    on_power_sphere,
    regularised_beams,
    regularised_zero_forcing,
    structured_precoder,
    structured_precoders,
    wmmse_step,
)
from .rate_model import BEST_ORDER, RateModel, checked_link, checked_order, effective_channels, rate_model_for
from .rates import batch_channels, batch_rates, channel_through, effective_channel, sensitivity
from .smooth_rates import Heard, SmoothLink
from .surrogate import Surrogate, elasticities, link_sensitivity, rated, sent_amplitudes
from .uplink import amplitudes_of, dual_powers, implied_weights, precoder_of, uplink_rates
