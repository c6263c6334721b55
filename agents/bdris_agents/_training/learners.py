"""The learner of each algorithm in `ALGORITHMS`."""

from .direct import DirectLearner
from .imitation import Cloner, Dagger
from .learner import Learner
from .reinforcement import OffPolicyLearner, OnPolicyLearner, SoftLearner
from .unfolding import UnfoldedLearner
from .value import ValueLearner
from .warm_start import WarmStartLearner

LEARNERS: dict[str, type[Learner]] = {
    "ppo": OnPolicyLearner,
    "sac": SoftLearner,
    "td3": OffPolicyLearner,
    "ddpg": OffPolicyLearner,
    "bc": Cloner,
    "dagger": Dagger,
    "direct": DirectLearner,
    "unfolded": UnfoldedLearner,
    "warm-start": WarmStartLearner,
    "value": ValueLearner,
}
