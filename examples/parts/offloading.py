"""Computation offloading over the uplink: two parts together, with queues and a price on energy.

    gym.make("BDRIS-Uplink-v0", parts=[Offloading])

Work arrives at each user and waits in a buffer. A user computes some of it itself, and sends some to a server
at the base station. With 1 MHz and slots of 1 ms, a rate of 1 bit/s/Hz sends 1 kbit, and 1 mW costs 1 µJ.
A processor at the share x of its top speed does x·local_kbit, and draws x³·local_mw.
The reward is the work done in kbit, less a price for each µJ that the users spend on sending and computing.
"""

import numpy as np

import bdris_env


class Offloading(bdris_env.Part):
    """Each user's entry sets its processor's speed. The task's `Uplink` has the entries for the powers."""

    def __init__(self, config, arrival_kbit=2.5, buffer_kbit=10.0, local_kbit=2.0, local_mw=80.0, price=0.03):
        if not any(issubclass(part.kind, bdris_env.parts.Uplink) for part in config.parts):
            raise ValueError("the users send their work, so the task needs the part Uplink")
        self.action_size = config.num_users
        self.arrival_kbit = arrival_kbit
        self.buffer_kbit = buffer_kbit
        self.local_kbit = local_kbit
        self.local_mw = local_mw
        self.price = price

    def reset(self, rngs):
        self.rngs = rngs
        self.queue_kbit = self.arrivals_kbit().clip(max=self.buffer_kbit)

    def arrivals_kbit(self):
        return np.array([rng.exponential(self.arrival_kbit, self.action_size) for rng in self.rngs])

    def observe(self, known):
        return {"waiting_work": self.queue_kbit / self.buffer_kbit}

    def done_kbit(self, slot):
        speeds = (1 + slot.action) / 2
        return slot.xp.minimum(speeds * self.local_kbit + slot.rates, slot.xp.asarray(self.queue_kbit))

    def energy_uj(self, slot):
        speeds = (1 + slot.action) / 2
        sending_mw = (abs(slot.W) ** 2).sum(1)  # Uplink puts each user's power into its column of W
        return speeds**3 * self.local_mw + sending_mw

    def reward(self, slot):
        return (self.done_kbit(slot) - self.price * self.energy_uj(slot)).sum(1)

    def advance(self, slot):
        done_kbit = self.done_kbit(slot)
        waiting_kbit = self.queue_kbit - done_kbit + self.arrivals_kbit()
        self.queue_kbit = waiting_kbit.clip(max=self.buffer_kbit)
        lost_kbit = waiting_kbit - self.queue_kbit
        return {"done_kbit": done_kbit, "lost_kbit": lost_kbit, "energy_uj": self.energy_uj(slot)}
