"""A model as it was understood."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

from optinv.errors import listing
from optinv.formatting import counted
from optinv.model.parts import Link, Node
from optinv.results.account import objective_text
from optinv.show.terminal import wording
from optinv.show.terminal.layout import Block, Facts, Heading, Table
from optinv.show.terminal.wording import ABSENT, PIPE_FOR_ALL

# A column is left out where every row has its default, which then changes nothing.
_DEFAULTS = {f.name: f.default for part in (Node, Link) for f in fields(part)}
del _DEFAULTS["holding_cost"], _DEFAULTS["share"]

_MOST_ENTRIES = 12


def model_page(found: Mapping[str, Any]) -> Iterator[Block]:
    """`found` is what `understood` returns."""
    counts = (counted(len(found[f"{noun}s"]), noun) for noun in ("node", "source", "link"))
    yield Heading(f"{found['model']}: {', '.join(counts)}")
    yield _table(found["links"], labels=2)
    by_node: dict[str, Mapping[str, float]] = {}
    if found["history"]:
        by_node["recorded_demand"] = found["history"]["totals"]
    for policy, levels in (found["full_service_levels"] or {}).items():
        by_node[f"full service_{policy}"] = levels
    nodes = [
        {"node": node["name"]}
        | {key: value for key, value in node.items() if key != "name"}
        | {key: values.get(node["name"]) for key, values in by_node.items()}
        for node in found["nodes"]
    ]
    yield _table(nodes, labels=1)
    yield Facts(list(_facts(found)))


def _table(records: Sequence[Mapping[str, Any]], labels: int) -> Table:
    keys = [k for k in records[0] if any(r[k] != _DEFAULTS.get(k) for r in records)]
    headers = [tuple(part.replace("_", " ") for part in key.rsplit("_", 1)) for key in keys]
    rows = [[_cell(record[key]) for key in keys] for record in records]
    return Table(headers, rows, labels=labels, rest=PIPE_FOR_ALL)


def _cell(value: Any) -> str:
    if isinstance(value, Mapping) and "distribution" in value:
        settings = (f"{key} {_cell(part)}" for key, part in value.items() if key != "distribution")
        return f"{value['distribution']}({', '.join(settings)})"
    if isinstance(value, list | tuple):
        more = ["..."] * (len(value) > _MOST_ENTRIES)
        return f"[{', '.join([*map(_cell, value[:_MOST_ENTRIES]), *more])}]"
    if isinstance(value, Mapping):
        return "; ".join(f"{time}: {_cell(chance)}" for time, chance in value.items())
    return (
        value if isinstance(value, str) else ABSENT if value is None else wording.parameter(value)
    )


def _facts(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for number, note in enumerate(found["notes"]):
        yield "" if number else "Read", note
    yield "Sources", listing(found["sources"])
    if len(items := found["items"]) > 1:
        choose = "" if found["scenarios"] else ". --item NAME adds that item's full-service levels."
        yield "Items", f"{len(items):,}: {listing(items, most=5)}{choose}"
    if history := found["history"]:
        span = f", {history['first']} to {history['last']}" if history["first"] else ""
        held = f"the last {history['held_out']:,}" if history["held_out"] else "none"
        if history["held_out_paths"]:
            held = f"the last {counted(history['held_out_paths'], 'scenario')}"
        periods = counted(history["periods"], found["period"] or "period")
        yield "History", f"{periods}{span}; {history['sampling']}, with {held} held out"
    warmup = f", of which {found['warmup']:,} warm up" if found["warmup"] else ""
    if found["run"] == "steady":
        warmup += "; a steady run" + ", longer for items with long order cycles" * (
            not found["scenarios"]
        )
    yield "Horizon", counted(found["periods"], found["period"] or "period") + warmup
    waiting = "; requests between nodes wait" * (found["unmet_requests"] == "backordered")
    yield (
        "Shortages",
        f"unmet demand is {found['unmet_demand']}; {found['rationing']} rationing{waiting}",
    )
    if joint := {key: value for key, value in (found["demand"] or {}).items() if value}:
        yield "Demand", "; ".join(f"{key} {_cell(value)}" for key, value in joint.items())
    yield "Objective", objective_text(found["objective"])
    if scenarios := found["scenarios"]:
        yield (
            "Scenarios",
            f"{scenarios['search']:,} to search on, {scenarios['holdout']:,} held out",
        )
        sizes = [f"{_size(log)} under {name}" for name, log in found["search_space_log10"].items()]
        yield "Search space", listing(sizes)


def _size(log10: float) -> str:
    if log10 < 12:
        return f"{round(10**log10):,}"
    mantissa, _, carry = f"{10 ** (log10 % 1):.1e}".partition("e")
    return f"{mantissa}e+{math.floor(log10) + int(carry)}"
