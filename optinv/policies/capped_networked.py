"""Capped networked base stock."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import minimum


@dataclass(frozen=True)
class CappedNetworkedBaseStock(Policy):
    """Capped networked base stock, "capped-nbs": `NetworkedBaseStock` with a cap on each order.

    The order is min(cap, max(0, Φ⁻¹ (S − y))). The parameters are `level` (S) and `cap`, whole
    numbers for each node.
    """

    name = built_in_name("capped-nbs")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        levels = problem.networked_full_service_levels
        # What an empty network orders: a cap that high leaves plain networked base stock.
        uncapped = np.ceil(problem.propagate(problem.upper_ends(levels)))
        highest = np.maximum(uncapped, problem.lot_sizes)
        return {"level": Integer(0, levels), "cap": Integer(0, highest, start=problem.lot_sizes)}

    def order(self, state: State, params: Params) -> Any:
        return minimum(params["cap"], state.propagate(params["level"] - state.position))
