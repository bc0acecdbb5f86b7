"""How far to widen the paper's full-service levels under operations that it does not model."""

import numpy as np

from optinv.arrays import Floats
from optinv.model.closed_forms import mean_lead_times, share_weighted, usable_after
from optinv.model.network import Model
from optinv.model.topology import propagation_of


def economic_order_quantities(model: Model, flow: Floats, periods: int) -> Floats:
    """√(2 · order cost · flow / holding cost), and never more than the flow of `periods`."""
    order_cost = model.node_values("order_cost")
    holding_cost = np.maximum(model.node_values("holding_cost"), 1e-12)
    return np.minimum(np.sqrt(2 * order_cost * flow / holding_cost), flow * periods)


def lot_sizes(model: Model, peak_demand: Floats, periods: int) -> Floats:
    """The peak flow of one period, and all that a node's terms and costs may add to an order."""
    flow = np.array(propagation_of(model).solve(peak_demand.tolist()))
    sizes: Floats = flow + order_lumps(model, flow, periods)
    return sizes


def headroom(model: Model, peak_demand: Floats, periods: int) -> Floats:
    """Stock to allow on top of the full-service levels; 0 in a model as plain as the paper's.

    This is a generous allowance, not a proved bound: a result warns when it reaches the end.
    """
    propagation = propagation_of(model)
    flow = np.array(propagation.solve(peak_demand.tolist()))
    longest = share_weighted(model, lambda k: usable_after(model, k, max(k.lead_time_table)))
    lumps = order_lumps(model, flow, periods)
    late = model.node_values("review_offset") - model.node_values("review_period") + 1
    lumps += late.clip(0, periods) * flow  # a first order that covers more than a review period
    for link in model.links:
        # What a link cannot bring must be there already, or come from the node's other suppliers.
        if link.capacity is not None:
            node = model.node_index[link.customer]
            carried = link.capacity / model.nodes[node].review_period  # it runs at reviews only
            lumps[node] += periods * max(0.0, link.share * flow[node] - carried)
    # A supplier meets its customers' lumps as well as its own.
    extra: Floats = (longest - mean_lead_times(model)) * flow + propagation.solve(lumps.tolist())
    return extra


def order_lumps(model: Model, flow: Floats, periods: int, economic_lots: float = 2) -> Floats:
    """By how much one order may exceed a period's flow, in a run of `periods`."""
    return (
        (model.node_values("review_period") - 1) * flow
        + lot_terms(model)
        + economic_lots * economic_order_quantities(model, flow, periods)
    )


def lot_terms(model: Model) -> Floats:
    """For each node, the least orders and multiples: its own, and those of its suppliers."""
    own = model.node_values("min_order") + model.node_values("order_multiple", missing=0)
    for link in model.links:
        own[model.node_index[link.customer]] += link.min_order + (link.order_multiple or 0.0)
    return own
