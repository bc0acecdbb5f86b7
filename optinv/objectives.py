"""What "best" means: the three objectives."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from optinv.arrays import Floats
from optinv.rules import Checked, Rule, is_number, number, ruled

# A fill rate this far below its target still meets it.
FILL_RATE_TOLERANCE = 1e-9

_CONFIDENCE = Rule(lambda value: is_number(value) and 0.5 <= value < 1, "from 0.5 to below 1")


@dataclass(frozen=True)
class Objective(Checked, ABC):
    """Turns the figures of a simulation into the one value that is optimised."""

    kind: ClassVar[str]
    maximize: ClassVar[bool] = False

    @property
    def target(self) -> float | None:
        """The overall fill rate that an answer must reach, if there is one."""
        return None

    @abstractmethod
    def value(self, cost: Floats, relative_holding_cost: Floats, fill_rate: Floats) -> Floats:
        """`relative_holding_cost` is HC/HC₀, against the full-service levels."""

    def to_dict(self) -> dict[str, Any]:
        """The objective as a model file's `[objective]` table states it."""
        settings = {key: value for key, value in asdict(self).items() if value is not None}
        return {"kind": self.kind, **settings}


@dataclass(frozen=True)
class Cost(Objective):
    """Least cost: holding, shortage, order and transport costs together."""

    kind: ClassVar[str] = "cost"

    def value(self, cost: Floats, relative_holding_cost: Floats, fill_rate: Floats) -> Floats:
        return cost


@dataclass(frozen=True)
class Service(Objective):
    """Least cost with a fill rate of at least `fill_rate`.

    With `confidence`, a margin is added so that the target also holds on fresh demand with that
    probability.
    """

    kind: ClassVar[str] = "service"

    fill_rate: float = ruled(number(0, 1), 0.98)
    confidence: float | None = ruled(_CONFIDENCE, None)

    @property
    def target(self) -> float:
        return self.fill_rate

    def value(self, cost: Floats, relative_holding_cost: Floats, fill_rate: Floats) -> Floats:
        return cost


@dataclass(frozen=True)
class Fitness(Objective):
    """The paper's objective: most max(0, 1 − HC/HC₀)^α · (fill rate)^β."""

    kind: ClassVar[str] = "fitness"
    maximize: ClassVar[bool] = True

    alpha: float = ruled(number(0, above=True), 2.0)
    beta: float = ruled(number(0, above=True), 15.0)

    def value(self, cost: Floats, relative_holding_cost: Floats, fill_rate: Floats) -> Floats:
        return np.maximum(0.0, 1.0 - relative_holding_cost) ** self.alpha * fill_rate**self.beta


OBJECTIVES: dict[str, type[Objective]] = {kind.kind: kind for kind in (Service, Cost, Fitness)}
