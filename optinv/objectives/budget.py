"""The best service that a budget for stock allows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from optinv.checks.validation import number, validated
from optinv.objectives.contract import Limit, Objective

if TYPE_CHECKING:
    from optinv.objectives.runs import Runs


@dataclass(frozen=True)
class Budget(Objective):
    """The highest fill rate within a holding cost. Other costs play no part.

    Attributes:
        max_holding_cost: The most for one period, as a mean over the periods and the scenarios.
    """

    kind: ClassVar[str] = "budget"
    maximize: ClassVar[bool] = True
    value_name: ClassVar[str] = "fill rate"

    max_holding_cost: float = validated(number())

    def combine(self, runs: "Runs") -> Any:
        return runs.fill_rate

    def limits(self, runs: "Runs") -> Mapping[str, Limit]:
        spent = runs.mean(runs["holding_cost"]) / runs.periods
        return {"holding_cost_a_period": Limit(spent, at_most=self.max_holding_cost)}

    @staticmethod
    def in_words(settings: Mapping[str, Any]) -> str:
        return f"most fill rate within a holding cost of {settings['max_holding_cost']:g} a period"
