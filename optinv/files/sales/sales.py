"""Turn a demand table into a history for each of its items."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from optinv.arrays import Floats
from optinv.errors import Fault, listing, raise_faults, refusal, show
from optinv.files.log import Log
from optinv.files.sales.forecasts import Forecasts
from optinv.files.sales.layout import Cells, find_layout
from optinv.files.sales.ledger import Ledger
from optinv.files.sales.returns import describe_returns, lost_returns, sold
from optinv.files.sales.selection import selected
from optinv.files.sales.settings import DemandSettings
from optinv.files.sales.stock_outs import StockOuts
from optinv.files.tables.columns import Columns, Naming
from optinv.files.tables.headers import DEMAND_COLUMNS
from optinv.files.tables.names import Names
from optinv.files.tables.table import TOTAL, Table
from optinv.formatting import counted
from optinv.model.demand.history import History
from optinv.model.units import PeriodName, read_unit

_ITEMS_WARNED_OF = 5


class Sales:
    """A demand table, read once. A fault in a row concerns only the item of that row."""

    def __init__(
        self,
        table: Table,
        naming: Naming,
        nodes: Names,
        unserved: Collection[str],
        settings: DemandSettings,
        period: PeriodName | None,
        log: Log,
    ) -> None:
        if not len(table.cells):
            raise refusal(table.place, "there are no rows under the header; add the sales.")
        table = selected(table, settings.only, log) if settings.only else table
        columns = Columns(table, DEMAND_COLUMNS, naming)
        layout = find_layout(columns, nodes, unserved, settings, log)
        self._settings, self._is_net = settings, settings.returns == "net"
        self._ledger = ledger = Ledger(table, layout, nodes, settings, period, log)
        self.period, self.nodes = ledger.axis.period, ledger.nodes
        self.items = tuple(ledger.by_item) if layout.items else ()
        self._forecasts = Forecasts.among(ledger, columns, log)
        self._stock_outs = StockOuts.among(ledger, columns)
        self._units = columns.taken.get("unit"), columns.line({"unit": ""})
        self._end = self._forecasts.past_periods() if self._forecasts else ledger.axis.length
        self._labels = [ledger.axis.label(position) for position in range(self._end)]
        self._describe(log)
        self._lost_returns = self._describe_repairs(log)
        if absent := [show(name) for name in sorted(set(unserved) - set(self.nodes))]:
            log.note(table.place, f"no sales, and so no demand, at {listing(absent)}.")

    def history(self, item: str | None = None) -> History:
        """The history of one of `items`; or of the whole table, where it has at most one."""
        ledger = self._ledger
        item = next(iter(ledger.by_item)) if item is None else item
        cells = ledger.by_item[item]
        raise_faults(self._faults(cells))
        values, first = sold(ledger, cells, is_net=self._is_net), self._first_period(cells)
        notices = [self._lost_returns[item]] if item in self._lost_returns else []
        if self._stock_outs:
            missed, never = self._stock_outs.missed(cells, first, is_net=self._is_net)
            values += missed
            if never:
                names = listing([show(name) for name in never], most=3)
                message = f"there was never stock at {names}, so demand there cannot be estimated."
                notices.append(f"{ledger.table.place}: {message}")
        forecast = self._forecasts.of(cells)[:, first:] if self._forecasts else None
        return self._history(values[:, first : self._end], first, forecast, notices)

    def blank_history(self) -> History:
        """All zeros, so that a network can be checked without regard to any item's rows."""
        return self._history(np.zeros(self._ledger.shape)[:, : self._end], 0, None, ())

    def _history(
        self, values: Floats, first: int, forecast: Floats | None, notices: Sequence[str]
    ) -> History:
        return History(
            values,
            self.nodes,
            sampling=self._settings.sampling,
            holdout=self._settings.holdout,
            holdout_by=self._settings.holdout_by,
            block_length=self._settings.block_length,
            labels=self._labels[first:],
            period=self.period,
            forecast=forecast,
            notices=tuple(notices),
        )

    def _first_period(self, cells: Cells) -> int:
        if self._settings.start != "launch":
            return 0
        periods = self._ledger.periods(cells)[self._ledger.quantities(cells) > 0]
        return max(0, int(periods.min())) if len(periods) else 0

    def _faults(self, cells: Cells) -> Iterator[Fault]:
        yield from self._ledger.faults(cells)
        yield from self._forecasts.faults(cells) if self._forecasts else ()
        yield from self._stock_outs.faults(cells) if self._stock_outs else ()
        (column, remedy), table = self._units, self._ledger.table
        if column is None:
            return
        codes, firsts = np.unique(table.cells[cells.rows, column], return_index=True)
        texts = [
            "pieces" if read_unit(t).counts_pieces else t.casefold() for t in table.texts(codes)
        ]
        units = {text: i for i, text in enumerate(texts) if table.text(codes[i])}
        if len(units) > 1:
            found = listing([show(table.text(codes[i])) for i in units.values()])
            yield Fault(
                f"the quantities are in {found}; convert them to one unit. If these mean the "
                f"same, {remedy}",
                table.at(sorted(cells.rows[firsts[[*units.values()]]].tolist()), column),
            )

    def _describe_repairs(self, log: Log) -> dict[str, str]:
        """Returns what must be said of each item's returns."""
        ledger, place = self._ledger, self._ledger.table.place
        describe_returns(ledger, log, is_net=self._is_net)
        if stock_outs := self._stock_outs:
            all_cells = ledger.by_item.values()
            count = sum(stock_outs.count(cells, self._first_period(cells)) for cells in all_cells)
            estimated = "; their demand is estimated from the node's others" * bool(count)
            tell = log.notice if count else log.note
            tell(place, f"{counted(count, stock_outs.unit)} marked as out of stock{estimated}.")
        lost = {}
        if (ledger.quantities(ledger.cells) < 0).any():
            for item, cells in ledger.by_item.items():
                if warning := lost_returns(ledger, cells, is_net=self._is_net):
                    lost[item] = f"{place}, {warning}"
        log.asides += list(lost.values())[:_ITEMS_WARNED_OF]
        if others := [show(item) for item in lost][_ITEMS_WARNED_OF:]:
            log.asides.append(f"{place}: returns are also left out of {listing(others, most=3)}.")
        return lost

    def _describe(self, log: Log) -> None:
        ledger = self._ledger
        table, layout, axis, cells = ledger.table, ledger.layout, ledger.axis, ledger.cells
        unit = axis.period or "period"
        is_past = ledger.periods(cells) < self._end
        if empty := int((ledger.is_blank[ledger.codes(cells)] & is_past).sum()):
            log.notice(table.place, f"{counted(empty, 'empty cell')} counted as 0.")
        self._describe_unit(log)
        if sums := [show(item) for item in self.items if TOTAL.fullmatch(item)]:
            log.notice(table.place, f"{listing(sums)} is taken as an item, but may be a sum.")
        if axis.problems and not self.items:
            return
        sizes = [f"{counted(self._end, unit)}, {self._labels[0]} to {self._labels[-1]}"]
        if future := axis.length - self._end:
            sizes.append(f"forecasts for {future:,} more")
        sizes.append(counted(len(self.nodes), "node"))
        sizes += [counted(ledger.shape[0], "scenario")] if layout.scenarios else []
        sizes += [counted(len(self.items), "item")] if self.items else []
        log.note(table.place, f"{layout.description}; {'; '.join(sizes)}.")

        missing = np.setdiff1d(np.arange(self._end), axis.positions)
        if len(missing):
            shown = [self._labels[position] for position in missing[:3]]
            more = ", ..." if len(missing) > 3 else "."
            message = f"{counted(len(missing), unit)} with no row filled in with 0: "
            log.notice(table.place, message + ", ".join(shown) + more)
        log.note(table.place, f"{counted(len(missing), unit)} filled in.")
        if ends := [end for end in axis.partial if end == "first" or not future]:
            log.notice(
                table.place, f"the dates cover only part of the {' and the '.join(ends)} {unit}."
            )
        if ledger.is_placed(cells).all():
            self._describe_sums(log)

    def _describe_unit(self, log: Log) -> None:
        table, (column, *others) = self._ledger.table, self._ledger.layout.quantity_columns
        if others or table.headers[column] in (*self.nodes, *self.items):
            return
        stated = table.unit(column)
        unit = read_unit(stated)
        if unit.spans in ((self.period,), ("period",)) or self.period is None:
            unit = unit._replace(spans=())
        if not unit.counts_pieces:
            log.notice(
                f"{table.place}, column {table.column_name(column)}",
                f"the header says {show(stated)}. The quantities are added up as they stand, and "
                "costs, lots and levels count the same unit.",
            )

    def _describe_sums(self, log: Log) -> None:
        ledger = self._ledger
        cells = ledger.cells._replace(columns=ledger.cells.columns[:1])
        slots = ledger.slots(cells)[:, 0]
        if items := ledger.layout.items:
            slots = slots + math.prod(ledger.shape) * items.at(cells)[:, 0]
        if repeats := int((np.diff(np.sort(slots)) == 0).sum()):
            # Dates repeat in any list of sales. Numbers that repeat may be the weeks of two years.
            tell = log.note if ledger.axis.unit else log.notice
            added = f"{counted(repeats, 'row')} added to another of the same period."
            tell(ledger.table.place, added)
