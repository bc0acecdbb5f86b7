"""What a period adds to the figures of a run.

The `totals` are its cost, holding cost and unmet demand; then the shortfall of each node with a
`min_fill_rate`, markets first; and last what each guarded supplier was asked for, and then what
each did not ship. An objective's own measures follow those.
"""

from typing import Any

from optinv.dynamics.rationing import outbound_links
from optinv.model.network import Model
from optinv.policies.setting import Setting
from optinv.program.scalars import weighted_sum
from optinv.program.values import Vector, minimum, nonnegative

TOTALS, SHORT_CYCLES, LINK_ORDER = "totals", "short_cycles", "link_order"
NODE_DETAIL = (TOTALS, SHORT_CYCLES, "stock", "unmet")
COST, HOLDING_COST, UNMET = range(3)


def costs(
    model: Model,
    stock: Vector,
    short: Vector,
    order: Vector,
    shipment: Vector,
    in_transit: dict[int, Any],
) -> tuple[Any, Any]:
    """The period's whole cost, and its holding cost."""
    holding_cost = model.node_values("holding_cost") @ stock
    holding_cost += weighted_sum((model.links[k].transit_cost, x) for k, x in in_transit.items())
    cost = (
        holding_cost
        + model.node_values("shortage_cost") @ short
        + model.node_values("order_cost") @ (order > 0)
        + [link.unit_cost for link in model.links] @ shipment
    )
    return cost, holding_cost


def supplier_totals(
    setting: Setting, demand: Vector, requests: Vector, stock: Vector, owed: Vector
) -> list[Any]:
    """A target on requests, unshipped ≤ (1 − r) · asked, has parameters on both sides.

    So the shortfall is unshipped − (1 − r) · (asked − flow), where the flow is what demand alone
    would ask of the node. As at a market, its limit is then (1 − r) times a known total.
    """
    model = setting.model
    if not (guarded := model.guarded_suppliers):
        return []
    outbound, flow = outbound_links(model), setting.propagate(demand)
    asked = Vector(Vector(requests[k] for k in outbound[i]).sum() for i in guarded)
    unshipped = nonnegative(asked - minimum(stock[list(guarded)], asked))
    if model.unmet_requests == "backordered":  # older requests count as served first
        unshipped = minimum(asked, Vector(owed[outbound[i]].sum() for i in guarded))
    allowed = 1 - model.node_values("min_fill_rate")[list(guarded)]
    return [*(unshipped - allowed * (asked - flow[list(guarded)])), *asked, *unshipped]
