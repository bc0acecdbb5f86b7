"""What a policy may know of the problem before any run."""

from functools import cached_property
from typing import Any

import numpy as np

from optinv.arrays import Floats, read_only
from optinv.model import closed_forms
from optinv.model.headroom import headroom, lot_sizes
from optinv.model.network import Model
from optinv.model.scenarios import Scenarios
from optinv.model.topology import Propagation, internal_shares
from optinv.program.values import Vector, as_vector, weighted_sum

# Periods × nodes from which the spread of the flows is estimated.
_SAMPLE_CELLS = 4_000_000


class Setting:
    """What a policy may know of the problem: the model, and figures of its search demand.

    A policy's methods get it as `problem`, and a rule as `state.problem`. Each array has one entry
    for each node, and covers all periods of the search scenarios, warm-up included.

    Attributes:
        model: The network and its demand.
    """

    def __init__(self, model: Model, scenarios: Scenarios) -> None:
        self.model = model
        self._demand = scenarios.demand
        self._periods = scenarios.periods if model.run == "steady" else model.periods

    @cached_property
    def peak_demand(self) -> Floats:
        """d_max: the largest demand of the node's own market in one period."""
        return self._at_nodes(self._demand.max(axis=(0, 1)))

    @cached_property
    def mean_demand(self) -> Floats:
        """The mean demand of the node's own market in a period; 0 where it has none."""
        return self._at_nodes(self._demand.mean(axis=(0, 1)))

    @cached_property
    def demand_sd(self) -> Floats:
        """The standard deviation of the demand of the node's own market in a period."""
        return self._at_nodes(self._demand.std(axis=(0, 1)))

    @cached_property
    def flow_sd(self) -> Floats:
        """The standard deviation of a period's flow Φ⁻¹ d: own demand, and all that it supplies."""
        count, (_, periods, markets) = len(self.model.nodes), self._demand.shape
        rows = max(256, _SAMPLE_CELLS // count)
        sample = self._demand[: -(-rows // periods), :rows]
        demand = np.zeros((count, sample.shape[0] * sample.shape[1]))
        demand[list(self.model.markets)] = sample.reshape(demand.shape[1], markets).T
        return read_only(np.std(self._propagation.solve(list(demand)), axis=1))

    @cached_property
    def lot_sizes(self) -> Floats:
        """A generous size for one order, given the peak demand, order costs and order terms."""
        sizes = lot_sizes(self.model, self.peak_demand, self._periods)
        return read_only(closed_forms.round_up(sizes))

    @cached_property
    def full_service_levels(self) -> Floats:
        """Whole levels at which classical base stock loses no sale: the paper's (32).

        Operations that the paper does not model, such as review periods, add an allowance.
        """
        return self._full_service_levels(networked=False)

    @cached_property
    def networked_full_service_levels(self) -> Floats:
        """As `full_service_levels`, for networked base stock: the paper's (40)."""
        return self._full_service_levels(networked=True)

    def propagate(self, values: Any) -> Any:
        """Φ⁻¹ · values: each node's own figure plus its share of its customers', all the way down.

        An array gives an array, and a vector of a rule gives a vector.
        """
        vector = as_vector(values, len(self.model.nodes), "The argument of propagate")
        return _as_given(values, Vector(self._propagation.solve(list(vector), weighted_sum)))

    def requested(self, values: Any) -> Any:
        """A · `values`: what each node is asked for when its customers order these.

        A is the `share_matrix`. Arrays and vectors are treated as by `propagate`.
        """
        vector = as_vector(values, len(self.model.nodes), "The argument of requested")
        terms: list[list[tuple[float, Any]]] = [[] for _ in vector]
        for supplier, customer, share in internal_shares(self.model):
            terms[supplier].append((share, vector[customer]))
        return _as_given(values, Vector(map(weighted_sum, terms)))

    def upper_ends(self, usual: Floats) -> Floats:
        """Each node's `max_level`, rounded down; or else its entry of `usual`."""
        limits = self.model.node_values("max_level")
        return np.where(np.isnan(limits), usual, np.floor(limits))

    @cached_property
    def _propagation(self) -> Propagation:
        return Propagation(self.model)

    def _full_service_levels(self, *, networked: bool) -> Floats:
        levels = closed_forms.full_service_levels(self.model, self.peak_demand, networked=networked)
        extra = headroom(self.model, self.peak_demand, self._periods)
        return read_only(closed_forms.round_up(levels + extra))

    def _at_nodes(self, at_markets: Floats) -> Floats:
        values = np.zeros(len(self.model.nodes))
        values[list(self.model.markets)] = at_markets
        return read_only(values)


def _as_given(given: Any, result: Vector) -> Any:
    is_plain = not isinstance(given, Vector) and all(isinstance(item, float) for item in result)
    return result.numbers() if is_plain else result
