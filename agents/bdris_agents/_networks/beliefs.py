"""An extended Kalman filter of H, E and G in torch, for a batch. A network sets its constants in each slot.

The state is E column by column, and then the conjugate of each user's h and any g, in which the conjugate of
a measurement is linear. Single precision is enough for a network's input, and twice as quick.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from bdris_env._parts import reflections

from .rates import squares

# In single precision, a measurement cannot be trusted beyond this share of what was expected of it.
_LEAST_NOISE = 1e-4


def diagonal(matrices: Tensor) -> Tensor:
    return matrices.diagonal(dim1=-2, dim2=-1).real


def corrected(covariance: Tensor, through: Tensor, noise: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """For measurements `through`·x with `noise`: the gain, the new covariance, and their expected power."""
    cross = through @ covariance
    expected = cross @ through.mH
    expected = expected + torch.diag_embed(noise + _LEAST_NOISE * diagonal(expected))
    gain = torch.linalg.solve(expected, cross).mH
    return gain, torch.baddbmm(covariance, gain, -cross), diagonal(expected)


class Belief(NamedTuple):
    """`E` is (batch, N, L), and `users` (batch, rows, K) has H over any G. Entries are of order one.

    The summaries of the `covariance` have no gradient, which would be slow.
    """

    E: Tensor
    users: Tensor
    covariance: Tensor

    def of_each_user(self) -> Tensor:
        """The covariances (batch, K, N, N) of the errors in the columns of H."""
        _, N, L = self.E.shape
        rows = self.users.shape[1]
        own = self.covariance.detach()[:, N * L :, N * L :].unflatten(2, (-1, rows)).unflatten(1, (-1, rows))
        return own.diagonal(0, 1, 3).movedim(3, 1)[..., :N, :N].conj()

    def of_a_column_of_E(self) -> Tensor:
        """The mean covariance (batch, N, N) of the errors in E's columns."""
        _, N, L = self.E.shape
        own = self.covariance.detach()[:, : N * L, : N * L].unflatten(2, (L, N)).unflatten(1, (L, N))
        return own.diagonal(0, 1, 3).mean(3)

    def doubts(self) -> tuple[Tensor, Tensor]:
        """The mean error power of an entry of E (batch, 1), and of each user's h (batch, K)."""
        _, N, L = self.E.shape
        powers = diagonal(self.covariance.detach()).clamp(min=0)
        of_users = powers[:, N * L :].unflatten(1, (self.users.shape[2], -1))[..., :N]
        return powers[:, : N * L].mean(1, True), of_users.mean(2)

    def aged(self, usual: Tensor, keeping: Tensor, fading: Tensor) -> "Belief":
        """The errors of E and of each user shrink by `keeping` (batch, 1 + K), which is complex.

        They gain the share `fading` (batch, 1 + K) of the `usual` covariance. The means stay.
        """
        _, N, L = self.E.shape
        owners = torch.arange(keeping.shape[1]).repeat_interleave(
            torch.tensor([N * L] + [self.users.shape[1]] * self.users.shape[2])
        )
        kept = keeping[:, owners].conj()
        covariance = self.covariance * (kept[:, :, None] * kept[:, None].conj())
        return self._replace(
            covariance=torch.addcmul(covariance, fading[:, owners, None].to(usual.dtype), usual)
        )

    def after(self, patterns: Tensor, heard: Tensor, noise: Tensor, trust: Tensor) -> tuple["Belief", Tensor]:
        """With what was `heard` (batch, T, L, K), and how surprising each user's share of it was (batch, K).

        `noise` (K,) is the pilots' own. The product of the two errors is noise too, `trust` (batch, K) times.
        """
        batch, T, L, K = heard.shape
        N = self.E.shape[1]
        of_users = reflections(patterns, self.E).mT
        if self.users.shape[1] > N:
            of_users = torch.cat([of_users, torch.eye(L).expand(batch, T, L, L)], dim=3)
        of_E = reflections(patterns, self.users[:, :N].conj()).mT
        by_E = of_E[:, :, None, :, None, :] * torch.eye(L)[:, None, :, None]
        by_users = of_users[:, :, :, None, None, :] * torch.eye(K)[:, :, None]
        tangent = torch.cat([by_E.flatten(4), by_users.flatten(4)], dim=4).flatten(1, 3)
        surprise = (heard.conj() - of_users @ self.users.conj()[:, None]).flatten(1)
        doubt_of_E, doubts_of_users = self.doubts()
        noises = (noise + trust * N * doubt_of_E * doubts_of_users).tile(T * L)
        gain, covariance, expected = corrected(self.covariance, tangent, noises)
        change = (gain @ surprise[..., None])[..., 0]
        E = self.E + change[:, : N * L].unflatten(1, (L, N)).mT
        users = self.users + change[:, N * L :].unflatten(1, (K, -1)).mH
        return Belief(E, users, covariance), (squares(surprise) / expected.abs()).unflatten(1, (-1, K)).mean(
            1
        )
