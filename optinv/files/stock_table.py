"""Read today's stock from a table."""

import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optinv.checks.limits import MAX_LEAD_TIME
from optinv.checks.validation import instance_of, whole
from optinv.errors import listing, nearest, refusal, show
from optinv.files.log import Log
from optinv.files.tables.columns import Columns
from optinv.files.tables.headers import STOCK_COLUMNS
from optinv.files.tables.names import Names, hint
from optinv.files.tables.number_columns import read_numbers
from optinv.files.tables.numbers import BLANKS
from optinv.files.tables.table import Expected, read_table
from optinv.files.tables.table_settings import TableSettings
from optinv.model.network import Model
from optinv.planning.stock import AMOUNT, Stock, missing_nodes
from optinv.saving import StrPath

_RULES = dict.fromkeys(("on_hand", "on_order", "backlog"), AMOUNT) | {
    "due": whole(0, MAX_LEAD_TIME)
}
_PLAIN_UNITS = ("", "unit", "pc", "piece", "ea", "each", "qty", "period")


def load_stock(path: StrPath, model: Model, *, item: str | None = None) -> dict[str, Stock]:
    """Read today's stock at each node, to give to `orders`.

    Args:
        path: A CSV file or a workbook with the columns `node` and `on_hand`; and `item`, `on_order`
            and `backlog` if there are any.
        model: Gives the names of the nodes.
        item: Whose rows to take. None will do unless the table has several items.

    Raises:
        InputError: The file cannot be read, a cell cannot be used, or a node has no row.
    """
    instance_of(Model, "a model, such as load_model(path)").require("model", model)
    return read_stock(Path(path), {item: model})[item]


def read_stock(
    path: Path, models: Mapping[Any, Model], *, is_all: bool = False
) -> dict[Any, dict[str, Stock]]:
    """By item, which is None for a model that has none. With `is_all`, others get a warning."""
    log, found = Log(), {}
    with log.collecting():
        table = _StockTable(path, Names(n for m in models.values() for n in m.node_names), log)
        for item, model in models.items():
            with log.collecting():
                found[item] = table.of(item, model, is_alone=len(models) == 1)
        table.warn_of_unused(of_items=is_all)
    log.report()
    return found


class _StockTable:
    def __init__(self, path: Path, nodes: Names, log: Log) -> None:
        table = read_table(path, Expected("stock", STOCK_COLUMNS, nodes), TableSettings(), log)
        columns = Columns(table, STOCK_COLUMNS)
        for role in STOCK_COLUMNS.roles:
            columns.guess(role)
        for role in ("node", "on_hand"):
            columns.require(role)
        columns.report(log, [role for role in STOCK_COLUMNS.roles if role not in columns.taken])
        self._table, self._log, self._roles = table, log, columns.taken
        numeric = [column for role, column in self._roles.items() if role in _RULES]
        for column in numeric:
            if (unit := table.unit(column)).casefold().rstrip("s.") not in _PLAIN_UNITS:
                remedy = "count stock as the sales are counted, and due in periods."
                log.fault(table.place, f"{table.column_name(column)} is in {show(unit)}; {remedy}")
        for role in ("on_order", "backlog"):  # to leave one out would change every order
            if role in self._roles and len(rivals := columns.candidates(role)):
                both = columns.names([self._roles[role], *rivals])
                log.fault(table.place, f"{both} may each give {role}; add them up into one column.")
        if "on_order" not in self._roles and columns.free:
            remedy = 'if one of the other columns holds that, call it "on_order".'
            log.notice(table.place, f"nothing is taken to be on order; {remedy}")
        if "from" in self._roles and "due" not in self._roles:
            log.notice(table.place, 'the suppliers are ignored, as there is no column "due".')
        self._numbers = read_numbers(table, numeric, settable=False)
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row in range(len(table.cells)):
            self._rows[self._text(row, "item")].append(row)
        self._items, self._unread = Names(self._rows), dict.fromkeys(self._rows)
        self._unknown: dict[str, str] = {}

    def of(self, item: str | None, model: Model, *, is_alone: bool) -> dict[str, Stock]:
        names, rows = Names(model.node_names), defaultdict(list)
        for row in self._rows_of(item, is_alone):
            if node := names.find(text := self._text(row, "node")):
                rows[node].append(row)
            elif text:
                self._unknown.setdefault(text, hint(text, model.node_names))
            else:
                self._log.fault(self._at(row), "the node is empty; name it, or delete the row.")
        if missing := [name for name in model.node_names if name not in rows]:
            whose = f"for {show(item)}, " * (item is not None)
            self._log.fault(self._table.place, whose + missing_nodes(missing))
        return {node: self._stock(node, own, model) for node, own in rows.items()}

    def warn_of_unused(self, *, of_items: bool) -> None:
        place = self._table.place
        if unknown := [show(name) for name in self._unknown]:
            message = f"the rows of {listing(unknown, most=3)} are ignored: there is no such node."
            self._log.notice(place, message + next(filter(None, self._unknown.values()), ""))
        if of_items and (others := [show(item) for item in self._unread]):
            names = listing(others, most=3)
            message = f"the rows of {names} are ignored: there are no sales or no parameters."
            self._log.notice(place, message)

    def _rows_of(self, item: str | None, is_alone: bool) -> list[int]:
        place = self._table.place
        if not self._rows:
            raise refusal(place, "there are no rows under the header; list the stock.")
        if "item" not in self._roles and not is_alone:
            raise refusal(place, 'there is no column "item"; add one, or choose one with --item.')
        if item is None and len(self._rows) > 1:
            message = f"it holds {len(self._rows):,} items, and the model is of one; keep its rows."
            raise refusal(place, message)
        is_named = item is not None and "item" in self._roles
        if (found := self._items.find(str(item)) if is_named else next(iter(self._rows))) is None:
            message = (
                f"there are no rows for {show(item)}; list its stock, with 0 where it has none."
            )
            near = nearest(str(item), self._rows)
            raise refusal(place, message + f" Is {show(near)} a misspelling of it?" * bool(near))
        self._unread.pop(found, None)
        return self._rows[found]

    def _stock(self, node: str, rows: list[int], model: Model) -> Stock:
        """One row has the stock on hand. Any others list single open orders."""
        amounts = [{role: self._number(row, role) for role in _RULES} for row in rows]
        counted = [row for row in rows if self._filled(row, "on_hand")]
        if len(counted) > 1:
            message = (
                f"{show(node)} is counted {len(counted)} times; add them up, or keep the newest."
            )
            self._log.fault(self._table.at(counted), message)
        elif not counted:
            self._log.fault(self._at(rows[0], "on_hand"), "the cell is empty; write 0 for none.")
        on_hand, total, backlog = (sum(each[role] for each in amounts) for role in list(_RULES)[:3])
        open_orders = {
            row: each for row, each in zip(rows, amounts, strict=True) if each["on_order"]
        }
        if not any(self._filled(row, "due") for row in open_orders):
            return Stock(on_hand, total, backlog)
        suppliers = Names(link.supplier for link in model.links if link.customer == node)
        due: dict[str, list[float]] = {name: [] for name in suppliers.all}
        for row, each in open_orders.items():
            only = suppliers.all[0] if len(due) == 1 else ""
            supplier = suppliers.find(self._filled(row, "from") or only)
            if supplier is None or not self._filled(row, "due"):
                names = listing([show(name) for name in due], last="or")
                message = f'give every open order of {show(node)} its "due", and "from" {names}.'
                self._log.fault(self._at(row), message)
                continue
            due[supplier] += [0.0] * (int(each["due"]) + 1 - len(due[supplier]))
            due[supplier][int(each["due"])] += each["on_order"]
        return Stock(on_hand, due, backlog)

    def _number(self, row: int, role: str) -> float:
        if not (text := self._filled(row, role)):
            return 0.0
        value = float(self._numbers[self._table.cells[row, self._roles[role]]])
        given = text if math.isnan(value) else int(value) if value.is_integer() else value
        for message in (faults := list(_RULES[role].faults(role, given))):
            is_owed = role == "on_hand" and value < 0
            self._log.fault(
                self._at(row, role), message + " List what is owed as backlog." * is_owed
            )
        return 0.0 if faults else value

    def _text(self, row: int, role: str) -> str:
        column = self._roles.get(role)
        return "" if column is None else self._table.text(self._table.cells[row, column])

    def _filled(self, row: int, role: str) -> str:
        """The text of a cell; none for a dash."""
        return "" if (text := self._text(row, role)) in BLANKS else text

    def _at(self, row: int, role: str = "") -> str:
        return self._table.at([row], self._roles.get(role))
