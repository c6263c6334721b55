"""What a step costs with a drone or several surfaces, and how much is left to gain over the drone's rules."""

from collections import Counter
from copy import deepcopy
from unittest.mock import patch

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from bdris_agents import evaluate
from bdris_env import ModelBasedPolicy, RulePolicy
from bdris_env._parts.flight.outlook import Outlook
from bdris_env._parts.flight.rate_map import RateMap
from environment_speed import stepper

UAV, ROUNDS, EPISODES = "BDRIS-UAV-v0", 15, 100


def step_costs() -> None:
    for batch, steps in ((None, 1000), (64, 100)):

        def run(task, batch=batch, steps=steps, **arguments):
            name = f"BDRIS-{task}-v0"
            return stepper(
                gym.make_vec(name, batch, **arguments) if batch else gym.make(name, **arguments), steps
            )

        runs = [run("Mobile", action_mode="priorities"), run("UAV"), run("Mobile"), run("Multi")]
        seconds = np.array([[each() for each in runs] for _ in range(ROUNDS)])
        drone, surfaces = np.median(seconds[:, 1::2] / seconds[:, ::2], axis=0)
        print(
            f"{'a batch of 64' if batch else 'alone'}: UAV takes {drone:.2f}× a priorities step on Mobile, "
            f"and Multi {surfaces:.2f}× a compact one"
        )


def best_parking_spot() -> complex:
    """By the map, over many draws of the users."""
    envs = gym.make_vec(UAV, 1000)
    envs.reset(seed=0)
    sides = np.arange(0, 301, 5.0)
    places = RateMap(envs.config, np.add.outer(sides, 1j * sides).ravel())
    users = envs._simulator.world.positions @ [1, 1j]
    return places.grounds[sum(places.rates(own, np.ones(len(own))) for own in users).argmax()]


def parking_at(spot: complex):
    class Parking(ModelBasedPolicy):
        def act(self, world):
            move = (spot - world._simulator.world.surface_grounds().item()) / world.config.drone_stride_m
            return np.array([move.real, move.imag]) / max(abs(move), 1)

    return Parking


class Clairvoyant(RulePolicy):
    """The planner, if it were told every turn that the users will take."""

    def __init__(self, env) -> None:
        super().__init__(env, "planner")

    def act(self, world):
        if (time := world.slot[1]) == 0:
            walk = deepcopy(world._simulator.world.mobility)
            self.places = [tuple(walk.step()[0] @ [1, 1j]) for _ in range(2 * world.config.episode_length)]

        def futures(outlook, slots, scenarios):
            return [Counter({self.places[time + slot - 1]: scenarios}) for slot in slots]

        with patch.object(Outlook, "futures", futures):
            return super().act(world)


if __name__ == "__main__":
    with threadpool_limits(1):
        step_costs()
    spot = best_parking_spot()
    planner = np.array(evaluate(UAV, "planner", EPISODES)["wsr"])
    for name, policy in (
        (f"parked at {spot.real:g}, {spot.imag:g}", parking_at(spot)),
        ("clairvoyant", Clairvoyant),
    ):
        own = np.array(evaluate(UAV, policy, EPISODES)["wsr"])
        ratio = own.mean() / planner.mean()
        interval = 1.98 * np.std(own - ratio * planner, ddof=1) / np.sqrt(EPISODES) / planner.mean()
        print(f"{name}: WSR {own.mean():.2f}, {ratio:.3f} ± {interval:.3f} of the planner's")
