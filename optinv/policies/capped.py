"""Capped base stock."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import minimum


@dataclass(frozen=True)
class CappedBaseStock(Policy):
    """Capped base stock, "capped": `BaseStock` with a cap on each order.

    The order is min(cap, max(0, S − y)). The parameters are `level` (S) and `cap`, whole numbers
    for each node.
    """

    name = built_in_name("capped")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        levels = problem.full_service_levels
        # A cap of a whole level leaves plain base stock, so the range holds that policy too.
        highest = np.maximum(problem.upper_ends(levels), problem.lot_sizes)
        return {"level": Integer(0, levels), "cap": Integer(0, highest, start=problem.lot_sizes)}

    def order(self, state: State, params: Params) -> Any:
        return minimum(params["cap"], params["level"] - state.position)
