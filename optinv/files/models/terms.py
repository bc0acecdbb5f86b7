"""Nodes and links that differ from item to item."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from optinv.errors import listing, refusal, show
from optinv.files.log import Log
from optinv.files.models.entries import Entries
from optinv.files.tables.names import Names, hint, natural


class Terms:
    """A row with no item holds for all. One with an item overrides what it fills in, or is new."""

    def __init__(
        self, nodes: Entries, links: Entries, sold: Sequence[str] | None, log: Log
    ) -> None:
        """`sold` are the items of the demand table; None where there is no such table."""
        self._nodes, self._links = nodes, links
        self._names = Names(nodes.values("name"))
        known = Names(sold or ())
        self._node_rows, self._link_rows = (_rows_by_item(t, known, log) for t in (nodes, links))
        own = sorted({*self._node_rows, *self._link_rows} - {""}, key=natural)
        self.items = tuple(sold or own)
        self.with_own_rows = tuple(item for item in own if not sold or known.find(item))
        if sold is not None and not sold and own[1:]:
            raise refusal(
                self._first_place(own[0]),
                f"there are terms for {len(own):,} items, but the sales have no item column. Add "
                'one, or name it in columns. If this is no item, give item = "" in its columns.',
            )
        if sold is not None and not sold and own:
            message = f"the sales have no item column, and are taken as those of {show(own[0])}."
            log.notice(self._first_place(own[0]), message)
        if unsold := [item for item in own if sold and not known.find(item)]:
            names = listing([show(item) for item in unsold], most=3)
            message = f"the terms for {names} are not used, as there are no such sales."
            log.notice(self._first_place(unsold[0]), message + hint(unsold[0], sold or ()))

    def of(self, item: str, markets: Collection[str]) -> tuple[Entries, Entries]:
        """An item's nodes and links, without the places that it neither reaches nor is sold at."""
        nodes = _overlaid(self._nodes, self._node_rows, item, ("name",), self._names)
        links = _overlaid(self._links, self._link_rows, item, ("from", "to"), self._names)
        if not (self._node_rows.keys() | self._link_rows.keys()) - {""}:
            return nodes, links
        lanes = [_key(link, ("from", "to"), self._names) for link in links.records]
        present = {_key(node, ("name",), self._names)[0]: node for node in nodes.records}
        everywhere = {*self._names.all}
        if unlisted := [show(name) for name in markets if name not in present]:
            raise refusal(
                self._nodes.place(self._node_rows.get(item) or [0]),
                f"{show(item)} is sold at {listing(unlisted, most=3)}, but no row lists that node "
                "for it. Add one; a row with no item holds for all items.",
            )
        selling = {*markets, *(name for name, node in present.items() if has_demand(node))}
        needed = _reached(selling, [(to, origin) for origin, to in lanes])
        usable = [lane for lane in lanes if lane[1] in present]
        supplied = _reached({origin for origin, _ in lanes} - everywhere, usable)
        ever_supplied = {_key(link, ("to",), self._names)[0] for link in self._links.records}
        absent = (everywhere - present.keys()) | ((ever_supplied & everywhere) - supplied - needed)
        return (
            nodes.only(i for i, node in enumerate(nodes.records) if node.get("name") not in absent),
            links.only(i for i, lane in enumerate(lanes) if absent.isdisjoint(lane)),
        )

    def _first_place(self, item: str) -> str:
        if item in self._node_rows:
            return self._nodes.place(self._node_rows[item], "item")
        return self._links.place(self._link_rows[item], "item")


def _rows_by_item(entries: Entries, known: Names, log: Log) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, record in enumerate(entries.records):
        if type(item := record.pop("item", "")) not in (str, int):
            log.fault(entries.place([row]), f"item is {show(item)}; give one name, as text.")
        rows[known.find(str(item)) or str(item)].append(row)
    return dict(rows)


def _key(record: dict[str, Any], keys: Sequence[str], names: Names) -> tuple[str, ...]:
    return tuple(names.find(text := str(record.get(key))) or text for key in keys)


def has_demand(node: dict[str, Any]) -> bool:
    return any(key.startswith("demand") for key in node)


def _reached(starts: Iterable[str], steps: Iterable[Sequence[str]]) -> set[str]:
    onward = defaultdict(list)
    for start, end in steps:
        onward[start].append(end)
    found, open_ends = {*starts}, [*starts]
    while open_ends:
        new = {*onward[open_ends.pop()]} - found
        found |= new
        open_ends += new
    return found


def _overlaid(
    entries: Entries, rows: dict[str, list[int]], item: str, keys: Sequence[str], names: Names
) -> Entries:
    """A second row for the same item and place stays apart, and is reported as a duplicate."""
    layers = [[row] for row in rows.get("", [])]
    own = rows.get(item, []) if item else []
    shared = {_key(entries.records[s[0]], keys, names): s for s in layers} if own else {}
    for row in own:
        if (below := shared.pop(_key(entries.records[row], keys, names), None)) is not None:
            below.append(row)
        else:
            layers.append([row])
    records = [dict(_fields(entries, stack, keys)) for stack in layers]
    return replace(entries, records=records, place=_Layers(entries, layers))


def _fields(entries: Entries, rows: list[int], keys: Sequence[str]) -> Iterator[tuple[str, Any]]:
    yield from entries.records[rows[0]].items()
    for row in rows[1:]:
        yield from (pair for pair in entries.records[row].items() if pair[0] not in keys)


@dataclass(frozen=True)
class _Layers:
    """The place of a field is that of the row which gave it."""

    entries: Entries
    rows: list[list[int]]

    def __call__(self, chosen: Sequence[int], key: str = "") -> str:
        found = []
        for entry in chosen:
            giving = [row for row in self.rows[entry] if key in self.entries.records[row]]
            found += giving[-1:] or self.rows[entry]
        return self.entries.place(sorted(found), key)
