"""Tell the node, period, quantity and item among the columns of an export, or ask."""

from collections.abc import Collection
from functools import partial

import numpy as np

from optinv.errors import listing, refusal, show
from optinv.files.log import Log
from optinv.files.sales import contents
from optinv.files.tables.columns import Columns
from optinv.files.tables.headers import (
    A_NAME,
    AN_ID,
    OF_A_COUNT,
    OF_A_PERSON,
    OF_A_SALE,
    OF_AN_ITEM,
    OF_MONEY,
    OF_OTHER_COUNTS,
    OF_SALES,
)
from optinv.files.tables.names import Names
from optinv.files.tables.vocabulary import Fit, Tier, header_key, header_words

PERIOD_ROLES = ("date", "period", "day", "week", "month")
_FEW_ROWS = 20
_DENSE = 0.9  # the share of periods and nodes with a row, in a report and not a list of sales

# What else says which period it is, where a column's labels are the same every year.
_PARTS = {"day": ("year", "month"), "week": ("year",), "month": ("year",), "period": ("year",)}


def node_column(columns: Columns, nodes: Names, markets: Collection[str]) -> int | None:
    """The column whose cells name the most markets, whatever its header."""
    if "node" in columns.named:
        return columns.taken.get("node")
    table = columns.table

    def score(column: int) -> tuple[int, int, float, bool]:
        is_place = columns.role(column) == "node"
        # Nodes may be numbered, but under any other header numbers are likelier to be quantities.
        numbers_count = is_place and not nodes.find(table.headers[column])
        texts = table.sample(column)
        found = {nodes.find(text) for text in texts if numbers_count or not text.isdigit()} - {None}
        return len(found & {*markets}), len(found), len(found) / max(1, len(texts)), is_place

    free = columns.first_free
    scores = {column: score(column) for column in free if columns.role(column) in ("node", None)}
    if not scores or not (best := max(scores.values()))[1]:
        return None
    columns.choose("node", [column for column in scores if scores[column] == best])
    return columns.taken["node"]


def period_candidates(columns: Columns) -> list[int]:
    """Those whose headers speak of time, the best first."""
    if named := [columns.taken[role] for role in PERIOD_ROLES if role in columns.taken]:
        return named[:1]
    table = columns.table
    found = [column for role in PERIOD_ROLES for column in columns.candidates(role)]
    has_year = "year" in columns.taken or columns.candidates("year")

    def suits(column: int) -> bool:
        is_month_name = has_year and columns.role(column) == "month"
        return bool(is_month_name) or contents.mostly_periods(table, column)

    if "period" in columns.named:
        return []
    return sorted([*filter(suits, found)] or found, key=lambda c: columns.tier(c) or Tier.LISTED)


def period_columns(columns: Columns, candidates: list[int]) -> tuple[str, list[int]]:
    """What the best candidate counts, and the columns that give the period: the year first."""
    table, best = columns.table, candidates[0]
    named = next((role for role in PERIOD_ROLES if columns.taken.get(role) == best), None)
    own = columns.role(best)
    role = named if named not in (None, "period") else own if own in PERIOD_ROLES else "period"
    assert role
    parts = _parts(columns, role, best) if contents.within_a_year(table.sample(best)) else []
    for other in (*PERIOD_ROLES, "year"):
        if other in columns.taken and columns.taken[other] not in (best, *parts):
            both = columns.names([best, columns.taken[other]])
            raise refusal(table.place, f"columns names {both} for the period; keep one.")
    if named:
        return role, [*parts, best]
    dates = [c for c in candidates[1:] if c not in parts and contents.mostly_dates(table, c)]
    if dates and not parts and contents.within_a_year(table.sample(best)):
        columns.choose("period", [dates[0], best])  # the numbers may start again each year
    else:
        columns.choose("period", [c for c in candidates if columns.fits[c] == columns.fits[best]])
    return role, [*parts, best]


def _parts(columns: Columns, role: str, column: int) -> list[int]:
    found = {part: columns.candidates(part) for part in _PARTS.get(role, ())}
    if not found or not all(found.values()):
        return []
    year, headers = found["year"][0], columns.table.headers
    if "year" not in columns.named and columns.tier(year) is not Tier.LISTED:
        if role != "day" and _runs_on(columns, year, column):
            return []
        is_fiscal = [bool({"fiscal", "fy"} & {*header_words(headers[c])}) for c in (year, column)]
        if role == "month" and is_fiscal == [True, False]:
            columns.ask("year", year, f"the months may not be those of {columns.names([year])}.")
    return [columns.take(part, candidates[0]) for part, candidates in found.items()]


def _runs_on(columns: Columns, year: int, column: int) -> bool:
    """Whether the numbers of the periods go on from one year to the next."""
    table = columns.table
    pairs = [table.texts(codes) for codes in np.unique(table.cells[:, [year, column]], axis=0)]
    if not all(number.isdecimal() for _, number in pairs):
        return False
    in_order = sorted((year, int(number)) for year, number in pairs)
    return bool((np.diff([number for _, number in in_order]) > 0).all())


def likely_counts(columns: Columns, *, at_a_pinch: bool = False) -> list[int]:
    """The free columns that may hold the units sold, the likeliest first."""
    table = columns.table

    def doubts(column: int) -> tuple[bool, ...]:
        header = table.headers[column]
        is_other = OF_MONEY.occur_in(header) or OF_OTHER_COUNTS.occur_in(header)
        return (
            AN_ID.occur_in(header) or bool(columns.role(column)),
            is_other,
            not OF_A_COUNT.occur_in(header),
            not OF_SALES.occur_in(header),
            OF_A_SALE.occur_in(header),
            not contents.is_whole(table, column),
            contents.groups(table, [column]) == len(table.cells) > _FEW_ROWS,  # a serial number
        )

    free = columns.first_free
    found = {column: doubts(column) for column in free if contents.mostly_numbers(table, column)}
    likely = [column for column in found if not any(found[column][:2])]
    return sorted(likely or (found if at_a_pinch else []), key=found.__getitem__)


def quantity_column(columns: Columns, log: Log) -> None:
    """Take a count before a column such as "Sales", which may be money."""
    table = columns.table
    found = columns.candidates("quantity", partial(contents.mostly_numbers, table))
    if "quantity" in columns.named or not found:
        return columns.require("quantity", partial(likely_counts, columns, at_a_pinch=True))
    found = [c for c in found if not contents.has_currency(table, c)] or found
    rivals = [column for column in found if columns.tier(column) == columns.tier(found[0])]
    is_vague = columns.tier(found[0]) is Tier.VAGUE
    if columns.fits[found[0]] == Fit(Tier.LISTED, 0, "quantity"):  # as good as named
        rivals = [column for column in rivals if columns.fits[column] == columns.fits[found[0]]]
    elif is_vague:
        rivals = [c for c in rivals if not contents.has_cents(table, c)] or rivals[:1]
    best, name = rivals[0], table.column_name(rivals[0])
    counts = likely_counts(columns)
    is_money = contents.has_currency(table, best)
    if is_vague and contents.has_cents(table, best):
        has_price = any("price" in table.headers[c].casefold() for c in columns.free)
        is_money |= has_price or any(contents.is_whole(table, c) for c in counts)
        if not is_money:
            log.notice(table.place, f"{name} is taken as units, though it has cents, like money.")
    elif is_vague and not is_money:
        counts = [column for column in counts if OF_A_COUNT.occur_in(table.headers[column])]
        is_money = bool(counts)
    if not is_money:
        return columns.choose("quantity", rivals)
    others = f"; those may be {columns.names(counts[:3], last='or')}" if counts else ""
    question = f"{name} may be money, and the quantity must be in units{others}."
    return columns.ask("quantity", (counts or rivals)[0], question)


def item_column(columns: Columns) -> int | None:
    """Of several, any will do if they group the rows alike. Names may vary where ids do not."""
    found = [c for c in columns.candidates("item") if columns.table.sample(c)]
    if "item" in columns.named:
        return columns.taken.get("item")
    if not (found := [column for column in found if columns.tier(column) is not Tier.VAGUE]):
        return None
    table = columns.table

    def is_name(column: int) -> bool:
        """Or the number of an order's line, which some systems call its item."""
        header, texts = table.headers[column], table.sample(column)
        is_line = header_key(header) == "item" and all(
            t.isdecimal() and int(t[:9]) < 1000 for t in texts
        )
        return is_line or A_NAME.occur_in(header)

    best = min(found, key=lambda column: (columns.fits[column], is_name(column)))
    for other in found:
        if other == best or (is_name(other) and not is_name(best)):
            continue
        own, others, both = (contents.groups(table, c) for c in ([best], [other], [best, other]))
        if both > own or (is_name(best) and both > others):
            is_better = others > own or is_name(best)
            columns.choose("item", [other, best] if is_better else [best, other])
            return columns.taken["item"]
    return columns.take("item", best)


def ask_for_a_hidden_item(columns: Columns, periods: list[int], places: list[int]) -> None:
    """Ask before adding up what may be several products, given the columns that place a row."""
    if "item" in columns.named or "item" in columns.taken:
        return
    table, rows = columns.table, len(columns.table.cells)
    groups = partial(contents.groups, table)
    slots = groups(periods + places) if periods + places else rows
    is_sparse = slots < _DENSE * groups(periods) * groups(places)

    def is_of_an_item(column: int) -> bool:
        return OF_AN_ITEM.occur_in(table.headers[column]) and not columns.tier(column)

    def is_suspect(column: int) -> bool:
        header = table.headers[column]
        if len(table.sample(column)) < 2 or columns.role(column) not in ("item", None):
            return False
        others = [OF_MONEY, OF_OTHER_COUNTS, OF_A_PERSON]
        others += [OF_A_COUNT] if contents.mostly_numbers(table, column) else []
        if any(words.occur_in(header) for words in others):
            return False
        if is_of_an_item(column):
            return True
        if (slots == rows and not is_sparse) or OF_A_SALE.occur_in(header):
            return False
        if contents.mostly_dates(table, column) or 2 * groups([column]) > rows:
            return False
        split = groups([*periods, *places, column])
        if contents.mostly_numbers(table, column) and not AN_ID.occur_in(header):
            return slots < split == rows  # anything less is a measure, and no key
        is_of_the_place = groups([*places, column]) == groups(places)
        is_of_the_day = groups([*periods, column]) == groups(periods)
        return split > slots or (is_sparse and not is_of_the_place and not is_of_the_day)

    def likelihood(column: int) -> tuple[bool, bool, int]:
        return is_of_an_item(column), not A_NAME.occur_in(table.headers[column]), groups([column])

    suspects = list(filter(is_suspect, columns.first_free))
    if suspects:
        best = max(suspects, key=likelihood)
        examples = listing([show(text) for text in table.sample(best)[:3]])
        question = (
            f"{table.column_name(best)} looks like the item, with values such as {examples}. "
            'If all rows are of one product, give columns = { item = "" } instead.'
        )
        columns.ask("item", best, question)
