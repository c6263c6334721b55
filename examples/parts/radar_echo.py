"""A radar's echo: its SNR is the reward, under minimum rates for the users.

    gym.make("BDRIS-ISAC-v0", parts=[RadarEcho], num_targets=1, min_target_power_dbm=-200, min_rate_bps_hz=2)

The task's last target has the effective channel f, and receives the power ‖f^H W‖². It scatters some of that
back through the same surface, and the station combines its antennas, which gains ‖f‖². So the echo's SNR is
gain·‖f‖²·‖f^H W‖² over the noise, where `gain_db` has the target's cross section and the pulses' length.
The reward is that SNR in dB. A task's minimum rates do not change its reward, so this part puts a price on
each bit/s/Hz that is missing.
"""

import numpy as np

import bdris_env


class RadarEcho(bdris_env.Part):
    def __init__(self, config, gain_db=125.0, price_db=10.0):
        if not config.num_targets or config.min_rate_bps_hz is None:
            raise ValueError("an echo needs a task with num_targets and min_rate_bps_hz")
        self.gain = 10 ** (gain_db / 10)
        self.price_db = price_db
        self.min_rates = np.ones(config.num_users) * config.min_rate_bps_hz

    def echo_snr_db(self, slot):
        f = slot.F[:, :, -1:]
        received_mw = (abs(f.conj().mT @ slot.W) ** 2).sum((1, 2))
        echo_mw = self.gain * (abs(f) ** 2).sum((1, 2)) * received_mw
        return 10 * slot.xp.log10(echo_mw / slot.noise[:, -1] + 1e-10)

    def reward(self, slot):
        missing = (slot.xp.asarray(self.min_rates) - slot.rates).clip(min=0).sum(1)
        return self.echo_snr_db(slot) - self.price_db * missing

    def advance(self, slot):
        return {"echo_snr_db": self.echo_snr_db(slot)}
