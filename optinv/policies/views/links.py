"""What a rule sees of each link. Only what it asks for is recorded."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from optinv.checks.validation import whole
from optinv.errors import PolicyError, show
from optinv.model.network import Model
from optinv.program.functions import lookup
from optinv.program.memory import Past
from optinv.program.scalars import weighted_sum
from optinv.program.values import ByLink, Value, minimum, nonnegative

# The amounts whose past is kept. A key is one of these and a link; for SENT, also a lead time.
ORDERED, SENT, IN_TRANSIT, OWED = "ordered", "sent", "in transit", "owed"


class Links:
    """Each link at the start of a period, as `State.links`. Every figure is a `ByLink`."""

    def __init__(
        self, model: Model, past: Past, period: Value, opening: Sequence[Sequence[float]]
    ) -> None:
        self._model, self._past, self._period, self._opening = model, past, period, opening
        self._by_arrival: dict[int, ByLink] = {}

    @cached_property
    def last_order(self) -> ByLink:
        """What was ordered over the link one period ago, after all terms; 0 in period 0."""
        return ByLink(self._past.of((ORDERED, k)) for k in range(len(self._opening)))

    @cached_property
    def in_transit(self) -> ByLink:
        """All that was shipped and not yet received, this period's arrivals included."""
        links = enumerate(self._opening)
        return ByLink(self._past.of((IN_TRANSIT, k), initial=sum(due)) for k, due in links)

    @cached_property
    def owed(self) -> ByLink:
        """What the supplier has yet to ship; 0 unless `unmet_requests` is "backordered"."""
        waits, nodes = self._model.unmet_requests == "backordered", self._model.node_index
        links = enumerate(self._model.links)
        return ByLink(
            self._past.of((OWED, k)) if waits and link.supplier in nodes else 0 for k, link in links
        )

    def arriving(self, periods: int = 0) -> ByLink:
        """Of the goods under way, what arrives so many `periods` from now; 0 is this period.

        Under a random lead time it is what to expect, given which shipments are still out.
        """
        if isinstance(periods, Value) or not whole().holds(periods):
            raise PolicyError(f"arriving() is given {show(periods)}; give a whole number from 0.")
        if periods not in self._by_arrival:
            links = range(len(self._opening))
            self._by_arrival[periods] = ByLink(self._arriving(k, int(periods)) for k in links)
        return self._by_arrival[periods]

    def _arriving(self, k: int, periods: int) -> Any:
        table = self._model.links[k].lead_time_table
        terms = [(1.0, scheduled(self._opening[k][periods:], self._period))]
        for time, chance in table.items():
            if (age := time - periods) > 0:
                out = [other for other in table if other >= age]
                weight = chance / sum(table[other] for other in out)
                terms += [(weight, self._past.of((SENT, k, other), age)) for other in out]
        return weighted_sum(terms)


def scheduled(arrivals: Sequence[float], period: Value) -> Any:
    """What comes in this period, of the `arrivals` in periods 0, 1 and so on."""
    if not any(arrivals):
        return 0.0
    return nonnegative([lookup([*arrivals, 0.0], minimum(period, len(arrivals)))])[0]
