"""Find where a demand table keeps its periods, nodes, items and quantities."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from optinv.arrays import Ints
from optinv.errors import Fault, listing, nearest, raise_faults, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.sales import contents, guesses
from optinv.files.sales.selection import check_kinds_of_row
from optinv.files.sales.settings import DemandSettings
from optinv.files.tables.columns import Columns
from optinv.files.tables.headers import OF_A_COUNT, OF_MONEY, OF_OTHER_COUNTS, OF_SALES
from optinv.files.tables.names import Names
from optinv.files.tables.periods import is_period
from optinv.files.tables.table import TOTAL, Table
from optinv.files.tables.vocabulary import Tier, header_words

_TEMPLATES = {"day": "{}-{}-{}", "week": "{}-W{}", "month": "{}-{}", "period": "{}{:0>2}"}
_BESIDE_A_QUANTITY = ("forecast", "in_stock", "out_of_stock", "unit")


class Cells(NamedTuple):
    """Some rows of the table, and some of its quantity columns, by their order among those."""

    rows: Ints
    columns: Ints


@dataclass(frozen=True, eq=False)
class Labels:
    """Distinct `texts`, and which of them each quantity falls under.

    `of` is (rows, 1) for labels down a `column`, and (1, quantity columns) for those in the header.
    """

    texts: list[str]
    of: Ints
    column: int | None = None

    def at(self, cells: Cells) -> Ints:
        if len(self.of) > 1:
            return self.of[cells.rows]
        return self.of[:, cells.columns] if self.of.size > 1 else self.of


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
    columns: Columns, nodes: Names, unserved: Collection[str], settings: DemandSettings, log: Log
) -> Layout:
    """`unserved` are the nodes that supply no other and have no distribution: likely markets."""
    table, items_across = columns.table, settings.across == "items"
    for name in settings.only or ():
        columns.note_use(name, "only")
    column = None if settings.node else guesses.node_column(columns, nodes, unserved)
    may_be_wide = column is None and not (settings.node or items_across)
    wide = _node_columns(columns, nodes) if may_be_wide and "quantity" not in columns.taken else {}
    columns.reserve(wide)
    only = None if column is not None or wide else _only_node(columns, nodes, unserved, settings)
    scenario = columns.guess("scenario")
    item = None if items_across else guesses.item_column(columns)

    candidates = guesses.period_candidates(columns)
    dated = [] if wide or items_across else _period_headers(columns, candidates)
    has_keys = any(key is not None for key in (column, scenario, item))
    role, keys = ("period", []) if dated else _period(columns, candidates, is_needed=has_keys)
    if dated:
        description, quantities, across = "a column for each period", dated, "periods"
    elif wide:
        description, quantities, across = "wide, a column for each node", list(wide), "nodes"
        _refuse_unknown_columns(columns, nodes, {*wide.values()}, unserved, settings)
    elif items_across:
        description, quantities = "wide, a column for each item", _item_columns(columns)
        across = "items"
    else:
        _refuse_another_layout(columns, nodes, settings)
        guesses.quantity_column(columns, log)
        description, across = "long, a row for each sale", ""
        quantities = [columns.taken["quantity"]] if "quantity" in columns.taken else []
    columns.reserve(quantities)
    _take_the_rest(columns, description, is_single=len(quantities) <= 1 and not dated)
    check_kinds_of_row(columns, settings.only or {}, log)
    if not items_across:
        others = [key for key in (column, scenario) if key is not None]
        guesses.ask_for_a_hidden_item(columns, keys, others)
    columns.report(log, nodes.all if wide else (), others=across)

    headers = _across([table.headers[c] for c in quantities])
    if only:
        log.note(table.place, f"there is no node column, and all sales are those of {show(only)}.")
    return Layout(
        description,
        quantities,
        role,
        headers if dated else _period_labels(table, role, keys),
        headers if wide else _across([str(only)]) if column is None else _down(table, column),
        None if scenario is None else _down(table, scenario),
        headers if items_across else None if item is None else _down(table, item),
    )


def unknown_node(name: str, nodes: Sequence[str]) -> str:
    return (
        f"{show(name)} is not a node. {suggest(name, nodes)} "
        "To leave such names out, set skip_unknown_nodes = true under [demand]."
    )


def _node_columns(columns: Columns, nodes: Names) -> dict[int, str]:
    """The columns headed by a node's name. Of "period" twice, the first holds the periods."""
    table = columns.table
    found = {c: name for c in columns.free if (name := nodes.find(table.headers[c]))}
    for name, count in Counter(found.values()).items():
        if count > 1:
            same = [column for column in found if found[column] == name]
            if count > 2 or not columns.role(same[0]):
                message = f"{show(name)} heads {count} columns; add them up into one, or rename."
                raise refusal(table.place, message)
            del found[same[0]]
    return found


def _only_node(
    columns: Columns, nodes: Names, unserved: Collection[str], settings: DemandSettings
) -> str:
    """Whose the sales are, where neither a column nor a header names a node."""
    table = columns.table
    if settings.node:
        if "node" in columns.taken:
            message = "node says that there is no node column, but columns names one; keep one."
            raise refusal(table.place, message)
        if not (name := nodes.find(settings.node)):
            remedy = suggest(settings.node, nodes.all)
            raise refusal(table.place, f"node is {show(settings.node)}, which is none. {remedy}")
        return name
    markets = [name for name in nodes.all if name in unserved] or nodes.all
    remedy = f"If all sales are one node's, write under [demand]: node = {show(markets[0])}"
    for column in columns.candidates("node"):
        texts = table.sample(column)
        if texts and (columns.tier(column) is Tier.LISTED or len(nodes.all) > 1):
            raise refusal(
                f"{table.place}, column {table.column_name(column)}",
                f"{show(texts[0])} is not a node{', nor are the others' * (len(texts) > 1)}. "
                f"{suggest(texts[0], nodes.all)} {remedy}",
            )
    if len(markets) > 1 or not (unserved or len(nodes.all) == 1):
        _refuse_misspelt_nodes(columns, nodes)
        raise refusal(
            table.place,
            f"its header, {listing([show(header) for header in table.headers])}, names no node, "
            f"and no column holds {listing([show(name) for name in markets], most=3, last='or')}. "
            f'Give each node a column, or use the columns "date", "node" and "quantity". {remedy}',
        )
    return markets[0]


def _period_headers(columns: Columns, candidates: list[int]) -> list[int]:
    """The columns that are each one period, where the table has them across."""
    table = columns.table
    dated = [c for c in columns.free if not columns.role(c) and is_period(table.headers[c])]
    if not dated or "quantity" in columns.taken:
        return []
    if any(columns.tier(c) is Tier.LISTED or c in columns.taken.values() for c in candidates):
        return []
    if "node" in columns.taken or "item" in columns.taken:
        return [] if candidates and columns.candidates("quantity") and len(dated) < 3 else dated
    first = columns.free[0]  # a header such as P100 may be an item, beside a column of dates
    return (
        [] if candidates or (first not in dated and contents.mostly_dates(table, first)) else dated
    )


def _period(columns: Columns, candidates: list[int], *, is_needed: bool) -> tuple[str, list[int]]:
    """With no column for them, the rows are the periods."""
    table = columns.table
    unknown = [c for c in columns.first_free if not columns.role(c)]
    if not candidates and "period" not in columns.named:
        candidates = [column for column in unknown[:1] if contents.counts_the_rows(table, column)]
    if candidates:
        return guesses.period_columns(columns, candidates)
    dates = [column for column in unknown if contents.mostly_dates(table, column)]
    dates.sort(key=partial(contents.mostly_numbers, table))
    if is_needed or (dates and not contents.mostly_numbers(table, dates[0])):
        columns.require(
            "period", lambda: dates or [c for c in unknown if contents.mostly_periods(table, c)]
        )
    return "period", [columns.taken["period"]] if "period" in columns.taken else []


def _item_columns(columns: Columns) -> list[int]:
    table = columns.table
    for role in sorted({"item", "quantity"} & columns.taken.keys()):
        message = f'across = "items" gives each item a column, but columns names one {role} column'
        raise refusal(table.place, f"{message}; keep one of the two.")
    found = [
        column
        for column in columns.free
        if (header := table.headers[column])
        and not TOTAL.fullmatch(header)
        and not {*header_words(header)} <= {*OF_MONEY.heads, *OF_OTHER_COUNTS.heads}
        and "forecast" not in header.casefold()
        and columns.role(column) not in (*guesses.PERIOD_ROLES, "year", "item")
        and (contents.has_numbers(table, column) or not table.sample(column))
    ]
    if not found or columns.candidates("quantity", partial(contents.has_numbers, table)):
        raise refusal(
            table.place,
            f'across is "items", but its header, {columns.names(range(len(table.headers)))}, is no '
            "list of items with numbers below; remove the setting.",
        )
    for name, count in Counter(table.headers[column] for column in found).items():
        if count > 1:
            message = f"{show(name)} heads {count} columns; add them up into one, or rename."
            raise refusal(table.place, message)
    return found


def _refuse_another_layout(columns: Columns, nodes: Names, settings: DemandSettings) -> None:
    """Several columns of numbers, none of which is called a quantity."""
    if "quantity" in columns.named or columns.candidates("quantity"):
        return
    table = columns.table
    if not (settings.node or "node" in columns.taken):
        _refuse_misspelt_nodes(columns, nodes)
    counts = guesses.likely_counts(columns)
    headers = [table.headers[column] for column in counts]
    is_named = any(words.occur_in(h) for h in headers for words in (OF_A_COUNT, OF_SALES))
    if "item" not in columns.taken and counts[1:] and not is_named:
        raise refusal(
            table.place,
            f"{columns.names(counts, most=3)} are not nodes. If one is the quantity, name it in "
            'columns. If each is an item, write under [demand]: across = "items"',
        )


def _refuse_misspelt_nodes(columns: Columns, nodes: Names) -> None:
    raise_faults(_unknown_columns(columns, nodes, {*nodes.all}, is_market_absent=False))


def _refuse_unknown_columns(
    columns: Columns,
    nodes: Names,
    present: set[str],
    unserved: Collection[str],
    settings: DemandSettings,
) -> None:
    if not settings.skip_unknown_nodes:
        absent = {*nodes.all} - present
        raise_faults(_unknown_columns(columns, nodes, absent, not absent.isdisjoint(unserved)))


def _unknown_columns(
    columns: Columns, nodes: Names, absent: set[str], is_market_absent: bool
) -> Iterator[Fault]:
    """Columns of numbers that may well be the sales of a node which has no column."""
    table = columns.table
    for column in columns.first_free:
        header = table.headers[column]
        is_known = columns.role(column) not in (None, "node") or TOTAL.fullmatch(header)
        if not header or is_known or not contents.has_numbers(table, column):
            continue
        if (meant := nearest(header, sorted(absent))) or is_market_absent:
            message = unknown_node(header, [meant] if meant else nodes.all)
            yield Fault(message, f"{table.place}, column {column + 1}")


def _take_the_rest(columns: Columns, description: str, *, is_single: bool) -> None:
    """Columns that say more of a row's quantity. One that is in doubt is left, and reported."""
    table = columns.table
    checks = {"forecast": contents.mostly_numbers, "unit": lambda t, c: bool(t.sample(c))}
    for role in _BESIDE_A_QUANTITY:
        if role in columns.taken and not is_single:
            message = f"columns names the {role}, which needs one quantity in a row"
            raise refusal(table.place, f"{message}, but the table is {description}; remove it.")
        suits = partial(checks.get(role, contents.has_flags), table)
        found = [] if role in columns.named else [*filter(suits, columns.candidates(role))]
        if role == "unit" and role not in columns.named:  # whatever the header, if units are mixed
            mixed = [c for c in columns.first_free if contents.has_mixed_units(table, c)]
            found = mixed[:1] or found
        if is_single and len(found) == 1:
            columns.take(role, found[0])


def _period_labels(table: Table, role: str, columns: list[int]) -> Labels:
    if not columns:
        count = len(table.cells)
        return Labels([str(n + 1) for n in range(count)], np.arange(count)[:, np.newaxis])
    if len(columns) == 1:
        return _down(table, columns[0])
    distinct, of = np.unique(table.cells[:, columns], axis=0, return_inverse=True)
    parts = [table.texts(codes) for codes in distinct]
    texts = role == "period" and _counted_on(parts, table.headers[columns[-1]])
    texts = texts or [_TEMPLATES[role].format(*part).replace("WW", "W") for part in parts]
    return Labels(texts, of.reshape(-1, 1), columns[-1])


def _counted_on(years_and_periods: list[list[str]], header: str) -> list[str]:
    """Quarters, and 13 periods a year, are neither months nor weeks: they are numbered from 1."""
    pairs = [(year, period.lstrip("QqPp")) for year, period in years_and_periods]
    if not all(year.isdecimal() and period.isdecimal() for year, period in pairs):
        return []
    years, periods = (
        np.array([int(text[:9]) for text in part]) for part in zip(*pairs, strict=True)
    )
    is_quarter = {"quarter", "qtr", "quartal", "q"} & {*header_words(header)}
    per_year = 4 if is_quarter else int(periods.max())
    if not (is_quarter or (per_year in (4, 13) and np.ptp(years))):
        return []
    return [str(number) for number in (years - years.min()) * per_year + periods]


def _down(table: Table, column: int) -> Labels:
    codes, of = np.unique(table.cells[:, column], return_inverse=True)
    texts = table.texts(codes)  # the number 7 and the text "7" are one label
    position = {text: index for index, text in enumerate(dict.fromkeys(texts))}
    merged = np.array([position[text] for text in texts], np.int64)
    return Labels(list(position), merged[of][:, np.newaxis], column)


def _across(texts: Sequence[str]) -> Labels:
    return Labels(list(texts), np.arange(len(texts))[np.newaxis])
