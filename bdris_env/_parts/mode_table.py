"""The action modes that there are. Each lists the observation modes that go with it."""

from bdris_solvers._numerics import check

from .._arguments import Arguments
from .._station import (
    Actions,
    CompactActions,
    ComponentActions,
    FramedActions,
    LevelActions,
    MatrixActions,
    Observer,
    PartsOnly,
    PilotsOnly,
    PriorityActions,
    ResidualActions,
)
from .flight.drone import FlightActions

ACTION_MODES: dict[str, type[Actions]] = {
    mode.name: mode
    for mode in (
        FramedActions,
        CompactActions,
        PriorityActions,
        ComponentActions,
        LevelActions,
        ResidualActions,
        MatrixActions,
        FlightActions,
    )
}
OBSERVATION_MODES = tuple(
    dict.fromkeys(observer.name for mode in ACTION_MODES.values() for observer in mode.observers)
)


def checked_observation_mode(action_mode: str, given: str | None) -> str:
    """The `given` mode, or else the default of the action mode."""
    check.choice("action_mode", action_mode, ACTION_MODES)
    suitable = [observer.name for observer in ACTION_MODES[action_mode].observers]
    if given is None:
        return suitable[0]
    check.choice("observation_mode", given, OBSERVATION_MODES)
    hiding = {PartsOnly.name: "observation_mode='parts' hides", PilotsOnly.name: "soundings hide"}
    if given in hiding and given not in suitable:
        raise ValueError(
            f"{hiding[given]} the channels, but the decoder of action_mode {action_mode!r} reads them: use "
            "action_mode 'matrix' or 'residual'"
        )
    if given not in suitable:
        raise ValueError(
            f"action_mode {action_mode!r} needs observation_mode {' or '.join(map(repr, suitable))}: "
            f"{given!r} has Gram matrices, and not in the terms that this action refers to"
        )
    return given


def observer_of(config: Arguments) -> type[Observer]:
    observers = ACTION_MODES[config.action_mode].observers
    return next(observer for observer in observers if observer.name == config.observation_mode)


def has_steering(config: Arguments) -> bool:
    """Whether the action holds the steering matrix C, in whatever frame."""
    return issubclass(ACTION_MODES[config.action_mode], CompactActions)


def configures(config: Arguments) -> bool:
    """Whether the action sets Θ and W."""
    return ACTION_MODES[config.action_mode].configures


def whole_numbers_in(config: Arguments) -> str:
    """The argument that makes the action whole numbers, as it is spelt; empty for real numbers."""
    return ACTION_MODES[config.action_mode].whole_numbers_in(config)
