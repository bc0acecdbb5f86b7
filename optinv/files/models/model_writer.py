"""Write a model as a file that `load_model` reads back."""

import dataclasses
import json
import math
import re
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import instance_of
from optinv.errors import InputError, listing, refusal, show
from optinv.files.models.settings import MODEL_FORMAT
from optinv.files.models.workbook_document import SETTINGS
from optinv.files.output import write_sheets
from optinv.files.tables.headers import LINK_COLUMNS, NODE_COLUMNS
from optinv.files.tables.number_lists import list_text
from optinv.files.tables.periods import read_axis
from optinv.model.demand.distributions import Distribution, Gamma, is_built_in
from optinv.model.demand.history import History
from optinv.model.demand.joint import JointDemand
from optinv.model.network import Model
from optinv.model.parts import Link, Node
from optinv.model.units import PeriodName
from optinv.objectives.subclasses import require_storable
from optinv.saving import StrPath, atomic_file, check_output

MODEL_SUFFIXES = (".toml", ".xlsx")

# Columns that a workbook has even where they are empty, to show what can be filled in.
_USUAL_COLUMNS = {
    *("name", "holding_cost", "shortage_cost", "demand_mean", "demand_sd"),
    *("from", "to", "share", "lead_time"),
}
_NOTES = {
    "nodes": (
        "One row for each place that holds stock. Costs are per unit; holding is also per period.",
        "Give demand per period by its mean and sd here, or as a history on the demand sheet.",
    ),
    "links": (
        "One row for each route, from a source (see the settings sheet) or a node, to a node.",
        "The shares into a node add up to 1. Lead times are whole periods, or such as 14 days.",
    ),
    "demand": (
        "Optional: a sales history, one row for each date and node.",
        "To use it, clear demand_mean and demand_sd of those nodes, and set holdout to 0.25.",
    ),
    "stock": (
        "For optinv orders, with this file as --stock: what each node has and awaits today.",
    ),
}


def save_model(model: Model, path: StrPath) -> None:
    """Write a model as a file that `load_model` reads back.

    Args:
        model: The model to write.
        path: Ends in .toml or .xlsx. A history goes beside NAME.toml, as NAME-demand.csv.

    Raises:
        InputError: The path cannot be written, or the model has a distribution or an objective of
            your own, which no file can hold.
    """
    instance_of(Model, "a model, such as load_model(path)").require("model", model)
    path = check_output(path, suffixes=MODEL_SUFFIXES)
    _require_built_in_demand(model, path)
    content = _content(model, path)
    history = model.history if model.history and model.history.nodes else None
    if path.suffix.lower() == ".xlsx":
        write_sheets(_sheets(content, history), path)
        return
    table = path.with_name(f"{path.stem}-demand.csv")
    if history:
        content["demand"] = {"file": table.name, **content["demand"]}
    with atomic_file(path) as file:  # so that neither old file goes before both new ones are made
        file.write(("\n".join(_toml_lines(content)) + "\n").encode(errors="replace"))
        file.flush()
        if history:
            write_sheets({"demand": _history_rows(history, model.period)}, table)


def save_blank_workbook(path: StrPath) -> None:
    """A small network to type over, with a word of explanation on each sheet."""
    model = Model(
        name=Path(path).stem,
        sources=["Factory"],
        nodes=[
            Node("Warehouse", holding_cost=0.5),
            Node("North shop", shortage_cost=9, demand=Gamma.from_moments(40, 15)),
            Node("South shop", shortage_cost=9, demand=Gamma.from_moments(25, 10)),
        ],
        links=[
            Link("Factory", "Warehouse", lead_time=3),
            Link("Warehouse", "North shop", lead_time=1),
            Link("Warehouse", "South shop", share=0.7, lead_time=1),
            Link("Factory", "South shop", share=0.3, lead_time=4),
        ],
        run="steady",
    )
    stock = [("Warehouse", 30, 150), ("North shop", 25, 40), ("South shop", 20, 45)]
    sheets = _sheets(_content(model, Path(path)), None)
    write_sheets(
        {**sheets, "stock": [("node", "on_hand", "on_order"), *stock]}, path, titles=_NOTES
    )


def _require_built_in_demand(model: Model, path: Path) -> None:
    if type(model.demand) not in (NoneType, JointDemand):
        raise refusal(
            path,
            f"the demand is your own ({type(model.demand).__name__}), and a model file holds no "
            "code. Save the model with demand=None, and give --demand. Nothing was written.",
        )
    if own := [node for node in model.nodes if node.demand and not is_built_in(node.demand)]:
        names = listing([show(node.name) for node in own], most=3)
        kinds = listing(list(dict.fromkeys(type(node.demand).__name__ for node in own)), most=3)
        raise refusal(
            path,
            f"the demand at {names} is a distribution of your own ({kinds}), and a model file "
            "holds no code. Use a built-in distribution, or draw a History from yours. Nothing "
            "was written.",
        )


def _content(model: Model, path: Path) -> dict[str, Any]:
    """The model with the keys of a TOML file."""
    require_storable(model.objective, path)
    history = model.history if model.history and model.history.nodes else None
    content: dict[str, Any] = {
        "format": MODEL_FORMAT,
        "name": None if model.name in (path.stem, "model") else model.name,
        "sources": list(model.sources),
        "period": model.period,
        "run": None if model.run == Model.run else model.run,
        "horizon": model.periods if model.history and not history else model.horizon,
        "warmup": model.warmup,
        "rationing": model.rationing,
        "unmet_demand": model.unmet_demand,
        "unmet_requests": None
        if model.unmet_requests == Model.unmet_requests
        else model.unmet_requests,
        "nodes": [_stated(node) for node in model.nodes],
        "links": [_stated(link) for link in model.links],
        "scenarios": {"search": model.search_scenarios, "holdout": model.holdout_scenarios},
        "objective": model.objective.to_dict(),
    }
    if history:
        content["demand"] = {"sampling": history.sampling, "holdout": history.holdout}
        if history.block_length:
            content["demand"]["block_length"] = history.block_length
        if history.holdout_by != History.holdout_by:
            content["demand"]["holdout_by"] = history.holdout_by
    if isinstance(model.demand, JointDemand):
        content["demand"] = content.get("demand", {}) | (
            _stated(model.demand) or {"correlation": 0}
        )
    return {key: value for key, value in content.items() if value is not None}


def _stated(part: Node | Link | JointDemand) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    renamed = {"supplier": "from", "customer": "to"}
    return {
        renamed.get(field.name, field.name): value
        for field in dataclasses.fields(part)
        if (value := getattr(part, field.name)) != field.default
    }


def _toml_lines(content: dict[str, Any]) -> Iterator[str]:
    """One node or link to a line, which TOML libraries do only for short ones."""
    for key, value in content.items():
        if key in ("nodes", "links"):
            yield from ("", f"{key} = [", *(f"  {_toml(entry)}," for entry in value), "]")
        elif isinstance(value, dict):
            yield from ("", f"[{key}]", *_toml_lines(value))
        else:
            yield f"{key} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Distribution):
        return _toml(value.to_dict())
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(float(value)).removesuffix(".0")


def _sheets(content: dict[str, Any], history: History | None) -> dict[str, list[list[Any]]]:
    nodes = [
        {"holding_cost": 1, "shortage_cost": 0, **node, **_demand_cells(node.get("demand"))}
        for node in content["nodes"]
    ]
    links = [
        {"share": 1, **link, "lead_time": _lead_time_cell(link["lead_time"])}
        for link in content["links"]
    ]
    return {
        "nodes": _rows(nodes, NODE_COLUMNS.roles),
        "links": _rows(links, LINK_COLUMNS.roles),
        "demand": _history_rows(history, content.get("period"))
        if history
        else [["date", "node", "quantity"]],
        "settings": [["setting", "value", "note"], *_setting_rows(content)],
    }


def _rows(records: list[dict[str, Any]], columns: Iterable[str]) -> list[list[Any]]:
    in_use = _USUAL_COLUMNS.union(*records)
    header = [column for column in columns if column in in_use]
    return [header, *([_cell(record.get(column)) for column in header] for record in records)]


def _cell(value: Any) -> Any:
    return list_text(value) if isinstance(value, tuple) else value


def _demand_cells(demand: Distribution | None) -> dict[str, Any]:
    if isinstance(demand, Gamma):  # people know their mean and sd, not their shape and scale
        moments = (demand.shape * demand.scale, demand.shape**0.5 * demand.scale)
        mean, sd = (float(f"{moment:.10g}") for moment in moments)
        if max(moments) < 1e15 and Gamma.from_moments(mean, sd) == demand:
            return {"demand_mean": mean, "demand_sd": sd}
    return {f"demand_{key}": value for key, value in demand.to_dict().items()} if demand else {}


def _lead_time_cell(lead_time: int | dict[int, float]) -> int | str:
    if isinstance(lead_time, int):
        return lead_time
    return "; ".join(f"{periods}: {chance}" for periods, chance in lead_time.items())


def _setting_rows(content: dict[str, Any]) -> Iterator[list[Any]]:
    for name, (key, note) in SETTINGS.items():
        section, _, leaf = key.rpartition(".")
        within = content.get(section, {}) if section else content
        value = within.get(leaf) if isinstance(within, dict) else None
        for cell in value if isinstance(value, list) else [value]:
            yield [name, _cell(cell), note]


def _history_rows(history: History, period: PeriodName | None) -> list[list[Any]]:
    if history.forecast is not None:
        rows = _long_rows(history, history.forecast, period)
    else:
        labels = _period_labels(history, history.periods, period)
        rows = [["scenario", "period", *history.nodes]] + [
            [scenario, label, *quantities]
            for scenario, path in enumerate(history.values.tolist(), 1)
            for label, quantities in zip(labels, path, strict=True)
        ]
    return rows if history.paths > 1 else [row[1:] for row in rows]


def _long_rows(history: History, forecast: Floats, period: PeriodName | None) -> list[list[Any]]:
    labels = _period_labels(history, forecast.shape[1], period)
    return [["scenario", "period", "node", "quantity", "forecast"]] + [
        [
            path + 1,
            labels[step],
            history.nodes[node],
            float(history.values[path, step, node]) if step < history.periods else None,
            None if math.isnan(expected) else float(expected),
        ]
        for (path, step, node), expected in np.ndenumerate(forecast)
        if step < history.periods or not math.isnan(expected)
    ]


def _period_labels(history: History, count: int, period: PeriodName | None) -> list[Any]:
    """The history's own labels, if they will be read back as the same periods; else 1, 2, ..."""
    labels = [str(label) for label in history.labels or ()]
    try:
        axis = read_axis(labels, "period", period, names_numbers=True)
    except InputError:
        axis = None
    if not axis or axis.positions.tolist() != list(range(history.periods)):
        return list(range(1, count + 1))
    if count > history.periods:
        labels = [axis.label(position) for position in range(count)]
    if all(re.fullmatch(r"(19|20)\d\d-\d\d-\d\d", label) for label in labels):
        return [date.fromisoformat(label) for label in labels]
    return [int(label) if label.isdecimal() else label for label in labels]
