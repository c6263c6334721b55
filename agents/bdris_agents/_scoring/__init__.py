"""Playing policies and solvers, and turning their episodes into scores."""

from .channel_files import read_problems, solve_all
from .digits import figure
from .episodes import score_episode, score_policies
from .evaluation import baselines, benchmark, evaluate
from .intervals import half_interval
from .policies import (
    BUILT_IN,
    EXPERTS,
    built_in,
    knows_the_truth,
    make_actor,
    planner_of,
    play,
    resolve,
    teacher,
    usual_expert,
)
from .score import ON_TIME, UTILITY, WSR, Score, score_of
from .summary import Results

__all__ = [
    "BUILT_IN",
    "EXPERTS",
    "ON_TIME",
    "UTILITY",
    "WSR",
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
    "planner_of",
    "play",
    "read_problems",
    "resolve",
    "score_episode",
    "score_of",
    "score_policies",
    "solve_all",
    "teacher",
    "usual_expert",
]
