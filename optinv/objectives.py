"""What "best" means: the three objectives."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from optinv.arrays import Floats
from optinv.errors import InputError
from optinv.rules import Checked, Rule, is_number, number, ruled

# A fill rate this far below its target still meets it.
FILL_RATE_TOLERANCE = 1e-9

_CONFIDENCE = Rule(lambda value: is_number(value) and 0.5 <= value < 1, "from 0.5 to below 1")


@dataclass(frozen=True)
class Objective(Checked):
    """The base of `Service`, `Cost` and `Fitness`. The value of the first two is the cost."""

    kind: ClassVar[str]
    maximize: ClassVar[bool] = False

    @property
    def target(self) -> float | None:
        """The overall fill rate that an answer must reach, if there is one."""
        return None

    def to_dict(self) -> dict[str, Any]:
        """The objective as a model file's `[objective]` table states it."""
        settings = {key: value for key, value in asdict(self).items() if value is not None}
        return {"kind": self.kind, **settings}


@dataclass(frozen=True)
class Cost(Objective):
    """Least cost: holding, shortage, order and transport costs together."""

    kind: ClassVar[str] = "cost"


@dataclass(frozen=True)
class Service(Objective):
    """Least cost with a fill rate of at least `fill_rate`.

    With `confidence`, a margin is added so that the target also holds on fresh demand with that
    probability.
    """

    kind: ClassVar[str] = "service"

    fill_rate: float = ruled(number(0, 1), 0.98)
    confidence: float | None = ruled(_CONFIDENCE, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.confidence and self.fill_rate == 1:
            raise InputError(
                "fill_rate is 1, and no sample can show with confidence that no sale will ever be "
                "lost. Use a target below 1, such as 0.999, or leave confidence out."
            )

    @property
    def target(self) -> float:
        return self.fill_rate


@dataclass(frozen=True)
class Fitness(Objective):
    """The paper's objective: most max(0, 1 − HC/HC₀)^α · (fill rate)^β."""

    kind: ClassVar[str] = "fitness"
    maximize: ClassVar[bool] = True

    alpha: float = ruled(number(0, above=True), 2.0)
    beta: float = ruled(number(0, above=True), 15.0)

    def value(self, holding_cost: Floats, reference_cost: float, fill_rate: Floats) -> Floats:
        """`reference_cost` is HC₀. Where that is 0, only a holding cost of 0 has any fitness."""
        saving = 1 - holding_cost / reference_cost if reference_cost else 1.0 * (holding_cost <= 0)
        return np.maximum(0.0, saving) ** self.alpha * np.maximum(0.0, fill_rate) ** self.beta

    def slopes(
        self, holding_cost: float, reference_cost: float, fill_rate: float
    ) -> dict[str, float]:
        """The derivatives of the fitness by the holding cost and by the fill rate."""
        if holding_cost >= reference_cost or fill_rate <= 0:
            return {}
        fitness = float(self.value(np.array(holding_cost), reference_cost, np.array(fill_rate)))
        return {
            "holding_cost": -self.alpha * fitness / (reference_cost - holding_cost),
            "fill_rate": self.beta * fitness / fill_rate,
        }


OBJECTIVES: dict[str, type[Objective]] = {kind.kind: kind for kind in (Service, Cost, Fitness)}
