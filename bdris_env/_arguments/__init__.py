"""The arguments that every task has, checked, and the user's plug-ins that they name."""

from .arguments import (
    MOBILITY_MODELS,
    Arguments,
    changed,
    hardware_in,
    in_sectors,
    one_surface,
    power_model_in,
    rate_model_in,
)
from .checking import checked_arguments, one_or_each, refuse_contradictions, warn_of_idle_arguments
from .geometry import Point, checked_points, height_of, one_for_each_surface
from .link import warn_of_a_fixed_order
from .parts import (
    METHODS,
    ChosenPart,
    checked_parts,
    is_shipped,
    methods_in,
    methods_of,
    with_parameter,
    with_task_parts,
)
from .plugins import PLUGIN_PACKAGES, importable_name, load_plugin, plugin_name
from .receivers import (
    antenna_positions,
    assessor_in,
    for_channels,
    for_mobility,
    link_as_given,
    link_switches,
    refuse_other_links,
)
from .surfaces import plain_coupling
