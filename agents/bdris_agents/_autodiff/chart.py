"""Free numbers for the feasible points around some starts. Every vector gives a feasible point."""

import numpy as np
import torch
from torch import Tensor

from bdris_solvers._link import effective_channels
from bdris_solvers._surfaces import to_blocks

from .._networks import block_diagonal
from .landscape import Landscape, Points

# Any number that is no simple ratio keeps different eigenvalues of Θ apart.
_IMAGINARY_SHARE = 0.7390851332
# How far a unit of the free numbers moves each thing. They were chosen on twists with known optima.
_TURN_SCALE = 0.5
_MIXTURE_SCALE = 0.3
_REST_SCALE = 0.1
_ANGLE_SCALE = 3.0


def _symmetric_roots(blocks: Tensor) -> Tensor:
    """R with R·R = Θ. The real and the imaginary part of a symmetric unitary Θ share their eigenvectors."""
    vectors = torch.linalg.eigh(blocks.real + _IMAGINARY_SHARE * blocks.imag)[1].to(blocks.dtype)
    phases = (vectors.mT @ blocks @ vectors).diagonal(dim1=-2, dim2=-1).angle()
    return (vectors * torch.exp(0.5j * phases)[..., None, :]) @ vectors.mT


def _norms(W: Tensor) -> Tensor:
    return (torch.view_as_real(W).square().sum((-3, -2, -1)) + 1e-300).sqrt()[..., None, None]


class Chart:
    """The zero vector gives the `starts`.

    Θ's blocks are R·cayley(S)·R, for a real symmetric S. W is the sum of a free matrix and of a mixture of
    the zero-forcing beams. Those beams follow Θ, so a step in Θ does not spoil the nulls, on which a high SNR
    depends. They are made for the channels that the parts expect. A part's entries are sines.
    """

    def __init__(self, starts: Points, landscape: Landscape) -> None:
        station = landscape.foresight.station
        hardware = station.builder.hardware
        self._expected = landscape.expected
        self._reciprocal = hardware.surface.reciprocal
        self._chooses_power = station.chooses_power
        blocks = torch.from_numpy(to_blocks(starts.theta.numpy(), hardware.size))
        self._eye = torch.eye(hardware.size, dtype=blocks.dtype)
        self._left = _symmetric_roots(blocks) if self._reciprocal else blocks
        self._right = self._left.mT if self._reciprocal else self._eye.expand_as(blocks)
        self._first_blocks = self._left @ self._right
        self._angles = starts.entries.clamp(-1, 1).asin()
        amplitudes = _norms(starts.W)
        self._power_angles = amplitudes.clamp(max=1).asin()
        beams = self._beams(starts.theta, starts.entries)
        gram = beams.mH @ beams + 1e-3 * torch.eye(beams.shape[-1])
        self._mixture = torch.linalg.solve(gram, beams.mH @ starts.W / amplitudes)
        self._rest = starts.W / amplitudes - beams @ self._mixture
        self._shapes = [
            blocks.shape[2:],
            (*self._mixture.shape[2:], 2),
            (*self._rest.shape[2:], 2),
            self._angles.shape[2:],
            (1, 1),
        ]
        self.shape = (*starts.W.shape[:2], sum(int(np.prod(shape)) for shape in self._shapes))

    def __call__(self, vectors: Tensor) -> Points:
        pieces = vectors.split([int(np.prod(shape)) for shape in self._shapes], -1)
        turn, mixture, rest, angles, power = (
            piece.reshape(*self.shape[:2], *shape) for piece, shape in zip(pieces, self._shapes)
        )
        turn = turn * _TURN_SCALE
        generator = torch.complex((turn - turn.mT) * (not self._reciprocal), turn + turn.mT)
        # The Cayley transform of X is 2·(I − X)^−1 − I.
        blocks = 2 * self._left @ torch.linalg.solve(self._eye - generator, self._right) - self._first_blocks
        theta = block_diagonal(blocks)
        mixture = self._mixture + _MIXTURE_SCALE * torch.view_as_complex(mixture.contiguous())
        entries = (self._angles + _ANGLE_SCALE * angles).sin()
        W = (
            self._beams(theta, entries) @ mixture
            + self._rest
            + _REST_SCALE * torch.view_as_complex(rest.contiguous())
        )
        W = W / _norms(W)
        if self._chooses_power:
            W = W * (self._power_angles + _MIXTURE_SCALE * power).sin().abs()
        return Points(theta, W, entries)

    def _beams(self, theta: Tensor, entries: Tensor) -> Tensor:
        """The regularised zero-forcing beams, each of length 1."""
        H, E, G = self._expected(entries)
        F = effective_channels(H, theta @ E, G)
        covariance = F @ F.mH / F.shape[-1]
        floor = 1 + 1e-12 * covariance.detach().diagonal(dim1=-2, dim2=-1).real.sum(-1)[..., None, None]
        beams = torch.linalg.solve(covariance + floor * torch.eye(F.shape[-2]), F)
        return beams / (torch.view_as_real(beams).square().sum((-3, -1)) + 1e-200).sqrt()[..., None, :]
