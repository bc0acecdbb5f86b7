"""Rank tuned policies on demand that no search saw, path against path."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from optinv.engine.threads import thread_count
from optinv.evaluation.measurement import Gauge, paired_difference
from optinv.evaluation.outcomes import Outcomes
from optinv.evaluation.problem import Problem
from optinv.results.result import Result

RANKING_COLUMNS = (
    *("rank", "policy", "optimizer", "basis", "feasible", "value", "cost", "fill_rate"),
    *("difference", "difference_low", "difference_high"),
    *("fill_rate_difference", "fill_rate_difference_low", "fill_rate_difference_high"),
)


def rank_policies(
    best: Mapping[str, Result], problems: Mapping[str, Problem], threads: int | None
) -> list[dict[str, Any]]:
    """A row for each policy, best first. Those that miss a target on the search set come last.

    The problems share their paths, so the noise that is common to two policies cancels in their
    difference. Without a hold-out the search set is used, and no interval is given: the policies
    were tuned on those very paths. Nor is there one on too short a history.
    """
    rows: list[dict[str, Any]] = []
    measured, values_of = {}, {}
    counted_by_all = max(problem.sample.window for problem in problems.values())
    for policy, result in best.items():
        problem = problems[policy]
        held_out = problem.holdout_sample
        candidate = problem.to_candidate(result.params)
        sample = held_out or replace(problem.sample, window=counted_by_all)
        measured[policy] = Gauge(problem, sample, thread_count(threads)).measure(candidate)
        formula = problem.aim.formula_on(sample)
        values_of[policy] = partial(Outcomes.terms, formula=formula, position=formula.root)
        outcomes = measured[policy].outcomes
        rows.append(
            {
                "policy": policy,
                "optimizer": result.optimizer,
                "basis": "holdout" if held_out else "search",
                "feasible": result.feasible,
                "value": outcomes.figures(formula)[0],
                "cost": float(outcomes.cost.mean()),
                "fill_rate": outcomes.fill_rate,
            }
        )
    sign = -1 if any(problem.objective.maximize for problem in problems.values()) else 1
    rows.sort(key=lambda row: (not row["feasible"], sign * row["value"]))
    for rank, row in enumerate(rows, 1):
        row["rank"] = rank
        pair = row["policy"], rows[0]["policy"]
        for name, terms in (
            ("difference", [values_of[policy] for policy in pair]),
            ("fill_rate_difference", [Outcomes.fill_rate_terms] * 2),
        ):
            mean, low, high = paired_difference([measured[policy] for policy in pair], terms)
            if row["basis"] != "holdout":
                low = high = math.nan
            row |= {name: mean, f"{name}_low": low, f"{name}_high": high}
        row["difference"] = row["value"] - rows[0]["value"]  # also where no terms give its error
    return [{column: row[column] for column in RANKING_COLUMNS} for row in rows]
