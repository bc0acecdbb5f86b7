"""What a policy may know of the problem before any run."""

import copy
from functools import cached_property, partial
from typing import Any

import numpy as np

from optinv.arrays import Floats, read_only
from optinv.model import closed_forms
from optinv.model.headroom import headroom, lot_sizes
from optinv.model.network import Model
from optinv.model.scenarios import Scenarios
from optinv.model.topology import (
    Propagation,
    downstream_totals,
    internal_shares,
    plain_sum,
    propagation_of,
)
from optinv.program.scalars import weighted_sum
from optinv.program.values import ByLink, Vector, as_vector, maximum

# Periods × nodes from which the spread of the flows is estimated.
_SAMPLE_CELLS = 4_000_000

# Tuned shares may close a cycle that no goods enter. Its nodes then order a large finite amount.
_LEAST_PIVOT = 1e-6


class Setting:
    """What a policy may know of the problem: the model, and figures of its search demand.

    A policy's methods get it as `problem`, and a rule as `state.problem`. Each array has one entry
    for each node, and covers all periods of the search scenarios, warm-up included.

    Attributes:
        model: The network and its demand.
        shares: Each link's share of its customer's orders: the model's, or in a rule the policy's
            own `share`.
    """

    def __init__(self, model: Model, scenarios: Scenarios) -> None:
        self.model = model
        self.shares = ByLink(link.share for link in model.links)
        self._tuned: Propagation | None = None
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
    def has_whole_demand(self) -> bool:
        """Whether all demand comes in whole units."""
        return not (self._demand % 1).any()

    @cached_property
    def seasonal_demand(self) -> Floats:
        """(periods, nodes): `mean_demand` in each period of the cycle of the model's `demand`."""
        cycle = int(self.model.demand.cycle) if self.model.demand else 1
        phases = (self._demand[:, phase::cycle] for phase in range(cycle))
        means = (
            self._at_nodes(d.mean(axis=(0, 1))) if d.size else self.mean_demand for d in phases
        )
        return read_only(np.array(list(means)))

    @cached_property
    def mean_flow(self) -> Floats:
        """Φ⁻¹ · `mean_demand`, by the model's shares: own demand, and all that it supplies."""
        return read_only(np.array(self._propagation.solve(self.mean_demand.tolist())))

    @cached_property
    def mean_lead_times(self) -> Floats:
        """The mean lead time into each node, as the function `mean_lead_times` gives it."""
        return read_only(closed_forms.mean_lead_times(self.model))

    @cached_property
    def inbound_links(self) -> tuple[list[int], ...]:
        """For each node, the indices of the links into it."""
        inbound: tuple[list[int], ...] = tuple([] for _ in self.model.nodes)
        for k, link in enumerate(self.model.links):
            inbound[self.model.node_index[link.customer]].append(k)
        return inbound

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
        solver, add_up = (
            (self._tuned, plain_sum) if self._tuned else (self._propagation, weighted_sum)
        )
        return _as_given(values, Vector(solver.solve(list(vector), add_up)))

    def requested(self, values: Any) -> Any:
        """A · `values`: what each node is asked for when its customers order these.

        A is the `share_matrix`. Arrays and vectors are treated as by `propagate`.
        """
        vector = as_vector(values, len(self.model.nodes), "The argument of requested")
        terms: list[list[tuple[float, Any]]] = [[] for _ in vector]
        for supplier, customer, share in internal_shares(self.model, self.shares):
            terms[supplier].append((share, vector[customer]))
        return _as_given(values, Vector(map(plain_sum if self._tuned else weighted_sum, terms)))

    def inbound(self, values: Any) -> Any:
        """For each node, the sum over the links into it of `values`, which go by link."""
        by_link = as_vector(values, len(self.model.links), "The argument of inbound", "links")
        sums = (Vector(by_link[k] for k in links).sum() for links in self.inbound_links)
        return _as_given(values, Vector(sums))

    def at_customers(self, values: Any) -> ByLink:
        """For each link, the entry of `values` at the node that it leads to."""
        return self._at_ends(values, "customer")

    def at_suppliers(self, values: Any) -> ByLink:
        """For each link, the entry of `values` at the node that ships; 0 at a source."""
        return self._at_ends(values, "supplier")

    def for_any_shares(self) -> "Setting":
        """The same, with full-service levels that suit any division of orders among suppliers.

        They allow for the longest lead time into each node, and all the demand that it can reach.
        """
        model, peak, other = self.model, self.peak_demand, copy.copy(self)
        flow = np.array(self._propagation.solve(peak.tolist()))
        most = np.maximum(flow, downstream_totals(model, peak))
        times = [closed_forms.usable_after(model, k, max(k.lead_time_table)) for k in model.links]
        longest = np.array([max(times[k] for k in links) for links in self.inbound_links])
        more = longest * most - self.mean_lead_times * flow
        more += (model.node_values("review_period") - 1) * (most - flow)
        round_up = closed_forms.round_up
        other.full_service_levels = round_up(self.full_service_levels + more + most - flow)
        other.networked_full_service_levels = round_up(self.networked_full_service_levels + more)
        other.lot_sizes = round_up(self.lot_sizes + most - flow)
        return other

    def with_shares(self, shares: ByLink) -> "Setting":
        """The same, with these `shares` in `propagate` and `requested`."""
        other = copy.copy(self)
        other.shares = maximum(0.0, shares)
        between = internal_shares(self.model, other.shares)
        other._tuned = Propagation(len(self.model.nodes), between, partial(maximum, _LEAST_PIVOT))
        return other

    def upper_ends(self, usual: Floats) -> Floats:
        """Each node's `max_level`, rounded down; or else its entry of `usual`."""
        limits = self.model.node_values("max_level")
        return np.where(np.isnan(limits), usual, np.floor(limits))

    @cached_property
    def _propagation(self) -> Propagation:
        return propagation_of(self.model)

    def _full_service_levels(self, *, networked: bool) -> Floats:
        levels = closed_forms.full_service_levels(self.model, self.peak_demand, networked=networked)
        extra = headroom(self.model, self.peak_demand, self._periods)
        return read_only(closed_forms.round_up(levels + extra))

    def _at_ends(self, values: Any, end: str) -> ByLink:
        vector = as_vector(values, len(self.model.nodes), f"The argument of at_{end}s")
        nodes = (self.model.node_index.get(getattr(link, end)) for link in self.model.links)
        return ByLink(0.0 if node is None else vector[node] for node in nodes)

    def _at_nodes(self, at_markets: Floats) -> Floats:
        values = np.zeros(len(self.model.nodes))
        values[list(self.model.markets)] = at_markets
        return read_only(values)


def _as_given(given: Any, result: Vector) -> Any:
    is_plain = not isinstance(given, Vector) and all(isinstance(item, float) for item in result)
    return result.numbers() if is_plain else result
