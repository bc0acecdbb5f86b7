"""Echelon base stock, for networks where a node may have several suppliers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params


@dataclass(frozen=True)
class EchelonBaseStock(Policy):
    """Echelon base stock, "echelon": each node orders its echelon up to its echelon level.

    A node's echelon holds its own `State.position` y and, of each customer's echelon, the share
    that it supplies. The order is max(0, E − Φ⁻¹ y). The parameter is `echelon_level` (E), a whole
    number for each node.

    This is `NetworkedBaseStock` at the levels S = Φ E, which here may be negative. Results show
    them as `level`.
    """

    name = built_in_name("echelon")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        levels = problem.networked_full_service_levels
        # Rounding a customer's echelon level up takes from its supplier's own level.
        rounding = problem.requested(1.0)
        highest = np.ceil(problem.propagate(problem.upper_ends(levels) + rounding) - 1e-9)
        start = problem.propagate(levels + rounding)
        return {"echelon_level": Integer(0, highest, start=start)}

    def derive(self, problem: Setting, params: Params) -> Params:
        return {"level": params["echelon_level"] - problem.requested(params["echelon_level"])}

    def order(self, state: State, params: Params) -> Any:
        return state.propagate(params["level"] - state.position)
