"""Classical policies, which solve each slot's problem or follow a rule."""

from .model_based import ModelBasedPolicy
from .oracle import OraclePolicy, usual_method
from .planning import Plan, Planner, known_view, true_view
from .predictive import PredictivePolicy, WienerPredictor
from .rules import RULES, RulePolicy, rules_for

__all__ = [
    "RULES",
    "ModelBasedPolicy",
    "OraclePolicy",
    "Plan",
    "Planner",
    "PredictivePolicy",
    "RulePolicy",
    "WienerPredictor",
    "known_view",
    "rules_for",
    "true_view",
    "usual_method",
]
