"""Setting a circuit's components: for the WSR, or so that it follows a design for the ideal surface."""

from .ascent import slopes_at
from .exact import exact_angles, has_room_for
from .fitting import angles_that_reflect, steered
from .levels import level_optima
from .tuner import Trial, Tuner, tuner_at_ports, tuner_for
