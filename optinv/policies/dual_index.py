"""The capped dual index, for nodes that have a fast supplier and a slow one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optinv.checks.notices import notify
from optinv.model.topology import downstream_totals
from optinv.policies.contract import Policy, State, built_in_name
from optinv.policies.parameters import Integer, Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import ByLink, maximum, minimum


@dataclass(frozen=True)
class DualIndex(Policy):
    """Capped dual index, "dual-index": at each node with two suppliers, a level for each of them.

    With y the `State.position`, and x that less what the slow supplier brings after the fast one's
    lead time, the node orders f = max(0, `fast_level` − x) from the fast supplier, and
    min(`cap`, max(0, `slow_level` − y − f)) from the slow one. The fast one has the shorter mean
    lead time, or else the higher `unit_cost`. Any other node orders up to its `slow_level`, and by
    its shares. Results also show that as the `level`.
    """

    name = built_in_name("dual-index")

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        is_dual = np.array([len(links) == 2 for links in problem.inbound_links])
        if not is_dual.any():
            message = 'No node has two suppliers, so "dual-index" orders as "cbs" does.'
            notify(message, stacklevel=2)
        # Only a node with a choice, and those that supply it, can depart from the shares' flows.
        levels = np.where(
            downstream_totals(problem.model, 1.0 * is_dual),
            problem.for_any_shares().full_service_levels,
            problem.full_service_levels,
        )
        fast = problem.upper_ends(levels) * is_dual
        # The fast level's start gives full service, with nothing left for the slow supplier.
        return {
            "fast_level": Integer(0, fast),
            "slow_level": Integer(0, problem.upper_ends(levels)),
            "cap": Integer(0, fast, start=problem.lot_sizes * is_dual),
        }

    def derive(self, problem: Setting, params: Params) -> Params:
        return {"level": params["slow_level"]}

    def order(self, state: State, params: Params) -> Any:
        links, seen = state.problem.model.links, state.links
        gap = params["level"] - state.position
        orders = list(state.problem.at_customers(gap) * [link.share for link in links])
        for node, inbound in enumerate(state.problem.inbound_links):
            if len(inbound) == 2:
                fast, slow = sorted(
                    inbound, key=lambda k: (links[k].mean_lead_time, -links[k].unit_cost)
                )
                soon = range(int(links[fast].mean_lead_time) + 1)
                late = seen.in_transit[slow] + seen.owed[slow]
                late -= sum(seen.arriving(periods)[slow] for periods in soon)
                orders[fast] = maximum(0, params["fast_level"][node] - state.position[node] + late)
                orders[slow] = minimum(params["cap"][node], gap[node] - orders[fast])
        return ByLink(orders)
