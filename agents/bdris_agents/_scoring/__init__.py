"""Playing policies and solvers, and turning their episodes into scores."""

from .autodiff import AUTODIFF, has_a_twist
from .channel_files import read_problems, solve_all
from .curves import curve_scores, reference_scores
from .digits import figure
from .episodes import score_policies
from .evaluation import Comparison, Row, baselines, evaluate
from .experts import (
    built_in_names,
    expert_names,
    knows_objectives,
    knows_the_truth,
    planner_of,
    side_by_side,
    teacher,
    usual_expert,
    usual_teacher,
)
from .footnotes import REMARKS, fixed_channels, has_no_row, remarks, remarks_on_the_task, strongest_names
from .intervals import half_interval
from .naming import resolve, resolve_expert
from .playing import score_episode
from .policies import make_actor, play
from .requests import request_of
from .staging import Stage
from .summary import Results
from .tuned_rules import TUNING, TunedRule
from .wrapping import scenario_and_build
