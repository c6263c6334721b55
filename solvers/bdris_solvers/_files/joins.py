"""Arrays that are joined along the receivers, as in H=user+spy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .._formats import Variable

# The part `none` of G: receivers that have no direct link.
NO_LINK = Variable("none", kind="zeros")


@dataclass(frozen=True, eq=False)
class Joined(Variable):
    """The parts are read one by one, since each has its own axes. The shape is that with the most axes."""

    parts: tuple[Variable, ...] = ()

    def __str__(self) -> str:
        return " + ".join(map(str, self.parts))


def joined(parts: Sequence[Variable]) -> Joined:
    stored = [part for part in parts if part is not NO_LINK]
    return Joined(
        name="+".join(part.name for part in parts),
        shape=max((part.shape for part in stored), key=len),
        kind="complex" if any(part.kind == "complex" for part in stored) else "real",
        stacked=min(part.stacked for part in stored),
        parts=tuple(parts),
    )


def parts_of(variable: Variable) -> tuple[Variable, ...]:
    return variable.parts if isinstance(variable, Joined) else (variable,)


def stored_parts(variables: Iterable[Variable]) -> list[Variable]:
    """The file's own variables that make up these."""
    return [part for variable in variables for part in parts_of(variable) if part is not NO_LINK]
