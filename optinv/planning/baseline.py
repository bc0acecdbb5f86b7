"""Today's levels against the tuned ones, on the same demand."""

import math
from dataclasses import replace
from operator import attrgetter
from typing import TypeVar

from numpy.typing import ArrayLike

from optinv.checks.validation import instance_of
from optinv.engine.threads import thread_count
from optinv.errors import show
from optinv.evaluation.measurement import Gauge, paired_difference
from optinv.evaluation.outcomes import Outcomes
from optinv.evaluation.problem import Problem
from optinv.evaluation.simulation import reported_figures
from optinv.formatting import percent, quantity
from optinv.policies.contract import Policy
from optinv.policies.space import Params
from optinv.results.account import has_demand, period_of, reported
from optinv.results.records import Baseline, Finding, Tone
from optinv.results.result import Simulation, require_same_policy

_Scored = TypeVar("_Scored", bound=Simulation)

# A fill rate that falls by less than this is no price worth a word.
_MATERIAL_LOSS = 0.005


def with_baseline(
    result: _Scored,
    problem: Problem,
    params: Params | ArrayLike,
    policy: Policy | None = None,
    *,
    threads: int | None = None,
) -> _Scored:
    """The result with a `baseline`: what it saves over the parameters that are in use today.

    Both run on the hold-out, path by path, so that what they share of chance cancels.

    Args:
        result: What `optimize` or `simulate` returned.
        problem: The problem that gave it.
        params: Today's parameters, as for `simulate`.
        policy: The rule that they are used with. None stands for the problem's own.
        threads: The most threads to use. None stands for all cores.

    Raises:
        InputError: The parameters do not suit the policy.
    """
    instance_of(Simulation, "the result of simulate or optimize").require("result", result)
    instance_of(Problem, "the Problem that gave the result").require("problem", problem)
    require_same_policy(result, problem.policy.name)
    threads, today = thread_count(threads), problem.with_policy(policy) if policy else problem
    old, new = today.to_candidate(params), problem.to_candidate(result.scored_params)
    window = problem.sample.window
    old_sample, new_sample = (
        each.holdout_sample or replace(each.sample, window=window) for each in (today, problem)
    )
    pair = [
        Gauge(today, old_sample, threads).measure(old),
        Gauge(problem, new_sample, threads).measure(new),
    ]
    figures = reported_figures(today, old, old_sample, threads)
    saving, *ends = (x / figures.periods for x in paired_difference(pair, [attrgetter("cost")] * 2))
    gain, *gain_ends = paired_difference(pair[::-1], [Outcomes.fill_rate_terms] * 2)
    is_told = result.holdout is not None and math.isfinite(ends[0])
    baseline = Baseline(
        policy=today.policy.name,
        params=today.to_params(old),
        figures=figures,
        saving=saving,
        saving_interval=(ends[0], ends[1]) if is_told else None,
        fill_rate_gain=gain,
        fill_rate_gain_interval=(gain_ends[0], gain_ends[1]) if is_told else None,
    )
    others = [finding for finding in result.findings if finding.kind != "baseline"]
    result = replace(result, baseline=baseline)
    return result.with_findings([_finding(result, baseline), *others])


def _finding(result: Simulation, baseline: Baseline) -> Finding:
    saving, ends, figures = baseline.saving, baseline.saving_interval, baseline.figures
    today = figures.cost / figures.periods
    share = f", or {percent(abs(saving) / today)}" if today else ""
    text = (
        f"Against today's levels under {show(baseline.policy)}, these "
        f"{'save' if saving >= 0 else 'cost a further'} {quantity(abs(saving))} a "
        f"{period_of(result)}{share}"
    )
    if ends:
        text += f" (95% interval of the saving: {quantity(ends[0])} to {quantity(ends[1])})"
    if has_demand(figures):
        rates = percent(figures.fill_rate), percent(reported(result).fill_rate)
        text += ". The fill rate goes from {} to {}".format(*rates)
    gain = baseline.fill_rate_gain * (result.objective["kind"] != "cost")  # which has it priced in
    is_traded = saving * gain < 0 and abs(gain) > _MATERIAL_LOSS
    tone: Tone = "neutral"
    if result.holdout is None:
        text += ". That is on the searched demand, which flatters tuned levels"
    elif ends and not is_traded and (ends[0] > 0 or ends[1] < 0):
        tone = "good" if saving > 0 else "warning"
    elif ends and ends[0] <= 0 <= ends[1] and saving:
        text += ". The change in cost may be chance"
    if baseline.policy == "nbs":
        text += '. If your system orders each node up to its own level, today\'s policy is "cbs"'
    return Finding("baseline", tone, f"{text}.")
