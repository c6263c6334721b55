"""Symmetric unitary matrices: the projection onto them, and the subspace in which they matter."""

from .projection import (
    from_blocks,
    project_blocks,
    project_stack,
    project_symmetric_unitary,
    to_blocks,
    unitary_part,
)
from .subspace import empty_reduction, lift, reduce_batch, reduce_channels, restrict
