"""The settings that come nearest to what was meant for an ideal surface. Neither fit looks at a rate."""

import numpy as np

from .._hardware import Hardware, through
from .._numerics import Array
from .exact import exact_angles
from .goal import channel_goal
from .network import network_of
from .tuner import Tuner

_FIT_TOL, _FIT_ITERATIONS, _FIT_SWEEPS = 1e-5, 300, 6
_STEERING_ITERATIONS = 12


def angles_that_reflect(hardware: Hardware, theta: Array, incident: Array, any_phase: bool) -> Array:
    """Reflect the beams `incident` (N, K) as nearly as possible like the blocks `theta` do.

    Like the design, `hardware` must have no coupling. With `any_phase`, a common phase is left free.
    """
    circuit = hardware.circuit
    if (exact := exact_angles(hardware, theta, incident)) is not None:
        return exact
    arriving, beams = hardware.feed(incident / (np.linalg.norm(incident) or 1.0)), incident.shape[1]
    network = network_of(hardware, through(theta, arriving), arriving, np.zeros((beams, beams), complex))
    tuner = Tuner(circuit, network, channel_goal(np.eye(beams), any_phase), _FIT_TOL, _FIT_ITERATIONS)
    from_open = tuner.start(np.zeros(circuit.count), None, _FIT_ITERATIONS // 2)
    trials = [tuner.advance(tuner.jumped(from_open)), tuner.advance(tuner.start(circuit.angles_of(theta)))]
    finished = (tuner.on_levels(trial, _FIT_SWEEPS) for trial in trials)
    return tuner.angles(max(finished, key=lambda trial: trial.value))


def steered(tuner: Tuner, C: Array, any_phase: bool, iterations: int = _STEERING_ITERATIONS) -> Array:
    """Like Π(H C E^H), raise Re tr(C F): here by a few steps from the open circuit."""
    tuner = tuner._replace(goal=channel_goal(C.conj().T, any_phase), tol=0.0, max_iter=iterations + 2)
    open_circuit = np.zeros(tuner.circuit.count)
    if tuner.circuit.size == 1:  # the best phase may lie the long way round
        trial = tuner.advance(tuner.jumped(tuner.start(open_circuit)), iterations)
    else:
        trial = tuner.start(open_circuit, None, iterations)
    return tuner.angles(tuner.on_levels(trial, 1))
