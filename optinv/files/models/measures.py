"""Convert the values of a file that have a unit, each fault and notice at its own place."""

from collections.abc import Iterable, Iterator
from typing import Any

from optinv.errors import InputError, show
from optinv.files.log import Log
from optinv.files.models.entries import Entries
from optinv.files.tables.vocabulary import header_key
from optinv.model.units import (
    DIMENSIONS,
    PERIOD_NAMES,
    Converter,
    Measure,
    PeriodName,
    as_measure,
    read_unit,
)

# Added up over time, these keep their kind, and their mean and variance add up too.
_BY_MOMENTS = ("gamma", "normal", "poisson", "negativebinomial", "constant")
_MOMENTS = ("demand_mean", "demand_sd", "demand_value")


def period_of_demand(nodes: Entries, links: Entries | None) -> PeriodName | None:
    """Where demand is "per week", and every other time is in weeks too, a period is a week."""
    tables = [nodes, links] if links else [nodes]
    spans = {
        key: spans
        for table in tables
        for key, unit in table.units.items()
        if (spans := read_unit(unit.text).spans)
    }
    is_stated = any(key.startswith("demand_") for key in spans)
    return next(
        (name for name in PERIOD_NAMES if is_stated and {*spans.values()} == {(name,)}), None
    )


def convert_units(entries: Entries, converter: Converter, log: Log) -> None:
    """In place. A value that cannot be converted becomes 1, so that it is reported only once."""
    first_places: dict[str, str] = {}
    for entry, record in enumerate(entries.records):
        for within, name, key in _measured(record):
            stated = within[name]
            column = entries.units.get(key)
            if not (column and column.text in _units_of(stated)):
                column = None
            try:
                value = _counted_as_is(key, stated, column.place, log) if column else stated
                if key.startswith("demand_"):
                    value = _of_demand(key, value, _demand(record), converter.period)
                within[name] = converter.convert(key, value)
            except InputError as error:
                within[name], advice = 1, ""
                if column and converter.period and "%" not in column.text:
                    plain = _likely_unit(key, column.text)
                    line = column.naming.line("units", {key: plain})
                    advice = f" Convert the values; only if they are plain {show(plain)}, {line}"
                place = column.place if column else entries.place([entry], key)
                log.fault(place, f"{error}{advice}")
            if key not in first_places:
                first_places[key] = column.place if column else entries.place([entry], key)
    for key, notice in converter.take_notices():
        log.notice(first_places[key], notice)


def _measured(record: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str, str]]:
    """Each value with a unit: the dictionary that holds it, its name there, and its dimension."""
    demand = _demand(record)
    stated = [(record, key, key) for key in record]
    if isinstance(record.get("demand"), dict):
        stated += [(record["demand"], key, f"demand_{key}") for key in record["demand"]]
    mean = as_measure(demand.get("mean"))
    for within, name, key in stated:
        if key == "demand_sd" and mean and type(within[name]) in (int, float):
            within[name] = Measure(within[name], mean.unit)  # both are of the same demand
    return iter(
        [found for found in stated if found[2] in DIMENSIONS and _units_of(found[0][found[1]])]
    )


def _demand(record: dict[str, Any]) -> dict[str, Any]:
    if isinstance(inline := record.get("demand"), dict):
        return inline
    return {key.removeprefix("demand_"): record[key] for key in record if key.startswith("demand_")}


def _units_of(value: Any) -> list[str]:
    values: Iterable[Any] = value if isinstance(value, dict) else [value]
    return [measure.unit for measure in map(as_measure, values) if measure]


def _counted_as_is(key: str, value: Any, place: str, log: Log) -> Any:
    """A header may say that goods are counted in cases or kilograms. No span of time is dropped."""
    dimension = DIMENSIONS[key]
    if dimension.is_money or dimension.time > 0:
        return value
    unit = read_unit(value.unit)
    if {*unit.others} <= {*dimension.words} or unit.currencies or "%" in unit.others:
        return value
    if not unit.spans and dimension.time and unit.is_rate:  # such as "per shift"
        return value
    log.notice(place, f"{key} is in {show(value.unit)}; demand and costs must count the same unit.")
    return Measure(value.amount, " ".join(f"per {span}" for span in unit.spans) or "units")


def _of_demand(key: str, value: Any, demand: dict[str, Any], period: str | None) -> Any:
    measure, kind = as_measure(value), header_key(str(demand.get("distribution", "gamma")))
    spans = read_unit(measure.unit).spans if measure else ()
    is_converted = period and spans not in ((), (period,), ("period",))
    if is_converted and not (key in _MOMENTS and kind in _BY_MOMENTS):
        raise InputError(
            f"{key} is given for a {spans[0]}, but over a {period} that demand has another "
            f"distribution; give it for a {period}, or by its mean and sd as a gamma."
        )
    return value


def _likely_unit(key: str, stated: str) -> str:
    dimension, spans = DIMENSIONS[key], read_unit(stated).spans
    if not dimension.time:
        return dimension.example
    span = spans[0] if spans and stated != "h" else "period"
    return f"{span}s" if dimension.time > 0 else f"per {span}"
