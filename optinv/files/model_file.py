"""Read a model file."""

import csv
import os
import tomllib
from pathlib import Path
from typing import Any

from optinv.model.distributions import DISTRIBUTIONS, Gamma
from optinv.model.history import History
from optinv.model.network import Model
from optinv.model.parts import Link, Node
from optinv.objectives import OBJECTIVES


def load_model(path: str | os.PathLike[str], *, item: str | None = None) -> Model:
    """The model in a TOML file. `item` picks one item of a demand table that has several."""
    path = Path(path)
    settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    settings.pop("format", None)
    nodes = [_node(entry) for entry in _entries(path, settings.pop("nodes"))]
    links = [
        Link(entry.pop("from"), entry.pop("to"), **entry)
        for entry in _entries(path, settings.pop("links"))
    ]
    for key, count in settings.pop("scenarios", {}).items():
        settings[f"{key}_scenarios"] = count
    if objective := settings.pop("objective", None):
        settings["objective"] = OBJECTIVES[objective.pop("kind", "service")](**objective)
    if demand := settings.pop("demand", None):
        settings["history"] = _history(path.parent / demand.pop("file"), item, demand)
    return Model(nodes=nodes, links=links, **{"name": path.stem, **settings})


def _entries(path: Path, entries: Any) -> Any:
    if not isinstance(entries, str):
        return entries
    with (path.parent / entries).open(encoding="utf-8-sig") as file:
        return [
            {k: v if k in ("name", "from", "to") else float(v) for k, v in row.items() if v}
            for row in csv.DictReader(file)
        ]


def _node(entry: dict[str, Any]) -> Node:
    if "demand_mean" in entry:
        entry["demand"] = Gamma.from_moments(entry.pop("demand_mean"), entry.pop("demand_sd"))
    elif demand := entry.get("demand"):
        family = DISTRIBUTIONS[demand.pop("distribution")]
        by_moments = family is Gamma and "mean" in demand
        entry["demand"] = (Gamma.from_moments if by_moments else family)(**demand)
    return Node(**entry)


def _history(path: Path, item: str | None, settings: dict[str, Any]) -> History:
    import pandas as pd

    table = pd.read_csv(path)
    if "item" in table:
        table = table[table.pop("item") == item]
    paths = table.pop("scenario").nunique() if "scenario" in table else 1
    table = table.iloc[:, 1:]
    return History(table.to_numpy().reshape(paths, -1, table.shape[1]), list(table), **settings)
