"""Least cost, with no target."""

from dataclasses import dataclass
from typing import ClassVar

from optinv.objectives.contract import Objective


@dataclass(frozen=True)
class Cost(Objective):
    """Least cost, with no overall target: holding, shortage, order and transport costs together.

    Some node needs a `shortage_cost`, or no stock would be best: `Problem` raises `InputError`.
    """

    kind: ClassVar[str] = "cost"
