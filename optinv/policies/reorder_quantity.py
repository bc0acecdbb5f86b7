"""The (R, nQ) policy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optinv.policies.contract import Policy, State
from optinv.policies.min_max import reorder_points
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import floor


@dataclass(frozen=True)
class ReorderQuantity(Policy):
    """At or below the reorder point R, order the fewest lots of Q that lift the position above it.

    That is the most lots that fit under the level R + Q, and in this form `max_level` holds too.
    """

    name = "rnq"

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        quantities = Integer(1, np.maximum(1, problem.upper_ends(problem.lot_sizes)), start=1)
        return {"reorder_point": reorder_points(problem), "quantity": quantities}

    def derive(self, problem: Setting, params: Params) -> Params:
        return {"level": params["reorder_point"] + params["quantity"]}

    def order(self, state: State, params: Params) -> Any:
        return params["quantity"] * floor((params["level"] - state.position) / params["quantity"])
