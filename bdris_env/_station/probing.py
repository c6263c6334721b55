"""Probing: serve channels that lean out of the estimate's span, so that the pilots show what lies there."""

import numpy as np

from bdris_solvers._hardware import unitary_part
from bdris_solvers._numerics import Array

from .knowledge import Knowledge
from .links import Links

# The lean fades with this power of the uncertainty. With the RMS error itself it would fade too soon.
_TAPER = 0.25
# The pilots' noise, as a share of the channels' power. The direction hardly depends on it.
_NOISE = 0.05


def probed(known: Knowledge, probing: Array) -> Links:
    """`probing` (batch, K) times the tapered uncertainty is the tangent by which each channel leans."""
    assert known.tracked is not None
    H, E, G = known.newest()
    served = min(G.shape[1:])
    if H.shape[1] <= served or not probing.any():
        return Links(H, E, G)
    powers = known.expected_powers()
    errors = (known.tracked.covariances / powers[..., None, None]).sum(axis=1)
    basis, strengths, users = np.linalg.svd(H / np.sqrt(powers)[:, None])
    span, rest, users = basis[..., :served], basis[..., served:], users[:, :served]
    tangents = (users * (probing * known.uncertainty() ** _TAPER)[:, None]) @ users.conj().mT
    moves = _directions(errors, span, rest, tangents) @ tangents @ (strengths[:, :served, None] * users)
    return Links(H + moves * np.sqrt(powers)[:, None], E, G)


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
