"""Nodes and links as a file states them, inline or in a table."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optinv.errors import InputError, listing, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.tables.headers import LINK_COLUMNS, NODE_COLUMNS, header_key, header_unit
from optinv.files.tables.names import Names
from optinv.files.tables.number_columns import read_numbers
from optinv.files.tables.number_lists import HOW_TO_WRITE, read_list
from optinv.files.tables.numbers import BLANKS, fraction, percent
from optinv.files.tables.table import Table
from optinv.model.demand.distributions import DISTRIBUTIONS, Distribution, Gamma
from optinv.model.parts import Link, Node

NODE_KEYS = tuple(field.name for field in dataclasses.fields(Node))
LINK_KEYS = LINK_COLUMNS.roles

_TEXT_COLUMNS = ("name", "from", "to", "demand_distribution")
_LIST_COLUMNS = ("in_transit", "demand_values", "demand_probabilities")
_FRACTION_COLUMNS = ("share", "min_fill_rate")
_CHANCE = re.compile(r"\s*([0-9]{1,9})\s*[:=]\s*([0-9]*[.,]?[0-9]+(?:e-[0-9]+)?\s*%?)\s*[;,|]?")


class _Missing:
    """Stands in for a required value, so that the model reports it among its other faults."""

    def __str__(self) -> str:
        return "missing"


_MISSING: Any = _Missing()


@dataclass(frozen=True)
class Entries:
    """`records` have the keys of the TOML form; `place` says where some of them stand."""

    records: list[dict[str, Any]]
    place: Callable[[Sequence[int]], str]
    lead_time_unit: str = ""

    def values(self, *keys: str) -> list[Any]:
        return [record[key] for record in self.records for key in keys if key in record]


def node_entries(table: Table, log: Log) -> Entries:
    records = _records(table, table.roles(NODE_COLUMNS), ["name"], NODE_COLUMNS.roles, log)
    if not records:
        raise refusal(table.place, "there are no rows under the header; list the nodes.")
    no_cost = [row for row, record in enumerate(records) if "holding_cost" not in record]
    if 0 < len(no_cost) < len(records):  # the default may be far from the scale of the others
        log.notice(table.at(no_cost), "holding_cost is empty, and is taken as 1.")
    for record in records:
        keys = [key for key in record if key.startswith("demand_")]
        if demand := {key.removeprefix("demand_"): record.pop(key) for key in keys}:
            kind = header_key(
                demand.get("distribution", "discrete" if "values" in demand else "gamma")
            )
            kinds = {header_key(known): known for known in DISTRIBUTIONS}
            record["demand"] = demand | {
                "distribution": kinds.get(kind, demand.get("distribution"))
            }
    return Entries(records, table.at)


def link_entries(table: Table, log: Log) -> Entries:
    roles = table.roles(LINK_COLUMNS)
    records = _records(table, roles, ["from", "to", "lead_time"], LINK_KEYS, log)
    for record in records:
        text = record.get("lead_time")
        if isinstance(text, str) and not _CHANCE.sub("", text):
            chances = _CHANCE.findall(text)
            if len(dict(chances)) == len(chances):
                record["lead_time"] = {time: fraction(chance) for time, chance in chances}
    return Entries(records, table.at, header_unit(table.headers[roles["lead_time"]]))


def _records(
    table: Table, roles: dict[str, int], required: list[str], known: Sequence[str], log: Log
) -> list[dict[str, Any]]:
    """A cell that is not a number stays text, and breaks its field's rule later."""
    table.notice_unused(roles.values(), [role for role in known if role not in roles], log)
    table.require(required, roles)
    numeric = [
        column for role, column in roles.items() if role not in (*_TEXT_COLUMNS, *_LIST_COLUMNS)
    ]
    numbers = read_numbers(table, numeric).tolist()
    records: list[dict[str, Any]] = [{} for _ in table.cells]
    for role, column in roles.items():
        codes = table.cells[:, column].tolist()
        texts = {code: table.text(code) for code in set(codes)}
        if role in _TEXT_COLUMNS:
            read: dict[int, Any] = {code: text for code, text in texts.items() if text}
        elif role in _LIST_COLUMNS:
            read = _lists(table, column, texts, log)
        else:
            texts = {code: text for code, text in texts.items() if text not in BLANKS}
            read = {code: numbers[code] for code in texts}
            if role in _FRACTION_COLUMNS:
                read = _fractions(texts, table.headers[column])
            read = {code: texts[code] if math.isnan(x) else x for code, x in read.items()}
        for record, code in zip(records, codes, strict=True):
            if code in read:
                record[role] = read[code]
    return records


def _lists(table: Table, column: int, texts: Mapping[int, str], log: Log) -> dict[int, Any]:
    read = {}
    for code, text in texts.items():
        if not isinstance(cell := table.values[code], str):
            read[code] = [cell]
        elif text not in BLANKS and isinstance(found := read_list(text), list):
            read[code] = found
        elif text not in BLANKS:
            rows = [row for row, own in enumerate(table.cells[:, column].tolist()) if own == code]
            log.fault(table.at(rows, column), f"{show(text)} is no list of numbers. {HOW_TO_WRITE}")
    return read


def _fractions(texts: Mapping[int, str], header: str) -> dict[int, float]:
    """Under a header such as "Share (%)", 60 is 60%. Excel's own percentages arrive as 0.6."""
    read = {code: fraction(text) for code, text in texts.items()}
    in_percent = "%" in header or "percent" in header.casefold()
    if in_percent and any(value > 1 for value in read.values()):
        return {code: x if "%" in texts[code] else percent(x) for code, x in read.items()}
    return read


def make_nodes(entries: Entries, log: Log) -> list[Node]:
    nodes = []
    for entry, record in enumerate(entries.records):
        fields = _known_fields(record, NODE_KEYS, entries, entry, log)
        if "demand" in fields:
            try:
                fields["demand"] = _distribution(fields["demand"])
            except InputError as error:
                del fields["demand"]
                for fault in error.faults:
                    log.fault(entries.place([entry]), f"in the demand, {fault.message}")
        nodes.append(Node(**{"name": _MISSING, **fields}))
    return nodes


def make_links(entries: Entries, names: Names, log: Log) -> list[Link]:
    links = []
    for entry, record in enumerate(entries.records):
        fields = _known_fields(record, LINK_KEYS, entries, entry, log)
        ends = [fields.pop(key, _MISSING) for key in ("from", "to")]
        supplier, customer = (
            names.find(end) or end if isinstance(end, str) else end for end in ends
        )
        lead_time = fields.pop("lead_time", _MISSING)
        if isinstance(lead_time, dict):  # the keys of a TOML table are text
            lead_time = {
                int(time) if re.fullmatch(r"0|[1-9][0-9]{0,9}", time) else time: chance
                for time, chance in lead_time.items()
            }
        links.append(Link(supplier, customer, lead_time=lead_time, **fields))
    return links


def _known_fields(
    record: dict[str, Any], keys: Sequence[str], entries: Entries, entry: int, log: Log
) -> dict[str, Any]:
    for key in record:
        if key not in keys:
            log.fault(entries.place([entry]), unknown_key(key, keys))
    return {key: value for key, value in record.items() if key in keys}


def unknown_key(key: str, known: Sequence[str]) -> str:
    return f"{show(key)} is not a known key. {suggest(key, known)}"


def _distribution(stated: object) -> Distribution:
    if not isinstance(stated, dict):
        raise InputError(
            f"found {show(stated)}; write a distribution, such as "
            '{ distribution = "poisson", mean = 5 }.'
        )
    parameters = dict(stated)
    kind = parameters.pop("distribution", _MISSING)
    if not isinstance(kind, str) or kind not in DISTRIBUTIONS:
        raise InputError(f"distribution is {show(kind)}. {suggest(kind, DISTRIBUTIONS)}")
    make: Callable[..., Distribution] = DISTRIBUTIONS[kind]
    keys = [field.name for field in dataclasses.fields(DISTRIBUTIONS[kind])]
    wanted = listing(keys)
    if kind == Gamma.kind:
        wanted += ", or mean and sd"
        if "mean" in parameters or "sd" in parameters:
            make, keys = Gamma.from_moments, ["mean", "sd"]
            if parameters == {"mean": 0}:
                parameters["sd"] = 0
    elif kind == "constant" and list(parameters) == ["mean"]:
        parameters = {"value": parameters["mean"]}
    elif kind == "discrete":
        parameters.setdefault("probabilities", None)
    if set(parameters) != set(keys):
        given = listing([k for k, x in parameters.items() if x is not None]) or "nothing"
        raise InputError(f"{show(kind)} is given {given}; it takes {wanted}.")
    return make(**parameters)
