"""Least cost at a cycle service level."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from optinv.checks.validation import number, validated
from optinv.formatting import exact_percent
from optinv.objectives.contract import Limit, Objective

if TYPE_CHECKING:
    from optinv.objectives.period import Period
    from optinv.objectives.runs import Runs


@dataclass(frozen=True)
class CycleService(Objective):
    """The least cost at which a share of the review cycles has no shortage, at each market.

    A cycle runs from one review to the period before the next, and counts when it ends. It has a
    shortage if a sale is lost in it, or if demand is waiting at the close of one of its periods.

    Attributes:
        level: That share, from 0 to 1, pooled over the search scenarios.
    """

    kind: ClassVar[str] = "cycle_service"

    level: float = validated(number(0, 1), 0.95)

    def measure(self, period: "Period") -> Mapping[str, Any]:
        return {"cycles": period.cycles, "short_cycles": period.short_cycles}

    def limits(self, runs: "Runs") -> Mapping[str, Limit]:
        short = runs.mean(runs["short_cycles"]) / runs.mean(runs["cycles"])
        return {"cycle_service": Limit(1 - short, at_least=self.level)}

    @staticmethod
    def in_words(settings: Mapping[str, Any]) -> str:
        return f"least cost at a cycle service of {exact_percent(settings['level'])} in each market"
