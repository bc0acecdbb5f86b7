"""The (R, nQ) policy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.min_max import reorder_points
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import floor


@dataclass(frozen=True)
class ReorderQuantity(Policy):
    """The (R, nQ) policy, "rnq": at or below the reorder point R, order whole lots of Q.

    A node orders the most lots that keep its `State.position` within the level R + Q. Those are the
    fewest that lift it above R, unless `max_level` cuts the level. The parameters are
    `reorder_point` (R) and `quantity` (Q), whole numbers for each node. Results also show the
    `level`.
    """

    name = built_in_name("rnq")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        quantities = Integer(1, np.maximum(1, problem.upper_ends(problem.lot_sizes)), start=1)
        return {"reorder_point": reorder_points(problem), "quantity": quantities}

    def derive(self, problem: Setting, params: Params) -> Params:
        return {"level": params["reorder_point"] + params["quantity"]}

    def order(self, state: State, params: Params) -> Any:
        return params["quantity"] * floor((params["level"] - state.position) / params["quantity"])
