"""`long_memory.py [ESTIMATES] [STEPS]` asks whether an agent with a long memory can match `wiener` on Stale.

The pretrained agent keeps its network. A second one learns, from the reward alone, how to add the older
estimates to its prediction. It sees each user's correlations between estimates, which is what `wiener` fits.
"""

import sys
from functools import partial

import gymnasium as gym
import torch
from torch import nn

from bdris_agents import benchmark, load_policy, torch_score
from bdris_agents._networks import KnownSlot
from bdris_agents._runs import DirectPolicy
from bdris_env._parts.history.prediction import lag_correlations
from bdris_env._simulation import station_of

TASK = "BDRIS-Stale-v0"


class LongPredictor(nn.Module):
    def __init__(self, short, estimates):
        super().__init__()
        self.short = short
        hidden = [nn.Linear(estimates - 1, 128), nn.SiLU(), nn.Linear(128, 128), nn.SiLU()]
        self.long = nn.Sequential(*hidden, nn.Linear(128, estimates - 1))
        nn.init.zeros_(self.long[-1].weight)
        nn.init.zeros_(self.long[-1].bias)

    def forward(self, estimates):
        correlations = torch.from_numpy(lag_correlations(estimates.numpy())).float()
        return (self.short(estimates) + 0.1 * self.long(correlations).flatten(1)).clamp(-1, 1)


def trained(estimates, steps):
    torch.manual_seed(0)
    network = load_policy("pretrained", gym.make(TASK)).network
    network.predictor = LongPredictor(network.predictor, estimates)
    optimizer = torch.optim.Adam(network.predictor.parameters(), 2e-3)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 2e-3, total_steps=steps)
    network.requires_grad_(False).predictor.requires_grad_(True)
    envs = gym.make_vec(TASK, 64, csi_history=estimates)
    for step in range(steps):
        if step % 4 == 0:
            envs.reset(seed=2**32 + 64 * step)
        actions = network(KnownSlot.of(station_of(envs)))
        optimizer.zero_grad()
        (-torch_score(envs, actions).mean()).backward()
        nn.utils.clip_grad_norm_(network.predictor.parameters(), 1.0)
        optimizer.step()
        schedule.step()
        envs.step(actions.detach().numpy())
    return network


if __name__ == "__main__":
    estimates, steps = map(int, [*sys.argv[1:], *("24", "4000")[len(sys.argv) - 1 :]])
    torch.set_num_threads(1)
    policies = {"agent": partial(DirectPolicy, network=trained(estimates, steps)), "wiener": "wiener"}
    for row in benchmark(TASK, policies, arguments={"csi_history": estimates})["rows"]:
        share = f"{row['ratio_to_best']:.3f} ± {row['ratio_to_best_ci95']:.3f}"
        print(f"{row['policy']}: {row['score_mean']:.2f}, or {share} of the strongest baseline")
