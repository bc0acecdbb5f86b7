"""What "best" means: the contract, and one file for each objective."""

from collections.abc import Mapping
from typing import Any

from optinv.objectives.contract import Objective
from optinv.objectives.cost import Cost
from optinv.objectives.fitness import Fitness
from optinv.objectives.service import Service

__all__ = ["OBJECTIVES", "Cost", "Fitness", "Objective", "Service", "kind_of"]

OBJECTIVES: dict[str, type[Objective]] = {kind.kind: kind for kind in (Service, Cost, Fitness)}


def kind_of(settings: Mapping[str, Any]) -> type[Objective]:
    """The class of a result's `objective`; the base, for a kind of the user's own."""
    return OBJECTIVES.get(settings["kind"], Objective)
