"""Results as tables: a row for each node or link, which reads back as parameters, and a summary."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.errors import listing, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.tables.columns import Columns
from optinv.files.tables.grid import UNCALCULATED
from optinv.files.tables.headers import RESULT_COLUMNS
from optinv.files.tables.names import Names
from optinv.files.tables.number_columns import read_numbers
from optinv.files.tables.table import Expected, read_table
from optinv.files.tables.table_settings import TableSettings
from optinv.model.parts import ARROW
from optinv.results.account import array_parameters, cells_of, link_parameters
from optinv.results.records import Finding, NodeFigures
from optinv.results.result import Result, Simulation

FAILED = "failed"

_SETS = ("holdout", "search")
_FIGURE_COLUMNS = [f"{name}_{field.name}" for name in _SETS for field in fields(NodeFigures)]
_FINDING_COLUMNS = [field.name for field in fields(Finding)]
_FIGURE_KEYS = ("cost", "holding_cost", "fill_rate", "cycle_service", "value")
_SUMMARY_KEYS = ("optimizer", "status", "stop_reason", "value", "bound", "gap")

# Before a parameter's name, where the bare name would be read as something else.
_PARAMETER_MARK = "param:"


def result_sheets(result: Simulation) -> dict[str, list[list[Any]]]:
    summary = _summary(result)
    notes = [["note", note] for note in summary.pop("notes")]
    return {
        "params": _rows(list(_node_records(result))),
        "summary": [["figure", "value"], *map(list, summary.items()), *notes],
        "findings": [_FINDING_COLUMNS, *(list(astuple(finding)) for finding in result.findings)],
    }


def item_sheets(results: Mapping[str, Simulation | str]) -> dict[str, list[list[Any]]]:
    """A failed item has one row, with its error."""
    nodes, summaries, findings = [], [], [["item", *_FINDING_COLUMNS]]
    for item, result in results.items():
        if isinstance(result, str):
            failure = {"item": item, "status": FAILED, "error": " ".join(result.split("\n"))}
            nodes.append({"item": item, "node": None} | failure)
            summaries.append(failure)
        else:
            nodes += [{"item": item, **record} for record in _node_records(result)]
            findings += [[item, *astuple(finding)] for finding in result.findings]
            summary = _summary(result)
            summaries.append({"item": item, **summary, "notes": " ".join(summary["notes"])})
    return {
        "params": _rows(nodes, "error"),
        "summary": _rows(summaries, "error"),
        "findings": findings,
    }


def _rows(records: list[dict[str, Any]], *last: str) -> list[list[Any]]:
    fullest_first = sorted(records, key=len, reverse=True)
    keys = dict.fromkeys(key for record in fullest_first for key in record if key not in last)
    header = [*keys, *last]
    return [header, *([record.get(key) for key in header] for record in records)]


def _node_records(result: Simulation) -> Iterator[dict[str, Any]]:
    def column(name: str) -> str:
        return name if _parameter_of(name) == name else _PARAMETER_MARK + name

    others = link_parameters(result) | {k: cells_of(v) for k, v in array_parameters(result).items()}
    columns = {column(name): x for name, x in result.params.items() if name not in others}
    origin = {"policy": result.policy}
    if settings := result.settings.get("policy"):
        origin["policy_settings"] = json.dumps(settings, ensure_ascii=False, default=str)
    if result.tested_params:
        origin["refit"] = "yes"
    if isinstance(result, Result):
        origin["status"] = result.status
    for node in result.search.nodes:
        record = {"node": node}
        for header, values in columns.items():
            record[header] = values[node] if isinstance(values, Mapping) else values
        for name in _SETS:
            if figures := getattr(result, name):
                record |= {f"{name}_{key}": x for key, x in asdict(figures.nodes[node]).items()}
        yield record | origin
    for key in dict.fromkeys(key for values in others.values() for key in values):
        yield {"node": key} | {column(k): x[key] for k, x in others.items() if key in x} | origin


def _summary(result: Simulation) -> dict[str, Any]:
    summary: dict[str, Any] = {"model": result.model, "policy": result.policy}
    for key, value in result.objective.items():
        summary[f"objective_{key}"] = (
            str(value) if isinstance(value, list | tuple | dict) else value
        )
    summary |= {key: getattr(result, key) for key in _SUMMARY_KEYS if hasattr(result, key)}
    for name in (*_SETS, "steady"):
        if figures := getattr(result, name):
            for key in (*_FIGURE_KEYS, "scenarios", "periods"):
                summary[f"{name}_{key}"] = getattr(figures, key)
                if interval := (figures.intervals or {}).get(key):
                    summary[f"{name}_{key}_low"], summary[f"{name}_{key}_high"] = interval
    if baseline := result.baseline:
        summary["baseline_policy"] = baseline.policy
        summary |= {f"baseline_{key}": getattr(baseline.figures, key) for key in _FIGURE_KEYS[:3]}
        summary["saving_a_period"] = baseline.saving
        summary["saving_low"], summary["saving_high"] = baseline.saving_interval or (None, None)
    return summary | {"notes": result.notes}


def _parameter_of(header: str) -> str | None:
    """The parameter in a column: "Level" is level, but S stays apart from s."""
    if header.casefold().startswith(_PARAMETER_MARK):
        return header[len(_PARAMETER_MARK) :]
    name = re.sub(r"\s+", "_", header.casefold()) if len(header) > 1 else header
    return None if not name or RESULT_COLUMNS.role(header) or name in _FIGURE_COLUMNS else name


class ResultTable:
    """A table of parameters, read once for all its `items`."""

    def __init__(self, path: Path, nodes: Names, log: Log) -> None:
        table = read_table(path, Expected("params", RESULT_COLUMNS, nodes), TableSettings(), log)
        self._columns = columns = Columns(table, RESULT_COLUMNS)
        for role in RESULT_COLUMNS.roles:
            columns.guess(role)
        columns.require("node")
        columns.settle()
        self._texts = {role: table.texts(table.cells[:, c]) for role, c in columns.taken.items()}
        self._nodes, self._others = nodes, columns.free
        self.items = list(dict.fromkeys(self._texts.get("item", ())))

    @cached_property
    def _numbers(self) -> Floats:
        # The figures help to settle 1,234.
        return read_numbers(self._columns.table, self._others, settable=False)

    def document(self, item: str | None, log: Log) -> dict[str, Any]:
        """The parameters, and their policy, as a JSON result would hold them."""
        table, texts, roles = self._columns.table, self._texts, self._columns.taken
        rows = list(range(len(table.cells)))
        if self.items:
            chosen = choose_item(self.items, item, table.place)
            rows = [row for row in rows if texts["item"][row] == chosen]
            if "error" in roles and texts["error"][rows[0]]:
                return {"error": texts["error"][rows[0]]}

        row_of: dict[str, int] = {}
        for row in rows:
            name = self._nodes.find(texts["node"][row]) or texts["node"][row]
            if not name:
                log.fault(table.at([row]), "the node is empty; name it, or delete the row.")
            elif row_of.setdefault(name, row) != row:
                log.fault(table.at([row_of[name], row]), f"{show(name)} is listed twice; keep one.")
        params = self._parameters(row_of, log)
        if len(policies := {texts["policy"][row] for row in rows if "policy" in texts} - {""}) > 1:
            named = listing([show(name) for name in sorted(policies)])
            log.fault(table.place, f"the rows name the policies {named}; all nodes have one.")
        first = {role: column[rows[0]] for role, column in texts.items()}
        try:
            settings = json.loads(first.get("policy_settings") or "{}")
        except (ValueError, RecursionError):
            message = (
                f"{show(first['policy_settings'])} is not JSON; restore it, or clear the cell."
            )
            raise refusal(table.at(rows[:1], roles["policy_settings"]), message) from None
        search = {"policy": settings, "refit": bool(first.get("refit"))}
        return {"params": params, "policy": first.get("policy"), "settings": search}

    def _parameters(self, row_of: dict[str, int], log: Log) -> dict[str, Any]:
        columns, table, numbers = self._columns, self._columns.table, self._numbers
        params: dict[str, Any] = {}
        # Rows are for nodes, links or cells, and a parameter fills those of one kind.
        kinds = list(map(_kind_of_row, row_of))
        for column in self._others:
            codes = table.cells[list(row_of.values()), column]
            name = _parameter_of(table.headers[column])
            if name and np.isnan(numbers[codes]).all() and UNCALCULATED not in table.texts(codes):
                continue  # a column of remarks
            columns.reserve([column])
            if name in params:
                log.fault(table.place, f"two columns give {show(name)}; keep one.")
            elif name:
                params[name] = {}
                filled = {kind for kind, code in zip(kinds, codes, strict=True) if table.text(code)}
                for (node, row), kind, code in zip(row_of.items(), kinds, codes, strict=True):
                    if kind not in filled or (kind == "cell" and not table.text(code)):
                        continue
                    if not math.isfinite(value := float(numbers[code])):
                        message = f"{name} is {show(table.text(code))}; it must be a number."
                        log.fault(table.at([row], column), message)
                    params[name][node] = int(value) if value.is_integer() else value
        columns.report(log, others="parameters and figures")
        if not params:
            raise refusal(
                table.place, 'it has no parameters; add a column of numbers, such as "level".'
            )
        return params


def _kind_of_row(key: str) -> str:
    return "link" if ARROW in key else "cell" if re.fullmatch(r"\[[0-9,]+\]", key) else "node"


def choose_item(items: Sequence[str], item: str | None, place: str) -> str:
    if item is None and len(items) != 1:
        message = f"it holds {len(items):,} items; choose one with --item (in Python, item=)."
        raise refusal(place, message)
    if (found := items[0] if item is None else Names(items).find(str(item))) is None:
        raise refusal(place, f"there is no item {show(item)}. {suggest(item, items)}")
    return found
