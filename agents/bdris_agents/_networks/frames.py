"""The frame of the `modes` action in torch. It follows from the estimates, so no gradient passes into it."""

from typing import NamedTuple

import torch
from torch import Tensor

from bdris_solvers._compact import Frame


class TorchFrame(NamedTuple):
    """The `order`, `U` and `V` of a `Frame`."""

    order: Tensor
    U: Tensor
    V: Tensor

    @classmethod
    def of(cls, frame: Frame, worlds: list[int] | slice) -> "TorchFrame":
        return cls(*(torch.tensor(each[worlds]) for each in (frame.order, frame.U, frame.V)))

    def sorted(self, entries: Tensor) -> Tensor:
        """A slice of an action that lists the users by their numbers, in the frame's order instead."""
        return _picked(entries, self.order)

    def unsorted(self, entries: Tensor) -> Tensor:
        return _picked(entries, self.order.argsort(dim=1))

    def channel_in(self, F: Tensor) -> Tensor:
        return self.V.mH @ F @ self.U

    def steering_in(self, C: Tensor) -> Tensor:
        return self.U.mH @ C.to(self.U.dtype) @ self.V

    def steering_out(self, C: Tensor) -> Tensor:
        return self.U @ C @ self.V.mH


def _picked(entries: Tensor, users: Tensor) -> Tensor:
    return entries.reshape(*users.shape, -1).take_along_dim(users[..., None], dim=1).flatten(1)
