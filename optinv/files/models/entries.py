"""Nodes and links as a file states them, inline or in a table."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from optinv.errors import InputError, listing, show, suggest
from optinv.files.log import Log
from optinv.files.tables.columns import Naming
from optinv.files.tables.headers import LINK_COLUMNS
from optinv.files.tables.names import Names
from optinv.files.tables.vocabulary import header_key
from optinv.model.demand.distributions import DISTRIBUTIONS, Distribution, Gamma
from optinv.model.parts import Link, Node

NODE_KEYS = (*(field.name for field in dataclasses.fields(Node)), "item")
LINK_KEYS = tuple(role for role in LINK_COLUMNS.roles if role != "lead_time_unit")


class _Missing:
    """Stands in for a required value, so that the model reports it among its other faults."""

    def __str__(self) -> str:
        return "missing"


_MISSING: Any = _Missing()


class Place(Protocol):
    def __call__(self, entries: Sequence[int], key: str = "", /) -> str:
        """Where these entries stand; or their field `key`, if that can be told."""


class ColumnUnit(NamedTuple):
    """The unit of a whole column, and how to state another."""

    text: str
    place: str
    naming: Naming


@dataclass(frozen=True)
class Entries:
    """`records` have the keys of the TOML form, or a table's columns such as `demand_mean`."""

    records: list[dict[str, Any]]
    place: Place
    units: Mapping[str, ColumnUnit] = field(default_factory=dict)
    is_table: bool = True

    def values(self, *keys: str) -> list[Any]:
        return [record[key] for record in self.records for key in keys if key in record]

    def only(self, entries: Iterable[int]) -> "Entries":
        kept = list(entries)

        def place(chosen: Sequence[int], key: str = "") -> str:
            return self.place([kept[entry] for entry in chosen], key)

        return dataclasses.replace(self, records=[self.records[i] for i in kept], place=place)


def make_nodes(entries: Entries, log: Log) -> list[Node]:
    nodes = []
    for entry, record in enumerate(entries.records):
        stated = _with_demand(record) if entries.is_table else record
        fields = _known_fields(stated, NODE_KEYS, entries, entry, log)
        if "demand" in fields:
            try:
                fields["demand"] = _distribution(fields["demand"])
            except InputError as error:
                del fields["demand"]
                for fault in error.faults:
                    log.fault(entries.place([entry]), f"in the demand, {fault.message}")
        nodes.append(Node(**{"name": _MISSING, **fields}))
    return nodes


def _with_demand(row: dict[str, Any]) -> dict[str, Any]:
    """The columns `demand_mean` and so on, as one `demand`."""
    record = dict(row)
    keys = [key for key in row if key.startswith("demand_")]
    if demand := {key.removeprefix("demand_"): record.pop(key) for key in keys}:
        kind = header_key(demand.get("distribution", "discrete" if "values" in demand else "gamma"))
        kinds = {header_key(known): known for known in DISTRIBUTIONS}
        record["demand"] = demand | {"distribution": kinds.get(kind, demand.get("distribution"))}
    return record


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
                int(time) if re.fullmatch(r"0|[1-9][0-9]{0,9}", str(time)) else time: chance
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
