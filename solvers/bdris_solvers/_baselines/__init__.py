"""The methods of the paper, one file each, on a reduced problem."""

from .fp_psla import run_fp_psla
from .fractional import Solver, precoder_alone
from .manifold import run_manifold
from .pdd import obstacle_to_pdd, run_pdd
from .quasi_newton import run_quasi_newton
from .two_stage import two_stage_start
