"""Score given parameters: on the search scenarios, on the hold-out, and in steady operation."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.notices import collected_notices
from optinv.checks.user_code import place_of, returned_by
from optinv.dynamics import LINK_ORDER
from optinv.engine.threads import thread_count
from optinv.errors import PolicyError, refusal, show
from optinv.evaluation.findings import holdout as on_holdout
from optinv.evaluation.findings import networked
from optinv.evaluation.findings.demand import demand_findings
from optinv.evaluation.findings.limits import constraint_findings, limit_findings
from optinv.evaluation.findings.opening import steady_findings
from optinv.evaluation.findings.search import GIVEN
from optinv.evaluation.learning import learning_findings
from optinv.evaluation.measurement import figures_on
from optinv.evaluation.planner_figures import node_cover, timeline_of
from optinv.evaluation.problem import Problem
from optinv.model.cautions import cautions
from optinv.model.scenarios import Sample
from optinv.policies.space import Params
from optinv.results.provenance import plain, settings_of, versions
from optinv.results.records import Figures, Finding, warning
from optinv.results.result import Simulation

_A_PERIOD = re.compile(r"(?<= )period(?=s?[ .,:])")


def simulate(
    problem: Problem, params: Params | ArrayLike, *, threads: int | None = None
) -> Simulation:
    """Score given parameters: on the search scenarios, on the hold-out, and on a long run.

    Args:
        problem: The model, the policy, the objective and the scenarios.
        params: The policy's parameters by name and node, such as
            `{"level": {"hub": 283, "shop": 299}}`, where one number may stand for all nodes. Or a
            candidate: a row with a number for each of `problem.space.labels`. They need not be
            whole, nor within the search range.
        threads: The most threads to use. None stands for all cores.

    Raises:
        InputError: A parameter or a node is missing, a node is unknown, or a value cannot be used.
        PolicyError: The orders grow without bound at these parameters.
    """
    with collected_notices() as notices:
        candidate, threads = problem.to_candidate(params), thread_count(threads)
    model, scores = problem.model, problem.evaluate(candidate, threads=threads)
    if np.isfinite(scores.cost[0]) and not np.isfinite(scores.violation[0]):
        raise refusal(
            place_of(problem.objective.combine),
            f"The objective's value is {show(float(scores.value[0]))} at these parameters, or one "
            "of its limits is not finite; keep them all finite.",
        )
    held_out, long_run = problem.holdout_sample, problem.long_run_sample
    search = replace(  # to the last bit as the optimisers saw them
        (_finite_figures if held_out else reported_figures)(
            problem, candidate, problem.sample, threads
        ),
        cost=float(scores.cost[0]),
        holding_cost=float(scores.holding_cost[0]),
        fill_rate=max(0.0, float(scores.fill_rate[0])),
        value=float(scores.value[0]),
    )
    result = Simulation(
        model=model.name,
        policy=problem.policy.name,
        objective=problem.objective.to_dict(),
        params=problem.to_params(candidate),
        value=float(scores.value[0]),
        search=search,
        holdout=reported_figures(problem, candidate, held_out, threads) if held_out else None,
        steady=figures_on(problem, candidate, long_run, threads) if long_run else None,
        notes=(),
        settings={
            "policy": settings_of(problem.policy),
            "scenarios": len(problem.scenarios),
            "scenario_seed": problem.seed,
            "run": model.run,
            **({"demand": plain(model.demand)} if model.demand else {}),
            **({"constraints": plain(problem.aim.rows.matrix)} if problem.constraints else {}),
        },
        versions=dict(versions()),
        timeline=timeline_of(problem, held_out or problem.sample),
    )
    reported = held_out or problem.sample
    about_time = *_on_figures(problem, result, held_out), *learning_findings(problem.sample)
    return result.with_findings(
        [
            *(_in_real_time(each, model.period) for each in about_time),
            *limit_findings(result.search, result.holdout),
            *constraint_findings(problem, candidate),
            *_on_shares(problem),
            *networked.networked_findings(problem, candidate, result.params, reported, threads),
            *(
                Finding(
                    caution.kind, "warning" if caution.ignores_input else "neutral", caution.text
                )
                for caution in cautions(model)
            ),
            *(warning("input", notice) for notice in (*problem.notices, *notices)),
            GIVEN,
        ]
    )


def reported_figures(problem: Problem, candidate: Floats, sample: Sample, threads: int) -> Figures:
    """Those that a result leads with. A model in real time also gets a planner's."""
    figures = _finite_figures(problem, candidate, sample, threads)
    added = node_cover(problem, candidate, sample, threads)
    nodes = {name: replace(node, **added.get(name, {})) for name, node in figures.nodes.items()}
    return replace(figures, nodes=nodes)


def _finite_figures(problem: Problem, candidate: Floats, sample: Sample, threads: int) -> Figures:
    if (found := figures_on(problem, candidate, sample, threads)) is None:
        raise PolicyError(
            f"The orders of {show(problem.policy.name)} grow without bound at these parameters; "
            "cap them with oi.minimum, or narrow the range."
        )
    return found


def _in_real_time(finding: Finding, period: str | None) -> Finding:
    """With weeks, say, in place of periods."""
    return replace(finding, text=_A_PERIOD.sub(period, finding.text)) if period else finding


def _on_shares(problem: Problem) -> Iterator[Finding]:
    if LINK_ORDER in problem.program.names and len(problem.model.links) > len(problem.model.nodes):
        text = (
            f"{show(problem.policy.name)} says itself how much to order from each supplier, so the "
            "links' shares do not bind it."
        )
        yield Finding("shares", "neutral", text)


def _on_figures(problem: Problem, result: Simulation, held_out: Sample | None) -> list[Finding]:
    targets, reported = problem.targets, result.holdout or result.search
    with returned_by(problem.policy.follows_demand, PolicyError):
        follows = bool(problem.policy.follows_demand(result.params))
    # Lap after lap of a history is no test of a rule that reads its course.
    is_lapped = follows and problem.model.history and not problem.sample.is_steady
    lasting = steady_findings(held_out or problem.sample, reported, result.steady, targets)
    basis = on_holdout.basis_findings(problem.sample, held_out, result.holdout)
    doubts = [
        *on_holdout.no_search_demand(result.search, follows=follows),
        *(() if is_lapped else lasting),
        *demand_findings(problem.sample, held_out, follows=follows),
    ]
    is_sound = all(f.tone == "good" for f in basis) and all(f.tone != "warning" for f in doubts)
    return [
        *on_holdout.misses(targets, result.search, held_out=False),
        *(on_holdout.target_findings(targets, result.holdout, is_sound) if result.holdout else ()),
        *basis,
        *doubts,
    ]
