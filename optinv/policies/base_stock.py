"""Classical base stock (CBS)."""

from dataclasses import dataclass
from typing import Any

from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params


@dataclass(frozen=True)
class BaseStock(Policy):
    """Classical base stock, "cbs": each node orders what brings its position up to its level.

    The order is max(0, S − y), where y is the `State.position`. The parameter is `level` (S), a
    whole number for each node.
    """

    name = built_in_name("cbs")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        return {"level": Integer(0, problem.full_service_levels)}

    def order(self, state: State, params: Params) -> Any:
        return params["level"] - state.position
