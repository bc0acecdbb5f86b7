"""The (s, S) policy, also called min-max."""

from dataclasses import dataclass
from typing import Any

from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import where


def reorder_points(problem: Setting) -> Parameter:
    """Up to full service; and below 0 where demand waits, as a backlog may be worth gathering."""
    levels = problem.full_service_levels
    lowest = -problem.lot_sizes if problem.model.unmet_demand == "backordered" else 0
    return Integer(lowest, problem.upper_ends(levels), start=levels)


@dataclass(frozen=True)
class MinMax(Policy):
    """The (s, S) policy, "ss": at or below the reorder point s, order up to the level S.

    Both refer to the `State.position`. The parameters are `reorder_point` (s) and `span` (S − s),
    whole numbers for each node. Results also show the `level`.
    """

    name = built_in_name("ss")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        spans = Integer(0, problem.upper_ends(problem.lot_sizes), start=0)
        return {"reorder_point": reorder_points(problem), "span": spans}

    def derive(self, problem: Setting, params: Params) -> Params:
        return {"level": params["reorder_point"] + params["span"]}

    def order(self, state: State, params: Params) -> Any:
        is_due = state.position <= params["reorder_point"]
        return where(is_due, params["level"] - state.position, 0.0)
