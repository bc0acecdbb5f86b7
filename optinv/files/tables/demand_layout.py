"""Find where a demand table keeps its periods, nodes and quantities."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optinv.arrays import Ints
from optinv.errors import Fault, listing, raise_faults, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.tables.headers import DEMAND_COLUMNS
from optinv.files.tables.names import Names, nearest
from optinv.files.tables.numbers import readings
from optinv.files.tables.periods import is_period
from optinv.files.tables.table import TOTAL, Table

_PERIOD_ROLES = ("date", "period", "day", "week", "month")


@dataclass(frozen=True, eq=False)
class Labels:
    """Distinct `texts`, and which of them each quantity falls under.

    `of` is (rows, 1) for labels down a `column`, and (1, quantity columns) for those in the header.
    """

    texts: list[str]
    of: Ints
    column: int | None = None

    def in_rows(self, rows: Ints) -> Ints:
        return self.of if len(self.of) == 1 else self.of[rows]


@dataclass(frozen=True, eq=False)
class Layout:
    description: str
    quantity_columns: list[int]
    period_role: str
    periods: Labels
    nodes: Labels
    scenarios: Labels | None
    items: Labels | None


def find_layout(
    table: Table, nodes: Names, unserved: Collection[str], log: Log, *, skip_unknown: bool
) -> Layout:
    """`unserved` are the nodes that supply no other and have no distribution: likely markets."""
    column = _column_of_names(table, nodes)
    named = _node_columns(table, nodes) if column is None else {}
    rivals = [c for c, header in enumerate(table.headers) if DEMAND_COLUMNS.role(header) == "node"]
    roles = table.roles(DEMAND_COLUMNS, skip=[*named, *rivals, -1 if column is None else column])
    if column is None and rivals and not named:
        column = rivals[0]  # none of its names is a node, which each of its rows will report
    role = next((role for role in _PERIOD_ROLES if role in roles), None)
    free = [c for c in range(len(table.headers)) if c not in {column, *named, *roles.values()}]
    dated = [c for c in free if is_period(table.headers[c])] if column is not None else []
    if role is None and not dated and free and _mostly_periods(table, free[0]):
        role, roles["period"] = "period", free.pop(0)
    if role is None and not dated and (column is not None or roles.keys() & {"item", "scenario"}):
        table.require(["date"], roles)
    period_columns, periods = _periods(table, roles, role)

    if column is not None and role is None:
        description, quantities = "a row for each node, a column for each period", dated
        periods = _across([table.headers[c] for c in dated])
    elif column is not None or (not named and "quantity" in roles and len(nodes.all) == 1):
        table.require(["quantity"], roles)
        description, quantities = "long, a row for each sale", [roles["quantity"]]
    else:
        description, quantities = "wide, a column for each node", list(named)
        if not skip_unknown:
            absent = set(nodes.all) - set(named.values())
            raise_faults(_unknown_columns(table, free, nodes, absent, unserved))
        if not named:
            raise refusal(
                table.place,
                f"its header, {listing([show(header) for header in table.headers])}, names no "
                'node. Give each node a column, or use the columns "date", "node" and "quantity".',
            )
    header_names = [table.headers[c] for c in named] or nodes.all
    node_labels = _across(header_names) if column is None else _down(table, column)
    scenarios = _down(table, roles["scenario"]) if "scenario" in roles else None
    items = _down(table, roles["item"]) if "item" in roles else None
    keys = [labels.column for labels in (node_labels, scenarios, items) if labels]
    table.notice_unused([*keys, *period_columns, *quantities], nodes.all, log)
    return Layout(description, quantities, role or "period", periods, node_labels, scenarios, items)


def _column_of_names(table: Table, nodes: Names) -> int | None:
    """The column whose cells name the most nodes, whatever its header; None in a wide table."""

    def names_found(column: int) -> int:
        header = table.headers[column]
        role = DEMAND_COLUMNS.role(header)
        if role not in ("node", None):
            return 0
        texts = table.texts(np.unique(table.cells[:1000, column]))
        # Nodes may be numbered, but under any other header numbers are likelier to be quantities.
        numbers_count = role == "node" and not nodes.find(header)
        return sum(bool(nodes.find(text)) for text in texts if numbers_count or not text.isdigit())

    best = max(range(min(50, len(table.headers))), key=names_found)
    return best if names_found(best) else None


def _node_columns(table: Table, nodes: Names) -> dict[int, str]:
    """The columns headed by a node's name. Of "period" twice, the first holds the periods."""
    found = {c: name for c, header in enumerate(table.headers) if (name := nodes.find(header))}
    for name, count in Counter(found.values()).items():
        if count > 1:
            columns = [column for column in found if found[column] == name]
            if count > 2 or not DEMAND_COLUMNS.role(name):
                message = f"{show(name)} heads {count} columns; add them up into one, or rename."
                raise refusal(table.place, message)
            del found[columns[0]]
    return found


def _unknown_columns(
    table: Table, columns: list[int], nodes: Names, absent: set[str], unserved: Collection[str]
) -> Iterator[Fault]:
    """Columns of numbers that may well be the sales of a node which has no column."""
    for column in columns[:50]:
        header = table.headers[column]
        if not header or TOTAL.fullmatch(header) or not _has_numbers(table, column):
            continue
        meant = nearest(header, sorted(absent))
        if meant or not absent.isdisjoint(unserved):
            message = unknown_node(header, [meant] if meant else nodes.all)
            yield Fault(message, f"{table.place}, column {column + 1}")


def unknown_node(name: str, nodes: Sequence[str]) -> str:
    return (
        f"{show(name)} is not a node. {suggest(name, nodes)} "
        "To leave such names out, set skip_unknown_nodes = true under [demand]."
    )


def _has_numbers(table: Table, column: int) -> bool:
    texts = table.texts(np.unique(table.cells[:, column])[:20])
    return not np.isnan(readings(texts)).all()


def _mostly_periods(table: Table, column: int) -> bool:
    """Whether a column under an unknown header holds dates, or counts the rows."""
    texts = table.texts(table.cells[:50, column])
    if all(map(str.isdecimal, texts)) and max(map(len, texts)) < 6:
        steps = np.diff(np.unique([int(text) for text in texts]))
        return bool((steps == 1).all())
    return 2 * sum(map(is_period, texts)) > len(texts)


def _periods(table: Table, roles: dict[str, int], role: str | None) -> tuple[list[int], Labels]:
    """The columns that give the period, and its labels. Year and week may stand apart."""
    if role is None:
        count = len(table.cells)
        return [], Labels([str(n + 1) for n in range(count)], np.arange(count)[:, np.newaxis])
    labels = _down(table, roles[role])
    parts, template = {
        "day": (("year", "month", "day"), "{}-{}-{}"),
        "week": (("year", "week"), "{}-W{}"),
        "month": (("year", "month"), "{}-{}"),
        "period": (("year", "period"), "{}{:0>2}"),
    }.get(role, ((), ""))
    within_year = all(len(text) <= 3 or text.isalpha() for text in labels.texts)
    if not (parts and within_year and all(part in roles for part in parts)):
        return [roles[role]], labels
    columns = [roles[part] for part in parts]
    distinct, of = np.unique(table.cells[:, columns], axis=0, return_inverse=True)
    texts = [template.format(*table.texts(codes)).replace("WW", "W") for codes in distinct]
    return columns, Labels(texts, of.reshape(-1, 1), roles[role])


def _down(table: Table, column: int) -> Labels:
    codes, of = np.unique(table.cells[:, column], return_inverse=True)
    texts = table.texts(codes)  # the number 7 and the text "7" are one label
    position = {text: index for index, text in enumerate(dict.fromkeys(texts))}
    merged = np.array([position[text] for text in texts], np.int64)
    return Labels(list(position), merged[of][:, np.newaxis], column)


def _across(texts: Sequence[str]) -> Labels:
    return Labels(list(texts), np.arange(len(texts))[np.newaxis])
