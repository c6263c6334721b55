"""The shipped parts beside every feature: each pair plays as it was foreseen, or is refused as documented."""

import numpy as np
import pytest

from bdris_env._simulation.combinations import FEATURES, LINKS
from support import make

NEVER = {"the action `levels`"}
REFUSED = {
    "Uplink": {*NEVER, *LINKS, "a non-reciprocal surface"},
    "Active": {*NEVER, "several antennas", "mutual coupling", "energy efficiency", "tracking"},
}


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("task", REFUSED)
def test_each_feature(task, feature):
    arguments = {"num_elements": 8, "action_mode": "compact", "weights": None} | FEATURES[feature]
    if feature in REFUSED[task]:
        with pytest.raises(ValueError, match=task):
            make(task, **arguments)
        return
    env = make(task, **arguments)
    env.reset(seed=0)
    env.action_space.seed(0)
    action = env.action_space.sample()
    foreseeable = feature not in ("a flying surface", "tracking")
    foreseen = env.worlds[0].rates(action, env.true_problem()) if foreseeable else None
    rates = env.step(action)[4]["rates"]
    assert np.all(rates >= 0) and rates.any()
    assert foreseen is None or rates == pytest.approx(env.config.data_share * foreseen)
