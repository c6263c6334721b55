"""The uplink, in which the users send and the base station listens."""

import warnings
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from bdris_env import Config, Part, Slot

from ._checks import from_db, refuse

_RECEIVERS = ("mmse", "sic")


class Uplink(Part):
    """The users send to the base station through the surface, each within a power limit of its own.

    The action holds Θ and then an entry for each user. An entry a sends the share 1 − ((1 − a)/2)⁴ of that
    user's limit. That is nothing at −1, 94% at zero and all at 1. The station has the task's noise at each
    antenna. Later parts find user k's power in mW as the squared length of column k of `slot.W`.

    Args:
        config: the environment's `Config`.
        user_power_dbm: each user's limit, as one value or one for each user. By default the users have equal
            shares of the task's `tx_power_dbm`.
        receiver: `mmse` takes the other users as noise. `sic` decodes the users from the lowest weight up,
            and removes each from the signal. Among equal weights, the lowest number comes first.

    Example:
        >>> import gymnasium as gym
        >>> from bdris_env.parts import Uplink
        >>> env = gym.make("BDRIS-Uplink-v0", parts={Uplink: {"user_power_dbm": 10, "receiver": "sic"}})
        >>> env.unwrapped.action_layout
        {'coupling': slice(0, 32, None), 'Uplink': slice(32, 36, None)}
    """

    sets_precoder = True

    def __init__(
        self, config: Config, user_power_dbm: float | Sequence[float] | None = None, receiver: str = "mmse"
    ) -> None:
        obstacles = {
            f"access={config.access!r}: choose its receiver instead": config.access != "sdma",
            "users with several antennas": config.user_antennas > 1,
            "eavesdroppers or targets": config.num_eavesdroppers or config.num_targets,
            "a non-reciprocal surface, which has other channels in each direction": not config.reciprocal,
        }
        for earlier in takewhile(lambda part: not issubclass(part.kind, Uplink), config.parts):
            if getattr(earlier.kind, "rates", Part.rates) is not Part.rates:
                obstacles[f"{earlier.name} before it, whose rates it would replace: put Uplink first"] = True
        refuse("the uplink", obstacles)
        if not isinstance(receiver, str) or receiver not in _RECEIVERS:
            raise ValueError(f"receiver must be {' or '.join(_RECEIVERS)}, not {receiver!r}")
        self.receiver = receiver
        self.action_size = config.num_users
        self.limits_mw = _limits_mw(config, user_power_dbm)

    def send(self, slot: Slot) -> Slot:
        """Put each user's power into its column of W, whose direction has no meaning here."""
        shares = 1 - ((1 - slot.action) / 2) ** 4
        for_each_antenna = shares * slot.xp.asarray(self.limits_mw) / slot.W.shape[1]
        # The root of exactly zero would have no finite slope.
        amplitudes = (for_each_antenna + 1e-100) ** 0.5
        return slot.replace(W=slot.xp.broadcast_to(amplitudes[:, None], slot.W.shape))

    def rates(self, slot: Slot) -> Any:
        """Give the rates (batch, K) that the station's receiver decodes."""
        xp = slot.xp
        if xp is np and (np.ptp(slot.noise, axis=1) > 1e-9 * slot.noise[:, 0]).any():
            raise ValueError(
                "the station has one noise power, but noise_dbm or a part gives each user its own"
            )
        amplitudes = ((abs(slot.W) ** 2).sum(1) + 1e-200) ** 0.5
        heard = slot.F * (amplitudes / slot.noise**0.5)[:, None]
        if self.receiver == "mmse":
            mean_square_errors = (abs(xp.linalg.inv(_triangle(heard, xp))) ** 2).sum(2)
            return xp.log2(1 / mean_square_errors).clip(min=0)
        # A user is disturbed by those in earlier columns, so the one that is decoded last comes first.
        order = xp.flip(xp.argsort(slot.weights, stable=True), (1,))
        sorting = xp.asarray(np.eye(self.action_size, dtype=complex))[order]
        triangle = _triangle(heard @ sorting.mT, xp)
        in_order = 2 * xp.log2(abs(triangle.diagonal(0, 1, 2))).clip(min=0)
        return (in_order[:, :, None] * sorting.real).sum(1)

    def advance(self, slot: Slot) -> dict[str, Any]:
        """Report each user's power (batch, K) in mW, as `user_power_mw`."""
        return {"user_power_mw": (abs(slot.W) ** 2).sum(1)}


def _triangle(heard: Any, xp: Any) -> Any:
    """The triangular R with R^H R = I + heard^H heard. Forming that sum would lose the I at a high SNR."""
    batch, _, users = heard.shape
    identity = xp.broadcast_to(xp.asarray(np.eye(users, dtype=complex)), (batch, users, users))
    return xp.linalg.qr(xp.concatenate([heard, identity], 1))[1]


def _limits_mw(config: Config, given: Any) -> np.ndarray:
    users = config.num_users
    total_mw = 10 ** (config.tx_power_dbm / 10)
    if given is None:
        return np.full(users, total_mw / users)
    each = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given] * users
    if len(each) != users:
        raise ValueError(f"user_power_dbm must be one value or one for each of {users} users, not {given!r}")
    limits_mw = np.array([from_db("user_power_dbm", value, -150, 150) for value in each])
    if config.tx_power_dbm != Config.tx_power_dbm and not np.isclose(limits_mw.sum(), total_mw, 0.1, 0):
        warnings.warn(
            "tx_power_dbm does not change the users' limits, because Uplink has a user_power_dbm. It is only "
            "the power that the built-in solvers design for",
            stacklevel=1,
        )
    return limits_mw
