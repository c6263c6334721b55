"""Setting a circuit's components: for the WSR, or so that it follows a design for the ideal surface."""

from .climb import slopes_at
from .exact import acts_as_ideal, exact_angles, has_room_for
from .fitting import fitted_angles, steered
from .tuner import Trial, Tuner, tuner_for

__all__ = [
    "Trial",
    "Tuner",
    "acts_as_ideal",
    "exact_angles",
    "fitted_angles",
    "has_room_for",
    "slopes_at",
    "steered",
    "tuner_for",
]
