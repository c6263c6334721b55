"""Probing: serve channels that lean out of the estimate's span, so that the pilots show what lies there."""

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers._numerics import Array, check
from bdris_solvers._surfaces import unitary_part

from ..._station import Aiming, Hops, Knowledge

# The lean fades with this power of the uncertainty. With the RMS error itself it would fade too soon.
_TAPER = 0.25
# The pilots' noise, as a share of the channels' power. The direction hardly depends on it.
_NOISE = 0.05


def _error_powers(known: Knowledge) -> Array:
    return np.maximum(known.details.covariances.trace(axis1=2, axis2=3).real, 0)


def _expected_powers(known: Knowledge) -> Array:
    """(batch, K): of each user's channel, given all that was heard."""
    return _error_powers(known) + np.linalg.norm(known.H[:, 0], axis=1) ** 2 + 1e-300


def uncertainty(known: Knowledge) -> Array:
    """(batch, K): the share of that power which is error."""
    return _error_powers(known) / _expected_powers(known)


def checked_probing(given: ArrayLike, num_users: int) -> Array:
    amounts = check.per_user("probing", given, num_users)
    if amounts.min() < 0 or amounts.max() > 1:
        raise ValueError("an action holds probing from 0 to 1")
    return amounts


class Probing(Aiming):
    name, moves_only_theta = "probing", True

    def __init__(self, num_users: int) -> None:
        self.size = num_users

    def from_entries(self, entries: Array) -> Array:
        """With a sign, noise in training would probe for an agent whose mean action never does."""
        return np.maximum(entries, 0)

    def moved(self, known: Knowledge, aims: Array) -> Hops:
        return _probed(known, aims)


def _probed(known: Knowledge, probing: Array) -> Hops:
    """`probing` (batch, K) times the tapered uncertainty is the tangent by which each channel leans."""
    H, E, G = known.newest()
    served = min(G.shape[1:])
    if H.shape[1] <= served or not probing.any():
        return Hops(H, E, G)
    powers = _expected_powers(known)
    errors = (known.details.covariances * (1 / powers)[..., None, None]).sum(axis=1)
    basis, strengths, users = np.linalg.svd(H / np.sqrt(powers)[:, None])
    span, rest, users = basis[..., :served], basis[..., served:], users[:, :served]
    tangents = (users * (probing * uncertainty(known) ** _TAPER)[:, None]) @ users.conj().mT
    moves = _directions(errors, span, rest, tangents) @ tangents @ (strengths[:, :served, None] * users)
    return Hops(H + moves * np.sqrt(powers)[:, None], E, G)


def _directions(errors: Array, span: Array, rest: Array, tangents: Array) -> Array:
    """For each column of `span`, a direction in `rest` whose pilots would remove most of the error there."""
    served, outside = span.shape[-1], rest.conj().mT @ errors
    # Begin with the least known directions. Pairing by the correlation of errors makes their signs alternate.
    least_known = np.linalg.eigh(outside @ rest)[1][..., -served:]
    seen = span + rest @ least_known @ unitary_part(least_known.conj().mT @ outside @ span) @ tangents
    # Then follow the gradient of what a Kalman update would take from the trace of that error.
    shown = outside @ seen
    gain = shown @ np.linalg.inv(seen.conj().mT @ errors @ seen + _NOISE * np.eye(served))
    return rest @ unitary_part(outside @ rest @ gain - shown @ (gain.conj().mT @ gain))
