"""How a filter's state moves from one slot to the next: E lasts or not, and the users' channels fade."""

import numpy as np
from scipy.linalg import block_diag, toeplitz

from bdris_solvers._numerics import Array

from .places import Gaussian
from .site import Site


class Ageing:
    """The state has E, the users' channels now, and those of up to `order` − 1 earlier slots.

    The users follow the autoregression that has the site's correlations. Each slot also brings doubt on the
    share `forgetting` of what was learned.
    """

    def __init__(self, site: Site, order: int, forgetting: float) -> None:
        lasting = site.users_lasting
        self.order = min(order, len(lasting) - 1) if lasting[1] else 1
        self.remembers = bool(forgetting < 1 and (site.E_lasting or lasting[1]))
        self._size_of_E = site.E_mean.size
        self._kept = (1 - forgetting) ** 0.5
        self._of_E = site.E_lasting
        # The ridge keeps the matrix positive where users stand still, or where a survey is a little off.
        ridge = max(0.0, -np.linalg.eigvalsh(toeplitz(lasting[: self.order + 1]))[0]) + 1e-4
        correlations = np.append(1.0, lasting[1 : self.order + 1] / (1 + ridge))
        self._among_slots = toeplitz(correlations[:-1])
        self._transition = np.eye(self.order, k=-1)
        self._transition[0] = np.linalg.solve(self._among_slots, correlations[1:])

    def usual(self, of_E: Gaussian, of_users: Gaussian) -> Gaussian:
        """The state before any pilot."""
        mean = np.concatenate([of_E.mean, np.tile(of_users.mean, self.order)])
        return Gaussian(mean, block_diag(of_E.covariance, np.kron(self._among_slots, of_users.covariance)))

    def predicted(self, belief: Gaussian, usual: Gaussian) -> Gaussian:
        """The state one slot after `belief`. With time it returns to the `usual` one."""
        learned = self._moved(self._moved(belief.covariance - usual.covariance).T).T
        return Gaussian(usual.mean + self._moved(belief.mean - usual.mean), usual.covariance + learned)

    def _moved(self, deviations: Array) -> Array:
        of_E = deviations[: self._size_of_E]
        of_users = deviations[self._size_of_E :]
        moved = self._transition @ of_users.reshape(self.order, -1)
        return self._kept * np.concatenate([self._of_E * of_E, moved.reshape(of_users.shape)])
