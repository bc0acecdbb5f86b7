"""How far a tuned policy is from the best of any form."""

import math
from dataclasses import replace
from operator import attrgetter

from optinv.engine.threads import thread_count
from optinv.evaluation.measurement import Gauge, paired_difference
from optinv.evaluation.problem import Problem
from optinv.exact.long_run.optimum import OptimalPolicy
from optinv.objectives import Cost
from optinv.results.records import Answer

_PATHS = 256


def distance(
    best: OptimalPolicy, problem: Problem, result: Answer, threads: int | None
) -> dict[str, float | None]:
    """Its further cost in steady operation as a share of the least, with a 95% interval.

    Both run on the same long paths, so that the luck of those cancels.
    """
    pair = []
    optimal = Problem(problem.model, best.policy, Cost(), scenarios=1, seed=problem.seed)
    for each, params in (problem, result.params), (optimal, best.params):
        sample = each.long_run_sample
        assert sample is not None
        sample = replace(sample, count=_PATHS)
        pair.append(Gauge(each, sample, thread_count(threads)).measure(each.to_candidate(params)))
    least = best.cost * pair[0].outcomes.periods or math.nan
    shares = (more / least for more in paired_difference(pair, [attrgetter("cost")] * 2))
    names = "above", "above_low", "above_high"
    return {name: x if math.isfinite(x) else None for name, x in zip(names, shares, strict=True)}
