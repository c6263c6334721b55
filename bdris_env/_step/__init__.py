"""The open step: `Part`, the `Slot` that a part is handed, and the order in which a slot passes the parts."""

from .derivatives import check_derivatives
from .draws import Draws, HiddenDraws, MeanDraws
from .expectation import Expectation
from .hosting import Host, PartError, UsersHost, failure_in
from .judge import Judge, Outcome
from .part import Part
from .signals import Configured, Design, Signals
from .slot import Setting, Slot
from .trial import Declared, tried_out
