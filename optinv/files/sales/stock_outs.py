"""Periods with empty shelves, whose sales say little of their demand."""

from collections.abc import Iterator

import numpy as np

from optinv.arrays import Flags, Floats, Ints
from optinv.errors import Fault, refusal
from optinv.files.sales.contents import FLAGS, IN_STOCK
from optinv.files.sales.layout import Cells
from optinv.files.sales.ledger import Ledger
from optinv.files.tables.columns import Columns
from optinv.files.tables.numbers import readings
from optinv.files.tables.periods import read_axis

NEIGHBOURS = 14  # whole weeks, where the rows are days


class StockOuts:
    """Works at the spacing of the rows: a day is estimated from days, then added to its week."""

    def __init__(self, ledger: Ledger, column: int, *, marks_stock: bool) -> None:
        self._ledger, self._column = ledger, column
        table, labels = ledger.table, ledger.layout.periods
        codes, of = np.unique(table.cells[:, column], return_inverse=True)
        texts = [text.casefold() for text in table.texts(codes)]
        numbers = np.fmax(*readings(texts))
        stocked = [_is_stocked(*cell, marks_stock) for cell in zip(texts, numbers, strict=True)]
        self._is_out: Flags = np.array([flag is False for flag in stocked])[of]
        self._is_unclear: Flags = np.array([flag is None for flag in stocked])[of]
        own = ledger.axis
        if own.unit:
            own = read_axis(
                labels.texts, ledger.layout.period_role, None, table.settings.date_order
            )
        # A day on which the table has no row at all may be one on which the shops were shut.
        self._steps: Ints = np.unique(own.positions, return_inverse=True)[1][labels.of[:, 0]]
        self.unit = own.period or "period"

    @classmethod
    def among(cls, ledger: Ledger, columns: Columns) -> "StockOuts | None":
        roles = [role for role in ("in_stock", "out_of_stock") if role in columns.taken]
        if len(roles) > 1:
            both = columns.names(columns.taken[role] for role in roles)
            remedy = columns.line({"out_of_stock": ""})
            raise refusal(
                ledger.table.place, f"{both} both mark stock-outs. To use the first, {remedy}"
            )
        marks_stock = roles == ["in_stock"]
        return cls(ledger, columns.taken[roles[0]], marks_stock=marks_stock) if roles else None

    def faults(self, cells: Cells) -> Iterator[Fault]:
        rule = "{} does not say whether there was stock; write yes or no, or a number."
        return self._ledger.bad_cells(cells.rows[self._is_unclear[cells.rows]], self._column, rule)

    def count(self, cells: Cells, first_period: int) -> int:
        """How many periods are marked, each node's apart."""
        rows = self._from(cells, first_period)
        rows = rows._replace(rows=rows.rows[self._is_out[rows.rows]])
        return len(np.unique(self._series(rows) * len(self._steps) + self._steps[rows.rows]))

    def missed(self, cells: Cells, first_period: int, *, is_net: bool) -> tuple[Floats, list[str]]:
        """The demand to add to the sales; and the nodes with no estimate, never having stock."""
        ledger, cells = self._ledger, self._from(cells, first_period)
        series, slots = self._series(cells), ledger.slots(cells)[:, 0]
        quantities = ledger.quantities(cells)[:, 0]
        quantities = quantities if is_net else np.maximum(quantities, 0.0)
        missed, never = np.zeros(ledger.shape), dict[str, None]()
        for each in np.unique(series[self._is_out[cells.rows]]).tolist():
            own = series == each
            steps = self._steps[cells.rows[own]]
            steps = steps - steps.min()
            sales = np.maximum(np.bincount(steps, quantities[own]), 0.0)
            is_out = np.bincount(steps, self._is_out[cells.rows[own]]) > 0
            if is_out.all():
                never[ledger.nodes[each % len(ledger.nodes)]] = None
                continue
            slot_of_step = np.zeros(len(sales), np.int64)
            slot_of_step[steps] = slots[own]
            gaps = np.maximum(usual_sales(sales, is_out) - sales[is_out], 0.0)
            np.add.at(missed.reshape(-1), slot_of_step[is_out], gaps)
        return missed, list(never)

    def _from(self, cells: Cells, first_period: int) -> Cells:
        return cells._replace(rows=cells.rows[self._ledger.periods(cells)[:, 0] >= first_period])

    def _series(self, cells: Cells) -> Ints:
        scenarios, nodes = self._ledger.series(cells)
        return scenarios[:, 0] * len(self._ledger.nodes) + nodes[:, 0]


def usual_sales(sales: Floats, is_out: Flags) -> Floats:
    """For each marked period, the mean of the last ones with stock; at the start, of the first."""
    sums = np.concatenate([[0.0], np.cumsum(sales[~is_out])])
    width = min(NEIGHBOURS, len(sums) - 1)
    end = np.maximum(np.cumsum(~is_out)[is_out], width)
    usual: Floats = (sums[end] - sums[end - width]) / width
    return usual


def _is_stocked(text: str, number: float, marks_stock: bool) -> bool | None:
    if not text or text in IN_STOCK:
        return IN_STOCK.get(text, True)
    if text in FLAGS or not np.isnan(number):
        return bool(FLAGS.get(text, number > 0)) == marks_stock
    return None
