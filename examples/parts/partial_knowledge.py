"""Partial knowledge: the station sees only the users' positions, or the channels of a few elements.

    hidden = {"observation_mode": "parts", "action_mode": "matrix", "rician_factor_db": 15, "group_size": 1}
    gym.make("BDRIS-IID-v0", parts=[Positions], **hidden)
    gym.make("BDRIS-IID-v0", parts=[FewElements], **hidden)

With `observation_mode="parts"` the agent sees the weights and what `observe` gives, and nothing else. Such
knowledge says something about the other elements only if there is a line of sight, or correlated fading.
The built-in solvers and `autodiff` still know all channels, so here they are limits and no fair rivals.
"""

import numpy as np

import bdris_env


class Positions(bdris_env.Part):
    """Each user's position is measured with a normal error in x and in y."""

    def __init__(self, config, error_m=0.5):
        self.center_m = np.array(config.area_center_m[:2])
        self.radius_m = config.area_radius_m
        self.error_m = error_m

    def observe(self, known):
        measured_m = known.positions + self.error_m * known.normal(*known.positions.shape[1:])
        return {"positions": 2 * (measured_m - self.center_m) / self.radius_m}


class FewElements(bdris_env.Part):
    """The `sensing` elements have receivers of their own, and measure their channels to the users."""

    def __init__(self, config, sensing=(0, 1, 4, 10)):
        if max(sensing) >= config.sizes[0]:
            raise ValueError(f"sensing must name elements from 0 to {config.sizes[0] - 1}")
        self.sensing = list(sensing)

    def observe(self, known):
        H = known.H[:, self.sensing]
        # A phase that all elements share changes no rate, so the first element's is taken away.
        H = H * np.exp(-1j * np.angle(H[:, :1]))
        return {"sensed": H / (np.mean(abs(H) ** 2, axis=(1, 2), keepdims=True) ** 0.5 + 1e-100)}
