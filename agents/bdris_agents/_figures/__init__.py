"""Sweeps and their files, plots, animations, and the paper's figures."""

from .animation import write_animation
from .benchmarking import SCORES, benchmark, write_scores
from .learning_curves import plot_curves, plot_mean_curve
from .own_curves import record_score
from .plots import plot_curve_and_leaderboard, plot_learning_curve
from .reproduction import FULL, QUICK, reproduce_figures
from .sweeping import sweep
