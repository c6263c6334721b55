"""The learner of each algorithm in `ALGORITHMS`."""

from bdris_env import Config

from .direct import DirectLearner
from .imitation import Cloner, Dagger
from .learner import Learner
from .listening import ListeningLearner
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
# Where the base station has only pilots, these take the place of those above.
_WITHOUT_CHANNELS: dict[str, type[Learner]] = {"direct": ListeningLearner}


def learner_for(algo: str, config: Config) -> type[Learner]:
    return (LEARNERS if config.knows_the_channels else LEARNERS | _WITHOUT_CHANNELS)[algo]
