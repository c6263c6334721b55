"""The rule `gradient`: one projected gradient step on the held Θ in each slot. It belongs to no part."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._link import on_power_sphere, regularised_zero_forcing, sensitivity, wmmse_step
from bdris_solvers._numerics import Array
from bdris_solvers._surfaces import to_blocks

from .._arguments import Arguments, hardware_in, link_as_given
from .._station import Builder, Configuration, Hops
from .rules import Parameter, Rule

# docs/sequential.md has the command that tuned them.
_PARAMETERS = {
    "step_size": Parameter(86.2, (0, 1e6), (0.5, 100)),
    "revival": Parameter(0.4, (0, 1000), (0, 1.5)),
    "steps": Parameter(1, (1, 1000)),
}


def _obstacle(config: Arguments) -> str | None:
    if link := link_as_given(config):
        return f"it follows the WSR of single-antenna users under SDMA, so it cannot have {link}"
    if hardware_in(config).as_designed:
        return None
    return "it projects onto unitary matrices, so it cannot have a limited circuit or coupling"


def _revived(F: Array, W: Array, weights: Array, revival: float) -> Array:
    """A beam of zero would stay so. Every user with a weight gets some of its zero-forcing beam."""
    beams = regularised_zero_forcing(F) * (weights > 0)
    return W + revival * beams * np.exp(1j * np.angle(np.vecdot(beams.T, W.T)))


def _stepped(
    builder: Builder, theta: Array, W: Array, hops: Hops, weights: Array, parameters: Mapping[str, Any]
) -> Configuration:
    """W follows in closed form, before the step and after it. A gradient step on W does much worse."""
    hardware, point = builder.hardware, builder.configuration(theta, W, hops.E)
    F, weights = point.channels(hops), np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
    W = np.array([_revived(*each, parameters["revival"]) for each in zip(F, W, weights)])
    W = np.array(
        [wmmse_step(own, on_power_sphere(beams, own), given) for own, beams, given in zip(F, W, weights)]
    )
    for _ in range(parameters["steps"]):
        slopes = np.array([sensitivity(*each)[1] for each in zip(F, W, weights)])
        gradient = hardware.spread(hops.H) @ slopes @ (hardware.feed(hops.E) @ W).conj().mT
        blocks = to_blocks(gradient, hardware.size)
        sizes = np.linalg.norm(blocks, axis=(2, 3), keepdims=True) + 1e-300
        theta = hardware.nearest(point.theta + parameters["step_size"] * blocks / sizes, point.theta)
        point = builder.configuration(theta, W, hops.E)
        F = point.channels(hops)
        point.W = W = np.array(list(map(wmmse_step, F, W, weights)))
    return point


GRADIENT = Rule(parameters=_PARAMETERS, step=_stepped, obstacle=_obstacle)
