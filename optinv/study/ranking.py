"""Rank tuned policies on demand that no search saw, path against path."""

import math
from collections.abc import Mapping
from typing import Any

from optinv.arrays import Floats
from optinv.engine.threads import thread_count
from optinv.objectives import Fitness
from optinv.outcomes import Outcomes, holdout_outcomes, mean_interval, run_paths
from optinv.problem import Problem
from optinv.result import Result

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
    were tuned on those very paths.
    """
    rows: list[dict[str, Any]] = []
    terms = {}
    for policy, result in best.items():
        problem, count = problems[policy], thread_count(threads)
        candidate = problem.to_candidate(result.params)
        held_out = holdout_outcomes(problem, candidate, count)
        outcomes = held_out or run_paths(problem, candidate, [problem.scenarios], count)
        values = _value_terms(problem, outcomes, result.search.periods)
        terms[policy] = {"difference": values, "fill_rate_difference": outcomes.fill_rate_terms()}
        rows.append(
            {
                "policy": policy,
                "optimizer": result.optimizer,
                "basis": "holdout" if held_out else "search",
                "feasible": result.feasible,
                "value": float(values.mean()),
                "cost": float(outcomes.cost.mean()),
                "fill_rate": outcomes.fill_rate,
            }
        )
    sign = -1 if any(problem.objective.maximize for problem in problems.values()) else 1
    rows.sort(key=lambda row: (not row["feasible"], sign * row["value"]))
    for rank, row in enumerate(rows, 1):
        row["rank"] = rank
        for name, leading in terms[rows[0]["policy"]].items():
            paired = terms[row["policy"]][name] - leading
            has_interval = len(paired) > 1 and row["basis"] == "holdout"
            low, high = mean_interval(paired) if has_interval else (math.nan, math.nan)
            row |= {name: float(paired.mean()), f"{name}_low": low, f"{name}_high": high}
    return [{column: row[column] for column in RANKING_COLUMNS} for row in rows]


def _value_terms(problem: Problem, outcomes: Outcomes, search_periods: int) -> Floats:
    """One number a path, whose mean is the objective and whose spread is its error."""
    if not isinstance(objective := problem.objective, Fitness):
        return outcomes.cost
    holding = outcomes.holding_cost * (search_periods / outcomes.periods)  # as long as HC₀'s run
    by_path = {"holding_cost": holding, "fill_rate": outcomes.fill_rate_terms()}
    means = {name: terms.mean() for name, terms in by_path.items()}
    point = means["holding_cost"], problem.reference_cost, means["fill_rate"]
    values: Floats = objective.value(*point) + 0 * holding
    for name, slope in objective.slopes(*point).items():  # the delta method
        values += slope * (by_path[name] - means[name])
    return values
