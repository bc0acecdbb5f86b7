"""Score given parameters on the search scenarios and on the hold-out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from optinv.engine.threads import thread_count
from optinv.errors import PolicyError, listing, show
from optinv.model.network import Model
from optinv.objectives import FILL_RATE_TOLERANCE
from optinv.outcomes import figures, holdout_outcomes, run_paths
from optinv.policies.space import Params
from optinv.problem import Problem
from optinv.provenance import settings_of, versions
from optinv.result import Figures, Simulation


def simulate(
    problem: Problem, params: Params | ArrayLike, *, threads: int | None = None
) -> Simulation:
    """Run `params`, such as `{"level": {"hub": 283, "shop": 299}}`, or a candidate."""
    candidate, threads = problem.to_candidate(params), thread_count(threads)
    names = problem.model.node_names
    scores = problem.evaluate(candidate, threads=threads)
    held_out = holdout_outcomes(problem, candidate, threads)
    if not np.isfinite(scores.cost[0] + (held_out.cost.sum() if held_out else 0)):
        raise PolicyError(
            f"The orders of {show(problem.policy.name)} grow without bound at these parameters; "
            "cap them with oi.minimum, or narrow the range."
        )
    search = replace(  # to the last bit as the optimisers saw them
        figures(run_paths(problem, candidate, [problem.scenarios], threads), names),
        cost=float(scores.cost[0]),
        holding_cost=float(scores.holding_cost[0]),
        fill_rate=max(0.0, float(scores.fill_rate[0])),
    )
    holdout = figures(held_out, names) if held_out else None
    notes = [
        *_misses(problem, search, "The search scenarios miss"),
        *(
            _misses(problem, holdout, "The hold-out misses")
            if holdout
            else [_no_holdout(problem.model)]
        ),
    ]
    return Simulation(
        model=problem.model.name,
        policy=problem.policy.name,
        objective=problem.objective.to_dict(),
        params=problem.to_params(candidate),
        value=float(scores.value[0]),
        search=search,
        holdout=holdout,
        notes=tuple(notes),
        settings={
            "policy": settings_of(problem.policy),
            "scenarios": len(problem.scenarios),
            "scenario_seed": problem.seed,
        },
        versions=dict(versions()),
    )


def _misses(problem: Problem, found: Figures, subject: str) -> Iterator[str]:
    starved = []
    for target in problem.targets:
        rate = found.fill_rate if target.node is None else found.nodes[target.node].fill_rate
        if rate is None or rate >= target.fill_rate - FILL_RATE_TOLERANCE:
            continue
        shortfall = _against(rate, target.fill_rate)
        if target.node is None:
            yield f"{subject} the target: the fill rate is {shortfall}."
        else:
            starved.append(f"{show(target.node)} ({shortfall})")
    if starved:
        yield f"{subject} the min_fill_rate of {listing(starved, most=5)}."


def _against(rate: float, target: float) -> str:
    """Both as percentages, with as many decimals as it takes to tell them apart."""
    places = next((n for n in range(2, 8) if f"{rate:.{n}%}" != f"{target:.{n}%}"), 8)
    return f"{rate:.{places}%}, against {100 * target:.10g}%"


def _no_holdout(model: Model) -> str:
    remedy = "Give the demand a distribution, or set holdout above 0 under [scenarios]."
    if model.history and model.holdout_scenarios:
        remedy = "Set holdout, such as 0.25, under [demand] to hold the last periods out."
    return f"Nothing was held out, so these figures are no forecast for other demand. {remedy}"
