"""Classical policies, which solve each slot's problem or follow a rule."""

from .labels import batches, stacked_entries
from .model_based import ModelBasedPolicy
from .oracle import OraclePolicy, usual_method
from .planning import Plan, Planner, expect_solving, known_view, true_view
from .predictive import PredictedView, PredictivePolicy
from .rules import RulePolicy, parameters_of, plans_of, rules_for, situation_in
