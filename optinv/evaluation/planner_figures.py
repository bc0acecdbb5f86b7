"""What a planner asks of an answer: when it was tested, its cover, and its safety stock."""

from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.evaluation.findings.demand import stage_of
from optinv.evaluation.problem import Problem
from optinv.model.scenarios import Sample
from optinv.results.records import Timeline

# Past this, one more compilation would take seconds.
_MOST_INSTRUCTIONS = 5000
_MOST_PATHS, _MOST_CELLS = 64, 4_000_000

_NAMES = "arrivals", "sales", "stock", "backlog", "shipment"


def timeline_of(problem: Problem, reported: Sample) -> Timeline | None:
    """None for a model with neither a history nor a known period."""
    model, history = problem.model, problem.model.history
    if not history:
        return Timeline(model.period) if model.period else None
    recorded = reported.recorded
    if not (reported.block_length or reported.is_steady):
        recorded = range(reported.window.warmup, reported.window.periods)
    labels = history.labels or range(1, history.periods + 1)
    first, last = (str(labels[period]) for period in (recorded[0], recorded[-1]))
    is_unseen = not reported.rests_on_the_same(problem.sample)
    return Timeline(model.period, first, last, stage_of(problem.sample), is_unseen)


def node_cover(
    problem: Problem, candidate: Floats, sample: Sample, threads: int
) -> dict[str, dict[str, Any]]:
    """Each node's cover and safety stock, from the first of the scenarios; or nothing."""
    model, count = problem.model, len(problem.model.nodes)
    cells = sample.window.periods * (len(_NAMES) * count + len(model.links))
    is_large = len(problem.program.instructions) > _MOST_INSTRUCTIONS or cells > _MOST_CELLS
    if is_large or not (model.history or model.period):
        return {}
    paths = sample.first(min(_MOST_PATHS, _MOST_CELLS // cells)).draw()
    values = problem.simulator(*_NAMES, on=sample).by_period(candidate, paths, threads)
    arrivals, sales, stock, backlog, shipped = np.split(values, count * np.arange(1, 5), axis=2)
    outflow = sales[:, paths.warmup :].mean(axis=(0, 1))
    for link, goods in zip(model.links, shipped[:, paths.warmup :].mean(axis=(0, 1)), strict=True):
        if link.supplier in model.node_index:
            outflow[model.node_index[link.supplier]] += goods
    first = max(1, paths.warmup)
    is_delivered = arrivals[:, first:] > 1e-9
    left = ((stock - backlog)[:, first - 1 : -1] * is_delivered).sum(axis=(0, 1))
    held, deliveries = stock[:, paths.warmup :].mean(axis=(0, 1)), is_delivered.sum(axis=(0, 1))
    return {
        name: {
            "cover": float(held[i] / outflow[i]) if outflow[i] > 1e-9 else None,
            "safety_stock": float(min(held[i], left[i] / deliveries[i])) if deliveries[i] else None,
        }
        for i, name in enumerate(model.node_names)
    }
