"""Whether an objective's own limits and the problem's constraints hold."""

from collections.abc import Iterator

import numpy as np

from optinv.arrays import Floats
from optinv.errors import listing
from optinv.evaluation.problem import Problem
from optinv.formatting import quantity
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.results.records import Figures, Finding, LimitFigure, warning


def limit_findings(search: Figures, holdout: Figures | None) -> Iterator[Finding]:
    if missed := _misses(search):
        yield warning("search_limit", f"The search scenarios miss a limit: {_told(missed)}.")
    if not holdout or not holdout.limits:
        return
    missed = _misses(holdout)
    if clear := {k: x for k, x in missed.items() if not any(map(x.admits, x.interval or ()))}:
        yield warning("limit", f"The hold-out misses a limit: {_told(clear)}.")
    elif missed:
        text = f"The hold-out is within chance of the limits: {_told(missed)}."
        yield Finding("limit", "neutral", text)
    else:
        yield Finding("limit", "neutral", "The hold-out keeps to the objective's limits.")


def constraint_findings(problem: Problem, candidate: Floats) -> Iterator[Finding]:
    if not problem.aim.rows.hold(candidate[np.newaxis])[0]:
        yield warning("constraints", "These parameters break the problem's constraints.")


def _misses(found: Figures) -> dict[str, LimitFigure]:
    def misses(limit: LimitFigure) -> bool:
        leeway = FILL_RATE_TOLERANCE * (abs(limit.bound) or 1.0)
        return not (limit.admits(limit.value - leeway) or limit.admits(limit.value + leeway))

    return {name: limit for name, limit in found.limits.items() if misses(limit)}


def _told(limits: dict[str, LimitFigure]) -> str:
    def told(name: str, limit: LimitFigure) -> str:
        ends = limit.value, limit.bound
        digits = next((n for n in range(4, 12) if len({quantity(x, n) for x in ends}) > 1), 12)
        value, bound = (quantity(x, digits) for x in ends)
        return f"{name} is {value}, against {limit.side.replace('_', ' ')} {bound}"

    return listing([told(*pair) for pair in limits.items()], most=3)
