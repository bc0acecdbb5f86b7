"""Least cost, with no target."""

from dataclasses import dataclass
from typing import ClassVar

from optinv.objectives.contract import Objective


@dataclass(frozen=True)
class Cost(Objective):
    """Least cost: holding, shortage, order and transport costs together."""

    kind: ClassVar[str] = "cost"
