"""The compact form (C, p, λ) of a configuration, in both directions."""

from .fit import Form, candidate_forms, gradient_form, precoder_forms
from .form import coupled_surface, decode_compact, default_coupling

__all__ = [
    "Form",
    "candidate_forms",
    "coupled_surface",
    "decode_compact",
    "default_coupling",
    "gradient_form",
    "precoder_forms",
]
