"""Negative quantities: counted as 0, or set against the sales of their period."""

import numpy as np

from optinv.arrays import Floats
from optinv.files.log import Log
from optinv.files.sales.layout import Cells
from optinv.files.sales.ledger import Ledger
from optinv.formatting import counted
from optinv.model.demand.history import returns_notice

_LARGE = 3  # times the median sale


def sold(ledger: Ledger, cells: Cells, *, is_net: bool) -> Floats:
    quantities = ledger.quantities(cells)
    sums = ledger.add_up(ledger.slots(cells), quantities if is_net else np.maximum(quantities, 0.0))
    return np.maximum(sums, 0.0)


def describe_returns(ledger: Ledger, log: Log, *, is_net: bool) -> None:
    cells, place = ledger.cells, ledger.table.place
    if not len(returns := np.argwhere(ledger.quantities(cells) < 0)):
        return
    if is_net:
        log.note(place, f"{counted(len(returns), 'return')} set against the period's sales.")
        return
    codes = ledger.codes(cells)
    places = [
        f"{ledger.place(cells, row, column)} ({ledger.table.text(codes[row, column])})"
        for row, column in returns[:3]
    ]
    log.notice(place, returns_notice(len(returns), places))


def lost_returns(ledger: Ledger, cells: Cells, *, is_net: bool) -> str | None:
    """A warning of what one item's history leaves out: a large reversal, or any return if net."""
    quantities = ledger.quantities(cells)
    if not (is_return := quantities < 0).any() or not ledger.is_placed(cells).all():
        return None
    slots = ledger.slots(cells)
    is_over = ledger.add_up(slots, quantities).ravel()[slots] < -1e-9
    lost = np.where(is_return & (is_over | (not is_net)), -quantities, 0.0)
    row, column = np.unravel_index(lost.argmax(), lost.shape)
    largest, place = lost[row, column], ledger.place(cells, int(row), int(column))
    sales = quantities[quantities > 0]
    if not (len(sales) and sales.max() >= largest / 2 and largest > _LARGE * np.median(sales)):
        if not (is_net and largest):
            return None
        count = counted(len(np.unique(slots[lost > 0])), "period")
        return f"{place}: returns exceed sales in {count}, such as this one; those count as 0."
    remedy = 'To set them against each other, write under [demand]: returns = "net"'
    if is_over[row, column]:
        remedy = 'returns = "net" reaches only its own period; take it off that sale yourself.'
    return (
        f"{place}: a return of {largest:,.12g} is left out, while the sale that it may reverse "
        f"counts as demand. {remedy}"
    )
