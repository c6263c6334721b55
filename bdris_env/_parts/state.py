"""What a built-in part does in a step. It is a `Part` like a user's, with a few hooks more."""

from bdris_solvers._numerics import Array

from .._step import Part


class BuiltInPart(Part):
    """The further hooks do what a user's part cannot: set the weights, serve rules, and move the surface.

    Attributes:
        entry_name: the name of its entries in the action, if it has any.
        moves_first: the world waits for its `move`, and the slot is then played on the new channels.
    """

    entry_name = ""
    moves_first = False

    def first_info(self) -> dict[str, Array]:
        """Its entries of `info` after a reset."""
        return {}

    def enter(self, positions: Array) -> None:
        """Note the users' positions (batch, count, 2). It is called before each `observe`."""

    def reweighed(self, weights: Array) -> Array:
        """The users' weights for the next action, from those so far."""
        return weights

    def known(self) -> Array:
        """What its rules and its panel may know of its state, with the batch on the first axis."""
        raise NotImplementedError

    def move(self, entries: Array) -> None:
        """Act before the slot's channels are drawn. It is called only if the part `moves_first`."""

    def surface_grounds(self) -> Array | None:
        """Where it has put the surface, as x + jy for each world. It is asked before the world moves on."""
        return None
