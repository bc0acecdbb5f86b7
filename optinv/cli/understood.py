"""What was understood of a model file, as plain data."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from optinv.evaluation.problem import Problem
from optinv.files.models.model_file import ModelFile
from optinv.model.cautions import cautions
from optinv.model.closed_forms import search_space_size
from optinv.model.network import Model
from optinv.model.scenarios import holdout_paths, search_sample
from optinv.model.steady import Window
from optinv.policies.base_stock import BaseStock
from optinv.policies.contract import search_space
from optinv.policies.networked_base_stock import NetworkedBaseStock
from optinv.results.provenance import settings_of
from optinv.results.result import RESULT_FORMAT


def understood(
    file: ModelFile, model: Model, items: Iterable[Model] | None, scenarios: int | None, seed: int
) -> dict[str, Any]:
    """With many `items`, `model` is their network: demand is added up, and there are no levels."""
    totals: dict[str, float] = {}
    for each in [model] if items is None else items:
        if history := each.history:
            for node, total in zip(history.nodes, history.values.sum(axis=(0, 1)), strict=True):
                totals[node] = totals.get(node, 0.0) + float(total)
    window = Window(model.warmup, model.periods - model.warmup)
    if model.run == "steady":
        window = search_sample(model, seed, 1).window
    document = {
        "format": RESULT_FORMAT,
        "model": model.name,
        "files": [str(path) for path in file.inputs],
        "notes": list(file.notes),
        "items": list(file.items),
        "notices": [*model.notices, *file.asides, *(caution.text for caution in cautions(model))],
        "period": model.period,
        "run": model.run,
        "periods": window.periods,
        "warmup": window.warmup,
        "rationing": model.rationing,
        "unmet_demand": model.unmet_demand,
        "unmet_requests": model.unmet_requests,
        "demand": model.demand and settings_of(model.demand),
        "objective": model.objective.to_dict(),
        "sources": list(model.sources),
        "nodes": [asdict(n) | {"demand": n.demand and n.demand.to_dict()} for n in model.nodes],
        "links": [_link(asdict(link)) for link in model.links],
        "history": _history(model, totals),
    }
    return document | _search(model if items is None else None, scenarios, seed)


def _link(fields: dict[str, Any]) -> dict[str, Any]:
    return {"from": fields.pop("supplier"), "to": fields.pop("customer"), **fields}


def _history(model: Model, totals: dict[str, float]) -> dict[str, Any] | None:
    if (history := model.history) is None:
        return None
    return {
        "sampling": history.sampling,
        "periods": history.periods,
        "held_out": history.used_periods(model.periods) - history.searched_periods(model.periods),
        "held_out_paths": history.paths - history.searched_paths,
        "first": history.labels[0] if history.labels else None,
        "last": history.labels[-1] if history.labels else None,
        "totals": totals,
    }


def _search(model: Model | None, scenarios: int | None, seed: int) -> dict[str, Any]:
    if model is None:
        return dict.fromkeys(("scenarios", "full_service_levels", "search_space_log10"))
    classical = Problem(model, BaseStock(), scenarios=scenarios, seed=seed)
    spaces = {"cbs": classical.space, "nbs": search_space(NetworkedBaseStock(), classical.setting)}
    return {
        "scenarios": {"search": len(classical.scenarios), "holdout": holdout_paths(model)},
        "full_service_levels": {
            policy: dict(
                zip(model.node_names, space.reference.astype(np.int64).tolist(), strict=True)
            )
            for policy, space in spaces.items()
        },
        # The size itself can have more digits than a JSON reader takes.
        "search_space_log10": {
            policy: math.log10(search_space_size(space.upper)) for policy, space in spaces.items()
        },
    }
