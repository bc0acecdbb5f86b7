"""Read nodes and links from the rows of a table."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optinv.errors import listing, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.models.entries import ColumnUnit, Entries
from optinv.files.tables.columns import Columns, Naming
from optinv.files.tables.headers import LINK_COLUMNS, NODE_COLUMNS
from optinv.files.tables.number_columns import read_numbers
from optinv.files.tables.number_lists import HOW_TO_WRITE, read_list
from optinv.files.tables.numbers import BLANKS, fraction, percent, readings
from optinv.files.tables.table import Table
from optinv.files.tables.vocabulary import Tier
from optinv.model.units import DIMENSIONS, Measure, read_unit, split_amount

_TEXT_COLUMNS = ("name", "from", "to", "item", "demand_distribution", "lead_time_unit")
_LIST_COLUMNS = ("in_transit", "demand_values", "demand_probabilities")
_FRACTION_COLUMNS = ("share", "min_fill_rate")
_CHANCE = re.compile(
    r"\s*([0-9]{1,9})\s*([^\W\d_]*)\s*[:=]\s*([0-9]*[.,]?[0-9]+(?:e-[0-9]+)?\s*%?)\s*[;,|]?"
)


@dataclass(frozen=True)
class _Rows:
    table: Table
    columns: Mapping[str, int]

    def __call__(self, rows: Sequence[int], key: str = "") -> str:
        return self.table.at(rows, None if self.table.delimiter else self.columns.get(key))


def node_entries(table: Table, naming: Naming, log: Log) -> Entries:
    entries = _entries(Columns(table, NODE_COLUMNS, naming), ["name"], log)
    if not entries.records:
        raise refusal(table.place, "there are no rows under the header; list the nodes.")
    shared = {record.get("name") for record in entries.records if "item" not in record}
    no_cost = [
        row
        for row, record in enumerate(entries.records)
        if "holding_cost" not in record and not ("item" in record and record.get("name") in shared)
    ]
    if no_cost and entries.values("holding_cost"):  # 1 may be far from the scale of the others
        log.notice(table.at(no_cost), "holding_cost is empty, and is taken as 1.")
    return entries


def link_entries(table: Table, naming: Naming, log: Log) -> Entries:
    entries = _entries(Columns(table, LINK_COLUMNS, naming), ["from", "to", "lead_time"], log)
    of_column = entries.units["lead_time"].text if "lead_time" in entries.units else ""
    for record in entries.records:
        time, unit = record.get("lead_time"), record.pop("lead_time_unit", of_column)
        if isinstance(time, Measure) and time.unit == of_column:
            record["lead_time"] = time._replace(unit=unit)
        elif isinstance(time, float) and unit:
            record["lead_time"] = Measure(time, unit)
        elif isinstance(time, str) and not _CHANCE.sub("", time):
            chances = {
                f"{periods} {own or unit}".strip(): fraction(chance)
                for periods, own, chance in _CHANCE.findall(time)
            }
            record["lead_time"] = chances if len(chances) == len(_CHANCE.findall(time)) else time
    return entries


def _entries(columns: Columns, required: list[str], log: Log) -> Entries:
    """A cell that is not a number stays text, and breaks its field's rule later."""
    table, roles = columns.table, columns.taken
    _take_columns(columns, required)
    columns.report(log, [role for role in columns.vocabulary.roles if role not in roles])
    units = _column_units(columns)
    numeric = [c for role, c in roles.items() if role not in (*_TEXT_COLUMNS, *_LIST_COLUMNS)]
    amounts, own_units = _without_units(table, [roles[role] for role in roles.keys() & DIMENSIONS])
    numbers = read_numbers(amounts, numeric).tolist()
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
                read = _fractions(texts, f"{table.headers[column]} {table.unit(column)}")
            read = {code: texts[code] if math.isnan(x) else x for code, x in read.items()}
            for code, value in read.items():
                unit = own_units.get(code) or (units[role].text if role in units else "")
                if unit and isinstance(value, float):
                    read[code] = Measure(value, unit) if role in DIMENSIONS else texts[code]
        for record, code in zip(records, codes, strict=True):
            if code in read:
                record[role] = read[code]
    return Entries(records, _Rows(table, roles), units)


def _take_columns(columns: Columns, required: list[str]) -> None:
    table = columns.table
    for role in columns.vocabulary.roles:
        found = columns.candidates(role)
        if role == "item" and found and role not in columns.named:
            # A description may be a node's own, and one id of an item is as good as another.
            if columns.tier(found[0]) is not Tier.VAGUE:
                columns.take(role, found[0])
        else:
            columns.guess(role)

    if "lead_time" in required and "lead_time_unit" not in {*columns.taken, *columns.named}:
        for column in columns.first_free:  # whatever its header, a column of "days" and "weeks"
            units = [read_unit(text) for text in table.sample(column)]
            if units and all(unit.spans and not unit.is_rate and not unit.others for unit in units):
                columns.take("lead_time_unit", column)
                break

    def likely(is_number: bool) -> list[int]:
        samples = {column: table.sample(column) for column in columns.first_free}
        is_numeric = {
            c: not np.isnan(readings(texts)).all() for c, texts in samples.items() if texts
        }
        return sorted(is_numeric, key=lambda column: is_numeric[column] != is_number)

    for role in required:
        columns.require(role, lambda: likely(role == "lead_time"))  # noqa: B023


def _column_units(columns: Columns) -> dict[str, ColumnUnit]:
    table, naming = columns.table, columns.naming
    assert naming
    measured = [role for role in columns.taken if role in DIMENSIONS]
    for role in sorted(naming.units.keys() - measured):
        known = listing([show(role) for role in measured], last="or")
        remedy = f"It may have {known}." if role in columns.taken else suggest(role, measured)
        raise refusal(table.place, f"units has {role}, which is no column with a unit. {remedy}")
    return {
        role: ColumnUnit(
            unit, f"{table.place}, column {table.column_name(columns.taken[role])}", naming
        )
        for role in measured
        if (unit := naming.units.get(role, table.unit(columns.taken[role])))
    }


def _without_units(table: Table, columns: list[int]) -> tuple[Table, dict[int, str]]:
    """The table with `14` for `14 days`, so that all its numbers are read alike; and the units."""
    codes = np.unique(table.cells[:, columns])
    texts = table.texts(codes)
    is_text = np.isnan(np.fmax(*readings(texts)))
    values, units = list(table.values), {}
    for code, text, may_have_unit in zip(codes.tolist(), texts, is_text, strict=True):
        if may_have_unit and not _CHANCE.match(text) and (parts := split_amount(text)):
            values[code], units[code] = parts
    return replace(table, values=values), units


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
