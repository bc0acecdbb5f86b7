"""What an objective is: frozen settings, a value for the figures of a run, and a target."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple

from optinv.checks.validation import Validated

# A fill rate this far below its target still meets it.
FILL_RATE_TOLERANCE = 1e-9

# All of an objective that decides which point is best, beside its settings.
_HOOKS = ("value", "slopes", "value_from", "slopes_at", "target", "maximize")


class Measures(NamedTuple):
    """The figures of one candidate, or arrays for many. HC₀ takes a run, so it comes on call."""

    cost: Any
    holding_cost: Any
    fill_rate: Any
    reference_cost: Callable[[], float]


@dataclass(frozen=True)
class Objective(Validated):
    """What "best" means: the base of `Service`, `Cost` and `Fitness`.

    The value of the first two is the cost. A node's `min_fill_rate` holds under all three.

    Attributes:
        kind: Its name in files and flags.
        maximize: Whether a higher value is better.
        value_name: What reports call the value.
    """

    kind: ClassVar[str]
    maximize: ClassVar[bool] = False
    value_name: ClassVar[str] = "cost"

    @property
    def target(self) -> float | None:
        """The overall fill rate that an answer must reach, if there is one."""
        return None

    @property
    def value_is_cost(self) -> bool:
        """Whether the value is simply the cost."""
        return type(self).value_from is Objective.value_from

    def value_from(self, measures: Measures) -> Any:
        """The value of each candidate that has these figures."""
        return measures.cost

    def slopes_at(self, measures: Measures) -> dict[str, float]:
        """The derivative of one candidate's value by each figure that moves it."""
        return {"cost": 1.0}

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
        return {"kind": self.kind, **settings}


def overridden(objective: Objective) -> list[str]:
    """The members that decide the ranking, and that a user's subclass has of its own."""
    base, find = built_in_kind(objective), inspect.getattr_static
    return [name for name in _HOOKS if find(objective, name, None) is not find(base, name, None)]


def built_in_kind(objective: Objective) -> type[Objective]:
    """The nearest of the package's own classes among those of an objective."""
    return next(kind for kind in type(objective).__mro__ if kind.__module__.startswith("optinv."))
