"""The paper's objective. NumPy is imported late, as `optinv --help` lists the objectives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from optinv.checks.validation import number, validated
from optinv.objectives.contract import Objective, overridden

if TYPE_CHECKING:
    from optinv.arrays import Floats
    from optinv.objectives.runs import Runs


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
    caveat: ClassVar[str] = "Each policy's fitness is relative to its own full-service cost."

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

    def combine(self, runs: "Runs") -> Any:
        from optinv.program.values import where

        held, reference = runs.mean(runs["holding_cost"]), runs.reference_cost
        if "value" in overridden(self) or not math.isfinite(reference):
            return runs.apply(lambda x, y: self.value(x, reference, y), held, runs.fill_rate)
        service = runs.power(runs.fill_rate, self.beta)
        if not reference:
            return where(held, 0.0, service)
        return runs.power((reference - held) / reference, self.alpha) * service

    @staticmethod
    def in_words(settings: Mapping[str, Any]) -> str:
        return f"most fitness (alpha {settings['alpha']:g}, beta {settings['beta']:g})"
