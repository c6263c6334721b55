"""`Part`, the base of a user's own piece of the system model."""

from collections.abc import Sequence
from typing import Any

from numpy.random import Generator

from .slot import Slot


class Part:
    """A twist in the system model, such as a battery or a jammer. Give the class to `gym.make` in `parts`.

    Every member is optional. One instance serves a whole batch of worlds, and a single environment is a batch
    of one. Each slot calls `send`, `rates`, `reward` and `advance`, each for all parts in their order. Only
    `reset` and `advance` may change the part's state. If `expect`, `send`, `rates` and `reward` are written
    with `slot.xp`, the baseline `autodiff` and `torch_score` can differentiate them.

    Args:
        config: the environment's `Config`. Any further arguments of your class are the part's parameters.

    Attributes:
        action_size: how many entries from −1 to 1 the part adds to the end of the action. It finds them in
            `slot.action`.
        sets_precoder: True if the part's `send` makes W itself. The action then has no entries for W.

    Example:
        >>> import gymnasium as gym
        >>> import bdris_env
        >>> class HalfDuplex(bdris_env.Part):
        ...     def rates(self, slot):
        ...         return slot.rates / 2
        >>> env = gym.make("BDRIS-Mobile-v1", parts=[HalfDuplex])
        >>> observation, info = env.reset(seed=0)
        >>> env.step(env.action_space.sample())[4]["rates"].shape
        (4,)
    """

    action_size: int = 0
    sets_precoder: bool = False

    def __init__(self, config: Any) -> None:
        pass

    def reset(self, rngs: Sequence[Generator]) -> None:
        """Start an episode. The environment's `reset` calls this.

        Args:
            rngs: a generator for each world, which no other part shares. World i must draw from `rngs[i]`
                alone.
        """

    def observe(self, known: Slot) -> dict[str, Any]:
        """Say what the agent sees of the part. It is called before each action.

        Args:
            known: the coming slot as the base station knows it. It has the newest estimates of the channels,
                and the Θ, W and `action` that were set last.

        Returns:
            Arrays (batch, ...) by name, with entries of order one. They join the observation, where a complex
            number takes two entries. The names and shapes must never change.
        """
        return {}

    def expect(self, known: Slot) -> Slot:
        """Say which channels the base station should design for. It is called before the action is decoded.

        Write this if `send` changes the channels in a way that the station knows, as an amplifier does.
        The decoders and the built-in solvers then choose Θ and W for these channels. Only `send` changes
        the rates that a given Θ and W earn.

        Args:
            known: the slot with the station's estimates, as the parts before this one have left it. It has
                this slot's `action`, but the last slot's Θ and W. Its `normal` gives zeros.

        Returns:
            `known.replace(...)`, with any of `H`, `E`, `G` and `noise`.
        """
        return known

    def send(self, slot: Slot) -> Slot:
        """Change what really goes on the air. It is called once the action is decoded.

        Args:
            slot: the true slot, as the parts before this one have left it.

        Returns:
            `slot.replace(...)`. Nothing is projected afterwards, so Θ and W may leave their constraints.
        """
        return slot

    def rates(self, slot: Slot) -> Any:
        """Change the users' rates. It is called after every part's `send`.

        Args:
            slot: the slot as it was sent, with the rates so far in `slot.rates`.

        Returns:
            The rates (batch, K) in bit/s/Hz.
        """
        return slot.rates

    def reward(self, slot: Slot) -> Any:
        """Change the reward. It is called after every part's `rates`, and makes the mean reward the score.

        Args:
            slot: the slot as it was sent, with the final rates, and the reward so far in `slot.reward`.

        Returns:
            The rewards, shaped (batch,).
        """
        return slot.reward

    def advance(self, slot: Slot) -> dict[str, Any]:
        """Move the part's state on. It is called once, at the end of each slot, and always with NumPy.

        Args:
            slot: the slot as it was sent, with the final rates and reward.

        Returns:
            Real arrays (batch, ...) by name, which join `info`. The names and shapes must never change.
        """
        return {}
