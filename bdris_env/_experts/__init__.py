"""Classical policies, which solve each slot's problem."""

from .model_based import ModelBasedPolicy
from .oracle import OraclePolicy
from .planning import Plan, Planner, known_view, true_view
from .predictive import PredictivePolicy, WienerPredictor

__all__ = [
    "ModelBasedPolicy",
    "OraclePolicy",
    "Plan",
    "Planner",
    "PredictivePolicy",
    "WienerPredictor",
    "known_view",
    "true_view",
]
