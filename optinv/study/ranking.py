"""Rank tuned policies on demand that no search saw, path against path."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from optinv.arrays import Floats
from optinv.engine.threads import thread_count
from optinv.evaluation.measurement import Gauge, Measurement
from optinv.evaluation.outcomes import Outcomes
from optinv.evaluation.problem import Problem
from optinv.model.scenarios import holdout_sample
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
    for policy, result in best.items():
        problem = problems[policy]
        held_out = holdout_sample(problem.model, problem.seed)
        candidate, sample = problem.to_candidate(result.params), held_out or problem.sample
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
            mean, low, high = _paired([measured[policy] for policy in pair], terms)
            if row["basis"] != "holdout":
                low = high = math.nan
            row |= {name: mean, f"{name}_low": low, f"{name}_high": high}
        row["difference"] = row["value"] - rows[0]["value"]  # also where no terms give its error
    return [{column: row[column] for column in RANKING_COLUMNS} for row in rows]


def _paired(
    pair: list[Measurement], terms: Sequence[Callable[[Outcomes], Floats]]
) -> tuple[float, float, float]:
    """The first less the second, and its 95% interval."""

    def difference(one: Outcomes, other: Outcomes) -> Floats:
        return terms[0](one) - terms[1](other)

    first, second = pair
    means = [float(paired.mean()) for paired in map(difference, first.centres, second.centres)]
    if first.evidence is None or second.evidence is None:
        return means[0], math.nan, math.nan
    reach = first.evidence.reach(difference(first.spread, second.spread))
    return means[0], min(means) - reach, max(means) + reach
