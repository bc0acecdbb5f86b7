"""The paper's matrices and bounds, which need no simulation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats, Ints
from optinv.checks.validation import SWITCH
from optinv.errors import InputError
from optinv.model.network import Model
from optinv.model.parts import Link
from optinv.model.topology import Propagation, internal_shares


def share_matrix(model: Model) -> Floats:
    """A, where A[j, i] is the share of node i's orders that goes to node j."""
    shares = np.zeros((len(model.nodes), len(model.nodes)))
    for supplier, customer, share in internal_shares(model):
        shares[supplier, customer] = share
    return shares


def phi(model: Model) -> Floats:
    """Φ = I − A."""
    return np.eye(len(model.nodes)) - share_matrix(model)


def phi_inverse(model: Model) -> Floats:
    """Φ⁻¹, whose [j, i] is what node j orders in all for each unit that node i sells."""
    return np.array(Propagation(model).solve(list(np.eye(len(model.nodes)))))


def mean_lead_times(model: Model) -> Floats:
    """The diagonal of L: each node's lead times, weighted by their shares."""

    def mean(link: Link) -> float:
        table = link.lead_time_table
        return sum(chance * usable_after(model, link, time) for time, chance in table.items())

    return share_weighted(model, mean)


def usable_after(model: Model, link: Link, lead_time: int) -> int:
    """Periods until a shipment can be sold. A node ships after selling, so never at once."""
    return max(1, lead_time) if link.supplier in model.node_index else lead_time


def share_weighted(model: Model, figure: Callable[[Link], float]) -> Floats:
    """For each node, the mean of a figure over its inbound links, weighted by their shares."""
    means = np.zeros(len(model.nodes))
    for link in model.links:
        means[model.node_index[link.customer]] += link.share * figure(link)
    return means


def full_service_levels(model: Model, peak_demand: ArrayLike, *, networked: bool = False) -> Floats:
    """Levels that lose no sale under any demand up to `peak_demand`, not rounded.

    Classical base stock, the paper's (32):   S = (I + L) Φ⁻¹ d_max
    Networked base stock, the paper's (40):   S = (I + L Φ⁻¹) d_max
    """
    SWITCH.require("networked", networked)
    peak = np.asarray(peak_demand, dtype=float)
    if peak.shape not in ((), (len(model.nodes),)):
        raise InputError(
            f"peak_demand has the shape {peak.shape}; give one number, or one for each of the "
            f"{len(model.nodes)} nodes."
        )
    peak = np.broadcast_to(peak, len(model.nodes))
    flow = np.array(Propagation(model).solve(peak.tolist()))
    levels: Floats = (peak if networked else flow) + mean_lead_times(model) * flow
    return levels


def round_up(levels: Any) -> Floats:
    """Whole units, without letting a rounding error add one."""
    whole: Floats = np.ceil(np.asarray(levels, dtype=float) - 1e-9) + 0.0  # + 0.0 turns −0 into 0
    return whole


def search_space_size(highest_levels: Floats | Ints) -> int:
    """The number of whole-unit level vectors from 0 up to these levels, rounded up."""
    return math.prod(int(level) + 1 for level in round_up(highest_levels))
