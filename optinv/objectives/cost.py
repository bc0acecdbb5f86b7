"""Least cost with no target: on average, or in the worst scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from optinv.checks.validation import number, validated
from optinv.errors import InputError, show
from optinv.formatting import exact_percent
from optinv.objectives.contract import Objective, overridden

if TYPE_CHECKING:
    from optinv.objectives.runs import Runs


@dataclass(frozen=True)
class Cost(Objective):
    """Least cost, with no overall target: holding, shortage, order and transport costs together.

    Some node needs a `shortage_cost`, or no stock would be best: `Problem` raises `InputError`.
    """

    kind: ClassVar[str] = "cost"

    def check(self, model: Any) -> None:
        _require_shortage_cost(self, model)


@dataclass(frozen=True)
class CVaR(Objective):
    """The least mean cost of the worst scenarios: the conditional value at risk.

    Some node needs a `shortage_cost`, as for `Cost`. The worst share should be ten scenarios or
    more, or the answer is fitted to a few paths.

    Attributes:
        tail: The share of the scenarios that count, above 0 and at most 1.
    """

    kind: ClassVar[str] = "cvar"
    value_name: ClassVar[str] = "tail cost"

    tail: float = validated(number(0, 1, above=True), 0.1)

    def combine(self, runs: "Runs") -> Any:
        return runs.tail_mean(runs["cost"], self.tail)

    def check(self, model: Any) -> None:
        _require_shortage_cost(self, model)

    @staticmethod
    def in_words(settings: Mapping[str, Any]) -> str:
        return f"least mean cost of the worst {exact_percent(settings['tail'])} of scenarios"


def _require_shortage_cost(objective: Objective, model: Any) -> None:
    is_its_own = {"combine", "limits"} & {*overridden(objective)}
    if not is_its_own and not model.node_values("shortage_cost").any():
        raise InputError(
            f"The objective is {show(objective.kind)}, but no node has a shortage_cost, so the "
            'answer would be to hold no stock. Set shortage costs, or use the objective "service".'
        )
