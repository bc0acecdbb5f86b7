"""What an objective is: what to measure in a period, how to combine runs, and what must hold."""

import inspect
from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from optinv.checks.user_code import is_ours
from optinv.checks.validation import Validated
from optinv.errors import InputError

if TYPE_CHECKING:
    from optinv.objectives.period import Period
    from optinv.objectives.runs import Runs

# A fill rate this far below its target still meets it, and so does any figure by this share.
FILL_RATE_TOLERANCE = 1e-9

# All of an objective that decides which point is best, beside its settings.
HOOKS = ("measure", "combine", "limits", "target", "maximize", "value")


@dataclass(frozen=True, eq=False)
class Limit:
    """Something that must hold of an answer, as `Objective.limits` returns it.

    Attributes:
        figure: One number for all the scenarios, such as `runs.mean(runs["stock"])`. Or a vector
            of them, by node or by link, each of which must keep to the limit.
        at_least: A number, or one for each entry of the vector. None sets no lower limit.
        at_most: Likewise, for an upper limit.

    Raises:
        InputError: Neither limit is given.
    """

    figure: Any
    _: KW_ONLY
    at_least: Any = None
    at_most: Any = None

    def __post_init__(self) -> None:
        if self.at_least is None and self.at_most is None:
            raise InputError("This Limit limits nothing; give it at_least or at_most.")


@dataclass(frozen=True)
class Objective(Validated):
    """What "best" means. Subclass this with any of `measure`, `combine` and `limits`.

    Each runs once, on symbolic values, as a policy's rule does. As a frozen dataclass, its fields
    are its settings. By default it seeks the least mean cost. A node's `min_fill_rate` holds under
    every objective. One that breaks the contract makes `Problem` raise `InputError`.

    Attributes:
        kind: Its name in results. By default that of its class.
        maximize: Whether a higher value is better.
    """

    kind: ClassVar[str]
    maximize: ClassVar[bool] = False

    # For the reports of the built-in kinds.
    value_name: ClassVar[str] = "cost"
    caveat: ClassVar[str] = ""

    def measure(self, period: "Period") -> Mapping[str, Any]:
        """What to measure in a period, by name: single values or vectors. By default nothing.

        Each is added up over the counted periods of a run, and is then `runs[name]`.
        """
        return {}

    def combine(self, runs: "Runs") -> Any:
        """The value: one number for all the scenarios. By default the mean cost."""
        return runs.mean(runs["cost"])

    def limits(self, runs: "Runs") -> Mapping[str, Limit]:
        """What must hold of an answer, by name. By default nothing, beside any `target`."""
        return {}

    @property
    def target(self) -> float | None:
        """The overall fill rate that an answer must reach, if there is one."""
        return None

    def check(self, model: Any) -> None:
        """Raise `InputError` if it makes no sense for this `model`. By default it suits any."""
        return

    @property
    def assurance(self) -> float | None:
        """The chance with which the target must also hold on fresh demand, if that is asked."""
        return None

    def aiming_at(self, target: float) -> Self:
        """The same with another `target`, and no assurance. Only one with an assurance needs it."""
        raise NotImplementedError

    @property
    def value_is_cost(self) -> bool:
        """Whether the value is simply the mean cost."""
        return type(self).combine is Objective.combine

    @staticmethod
    def in_words(settings: Mapping[str, Any]) -> str:
        """What is sought under the `settings` that `to_dict` gave, for a heading."""
        return "least cost, shortages included"

    def to_dict(self) -> dict[str, Any]:
        """The objective as a model file's `[objective]` table states it.

        For a subclass that ranks points in its own way, also its name and what it overrides.
        """
        settings = {key: value for key, value in asdict(self).items() if value is not None}
        if changed := overridden(self):
            settings |= {"class": type(self).__qualname__, "overrides": changed}
            if "target" in changed and self.target is not None:
                settings["fill_rate"] = self.target
            if "maximize" in changed:
                settings["maximize"] = self.maximize
        return {"kind": getattr(self, "kind", type(self).__name__), **settings}


def overridden(objective: Objective) -> list[str]:
    """The members that decide the ranking, and that a user's subclass has of its own."""
    base, find = built_in_kind(objective), inspect.getattr_static
    return [name for name in HOOKS if find(objective, name, None) is not find(base, name, None)]


def built_in_kind(objective: Objective) -> type[Objective]:
    """The nearest of the package's own classes among those of an objective."""
    return next(kind for kind in type(objective).__mro__ if is_ours(kind))
