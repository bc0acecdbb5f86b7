"""How far to widen the paper's full-service levels under operations that it does not model."""

import numpy as np

from optinv.arrays import Floats
from optinv.model.closed_forms import mean_lead_times, share_weighted, usable_after
from optinv.model.network import Model
from optinv.model.topology import Propagation


def economic_order_quantities(model: Model, flow: Floats) -> Floats:
    """√(2 · order cost · flow / holding cost), and never more than a whole run's flow."""
    order_cost = model.node_values("order_cost")
    holding_cost = np.maximum(model.node_values("holding_cost"), 1e-12)
    return np.minimum(np.sqrt(2 * order_cost * flow / holding_cost), flow * model.periods)


def headroom(model: Model, peak_demand: Floats) -> Floats:
    """Stock to allow on top of the full-service levels; 0 in a model as plain as the paper's.

    This is a generous allowance, not a proved bound: a result warns when it reaches the end.
    """
    propagation = Propagation(model)
    flow = np.array(propagation.solve(peak_demand.tolist()))
    lumps = (
        (model.node_values("review_period") - 1) * flow
        + model.node_values("min_order")
        + model.node_values("order_multiple", missing=0)
        + 2 * economic_order_quantities(model, flow)
    )
    longest = share_weighted(model, lambda k: usable_after(model, k, max(k.lead_time_table)))
    extra: Floats = (longest - mean_lead_times(model)) * flow
    for link in model.links:
        if link.capacity is not None:  # what the link cannot bring in time must be there already
            node = model.node_index[link.customer]
            extra[node] += model.periods * max(0.0, link.share * flow[node] - link.capacity)
    # A supplier meets its customers' lumps as well as its own.
    extra += propagation.solve(lumps.tolist())
    return extra
