"""Networked base stock (NBS)."""

from dataclasses import dataclass
from typing import Any

from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params


@dataclass(frozen=True)
class NetworkedBaseStock(Policy):
    """Networked base stock, "nbs": each node also orders what its customers are about to ask for.

    The order is max(0, Φ⁻¹ (S − y)), where y is the `State.position` and Φ⁻¹ is `phi_inverse`. The
    parameter is `level` (S), a whole number for each node. This is the default policy.
    """

    name = built_in_name("nbs")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        return {"level": Integer(0, problem.networked_full_service_levels)}

    def order(self, state: State, params: Params) -> Any:
        return state.propagate(params["level"] - state.position)
