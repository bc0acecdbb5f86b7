"""A node that may be short, and the ways in which it can divide its stock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.errors import PolicyError, show
from optinv.policies.setting import Setting
from optinv.program.instructions import Op
from optinv.program.values import Symbolic, Vector, apply, maximum, minimum, nonnegative

# Equal cover sorts the marks of so many customers, whose work grows with their square. For more,
# it halves the range of covers this often.
_MOST_SORTED, _HALVINGS = 4, 20


class Division(Vector):
    """Shipments that are known to keep to the requests and the stock of `shortage`."""

    __slots__ = ("left", "shortage")

    def __init__(self, shipments: Iterable[Any], left: Any, shortage: "Shortage") -> None:
        super().__init__(shipments)
        self.left, self.shortage = left, shortage


@dataclass(frozen=True, eq=False)
class Shortage:
    """What `Policy.allocate` sees: one node with several customers, after it has sold.

    Each vector and array has an entry for each of its customers, in the order of the links.

    Attributes:
        node: The index of the node that ships.
        links: The index of the link to each customer.
        customers: The index of each customer among the nodes.
        stock: What it has to ship. That may well be enough.
        requests: What each customer asks for, with what it is owed.
        position: Each customer's stock and goods under way after this period's sales, less what it
            owes to its market and to other nodes.
    """

    node: int
    links: Ints
    customers: Ints
    stock: Any
    requests: Vector
    position: Vector
    _setting: Setting = field(repr=False)

    def in_proportion(self) -> Vector:
        """Cut all requests by one factor."""
        return self._in_rounds([dict(enumerate(self.requests))])

    def in_turn(self, order: Sequence[int] | None = None) -> Vector:
        """Fill one request after another, in an `order` such as `np.argsort(-costs)`.

        It lists the places in `requests`, each once. None stands for the order of the links.
        """
        places = list(range(len(self.requests)))
        if order is not None:
            is_plain = not isinstance(order, Symbolic) and np.ndim(order) == 1
            if not is_plain or sorted(order) != places:
                raise PolicyError(
                    f"in_turn() is given {show(order)}; list the numbers 0 to {places[-1]}, each "
                    "once, in an order that the model settles, such as np.argsort(-costs)."
                )
            places = list(map(int, order))
        return self._in_rounds({place: self.requests[place]} for place in places)

    def to_equal_cover(self) -> Vector:
        """Serve the lowest covers first, and raise them together.

        A customer's cover is its position in periods of its mean flow, less its mean lead time.
        One with no mean flow is served last.
        """
        flows = self._setting.mean_flow[self.customers]
        busy, idle = np.flatnonzero(flows > 0), np.flatnonzero(flows <= 0)
        parts = [self.requests[busy]]
        if len(busy) > 1:
            lead_times = self._setting.mean_lead_times[self.customers[busy]]
            covers = self.position[busy] / flows[busy] - lead_times
            parts = _tranches(self.stock, self.requests[busy], covers, flows[busy])
        rounds = [dict(zip(busy, part, strict=True)) for part in parts]
        return self._in_rounds([*rounds, {place: self.requests[place] for place in idle}])

    def _in_rounds(self, rounds: Iterable[dict[int, Any]]) -> Division:
        """The amounts of one round are cut by one factor, and the next gets what is left."""
        parts: list[list[Any]] = [[] for _ in self.requests]
        left = self.stock
        for amounts in filter(None, rounds):
            asked = Vector(amounts.values()).sum()
            sent = minimum(left, asked)
            left = nonnegative([left - sent])[0]
            for place, amount in amounts.items():
                parts[place].append(apply(Op.PORTION, amount, asked, sent))
        return Division((Vector(own).sum() for own in parts), left, self)


def _tranches(stock: Any, requests: Vector, covers: Vector, flows: Floats) -> list[Vector]:
    """What it takes to lift all covers from one mark to the next.

    Between two marks nobody's need begins or ends, so a cut by one factor keeps the covers equal.
    """

    def needed(mark: Any) -> Any:
        return minimum(requests, maximum(0.0, (mark - covers) * flows))

    full = covers + requests / flows
    if len(flows) <= _MOST_SORTED:
        marks = _sorted([*covers, *full])[1:-1]
    else:
        low, step = covers.min(), full.max() - covers.min()
        for _ in range(_HALVINGS):
            step = step / 2
            spare = maximum(0.0, stock - needed(low + step).sum())
            # 1 where stock is to spare. A `where` would count as a jump, and the result has none.
            low = low + step * (spare / spare)
        marks = [low, low + step]
    so_far = [0.0 * requests, *map(needed, marks), requests]
    return [nonnegative(more - less) for less, more in pairwise(so_far)]


def _sorted(values: list[Any]) -> list[Any]:
    for end in range(1, len(values)):
        for i in range(end, 0, -1):
            pair = values[i - 1 : i + 1]
            values[i - 1 : i + 1] = minimum(*pair), maximum(*pair)
    return values
