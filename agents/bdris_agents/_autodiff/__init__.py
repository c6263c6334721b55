"""`autodiff`, the baseline that climbs any slot's reward with torch; this needs the `train` extra."""

from .policy import AutodiffPolicy
