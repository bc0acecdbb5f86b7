"""What "best" means: the contract, and one file for each objective.

Importing this is light, as `optinv --help` lists the objectives. What records and evaluates one
is imported apart.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from optinv.checks.validation import instance_of
from optinv.objectives.budget import Budget
from optinv.objectives.contract import Limit, Objective
from optinv.objectives.cost import Cost, CVaR
from optinv.objectives.cycle_service import CycleService
from optinv.objectives.fitness import Fitness
from optinv.objectives.service import Service

__all__ = [
    "AN_OBJECTIVE",
    "OBJECTIVES",
    "Budget",
    "CVaR",
    "Cost",
    "CycleService",
    "Fitness",
    "Limit",
    "Objective",
    "Service",
    "words_for",
]

OBJECTIVES: dict[str, type[Objective]] = {
    kind.kind: kind for kind in (Service, Cost, Fitness, CVaR, CycleService, Budget)
}

AN_OBJECTIVE = instance_of(Objective, "an objective, such as Service(), Cost() or Fitness()")


class Words(NamedTuple):
    """What is sought, for a heading; what to call the value; and a `caveat` on comparing two."""

    sought: str
    value_name: str
    maximize: bool
    caveat: str = ""


def words_for(settings: Mapping[str, Any]) -> Words:
    """From a result's `objective`, which is all that a stored one knows of its class."""
    kind, changed = OBJECTIVES.get(settings["kind"], Objective), settings.get("overrides", ())
    maximize = bool(settings.get("maximize", kind.maximize))
    if not {"combine", "maximize"} & {*changed}:
        sought = kind.in_words(settings)
        sought += f", within the limits of {settings['class']}" if "limits" in changed else ""
        return Words(sought, kind.value_name, maximize, kind.caveat)
    about = ("kind", "class", "overrides", "maximize")
    stated = ", ".join(f"{key} {value}" for key, value in settings.items() if key not in about)
    sought = f"{'most' if maximize else 'least'} {settings['class']}" + f" ({stated})" * bool(
        stated
    )
    return Words(sought, "value", maximize)
