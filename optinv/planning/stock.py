"""What a node holds and awaits today."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

from optinv.checks.limits import MAX_LEAD_TIME
from optinv.checks.validation import (
    Validated,
    Validator,
    instance_of,
    list_of,
    number,
    validated,
)
from optinv.errors import Fault, listing, raise_faults, show, suggest
from optinv.model.network import Model

AMOUNT = number(0)
_DUE = list_of(AMOUNT, MAX_LEAD_TIME + 1)
_ON_ORDER = Validator(
    lambda value: (
        all(_DUE.holds(due) or (isinstance(due, Sized) and not len(due)) for due in value.values())
        if isinstance(value, Mapping)
        else AMOUNT.holds(value)
    ),
    'a number, 0 or more; or what is due from each supplier, such as {"plant": [0, 40]}',
)


@dataclass(frozen=True)
class Stock(Validated):
    """One node at the start of today's period, before its arrivals and its demand.

    Attributes:
        on_hand: The units in stock.
        on_order: All that was ordered and has not arrived. For a rule that looks at single links,
            give what is due from each supplier, by its name: in this period, the next, and so on.
        backlog: What the node's customers are waiting for.
    """

    on_hand: float = validated(AMOUNT)
    on_order: float | Mapping[str, Sequence[float]] = validated(_ON_ORDER, 0.0)
    backlog: float = validated(AMOUNT, 0.0)

    @property
    def all_on_order(self) -> float:
        """The total of `on_order`."""
        if isinstance(self.on_order, Mapping):
            return float(sum(map(sum, self.on_order.values())))
        return float(self.on_order)


def by_node(model: Model, stock: Mapping[str, Any]) -> list[Stock]:
    """In the model's order. A bare number is stock on hand."""
    instance_of(Mapping, 'a mapping such as {"shop": oi.Stock(120, 40)}').require("stock", stock)
    raise_faults(Fault(message, "stock") for message in _faults(model, stock))
    given = (stock[name] for name in model.node_names)
    return [each if isinstance(each, Stock) else Stock(each) for each in given]


def missing_nodes(missing: Sequence[str]) -> str:
    names = listing([show(name) for name in missing], most=5)
    return f"there is no stock for {names}; list every node, with 0 where it has none."


def _faults(model: Model, stock: Mapping[str, Any]) -> Iterator[str]:
    if missing := [name for name in model.node_names if name not in stock]:
        yield missing_nodes(missing)
    for name, given in stock.items():
        if name not in model.node_index:
            yield f"{show(name)} is not a node. {suggest(name, model.node_names)}"
        elif not isinstance(given, Stock):
            yield from AMOUNT.faults(f"the stock of {show(name)}", given)
        elif isinstance(given.on_order, Mapping):
            suppliers = [link.supplier for link in model.links if link.customer == name]
            for other in given.on_order:
                if other not in suppliers:
                    yield f"{show(other)} does not supply {show(name)}. {suggest(other, suppliers)}"
