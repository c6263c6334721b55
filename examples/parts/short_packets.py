"""Short packets and outage: a formula for the rates, and rates that the agent must choose in advance.

    gym.make("BDRIS-Mobile-v1", parts=[ShortPackets])
    gym.make("BDRIS-Mobile-v1", parts=[Outage], csi_error_db=-15)

Shannon's rate C needs endless packets. One of n symbols at the rate R fails with a chance of about
Q((C − R)/s), where s = log2(e)·√((1 − (1 + SINR)^−2)/n), and Q is the tail of the normal distribution.
That is the normal approximation of Polyanskiy, Poor and Verdú, IEEE Trans. Inf. Theory 2010.
`ShortPackets` gives each user the rate at which that chance is `error`. With `Outage` the agent names each
user's R before the true channels are known, and earns R times the chance that the packet gets through.
"""

import numpy as np
import scipy.special

import bdris_env


def spread(rates, symbols):
    """The s above. Since 1 + SINR = 2^C, it follows from Shannon's rates."""
    return np.log2(np.e) * ((1 - 4.0**-rates + 1e-12) / symbols) ** 0.5


class ShortPackets(bdris_env.Part):
    def __init__(self, config, symbols=64, error=1e-6):
        self.symbols = symbols
        self.margin = -float(scipy.special.ndtri(error))

    def rates(self, slot):
        return (slot.rates - self.margin * spread(slot.rates, self.symbols)).clip(min=0)


class Outage(bdris_env.Part):
    """Each user's entry sets its rate, from zero to `highest_rate`."""

    def __init__(self, config, symbols=64, highest_rate=5.0):
        self.action_size = config.num_users
        self.symbols = symbols
        self.highest_rate = highest_rate

    def rates(self, slot):
        chosen = self.highest_rate * (1 + slot.action) / 2
        special = scipy.special if slot.xp is np else slot.xp.special  # NumPy itself has no such function
        return chosen * special.ndtr((slot.rates - chosen) / spread(slot.rates, self.symbols))
