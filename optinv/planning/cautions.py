"""Reasons to look twice at today's orders."""

from collections.abc import Iterator, Sequence

import numpy as np

from optinv.errors import listing, show
from optinv.evaluation.findings.demand import periods_since_sales_stopped
from optinv.evaluation.problem import Problem
from optinv.formatting import counted, quantity
from optinv.model.demand.history import History
from optinv.model.network import Model
from optinv.planning.stock import Stock
from optinv.program.values import TOLERANCE

# A last period that sells under this share of the least of so many before it may be unfinished.
_SUSPECT_SHARE, _RECENT = 0.5, 12


def cautions(
    problem: Problem, today: int, stock: Sequence[Stock], ordered: Sequence[float]
) -> Iterator[str]:
    """`ordered` goes by link."""
    model = problem.model
    if history := model.history:
        yield from _of_the_history(model.name, history, today, is_ordered=any(ordered))
        given = history.forecast if "given_weight" in problem.space.columns else None
        if given is not None and np.isnan(given[0, today:]).all():
            yield (
                f"{model.name}: no forecast is given from today on, so the policy's own stands "
                "alone. Add rows for the future, with a forecast and an empty quantity."
            )
    yield from _of_the_terms(model, today, ordered)
    asked = dict.fromkeys(model.node_names, 0.0)
    for link, amount in zip(model.links, ordered, strict=True):
        asked[link.supplier] = asked.get(link.supplier, 0.0) + amount
    pairs = zip(model.node_names, stock, strict=True)
    if short := [show(k) for k, s in pairs if asked[k] > s.on_hand + s.all_on_order + TOLERANCE]:
        yield (
            f"{model.name}: more is asked of {listing(short, most=3)} than is on hand and on order "
            "there, so not all of it can be shipped today."
        )


def _of_the_history(name: str, history: History, today: int, *, is_ordered: bool) -> Iterator[str]:
    if history.paths > 1:
        yield f"The history has {history.paths:,} scenarios; the first is taken as the past."
    sold = history.values[0, :today].sum(axis=1)
    if (idle := periods_since_sales_stopped(sold > 0) if today else 0) and is_ordered:
        yield (
            f"{name}: there were no sales in the last {counted(idle, 'period')}, and still there "
            "are orders. Strike them if the item has ended. If those rows are the future, leave "
            "their quantity empty, not 0."
        )
    elif today > _RECENT and sold[-1] < _SUSPECT_SHARE * sold[-1 - _RECENT : -1].min():
        yield (
            f"{name}: the last period sold {quantity(sold[-1])}, far less than any of the "
            f"{_RECENT} before it. If it is not over yet, take its rows out of the table."
        )


def _of_the_terms(model: Model, today: int, ordered: Sequence[float]) -> Iterator[str]:
    idle = [
        show(node.name)
        for node in model.nodes
        if today < node.review_offset or (today - node.review_offset) % node.review_period
    ]
    if idle:
        yield (
            f"Today is period {today:,}, counted from 0, which is no review period of "
            f"{listing(idle, most=3)}, so nothing is ordered there. If it is one, set "
            "review_offset."
        )
    cut = [
        f"{show(link.name)} from {quantity(wanted)} to {quantity(link.capacity)}"
        for link, wanted in zip(model.links, ordered, strict=True)
        if link.capacity is not None and wanted > link.capacity + TOLERANCE
    ]
    if cut:
        yield f"Capacities cut the orders on {listing(cut, most=3)}."
