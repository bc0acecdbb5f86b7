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
from optinv.model.topology import internal_shares, propagation_of


def share_matrix(model: Model) -> Floats:
    """The paper's matrix A of `model`, (nodes, nodes). Sources have no row.

    `A[j, i]` is the share of node i's orders that goes to node j.
    """
    shares = np.zeros((len(model.nodes), len(model.nodes)))
    for supplier, customer, share in internal_shares(model):
        shares[supplier, customer] = share
    return shares


def phi(model: Model) -> Floats:
    """The paper's matrix Φ = I − A of `model`, (nodes, nodes). A is the `share_matrix`."""
    return np.eye(len(model.nodes)) - share_matrix(model)


def phi_inverse(model: Model) -> Floats:
    """The inverse Φ⁻¹ of the matrix `phi` of `model`, (nodes, nodes).

    Its entry `[j, i]` is what node j orders in all for each unit that node i sells.
    """
    return np.array(propagation_of(model).solve(list(np.eye(len(model.nodes)))))


def mean_lead_times(model: Model) -> Floats:
    """For each node of `model`, the mean lead time into it in periods: the diagonal of L.

    The links are weighted by their shares. A lead time of 0 between two nodes counts as 1.
    """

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
    """The paper's levels that lose no sale: one for each node, not rounded.

    They allow for no operations that the paper does not model, such as review periods.

    Args:
        model: The network. Its own demand plays no part.
        peak_demand: d_max, the largest demand of a period: one number for all nodes, or one for
            each.
        networked: Give the levels of networked base stock, (I + L Φ⁻¹) d_max, which is the paper's
            (40). Otherwise those of classical base stock, (I + L) Φ⁻¹ d_max, its (32).

    Raises:
        InputError: `peak_demand` has another shape.
    """
    SWITCH.require("networked", networked)
    peak = np.asarray(peak_demand, dtype=float)
    if peak.shape not in ((), (len(model.nodes),)):
        raise InputError(
            f"peak_demand has the shape {peak.shape}; give one number, or one for each of the "
            f"{len(model.nodes)} nodes."
        )
    peak = np.broadcast_to(peak, len(model.nodes))
    flow = np.array(propagation_of(model).solve(peak.tolist()))
    levels: Floats = (peak if networked else flow) + mean_lead_times(model) * flow
    return levels


def round_up(levels: Any) -> Floats:
    """Whole units, without letting a rounding error add one."""
    whole: Floats = np.ceil(np.asarray(levels, dtype=float) - 1e-9) + 0.0  # + 0.0 turns −0 into 0
    return whole


def search_space_size(highest_levels: Floats | Ints) -> int:
    """The number of whole-unit level vectors from 0 to `highest_levels`, each rounded up."""
    return math.prod(int(level) + 1 for level in round_up(highest_levels))
