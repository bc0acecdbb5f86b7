"""Nodes and links. A model checks them all together, so that it can report every fault at once."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from optinv.checks.limits import MAX_HORIZON, MAX_LEAD_TIME
from optinv.checks.validation import NAME, Validator, number, validated, whole
from optinv.model.demand.distributions import Distribution

_DISTRIBUTION = Validator(
    lambda value: isinstance(value, Distribution), "a distribution, such as Gamma(5, 10)"
)
LEAD_TIME = whole(0, MAX_LEAD_TIME)


@dataclass(frozen=True)
class Node:
    """A place that holds stock: a warehouse, a shop, or both."""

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


@dataclass(frozen=True)
class Link:
    """`customer` sends `share` of each order to `supplier`, a node or a source.

    `lead_time` is a number of periods, or a table of them with their probabilities, such as
    `{1: 0.8, 3: 0.2}`.
    """

    supplier: str = validated(NAME)
    customer: str = validated(NAME)
    _: KW_ONLY
    lead_time: int | Mapping[int, float]
    share: float = validated(number(0, 1), 1.0)
    unit_cost: float = validated(number(), 0.0)
    capacity: float | None = validated(number(), None)

    @property
    def lead_time_table(self) -> Mapping[int, float]:
        """Each possible lead time, with its probability."""
        return self.lead_time if isinstance(self.lead_time, Mapping) else {self.lead_time: 1.0}

    @property
    def has_random_lead_time(self) -> bool:
        return len(self.lead_time_table) > 1
