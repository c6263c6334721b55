"""Our own ascents, the starts that they take, and the races between them."""

from .ascent import ascend, point_at
from .best import best_search
from .circuit_search import CircuitSearch
from .link_runs import LinkRuns
from .link_starts import link_designs, with_spare_streams
from .multipliers import ConstrainedObjective, SurrogateRun, advanced_run, settled_run
from .pairing import pairing_search, run_pairing
from .riemannian import riemannian_search, run_riemannian, served_users, unpaired_search
from .short_run import short_runs
from .spaces import CircuitSpace, FixedSurface, IdealSpace, Iterate, SearchSpace
from .starts import greedy_orders, starts_for
