"""Parts as a user would write them, with public imports alone."""

import numpy as np

from bdris_env import Part


class Battery(Part):
    action_size = 1

    def __init__(self, config, capacity_mj=500.0):
        self.capacity_mj = capacity_mj

    def reset(self, rngs):
        self.rngs = rngs
        self.charge_mj = np.full(len(rngs), self.capacity_mj / 2)

    def observe(self, known):
        return {"charge": self.charge_mj[:, None] / self.capacity_mj}

    def spent_mj(self, slot):
        return slot.xp.asarray(self.charge_mj) * (1 + slot.action[:, 0]) / 2

    def send(self, slot):
        share = self.spent_mj(slot) / self.capacity_mj
        return slot.replace(W=slot.W * share[:, None, None] ** 0.5)

    def advance(self, slot):
        harvest_mj = np.array([rng.exponential(50.0) for rng in self.rngs])
        self.charge_mj = np.minimum(self.charge_mj - self.spent_mj(slot) + harvest_mj, self.capacity_mj)
        return {"charge_mj": self.charge_mj}


class PhaseErrors(Part):
    def __init__(self, config, spread_rad=0.3):
        self.spread_rad = spread_rad

    def send(self, slot):
        turns = slot.xp.exp(1j * self.spread_rad * slot.normal(slot.theta.shape[1]))
        return slot.replace(theta=turns[:, :, None] * slot.theta * turns[:, None, :])


class Louder(Part):
    """The same as more transmit power."""

    def __init__(self, config, gain_db=10.0, through="W"):
        self.factor = 10 ** (gain_db / 20)
        self.through = through

    def send(self, slot):
        if self.through == "noise":
            return slot.replace(noise=slot.noise / self.factor**2)
        if self.through == "W":
            return slot.replace(W=self.factor * slot.W)
        return slot.replace(
            **{self.through: self.factor * getattr(slot, self.through)}, G=self.factor * slot.G
        )


class Halved(Part):
    def rates(self, slot):
        return slot.rates / 2


class Priced(Part):
    """Its entry chooses an amplitude from 0 to 1, and power has a price."""

    action_size = 1

    def __init__(self, config, price=1.0):
        self.price = price

    def send(self, slot):
        return slot.replace(W=slot.W * (1 + slot.action[:, :, None]) / 2)

    def reward(self, slot):
        return slot.reward - self.price * (abs(slot.W) ** 2).sum((1, 2)) / slot.power


class AntennaLimits(Part):
    def send(self, slot):
        loads = (abs(slot.W) ** 2).sum(2)[:, :, None] / (slot.power / slot.W.shape[1])
        return slot.replace(W=slot.W / loads.clip(min=1) ** 0.5)


class OnlyNumPy(Part):
    def rates(self, slot):
        return np.minimum(np.asarray(slot.rates), 2.0)


class Shares(Part):
    def __init__(self, config, halves=None):
        self.shares = 2 * halves  # a list would be repeated

    def rates(self, slot):
        return slot.rates * self.shares[0]


class Witness(Part):
    """Keeps the last slot as it was sent. Put it last."""

    def advance(self, slot):
        self.slot = slot


class Tilted(Part):
    """Each element, and each user's noise, has a gain that the station knows. The entry scales them."""

    action_size = 1

    def send(self, slot):
        ports, receivers = slot.H.shape[1:]
        gains = slot.xp.asarray(np.linspace(1, 30, ports))[:, None] * (2 + slot.action[:, :, None]) / 2
        noise = slot.noise * slot.xp.asarray(np.linspace(1, 3, receivers))
        return slot.replace(H=gains * slot.H, E=gains**0.5 * slot.E, noise=noise)

    expect = send


class ZeroForcing(Part):
    sets_precoder = True

    def send(self, slot):
        W = slot.xp.linalg.pinv(slot.F.conj().mT)
        return slot.replace(W=W * (slot.power / (abs(W) ** 2).sum((1, 2)))[:, None, None] ** 0.5)
