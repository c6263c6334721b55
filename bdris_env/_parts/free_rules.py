"""The rules that belong to no part."""

from .._arguments import Arguments
from .alone import ALONE
from .gradient import GRADIENT

FREE_RULES = {"gradient": GRADIENT, "alone": ALONE}


def free_rules_for(config: Arguments) -> list[str]:
    """Those that a benchmark must play: the rivals of an agent that takes small steps, and of a team."""
    rivals = {"gradient": config.action_mode == "residual", "alone": config.num_surfaces > 1}
    return [
        name
        for name, rule in FREE_RULES.items()
        if rivals[name] and not (rule.obstacle and rule.obstacle(config))
    ]
