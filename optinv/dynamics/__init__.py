"""One period of the network, written once over symbolic values.

`period.py` has its five steps, and each operation has a file. The recorded program names, for each
node, `order`, `arrivals`, `sales`, `unmet`, `stock` and `backlog` (the last two at the close),
`shipment` for each link, and the `totals`. A rule that orders by link also names `link_order`.
"""

from optinv.dynamics.period import is_fit_for_steady_runs, record_period
from optinv.dynamics.totals import COST, HOLDING_COST, LINK_ORDER, NODE_DETAIL, TOTALS, UNMET

__all__ = [
    "COST",
    "HOLDING_COST",
    "LINK_ORDER",
    "NODE_DETAIL",
    "TOTALS",
    "UNMET",
    "is_fit_for_steady_runs",
    "record_period",
]
