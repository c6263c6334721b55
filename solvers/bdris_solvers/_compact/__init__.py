"""The compact form (C, p, λ) of a configuration, in both directions."""

from .fit import Form, candidate_forms, fitted_steerings, gradient_form, precoder_forms
from .form import decode_compact, default_steering, steer_reduced, steered_surface
from .frame import Frame, eigenmodes, frame_for, phase_of, promising_order, symmetric_turns
