"""Symmetric unitary matrices: the projection onto them, and the subspace in which they matter."""

from .projection import (
    from_blocks,
    project_blocks,
    project_stack,
    project_symmetric_unitary,
    to_blocks,
)
from .subspace import empty_reduction, into_subspace, lift, reduce_batch, reduce_channels, restrict

__all__ = [
    "empty_reduction",
    "from_blocks",
    "into_subspace",
    "lift",
    "project_blocks",
    "project_stack",
    "project_symmetric_unitary",
    "reduce_batch",
    "reduce_channels",
    "restrict",
    "to_blocks",
]
