"""The compact decoder's surface on a circuit, with a gradient.

The decoder raises Re tr(C F) by a few steps in the components' angles, and the value here is its own. For the
gradient we take those steps to have reached a maximum, which moves with C by a damped Newton step.
"""

import numpy as np
import torch
from torch import Tensor

from bdris_env._station import Builder
from bdris_solvers._hardware import admittances
from bdris_solvers._link import effective_channels
from bdris_solvers._numerics import Array, check
from bdris_solvers._surfaces import from_blocks

# A share of the mean curvature. A few steps hardly move along directions that are flatter than this.
_DAMPING = 0.2
_STEP = 1e-5


def _slopes(builder: Builder, angles: Array) -> Tensor:
    """Of each component's admittance in its angle."""
    component = builder.hardware.circuit.component
    slopes = admittances(angles.ravel(), component.loss, component.shunt)[1]
    return torch.from_numpy(slopes.reshape(angles.shape))


def _incidence(builder: Builder) -> Tensor:
    """(components, ports): a component's voltage from those of the ports."""
    first, second = builder.hardware.circuit.pairs.T
    eye = np.eye(builder.hardware.ports, dtype=complex)
    return torch.from_numpy(eye[first] - (first != second)[:, None] * eye[second])


def steered_reflection(builder: Builder, H: Tensor, E: Tensor, G: Tensor, C: Tensor) -> Tensor:
    """ΘE for a batch of channels at the ports, on a circuit without coupling."""
    circuit = builder.hardware.circuit
    angles = builder.steered_angles(*(each.detach().contiguous().numpy() for each in (H, E, G, C)))
    theta = torch.from_numpy(from_blocks(circuit.theta(angles)))
    reflected = theta @ E
    if not (C.requires_grad and torch.is_grad_enabled()):
        return reflected

    check.memory(f"the gradient through {len(C)} circuits of this size", 100 * len(C) * circuit.count**2)
    incidence = _incidence(builder)
    C = C / (torch.linalg.matrix_norm(C, keepdim=True) + 1e-300)  # the steps are blind to its scale
    # Component c changes Θ by −2 y'_c x_c x_c^T, where x_c is row c of `voltages`.
    voltages = incidence @ (theta + torch.eye(theta.shape[1])) / 2
    slopes, arriving, leaving = _slopes(builder, angles), voltages @ E, voltages @ H.conj() @ C.conj()
    overlap = (C * effective_channels(H, reflected, G).mT).sum((1, 2)).conj()[:, None]
    size = overlap.abs() + 1e-300
    phase = 1.0 if builder.config.direct_link else overlap.conj() / size
    pulls = phase * (leaving * arriving).sum(2)
    gradient = -2 * slopes * pulls

    with torch.no_grad():
        paths = (phase * slopes)[..., None] * leaving @ (slopes[..., None] * arriving).mT
        bends = (_slopes(builder, angles + _STEP) - _slopes(builder, angles - _STEP)) / (2 * _STEP)
        curvature = torch.diag_embed(2 * bends * pulls).real
        curvature -= 2 * (voltages @ incidence.T * (paths + paths.mT)).real
        if not builder.config.direct_link:  # the common phase follows, which flattens the maximum
            curvature -= gradient.imag[..., None] * (gradient.imag / size)[:, None]
        low, high = circuit.component.low, circuit.component.high
        free = torch.from_numpy(circuit.component.periodic | ((angles > low) & (angles < high)))
        curvature *= free[..., None] & free[:, None]
        damping = _DAMPING * curvature.diagonal(dim1=1, dim2=2).abs().mean(1) + 1e-300
        # Short of a maximum some curvatures are negative, and this form stays bounded for them.
        squared = curvature @ curvature + damping[:, None, None] ** 2 * torch.eye(circuit.count)
    pushes = free * (gradient.real - gradient.real.detach())
    moves = torch.linalg.solve(
        squared, curvature @ pushes[..., None] + (damping[:, None] * pushes)[..., None]
    )
    return reflected - 2 * voltages.mT @ (moves * slopes[..., None] * arriving)
