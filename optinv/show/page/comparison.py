"""The pages for several runs on one model: a comparison, and a frontier."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from statistics import median
from typing import Any

from optinv.errors import listing
from optinv.formatting import counted, exact_percent, percent, quantity
from optinv.objectives import words_for
from optinv.results import account
from optinv.results.account import reported
from optinv.results.result import Result, shown_gap
from optinv.show.page import common
from optinv.show.page import result as result_page
from optinv.show.page.blocks import Block, Check, Page, Picture, Section, Table, Tile
from optinv.show.page.common import value_text
from optinv.show.plots.convergence import plot_convergence
from optinv.show.plots.runs import plot_comparison, plot_frontier
from optinv.study.comparison import Comparison
from optinv.study.rows import flat_params
from optinv.study.tradeoff import Frontier

_NOTICEABLE_SERVICE = 0.001


def comparison_page(comparison: Comparison) -> Page:
    kind, results = "Comparison of policies and optimisers", comparison.results
    if not results:
        return _empty_page(kind, comparison)
    ranking = comparison.ranking().to_dict("records")
    best = comparison.best()[ranking[0]["policy"]]
    problem = comparison.problems[best.policy]
    leader = f"{best.policy}, tuned by {best.optimizer}"
    basis = "the hold-out" if best.holdout else "the search scenarios"
    side_by_side: list[Block] = [
        Picture(partial(plot_comparison, comparison), f"A dot for each seed, on {basis}."),
        Table(_optimizer_rows(results), "The optimisers, on the search scenarios", words=2),
    ]
    if len(ranking) > 1:
        side_by_side.insert(0, Table(_ranking_rows(ranking, best), f"The policies, on {basis}"))
    stock = result_page.stock_section(best, problem)
    progress = "A line for each seed, scored on the search scenarios: progress, and no forecast."
    curves = Picture(partial(plot_convergence, comparison, against="seconds"), progress)
    columns = comparison.best()
    levels = result_page.levels_section(best, f"Levels and service by node: {leader}")
    others = [_levels_table(columns, "Each policy's best levels")] * (len(columns) > 1)
    return Page(
        kind=kind,
        title=best.model,
        answer=_ranking_answer(ranking, best) if len(ranking) > 1 else _race_answer(results, best),
        tiles=[Tile("Leader", best.policy, f"tuned by {best.optimizer}"), *result_page.tiles(best)],
        checks=[
            *common.checks_of_runs((policy, run.findings) for policy, run in columns.items()),
            *_lead_checks(ranking, columns.values()),
            common.proof_check(list(columns.values()), "policies"),
            *[common.INTERRUPTED] * comparison.interrupted,
        ],
        sections=[
            Section("Side by side", side_by_side),
            result_page.network_section(problem.model, best, f"The levels are those of {leader}."),
            Section(levels.title, [*levels.blocks, *others]),
            stock,
            Section("How the searches went", [curves]),
        ],
        about={
            "Policies": listing([common.policy_name(policy) for policy in comparison.problems]),
            "Objective": account.objective_text(best.objective),
            "Seeds": listing(sorted({result.seed for result in results})),
            **common.about(best, problem.model),
        },
    )


def frontier_page(frontier: Frontier) -> Page:
    kind, results = "What service costs", frontier.results
    if not results:
        return _empty_page(kind, frontier)
    first, model = results[0], next(iter(frontier.problems.values())).model
    curves = defaultdict(list)
    for result in results:
        curves[result.policy].append(result)
    basis = "the hold-out" if first.holdout else "the search scenarios"
    caption = (
        f"Each point is a set of levels, tuned to one target and scored on {basis}. A run is "
        f"{counted(reported(first).periods, account.period_of(first))}."
    )
    levels = [
        _levels_table({exact_percent(_target(r)): r for r in points}, f"Levels under {policy}")
        for policy, points in curves.items()
    ]
    tables = [Table(_point_rows(curves[p]), f"Under {common.policy_name(p)}") for p in curves]
    curve = Picture(partial(plot_frontier, frontier), caption)
    return Page(
        kind=kind,
        title=first.model,
        answer=_frontier_answer(results),
        checks=[
            *common.checks_of_runs(
                (f"{run.policy} at {exact_percent(_target(run))}", run.findings) for run in results
            ),
            common.proof_check(results, "points"),
            *[common.INTERRUPTED] * frontier.interrupted,
        ],
        sections=[
            Section("Cost against fill rate", [curve, *tables]),
            Section("The levels for each target", levels),
            result_page.network_section(model, None),
        ],
        about={
            "Policies": listing([common.policy_name(policy) for policy in curves]),
            "Optimiser": f"{first.optimizer}, seed {first.seed}",
            **common.about(first, model),
        },
    )


def _empty_page(kind: str, outcome: Comparison | Frontier) -> Page:
    title = next(iter(outcome.problems.values())).model.name
    return Page(kind=kind, title=title, answer="No run finished.", checks=[common.INTERRUPTED])


def _demand(result: Result) -> str:
    return "demand that no search saw" if result.holdout else "the demand that was searched on"


def _ranking_answer(ranking: Sequence[Mapping[str, Any]], best: Result) -> str:
    first, second = ranking[:2]
    if not account.has_demand(reported(best)):
        return account.answer(best)
    if not first["feasible"]:
        return "No policy was found to meet the target."
    if not second["feasible"]:
        return f"Only {first['policy']} was found to meet the target. {account.answer(best)}"
    target = best.objective.get("fill_rate")
    rates = (percent(row["fill_rate"], target) for row in (first, second))
    lead = percent(abs(second["difference"]) / (abs(second["value"]) or 1.0))
    claim = f"costs {lead} less than"
    if (kind := words_for(best.objective)).value_name != "cost":
        claim = f"has a {kind.value_name} {lead} {'above' if kind.maximize else 'below'} that of"
    if not second["difference"]:
        claim = "does as well as"
    return "On {}, {} {} {}, and serves {} against {}.".format(
        _demand(best), first["policy"], claim, second["policy"], *rates
    )


def _race_answer(results: Sequence[Result], best: Result) -> str:
    tied = [r for r in results if r.feasible and math.isclose(r.value, best.value, rel_tol=1e-9)]
    names = listing(common.distinct(result.optimizer for result in tied))
    return f"{account.answer(best)} They were found by {names}." if tied else account.answer(best)


def _lead_checks(ranking: Sequence[Mapping[str, Any]], best: Iterable[Result]) -> Iterator[Check]:
    if len(ranking) < 2 or not ranking[1]["feasible"] or ranking[1]["basis"] != "holdout":
        return
    second = ranking[1]
    low, high = second["difference_low"], second["difference_high"]
    text = (
        f"On the same scenarios, {second['policy']} differs from the leader by "
        f"{quantity(second['difference'])} a run (95% interval {quantity(low)} to "
        f"{quantity(high)})."
    )
    if math.isnan(low):
        yield Check("neutral", "A lead without an interval", "The hold-out is too small for one.")
    elif low <= 0 <= high:
        yield Check("warning", "Too close to call", text)
    elif second["fill_rate_difference"] > _NOTICEABLE_SERVICE:
        yield Check("neutral", "A clear lead, at less service", f"{text} But it serves more.")
    elif any(finding.kind == "steady" for run in best for finding in run.findings):
        yield Check("neutral", "A lead that may not last", f"{text} Steady operation differs.")
    else:
        yield Check("good", "A clear lead", text)


def _ranking_rows(ranking: Sequence[Mapping[str, Any]], best: Result) -> list[list[str]]:
    rows = [["Policy", account.value_title(best.objective), "Fill rate", "Against the leader"]]
    for row in ranking:
        behind = f"{'+' * (row['difference'] > 0)}{quantity(row['difference'])}"
        if not math.isnan(row["difference_low"]):
            behind += f" ({quantity(row['difference_low'])} to {quantity(row['difference_high'])})"
        name = common.policy_name(row["policy"]) + ": target not met" * (not row["feasible"])
        rate = percent(row["fill_rate"], best.objective.get("fill_rate"))
        rows.append([name, value_text(row["value"]), rate, behind if row["rank"] > 1 else "–"])
    return rows


def _optimizer_rows(results: Sequence[Result]) -> list[list[str]]:
    groups = defaultdict(list)
    for result in results:
        groups[result.policy, result.optimizer].append(result)
    kind = words_for(results[0].objective)
    measure = kind.value_name
    header = [f"Best {measure}", f"Worst {measure}", "Best gap", "Met the target", "Median seconds"]
    rows = [["Policy", "Optimiser", *header]]
    for names, runs in groups.items():
        values = sorted((run.value for run in runs if run.feasible), reverse=kind.maximize)
        gap = shown_gap(min((run.gap for run in runs if run.gap is not None), default=None))
        ends = map(value_text, (values[0], values[-1]) if values else (None, None))
        seconds = quantity(median(run.seconds for run in runs))
        rows.append([*names, *ends, percent(gap), f"{len(values)} of {len(runs)}", seconds])
    return rows


def _levels_table(columns: Mapping[str, Result], title: str) -> Table:
    flat = [flat_params(result.params) for result in columns.values()]
    labels = common.distinct(label for params in flat for label in params)
    rows = [[label, *(quantity(params.get(label)) for params in flat)] for label in labels]
    return Table([["Parameter", *columns], *rows], title, folded=len(columns) * len(rows) > 30)


def _target(result: Result) -> float:
    return float(result.objective["fill_rate"])


def _frontier_answer(results: Sequence[Result]) -> str:
    if not (met := [result for result in results if result.feasible]):
        return "No levels were found that meet any of the targets."
    top = min(met, key=lambda result: (-_target(result), reported(result).cost))
    bottom = min((result for result in met if result.policy == top.policy), key=_target)
    (low, cheap), (high, dear) = (
        (percent(found.fill_rate), quantity(found.cost / found.periods))
        for found in map(reported, (bottom, top))
    )
    policy, period = top.policy, account.period_of(top)
    if any(result.policy != policy for result in results):
        policy += ", the cheapest policy there"
    if bottom is top:
        return f"On {_demand(top)}, serving {high} costs {dear} a {period} under {policy}."
    return (
        f"On {_demand(top)}, serving {low} costs {cheap} a {period} and serving {high} costs "
        f"{dear} under {policy}."
    )


def _point_rows(results: Sequence[Result]) -> list[list[str]]:
    rows = [["Target", "Fill rate", f"Cost a {account.period_of(results[0])}", "Standing"]]
    for result in results:
        found, target = reported(result), _target(result)
        figures = percent(found.fill_rate, target), quantity(found.cost / found.periods)
        rows.append([exact_percent(target), *figures, account.standing(result)])
    return rows
