"""The table of methods, and the way from a `Problem` through one of them to a `Solution`."""

from .batches import solve_batch, solve_batch_quietly
from .catalogue import (
    BEST,
    FIRST_DRAFT,
    FP_PSLA,
    METHODS,
    PAIRING,
    RIEMANNIAN,
    Method,
    check_size,
    method_named,
)
from .ideal import reduced_problem, solve_from_nearby
from .on_hardware import fit_to_hardware, search_on
from .solving import solve, solve_quietly, with_its_value
