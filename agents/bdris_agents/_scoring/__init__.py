"""Playing policies and solvers, and turning their episodes into scores."""

from .channel_files import read_problems, solve_all
from .digits import figure
from .episodes import score_policies
from .evaluation import Comparison, baselines, benchmark, evaluate
from .experts import (
    BUILT_IN,
    EXPERTS,
    built_in,
    knows_the_truth,
    most_side_by_side,
    planner_of,
    teacher,
    usual_expert,
)
from .intervals import half_interval
from .marks import REMARKS, remarks
from .naming import resolve
from .playing import score_episode
from .policies import make_actor, play
from .score import ON_TIME, UTILITY, WSR, Score, score_of
from .summary import Results
from .wrapping import scenario_and_build

__all__ = [
    "BUILT_IN",
    "EXPERTS",
    "ON_TIME",
    "REMARKS",
    "UTILITY",
    "WSR",
    "Comparison",
    "Results",
    "Score",
    "baselines",
    "benchmark",
    "built_in",
    "evaluate",
    "figure",
    "half_interval",
    "knows_the_truth",
    "make_actor",
    "most_side_by_side",
    "planner_of",
    "play",
    "read_problems",
    "remarks",
    "resolve",
    "scenario_and_build",
    "score_episode",
    "score_of",
    "score_policies",
    "solve_all",
    "teacher",
    "usual_expert",
]
