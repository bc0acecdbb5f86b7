"""The paper's objective. NumPy is imported late, as `optinv --help` lists the objectives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from optinv.checks.validation import number, validated
from optinv.objectives.contract import Measures, Objective, overridden

if TYPE_CHECKING:
    from optinv.arrays import Floats

# The step of a difference quotient, as a share of the figure's usual size.
_STEP = 1e-6


@dataclass(frozen=True)
class Fitness(Objective):
    """The paper's objective: the greatest max(0, 1 − HC/HC₀)^α · (fill rate)^β.

    HC is the holding cost, and HC₀ is the problem's `reference_cost`. Other costs play no part.

    Attributes:
        alpha: α, the weight of the saving in holding cost. Above 0.
        beta: β, the weight of the fill rate. Above 0.
    """

    kind: ClassVar[str] = "fitness"
    maximize: ClassVar[bool] = True
    value_name: ClassVar[str] = "fitness"

    alpha: float = validated(number(0, above=True), 2.0)
    beta: float = validated(number(0, above=True), 15.0)

    def value(self, holding_cost: "Floats", reference_cost: float, fill_rate: "Floats") -> "Floats":
        """The fitness of each candidate. Override it for a formula of your own.

        Args:
            holding_cost: HC, for each candidate.
            reference_cost: HC₀. Where that is 0, only a holding cost of 0 has any fitness.
            fill_rate: For each candidate, from 0 to 1.
        """
        import numpy as np

        saving = 1 - holding_cost / reference_cost if reference_cost else 1.0 * (holding_cost <= 0)
        return np.maximum(0.0, saving) ** self.alpha * np.maximum(0.0, fill_rate) ** self.beta

    def slopes(
        self, holding_cost: float, reference_cost: float, fill_rate: float
    ) -> dict[str, float]:
        """The derivatives of the fitness by the holding cost and by the fill rate.

        Those of an overridden `value` are difference quotients.
        """
        import numpy as np

        if "value" in overridden(self):
            steps = _STEP * np.array([holding_cost or reference_cost or 1.0, 1.0])
            points = np.array([holding_cost, fill_rate]) + np.vstack(
                [np.diag(steps), -np.diag(steps)]
            )
            points = points.clip(0.0, [np.inf, 1.0])
            values = self.value(points[:, 0], reference_cost, points[:, 1])
            quotients = (values[:2] - values[2:]) / np.diag(points[:2] - points[2:])
            return dict(zip(("holding_cost", "fill_rate"), quotients.tolist(), strict=True))
        if holding_cost >= reference_cost or fill_rate <= 0:
            return {}
        fitness = float(self.value(np.array(holding_cost), reference_cost, np.array(fill_rate)))
        return {
            "holding_cost": -self.alpha * fitness / (reference_cost - holding_cost),
            "fill_rate": self.beta * fitness / fill_rate,
        }

    def value_from(self, measures: Measures) -> Any:
        return self.value(measures.holding_cost, measures.reference_cost(), measures.fill_rate)

    def slopes_at(self, measures: Measures) -> dict[str, float]:
        return self.slopes(measures.holding_cost, measures.reference_cost(), measures.fill_rate)

    @staticmethod
    def in_words(settings: Mapping[str, Any]) -> str:
        return f"most fitness (alpha {settings['alpha']:g}, beta {settings['beta']:g})"
