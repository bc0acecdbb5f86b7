"""Turn a demand table into a history for each of its items."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from optinv.arrays import Flags, Floats, Ints
from optinv.checks.limits import MAX_HISTORY_CELLS
from optinv.checks.validation import FLAG, LARGEST_NUMBER, Validated, one_of, validated, whole
from optinv.errors import Fault, InputError, listing, raise_faults, refusal, show
from optinv.files.log import Log
from optinv.files.tables.dates import Unit
from optinv.files.tables.demand_layout import Labels, find_layout, unknown_node
from optinv.files.tables.names import Names, tidy
from optinv.files.tables.number_columns import read_numbers
from optinv.files.tables.numbers import BLANKS
from optinv.files.tables.periods import read_axis
from optinv.files.tables.table import Table
from optinv.formatting import counted
from optinv.model.demand.history import SHARE_HELD_OUT, History, returns_notice

_BAD_VALUES_SHOWN = 20


@dataclass(frozen=True)
class DemandSettings(Validated):
    """The `[demand]` table of a model file, but for the name of its file."""

    sampling: Literal["replay", "bootstrap"] = validated(one_of("replay", "bootstrap"), "replay")
    holdout: float = validated(SHARE_HELD_OUT, 0.0)
    holdout_by: Literal["period", "path"] = validated(one_of("period", "path"), "period")
    block_length: int | None = validated(whole(1), None)
    period: Unit | None = validated(one_of("day", "week", "month"), None)
    skip_unknown_nodes: bool = validated(FLAG, False)


class Sales:
    """A demand table, read once. A fault in a row concerns only the item of that row.

    All items share the table's periods, scenarios and nodes: what has no row did not sell.
    """

    def __init__(
        self,
        table: Table,
        nodes: Names,
        unserved: Collection[str],
        settings: DemandSettings,
        log: Log,
    ) -> None:
        if not len(table.cells):
            raise refusal(table.place, "there are no rows under the header; add the sales.")
        self._table, self._settings, self._known = table, settings, nodes
        layout = find_layout(table, nodes, unserved, log, skip_unknown=settings.skip_unknown_nodes)
        self._layout = layout
        self._codes = table.cells[:, layout.quantity_columns]
        self._numbers = read_numbers(table, layout.quantity_columns)
        self._blank = np.array([value in BLANKS for value in table.values])
        self._numbers[self._blank] = 0.0
        try:
            self.axis = read_axis(
                layout.periods.texts, layout.period_role, settings.period, table.settings.date_order
            )
        except InputError as error:
            raise refusal(self._place_of(layout.periods), str(error)) from None

        found = [nodes.find(text) for text in layout.nodes.texts]
        self.nodes = tuple(sorted(set(filter(None, found)), key=_position_in(nodes.all)))
        self._node_positions = np.array([*map(_position_in(self.nodes), found)], np.int64)
        scenarios = layout.scenarios.texts if layout.scenarios else [""]
        in_order = sorted(scenarios, key=_natural)
        self._scenario_positions = np.array([*map(_position_in(in_order), scenarios)])
        self.shape = (len(scenarios), self.axis.length, len(self.nodes))
        if math.prod(self.shape) > MAX_HISTORY_CELLS:
            raise refusal(
                table.place,
                "{:,} scenarios of {:,} periods at {:,} nodes".format(*self.shape)
                + f" are over {MAX_HISTORY_CELLS:,} numbers, the limit. Use longer periods.",
            )
        rows = self._rows_in_use(found, log)
        self.rows = self._rows_by_item(rows)
        self._check_scenarios_overlap()
        self._describe(rows, log)
        if absent := [show(name) for name in sorted(set(unserved) - set(self.nodes))]:
            log.note(table.place, f"no sales, and so no demand, at {listing(absent)}.")

    @property
    def items(self) -> tuple[str, ...]:
        return tuple(self.rows) if self._layout.items else ()

    def history(self, item: str | None = None) -> History:
        """The history of one of `items`; or of the whole table, where it has at most one."""
        rows = next(iter(self.rows.values())) if item is None else self.rows[item]
        raise_faults(self._faults(rows))
        quantities = np.maximum(self._numbers[self._codes[rows]], 0.0)
        values = np.bincount(self._slots(rows).ravel(), quantities.ravel(), math.prod(self.shape))
        return self.history_of(np.asarray(values, float).reshape(self.shape))

    def history_of(self, values: Floats) -> History:
        return History(
            values,
            self.nodes,
            sampling=self._settings.sampling,
            holdout=self._settings.holdout,
            holdout_by=self._settings.holdout_by,
            block_length=self._settings.block_length,
            labels=[self.axis.label(position) for position in range(self.axis.length)],
        )

    def _slots(self, rows: Ints) -> Ints:
        """For each quantity in these rows, its place in the flattened history."""
        layout = self._layout
        slots = self.axis.positions[layout.periods.in_rows(rows)]
        if layout.scenarios:
            slots = slots + self.shape[1] * self._scenario_positions[layout.scenarios.in_rows(rows)]
        slots = slots * self.shape[2] + self._node_positions[layout.nodes.in_rows(rows)]
        return np.broadcast_to(slots, (len(rows), len(layout.quantity_columns)))

    def _rows_in_use(self, found: list[str | None], log: Log) -> Ints:
        labels = self._layout.nodes
        pairs = list(zip(labels.texts, found, strict=True))
        if respelt := [f"{show(a)} as {show(b)}" for a, b in pairs if b and a != tidy(b)]:
            log.note(self._table.place, f"read {listing(respelt, most=3)}.")
        rows = np.arange(len(self._codes))
        unknown = [show(text) for text, name in pairs if not name]
        if not (unknown and self._settings.skip_unknown_nodes and self.nodes):
            return rows
        log.notice(self._table.place, f"left out, as they are not nodes: {listing(unknown)}.")
        return rows[self._node_positions[labels.of[:, 0]] >= 0]

    def _rows_by_item(self, rows: Ints) -> dict[str, Ints]:
        if not (items := self._layout.items):
            return {"": rows}
        of = items.of[rows, 0]
        groups = np.split(rows[np.argsort(of, kind="stable")], np.cumsum(np.bincount(of))[:-1])
        by_item = {
            item: group for item, group in zip(items.texts, groups, strict=False) if len(group)
        }
        if "" in by_item:
            place = self._table.at(by_item[""].tolist(), items.column)
            raise refusal(place, "the item is empty; name it in every row.")
        return {item: by_item[item] for item in sorted(by_item, key=_natural)}

    def _check_scenarios_overlap(self) -> None:
        """Years used as scenarios would each be padded with the other years' periods, all 0."""
        scenarios, periods = self._layout.scenarios, self._layout.periods
        if not scenarios or len(scenarios.texts) < 2 or periods.column is None:
            return
        first, last = np.full(self.shape[0], self.axis.length), np.full(self.shape[0], -1)
        np.minimum.at(first, scenarios.of, self.axis.positions[periods.of])
        np.maximum.at(last, scenarios.of, self.axis.positions[periods.of])
        if (last - first >= 2).all() and (np.sort(first)[1:] > np.sort(last)[:-1]).all():
            message = "the scenarios have no period in common; number the periods of each from 1."
            raise refusal(self._place_of(periods), message)

    def _faults(self, rows: Ints) -> Iterator[Fault]:
        layout, table = self._layout, self._table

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
            entries = labels.in_rows(rows)
            for entry in np.unique(entries[bad[entries]])[:_BAD_VALUES_SHOWN].tolist():
                where = None if labels.column is None else rows[entries[:, 0] == entry]
                yield Fault(explain(entry), self._place_of(labels, where))

        codes = self._codes[rows]
        unreadable = codes[~(np.abs(self._numbers[codes]) <= LARGEST_NUMBER)]
        for code in np.unique(unreadable)[:_BAD_VALUES_SHOWN]:
            at_rows, at_columns = np.nonzero(codes == code)
            column = layout.quantity_columns[at_columns[0]] if np.ptp(at_columns) == 0 else None
            yield Fault(
                f"the quantity is {show(table.text(code))}; it must be a number (at most "
                f"{LARGEST_NUMBER:g}), or empty for no sales.",
                table.at(np.unique(rows[at_rows]).tolist(), column),
            )

    def _place_of(self, labels: Labels, rows: Ints | None = None) -> str:
        if labels.column is None:
            return f"{self._table.place}, header"
        if rows is None:
            return f"{self._table.place}, column {self._table.column_name(labels.column)}"
        return self._table.at(rows.tolist(), labels.column)

    def _describe(self, rows: Ints, log: Log) -> None:
        table, layout, axis = self._table, self._layout, self.axis
        unit = axis.unit or "period"
        codes = self._codes[rows]
        if len(returns := np.argwhere(self._numbers[codes] < 0)):
            columns = layout.quantity_columns
            places = [
                f"row {table.row_numbers[rows[row]]}, column {table.column_name(columns[column])} "
                f"({table.text(codes[row, column])})"
                for row, column in returns[:3]
            ]
            log.notice(table.place, returns_notice(len(returns), places))
        if empty := int(self._blank[codes].sum()):
            log.notice(table.place, f"{counted(empty, 'empty cell')} counted as 0.")
        if axis.problems and not self.items:
            return
        sizes = [f"{counted(axis.length, unit)}, {axis.label(0)} to {axis.label(axis.length - 1)}"]
        sizes.append(counted(len(self.nodes), "node"))
        sizes += [counted(self.shape[0], "scenario")] if layout.scenarios else []
        sizes += [counted(len(self.items), "item")] if self.items else []
        log.note(table.place, f"{layout.description}; {'; '.join(sizes)}.")

        missing = np.setdiff1d(np.arange(axis.length), axis.positions)
        if len(missing):
            shown = [axis.label(int(position)) for position in missing[:3]]
            more = ", ..." if len(missing) > 3 else "."
            message = f"{counted(len(missing), unit)} with no row filled in with 0: "
            log.notice(table.place, message + ", ".join(shown) + more)
        log.note(table.place, f"{counted(len(missing), unit)} filled in.")
        if axis.partial:
            ends = " and the ".join(axis.partial)
            log.notice(table.place, f"the dates cover only part of the {ends} {unit}.")
        if not axis.problems and (self._node_positions >= 0).all():
            self._describe_sums(rows, log)

    def _describe_sums(self, rows: Ints, log: Log) -> None:
        slots = self._slots(rows)[:, 0]
        if self._layout.items:
            slots = slots + math.prod(self.shape) * self._layout.items.of[rows, 0]
        if repeats := int((np.diff(np.sort(slots)) == 0).sum()):
            # Dates repeat in any list of sales. Numbers that repeat may be the weeks of two years.
            tell = log.note if self.axis.unit else log.notice
            tell(
                self._table.place, f"{counted(repeats, 'row')} added to another of the same period."
            )


def _position_in(names: Collection[str]) -> Callable[[str | None], int]:
    positions: dict[str | None, int] = dict(zip(names, itertools.count()))
    return lambda name: positions.get(name, -1)


def _natural(text: str) -> tuple[str, str]:
    """A sort key that puts "2" before "10", so that the order of the rows does not matter."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), text), text
