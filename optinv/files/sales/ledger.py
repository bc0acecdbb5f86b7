"""The quantities of a demand table, each with its scenario, period, node and item."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator

import numpy as np

from optinv.arrays import Flags, Floats, Ints
from optinv.checks.limits import MAX_HISTORY_CELLS
from optinv.checks.validation import LARGEST_NUMBER
from optinv.errors import Fault, InputError, listing, refusal, show
from optinv.files.log import Log
from optinv.files.sales.layout import Cells, Labels, Layout, unknown_node
from optinv.files.sales.settings import DemandSettings
from optinv.files.tables.grid import Codes
from optinv.files.tables.names import Names, natural, tidy
from optinv.files.tables.number_columns import read_numbers
from optinv.files.tables.numbers import BLANKS
from optinv.files.tables.periods import read_axis
from optinv.files.tables.table import Table
from optinv.model.units import PeriodName

_BAD_VALUES_SHOWN = 20
_NO_ACCIDENT = 10  # negative cells


class Ledger:
    """All items share the table's periods, scenarios and nodes: what has no row did not sell.

    A slot is a place in a flattened history of `shape`, (scenarios, periods, nodes).
    """

    def __init__(
        self,
        table: Table,
        layout: Layout,
        nodes: Names,
        settings: DemandSettings,
        period: PeriodName | None,
        log: Log,
    ) -> None:
        """`period` is the model's own, if it states one."""
        self.table, self.layout, self._known = table, layout, nodes
        self._codes = table.cells[:, layout.quantity_columns]
        self._numbers = read_numbers(table, layout.quantity_columns)
        self.is_blank = np.array([value in BLANKS for value in table.values])
        self._numbers[self.is_blank] = 0.0
        if settings.sign == "negative":
            self._numbers = 0.0 - self._numbers
        elif settings.sign is None:
            self._refuse_mostly_negative()
        try:
            self.axis = read_axis(
                layout.periods.texts,
                layout.period_role,
                period or settings.period,
                table.settings.date_order,
                names_numbers=period is not None,
            )
        except InputError as error:
            raise refusal(self._place_of(layout.periods), str(error)) from None

        found = [nodes.find(text) for text in layout.nodes.texts]
        self.nodes = tuple(sorted(set(filter(None, found)), key=_position_in(nodes.all)))
        self._node_positions = np.array([*map(_position_in(self.nodes), found)], np.int64)
        scenarios = layout.scenarios.texts if layout.scenarios else [""]
        in_order = sorted(scenarios, key=natural)
        self._scenario_positions = np.array([*map(_position_in(in_order), scenarios)])
        self.shape = (len(scenarios), self.axis.length, len(self.nodes))
        if math.prod(self.shape) > MAX_HISTORY_CELLS:
            raise refusal(
                table.place,
                "{:,} scenarios of {:,} periods at {:,} nodes".format(*self.shape)
                + f" are over {MAX_HISTORY_CELLS:,} numbers, the limit. Use longer periods.",
            )
        rows = self._rows_in_use(found, settings.skip_unknown_nodes, log)
        self.cells = Cells(rows, np.arange(self._codes.shape[1]))
        self.by_item = self._cells_by_item()
        self._check_scenarios_overlap()

    def codes(self, cells: Cells) -> Codes:
        return self._codes[cells.rows[:, np.newaxis], cells.columns]

    def quantities(self, cells: Cells) -> Floats:
        return self._numbers[self.codes(cells)]

    def periods(self, cells: Cells) -> Ints:
        return self._spread(self.axis.positions[self.layout.periods.at(cells)], cells)

    def series(self, cells: Cells) -> tuple[Ints, Ints]:
        """The scenario and the node of each quantity."""
        labels = self.layout.scenarios
        scenarios = self._scenario_positions[labels.at(cells) if labels else 0]
        nodes = self._node_positions[self.layout.nodes.at(cells)]
        return self._spread(scenarios, cells), self._spread(nodes, cells)

    def slots(self, cells: Cells) -> Ints:
        scenarios, nodes = self.series(cells)
        return (scenarios * self.shape[1] + self.periods(cells)) * self.shape[2] + nodes

    def is_placed(self, cells: Cells) -> Flags:
        """Whether each quantity has a period and a node. The others are faults."""
        return (self.periods(cells) >= 0) & (self.series(cells)[1] >= 0)

    def add_up(self, slots: Ints, amounts: Floats) -> Floats:
        sums = np.bincount(slots.ravel(), amounts.ravel(), math.prod(self.shape))
        return np.asarray(sums, float).reshape(self.shape)

    def place(self, cells: Cells, row: int, column: int) -> str:
        """Where one of some cells stands, without the name of the file."""
        own = self.layout.quantity_columns[cells.columns[column]]
        return self.table.at([cells.rows[row]], own).removeprefix(f"{self.table.place}, ")

    def faults(self, cells: Cells) -> Iterator[Fault]:
        layout, table = self.layout, self.table

        def no_node(entry: int) -> str:
            name = layout.nodes.texts[entry]
            if not name:
                return "the node is empty; name it in every row, or delete the row."
            return unknown_node(name, self._known.all)

        checks: list[tuple[Labels, Flags, Callable[[int], str]]] = [
            (layout.periods, self.axis.positions < 0, self.axis.problems.__getitem__),
            (layout.nodes, self._node_positions < 0, no_node),
        ]
        if layout.scenarios:
            empty = np.array([not text for text in layout.scenarios.texts])
            checks.append((layout.scenarios, empty, lambda _: "the scenario is empty; name it."))
        for labels, bad, explain in checks:
            entries = labels.at(cells)
            for entry in np.unique(entries[bad[entries]])[:_BAD_VALUES_SHOWN].tolist():
                where = None if labels.column is None else cells.rows[entries[:, 0] == entry]
                yield Fault(explain(entry), self._place_of(labels, where))

        codes = self.codes(cells)
        unreadable = codes[~(np.abs(self._numbers[codes]) <= LARGEST_NUMBER)]
        for code in np.unique(unreadable)[:_BAD_VALUES_SHOWN]:
            at_rows, at_columns = np.nonzero(codes == code)
            column = layout.quantity_columns[cells.columns[at_columns[0]]]
            yield Fault(
                f"the quantity is {show(table.text(code))}; it must be a number (at most "
                f"{LARGEST_NUMBER:g}), or empty for no sales.",
                table.at(
                    np.unique(cells.rows[at_rows]).tolist(), None if np.ptp(at_columns) else column
                ),
            )

    def bad_cells(self, rows: Ints, column: int, message: str) -> Iterator[Fault]:
        """A fault for each value that these cells hold, which takes the place of {}."""
        codes = self.table.cells[rows, column]
        for code in np.unique(codes)[:_BAD_VALUES_SHOWN]:
            place = self.table.at(rows[codes == code].tolist(), column)
            yield Fault(message.format(show(self.table.text(code))), place)

    @staticmethod
    def _spread(values: Ints, cells: Cells) -> Ints:
        return np.broadcast_to(values, (len(cells.rows), len(cells.columns)))

    def _refuse_mostly_negative(self) -> None:
        numbers = self._numbers[self._codes]
        count, is_net_negative = (numbers < 0).sum(), np.nansum(numbers) < 0
        if count > max(1, (numbers > 0).sum()) and (is_net_negative or count >= _NO_ACCIDENT):
            raise refusal(
                self.table.place,
                'most quantities are negative. If those are returns, set sign = "positive". If '
                'they are goods going out, as in a ledger, write under [demand]: sign = "negative"',
            )

    def _rows_in_use(self, found: list[str | None], skip_unknown: bool, log: Log) -> Ints:
        labels = self.layout.nodes
        pairs = list(zip(labels.texts, found, strict=True))
        if respelt := [f"{show(a)} as {show(b)}" for a, b in pairs if b and a != tidy(b)]:
            log.note(self.table.place, f"read {listing(respelt, most=3)}.")
        rows = np.arange(len(self._codes))
        unknown = [show(text) for text, name in pairs if not name]
        if not (unknown and skip_unknown and self.nodes):
            return rows
        log.notice(self.table.place, f"left out, as they are not nodes: {listing(unknown)}.")
        return rows[self._node_positions[labels.of[:, 0]] >= 0]

    def _cells_by_item(self) -> dict[str, Cells]:
        rows, columns = self.cells
        if not (items := self.layout.items):
            return {"": self.cells}
        if items.column is None:
            by_item = {item: Cells(rows, columns[[i]]) for i, item in enumerate(items.texts)}
        else:
            of = items.of[rows, 0]
            groups = np.split(rows[np.argsort(of, kind="stable")], np.cumsum(np.bincount(of))[:-1])
            pairs = zip(items.texts, groups, strict=False)
            by_item = {item: Cells(group, columns) for item, group in pairs if len(group)}
        if "" in by_item:
            place = self.table.at(by_item[""].rows.tolist(), items.column)
            raise refusal(place, "the item is empty; name it in every row.")
        return {item: by_item[item] for item in sorted(by_item, key=natural)}

    def _check_scenarios_overlap(self) -> None:
        """Years used as scenarios would each be padded with the other years' periods, all 0."""
        scenarios, periods = self.layout.scenarios, self.layout.periods
        if not scenarios or len(scenarios.texts) < 2 or periods.column is None:
            return
        first, last = np.full(self.shape[0], self.axis.length), np.full(self.shape[0], -1)
        np.minimum.at(first, scenarios.of, self.axis.positions[periods.of])
        np.maximum.at(last, scenarios.of, self.axis.positions[periods.of])
        if (last - first >= 2).all() and (np.sort(first)[1:] > np.sort(last)[:-1]).all():
            message = "the scenarios have no period in common; number the periods of each from 1."
            raise refusal(self._place_of(periods), message)

    def _place_of(self, labels: Labels, rows: Ints | None = None) -> str:
        if labels.column is None:
            return f"{self.table.place}, header"
        if rows is None:
            return f"{self.table.place}, column {self.table.column_name(labels.column)}"
        return self.table.at(rows.tolist(), labels.column)


def _position_in(names: Collection[str]) -> Callable[[str | None], int]:
    positions: dict[str | None, int] = dict(zip(names, itertools.count()))
    return lambda name: positions.get(name, -1)
