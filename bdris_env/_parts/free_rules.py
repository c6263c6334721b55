"""The rules that no part makes its usual expert."""

from .._arguments import Arguments
from .alone import ALONE
from .gradient import GRADIENT
from .history.wiener import WIENER
from .mode_table import configures
from .patient import PATIENT

FREE_RULES = {"gradient": GRADIENT, "alone": ALONE, "wiener": WIENER, "patient": PATIENT}


def free_rules_for(config: Arguments) -> list[str]:
    """Those that a benchmark must play. Two are rivals only of an agent with small steps, or of a team."""
    if not (configures(config) and config.knows_the_channels):  # they all set Θ and W for known channels
        return []
    rivals = {"gradient": config.action_mode == "residual", "alone": config.num_surfaces > 1}
    return [
        name
        for name, rule in FREE_RULES.items()
        if rivals.get(name, True) and not (rule.obstacle and rule.obstacle(config))
    ]
