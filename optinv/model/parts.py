"""Nodes and links. A model checks them all together, so that it can report every fault at once."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from optinv.checks.limits import MAX_HORIZON, MAX_LEAD_TIME
from optinv.checks.validation import NAME, Validator, instance_of, list_of, number, validated, whole
from optinv.model.demand.distributions import Distribution

_DISTRIBUTION = instance_of(Distribution, "a distribution, such as Gamma(5, 10)")
LEAD_TIME = whole(0, MAX_LEAD_TIME)
_LISTED = list_of(number(), MAX_LEAD_TIME)
_ARRIVALS = Validator(
    lambda value: _LISTED.holds(value) or (isinstance(value, list | tuple) and not value),
    f"{_LISTED.wording}, such as [10, 0, 10]",
)

# Between the ends of a link, in its name.
ARROW = " -> "


@dataclass(frozen=True)
class Node:
    """A place that holds stock: a warehouse, a shop, or both. `Model` checks its values.

    A cost or a time may be text with a unit, such as `"5.2 per year"`, which `Model` converts.

    Attributes:
        name: Unique among the nodes and the sources.
        holding_cost: For each unit in stock at the close of a period.
        shortage_cost: For each unit of demand that is lost. With backorders, for each unit and each
            period that it waits.
        demand: What its market asks for in a period. None where it has no market, or where the
            model's history holds its demand.
        initial_stock: The stock with which a finite run opens. None leaves that to the policy,
            which as a rule opens with the level. A steady run ignores it.
        max_level: The upper end of the search range of its level. None keeps the policy's own.
        min_fill_rate: A target for this node alone, from 0 to 1, under any objective. With no
            market, it is the share of other nodes' requests to ship at once. None sets no target.
        order_cost: Charged once in each period in which it orders.
        min_order: A smaller order is raised to this many units. No order stays no order.
        order_multiple: An order is rounded up to a multiple of this. None allows any quantity.
        review_period: R, where it orders only in every Rth period.
        review_offset: The first period in which it orders.
    """

    name: str = validated(NAME)
    _: KW_ONLY
    holding_cost: float = validated(number(), 1.0)
    shortage_cost: float = validated(number(), 0.0)
    demand: Distribution | None = validated(_DISTRIBUTION, None)
    initial_stock: float | None = validated(number(), None)
    max_level: float | None = validated(number(), None)
    min_fill_rate: float | None = validated(number(0, 1), None)
    order_cost: float = validated(number(), 0.0)
    min_order: float = validated(number(), 0.0)
    order_multiple: float | None = validated(number(0, above=True), None)
    review_period: int = validated(whole(1, MAX_HORIZON), 1)
    review_offset: int = validated(whole(0, MAX_HORIZON), 0)


@dataclass(frozen=True)
class Link:
    """A route from a source or a node to a node. `Model` checks its values.

    A cost, a time or the capacity may be text with a unit, such as `"21 days"`, as for a node.

    Attributes:
        supplier: The name of the source or the node that ships.
        customer: The name of the node that orders.
        lead_time: Whole periods under way, from 0. Or a table of them with their probabilities,
            such as `{1: 0.8, 3: 0.2}`, which is drawn from for each period's shipment.
        share: The part of each of the customer's orders that goes to this supplier. The shares into
            a node must add up to 1.
        unit_cost: For each unit that is shipped.
        capacity: The most units that it carries in a period, or None for no limit. The excess does
            not move to other links.
        min_order: This supplier's part of an order is raised to this many units, if it is not 0.
        order_multiple: That part is then rounded up to a multiple of this. None allows any.
        transit_cost: For each unit under way at the close of a period, as part of the holding cost.
        in_transit: What arrives in periods 0, 1 and so on from earlier orders. None for nothing.
            A steady run ignores it.
    """

    supplier: str = validated(NAME)
    customer: str = validated(NAME)
    _: KW_ONLY
    lead_time: int | Mapping[int, float]
    share: float = validated(number(0, 1), 1.0)
    unit_cost: float = validated(number(), 0.0)
    capacity: float | None = validated(number(), None)
    min_order: float = validated(number(), 0.0)
    order_multiple: float | None = validated(number(0, above=True), None)
    transit_cost: float = validated(number(), 0.0)
    in_transit: Sequence[float] | None = validated(_ARRIVALS, None)

    @property
    def name(self) -> str:
        """What results call the link: `supplier -> customer`."""
        return f"{self.supplier}{ARROW}{self.customer}"

    @property
    def mean_lead_time(self) -> float:
        """In periods."""
        return sum(time * chance for time, chance in self.lead_time_table.items())

    @property
    def lead_time_table(self) -> Mapping[int, float]:
        """Each possible lead time, with its probability."""
        return self.lead_time if isinstance(self.lead_time, Mapping) else {self.lead_time: 1.0}

    @property
    def has_random_lead_time(self) -> bool:
        """Whether its table has more than one lead time."""
        return len(self.lead_time_table) > 1
