"""Age of information with a battery: a part with state, and a reward of its own.

    gym.make("BDRIS-Mobile-v1", parts=[AgeOfInformation], weights=None)

The station tries to send each user a fresh update in every slot. The chance that it arrives is a logistic
function of the user's rate, and is one half at `needed_rate`. A user's age is 1 after an update, and grows by
1 in any other slot. The battery holds enough for one slot at full power, and harvests `harvest` of that on
average. The reward is minus the users' mean age after the slot, as expected from those chances.
"""

import numpy as np

import bdris_env


class AgeOfInformation(bdris_env.Part):
    """The one entry says which share of the battery's charge to spend."""

    action_size = 1

    def __init__(self, config, needed_rate=2.0, softness=0.25, harvest=0.2):
        self.users = config.num_users
        self.needed_rate = needed_rate
        self.softness = softness
        self.harvest = harvest

    def reset(self, rngs):
        self.rngs = rngs
        self.ages = np.ones((len(rngs), self.users))
        self.charge = np.full(len(rngs), 0.5)

    def observe(self, known):
        return {"ages": np.log(self.ages), "charge": self.charge[:, None]}

    def spent(self, slot):
        return slot.xp.asarray(self.charge) * (1 + slot.action[:, 0]) / 2

    def send(self, slot):
        return slot.replace(W=slot.W * self.spent(slot)[:, None, None] ** 0.5)

    def chances(self, slot):
        return (1 + slot.xp.tanh((slot.rates - self.needed_rate) / (2 * self.softness))) / 2

    def reward(self, slot):
        return -(1 + (1 - self.chances(slot)) * slot.xp.asarray(self.ages)).mean(1)

    def advance(self, slot):
        arrived = np.array([rng.random(self.users) for rng in self.rngs]) < self.chances(slot)
        self.ages = np.where(arrived, 1.0, self.ages + 1)
        harvested = np.array([rng.exponential(self.harvest) for rng in self.rngs])
        self.charge = np.minimum(self.charge - self.spent(slot) + harvested, 1.0)
        return {"ages": self.ages, "charge": self.charge}
