"""All that a built-in part brings beside its place in the step: arguments, rules, a panel and a score.

Each default adds nothing, so a part says only what is special about it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar

from bdris_solvers import Problem
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import WEIGHTED_SUM_RATE

from .._arguments import Arguments, changed
from .._station import Builder, Demand, Hops, Knowledge, StationPart
from .._world import Estimator, World
from .rules import Parameter, Rule
from .score import Score
from .state import BuiltInPart


class TaskPart(StationPart):
    """An instance stands for a part that is on. It holds no state, for the base station keeps it too.

    Attributes:
        name: in messages, and the key of its state in a `Demand`. By default it is also the argument that
            switches it on.
        arguments: a subclass of `Arguments` with its own, and their defaults.
        example_id: a task that has it.
        observation_mode: the default one where it is on, if that is not the action mode's.
        in_the_step: the class that takes part in each slot, if it has one. The simulator makes one instance.
        sequential: looking ahead pays, so agents get the recipes of `example_id`, which have a discount.
        decodable, smooth: the decoder in torch serves it; and a slot can be differentiated through it.
        info_names: of the entries that its state adds to `info`.
        score: replaces the objective's.
        rules: its classical policies by name, with the usual expert last.
        baselines: other built-in policies that a benchmark must play.
        solvers_compete: a solver of single slots is worth a line beside a learning curve.
        remarks: what a table says of the rows that have one of its keys from `standing`.
        remark_on_errors: what a table says of how the baselines treat its estimator's errors.
        panel: a class for its panel of the picture, made from axes, the arguments and the users' colours.
    """

    arguments: ClassVar[type[Arguments]]
    example_id: ClassVar[str] = ""
    observation_mode: ClassVar[str | None] = None
    in_the_step: ClassVar[type[BuiltInPart] | None] = None
    sequential = False
    decodable = False
    smooth = False
    info_names: ClassVar[tuple[str, ...]] = ()
    score: ClassVar[Score | None] = None
    rules: ClassVar[Mapping[str, Rule]] = {}
    baselines: tuple[str, ...] = ()
    solvers_compete = True
    remarks: ClassVar[Mapping[str, str]] = {}
    remark_on_errors = ""
    panel: ClassVar[Any] = None

    @property
    def remembers(self) -> bool:
        """Whether it has state, so that each policy meets other slots."""
        return self.in_the_step is not None

    # Its arguments.

    @classmethod
    def argument_names(cls) -> list[str]:
        return [each.name for each in fields(cls.arguments) if not hasattr(Arguments, each.name)]

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Its own among all the `values`, as plain data."""
        raise NotImplementedError

    @classmethod
    def is_on(cls, config: Any) -> bool:
        return getattr(config, cls.name)

    @classmethod
    def needed(cls) -> str:
        return f"{cls.name}=True, as in {cls.example_id}"

    @classmethod
    def refuse_idle_arguments(cls, config: Any) -> None:
        """Called where it is off."""
        for name in changed(config, cls.argument_names()):
            raise ValueError(f"{name} needs {cls.needed()}")

    def __init__(self, config: Any) -> None:
        """Refuse what cannot go with it."""
        self.config = config

    def _refuse_another_objective(self, spelt: str) -> None:
        if self.config.objective != WEIGHTED_SUM_RATE.name:
            raise ValueError(
                f"{spelt} has a score of its own, so it cannot have objective={self.config.objective!r}"
            )

    # Its world.

    def memory_entries(self) -> int:
        """The complex numbers that it keeps for one world."""
        return 0

    def estimator(self, world: World) -> Estimator | None:
        return None

    # Its panel.

    def panel_values(self, known: Knowledge, demand: Demand, truth: Hops) -> Array:
        """Values to draw, for the batch. The panel's `update` gets one world's series, and the time."""
        return demand.states[self.name].copy()

    # Its rules.

    def situation(self, builder: Builder, problem: Problem, state: Array, time: int) -> Any:
        """The object that its rules are handed, for one world's known `problem` and `state`."""
        return problem, state

    def aim_parameters(self, env_id: str) -> dict[str, Parameter]:
        """Those of `rule_aim`, which every rule of the task takes."""
        return {}

    def rule_aim(self, world: Any, parameters: Mapping[str, Any]) -> Array | None:
        """What every rule of the task puts into its `aiming`, for a `WorldView`."""
        return None

    # Its score.

    def standing(self, rule: str | None, solves: bool) -> dict[str, bool]:
        """Entries of a table's row, for a policy that is a built-in `rule`, or that only `solves` slots."""
        return {}

    def episode_scores(
        self, infos: Sequence[Mapping[str, Any]], weights: Array
    ) -> tuple[dict[str, Array], Any]:
        """From each step's `info` and the weights before it: quantities for each step, and plain totals."""
        return {}, None

    def figures(self, totals: Sequence[Any]) -> dict[str, Any]:
        """The entries of a benchmark's row, from each episode's totals."""
        return {}
