"""Find everything that is wrong with a network, in one pass."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from optinv.checks.limits import MAX_LINKS, MAX_NODES
from optinv.checks.validation import NAME, field_faults, is_number, is_rounded_whole, number
from optinv.errors import Fault, listing, show, suggest
from optinv.model.parts import LEAD_TIME, Link, Node

# Looking for the nearest name costs a pass over all names, so only the first few get one.
_SUGGESTIONS = 20


def entry_fault(table: str, entries: Iterable[int], message: str) -> Fault:
    """A fault in some entries of "sources", "nodes" or "links"."""
    entries = tuple(entries)
    noun = "entry" if len(entries) == 1 else "entries"
    return Fault(message, f"{table}, {noun} {listing([i + 1 for i in entries])}", table, entries)


def network_faults(
    sources: Sequence[str], nodes: Sequence[Node], links: Sequence[Link]
) -> Iterator[Fault]:
    if refusals := list(_shape_faults(nodes, links)):
        yield from refusals
        return
    for entry, source in enumerate(sources):
        yield from _at("sources", entry, NAME.faults("the source", source))
    for entry, node in enumerate(nodes):
        yield from _at("nodes", entry, field_faults(node))
    for entry, link in enumerate(links):
        yield from _at("links", entry, [*field_faults(link), *_lead_time_faults(link.lead_time)])

    source_entries = _entries_by_name(sources)
    node_entries = _entries_by_name([node.name for node in nodes])
    inbound_links = {entry: link for entry, link in enumerate(links) if NAME.holds(link.customer)}
    named_links = {
        entry: link for entry, link in inbound_links.items() if NAME.holds(link.supplier)
    }
    yield from _name_faults(source_entries, node_entries)
    yield from _end_faults(named_links, source_entries, node_entries)
    yield from _share_faults(inbound_links, node_entries)
    yield from _path_faults(inbound_links, node_entries)


def _at(table: str, entry: int, messages: Iterable[str]) -> Iterator[Fault]:
    return (entry_fault(table, [entry], message) for message in messages)


def _entries_by_name(names: Sequence[str]) -> dict[str, list[int]]:
    entries = defaultdict(list)
    for entry, name in enumerate(names):
        if NAME.holds(name):
            entries[name].append(entry)
    return dict(entries)


def _shape_faults(nodes: Sequence[Node], links: Sequence[Link]) -> Iterator[Fault]:
    if not nodes:
        yield Fault("there are no nodes; list at least one.", "nodes", "nodes")
    for table, parts, kind, limit in (
        ("nodes", nodes, Node, MAX_NODES),
        ("links", links, Link, MAX_LINKS),
    ):
        if len(parts) > limit:
            message = f"there are {len(parts):,}; the limit is {limit:,}. Split the network."
            yield Fault(message, table, table)
        elif strangers := [i for i, part in enumerate(parts) if not isinstance(part, kind)]:
            found = show(parts[strangers[0]])
            yield entry_fault(table, strangers, f"found {found}; write {kind.__name__}(...).")


def _lead_time_faults(lead_time: object) -> Iterator[str]:
    if not isinstance(lead_time, Mapping):
        yield from LEAD_TIME.faults("lead_time", lead_time)
        return
    for periods, probability in lead_time.items():
        yield from LEAD_TIME.faults("a lead_time", periods)
        yield from number(0, 1).faults(f"the probability of lead_time {periods}", probability)
    chances = list(lead_time.values())
    if all(map(is_number, chances)) and not is_rounded_whole(chances):
        yield f"the probabilities of lead_time add up to {sum(chances):.6g}; they must add up to 1."


def _name_faults(sources: dict[str, list[int]], nodes: dict[str, list[int]]) -> Iterator[Fault]:
    if not sources:
        message = 'there are none; name at least one, as in sources = ["plant"].'
        yield Fault(message, "sources", "sources")
    for table, named in (("sources", sources), ("nodes", nodes)):
        for name, entries in named.items():
            if len(entries) > 1:
                message = f"{show(name)} is listed {len(entries)} times; keep one, or rename."
                yield entry_fault(table, entries, message)
    for name in sources:
        if name in nodes:
            message = f"{show(name)} is both a node and a source; rename or remove one."
            yield entry_fault("nodes", nodes[name], message)


def _end_faults(
    links: dict[int, Link], sources: dict[str, list[int]], nodes: dict[str, list[int]]
) -> Iterator[Fault]:
    unknown = defaultdict(list)
    by_ends = defaultdict(list)
    for entry, link in links.items():
        by_ends[link.supplier, link.customer].append(entry)
        for name in dict.fromkeys((link.supplier, link.customer)):
            if name not in nodes and name not in sources:
                unknown[name].append(entry)
        if link.supplier == link.customer:
            message = f"{show(link.customer)} supplies itself; name another supplier."
            yield entry_fault("links", [entry], message)
        elif link.customer in sources and link.customer not in nodes:
            message = (
                f"{show(link.customer)} is a source, and a source has no suppliers; "
                "turn the link round, or make it a node."
            )
            yield entry_fault("links", [entry], message)
    for count, (name, entries) in enumerate(unknown.items()):
        remedy = suggest(name, [*nodes, *sources]) if count < _SUGGESTIONS else "Add or correct it."
        yield entry_fault(
            "links", entries, f"{show(name)} is neither a node nor a source. {remedy}"
        )
    for (supplier, customer), entries in by_ends.items():
        if len(entries) > 1:
            message = (
                f"the link from {show(supplier)} to {show(customer)} is listed "
                f"{len(entries)} times; keep one."
            )
            yield entry_fault("links", entries, message)


def _share_faults(links: dict[int, Link], nodes: dict[str, list[int]]) -> Iterator[Fault]:
    inbound = defaultdict(list)
    for entry, link in links.items():
        inbound[link.customer].append(entry)
    for name in nodes:
        shares = [links[entry].share for entry in inbound[name]]
        if shares and all(map(number(0, 1).holds, shares)) and not is_rounded_whole(shares):
            message = (
                f"the shares into {show(name)} add up to {math.fsum(shares):.6g}; "
                "they must add up to 1."
            )
            yield entry_fault("links", inbound[name], message)


def _path_faults(links: dict[int, Link], nodes: dict[str, list[int]]) -> Iterator[Fault]:
    customers = defaultdict(list)
    for link in links.values():
        if link.share != 0:
            customers[str(link.supplier)].append(link.customer)
    # A misspelt or missing supplier counts as a source here: it has its own fault already.
    frontier = [name for name in customers if name not in nodes]
    reached = set(frontier)
    while frontier:
        for customer in customers[frontier.pop()]:
            if customer not in reached:
                reached.add(customer)
                frontier.append(customer)
    for name, entries in nodes.items():
        if name not in reached:
            message = f"no path leads from a source to {show(name)}; add a link that supplies it."
            yield entry_fault("nodes", entries[:1], message)
