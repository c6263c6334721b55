"""The algorithms that `train` has, and what each can handle. The rest of the package asks this table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Algorithm:
    """The facts about one algorithm. Its settings are in recipes.toml, and its learner is in `_training`.

    Attributes:
        counts_gradient_steps: its `steps` are gradient steps, and not steps of the environment.
        takes_whole_numbers: it can learn an action of levels, or a choice.
        takes_any_entries: its network fits any action. The others know each entry, so they have no drone and
            no part of a user's.
        reads_a_dataset, needs_a_dataset: it can, or must, start from demonstrations.
        asks_an_expert: an expert labels its episodes while it trains.
        fine_tunes: it can start from the policy of another run.
        free_arguments: its network reads their effect off the channels, so it may play at other values.
    """

    counts_gradient_steps: bool = False
    takes_whole_numbers: bool = False
    takes_any_entries: bool = True
    reads_a_dataset: bool = False
    needs_a_dataset: bool = False
    asks_an_expert: bool = False
    fine_tunes: bool = False
    free_arguments: tuple[str, ...] = ()


ALGORITHMS = {
    "ppo": Algorithm(takes_whole_numbers=True, fine_tunes=True),
    "sac": Algorithm(),
    "td3": Algorithm(),
    "ddpg": Algorithm(),
    "bc": Algorithm(
        counts_gradient_steps=True, takes_whole_numbers=True, reads_a_dataset=True, needs_a_dataset=True
    ),
    "dagger": Algorithm(
        counts_gradient_steps=True, takes_whole_numbers=True, reads_a_dataset=True, asks_an_expert=True
    ),
    "direct": Algorithm(
        counts_gradient_steps=True,
        takes_any_entries=False,
        free_arguments=("num_elements", "tx_power_dbm", "noise_dbm"),
    ),
    "unfolded": Algorithm(
        counts_gradient_steps=True, takes_any_entries=False, free_arguments=("num_elements",)
    ),
    "warm-start": Algorithm(counts_gradient_steps=True, takes_any_entries=False),
    "value": Algorithm(takes_whole_numbers=True, takes_any_entries=False),
}


def algorithm_named(name: str | None) -> Algorithm:
    """The facts for a stored name. A user's own algorithm gets the usual ones."""
    return ALGORITHMS.get(name or "", Algorithm())
