"""Many runs, a row each: a comparison, a trade-off curve, many items, or a study."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from optinv.errors import listing
from optinv.evaluation.findings.summary import summarised
from optinv.formatting import counted, exact_percent
from optinv.objectives import words_for
from optinv.results.account import (
    array_parameters,
    baseline_policies,
    link_parameters,
    objective_text,
    period_of,
    sample_size,
    saving_of_all,
    served_share,
    value_name,
)
from optinv.results.attention import IN_ORDER, grouped
from optinv.results.result import Result, shown_gap
from optinv.show.terminal import wording
from optinv.show.terminal.layout import Block, Facts, Heading, Table
from optinv.show.terminal.result import clairvoyant_facts, finding_facts, optimal_facts
from optinv.show.terminal.wording import amounts, percent

if TYPE_CHECKING:
    import pandas as pd

    from optinv.study.comparison import Comparison
    from optinv.study.runner import Tally
    from optinv.study.tradeoff import Frontier

Columns: TypeAlias = dict[str | tuple[str, ...], Sequence[str]]

_CUT_SHORT = "Interrupted: these are only the runs so far."


def comparison_page(
    comparison: Comparison,
    rest: str,
    clairvoyant_bound: float | None = None,
    optimal: Mapping[str, Any] | None = None,
) -> Iterator[Block]:
    runs = comparison.results
    yield Heading(f"{runs[0].model}: {objective_text(runs[0].objective)}")
    yield _side_by_side(comparison.levels(), rest)
    labels: Columns = {"policy": [r.policy for r in runs], "optimiser": [r.optimizer for r in runs]}
    if len({run.seed for run in runs}) > 1:
        labels["seed"] = [str(run.seed) for run in runs]
    search = _search_columns(runs)
    if runs[0].holdout:
        del search["fill rate"]  # for 80 columns; the status tells whether it meets the target
    yield _table(
        labels,
        search | _effort_columns(runs),
        title=f"On the search scenarios ({sample_size(runs[0].search)})",
    )
    if runs[0].holdout:
        yield _table(
            labels,
            _holdout_columns(runs, intervals=True),
            title=f"On the hold-out, which no search saw ({sample_size(runs[0].holdout)})",
        )
    if len(comparison.best()) > 1:
        yield from _ranking(comparison.ranking().to_dict("records"), runs[0].objective)
    if clairvoyant_bound is not None:
        yield Facts(list(clairvoyant_facts(clairvoyant_bound)))
    yield from optimal_facts(optimal)
    yield from _findings(
        (f"{run.policy} {run.optimizer}" + f" seed {run.seed}" * ("seed" in labels), run)
        for run in runs
    )
    if comparison.interrupted:
        yield _CUT_SHORT


def frontier_page(frontier: Frontier, rest: str) -> Iterator[Block]:
    import pandas as pd

    from optinv.study.rows import flat_params

    runs = frontier.results
    yield Heading(f"{runs[0].model}: the least cost at each fill rate")
    targets = [exact_percent(run.objective["fill_rate"]) for run in runs]
    labels: Columns = {"policy": [run.policy for run in runs], "target": targets}
    names = [f"{run.policy}, {target}" for run, target in zip(runs, targets, strict=True)]
    levels = {name: flat_params(run.params) for name, run in zip(names, runs, strict=True)}
    yield _side_by_side(pd.DataFrame(levels), rest)
    yield _table(labels, _both_sets(runs))
    yield from _unequal_lengths(runs)
    yield from _findings(zip((name.replace(",", "") for name in names), runs, strict=True))
    if frontier.interrupted:
        yield _CUT_SHORT


def items_page(
    name: str, results: Mapping[str, Result | str], rest: str, unfinished: int
) -> Iterator[Block]:
    done = {item: result for item, result in results.items() if isinstance(result, Result)}
    runs = list(done.values())
    if runs:
        yield Heading(f"{name}, policy {runs[0].policy}: {objective_text(runs[0].objective)}")
        if not rest:
            yield _item_levels_table(done)
        yield _table({"item": list(done)}, _both_sets(runs), rest=rest)
        yield from _unequal_lengths(runs)
    statuses = Counter(run.status for run in runs)
    counts: dict[Any, int] = {
        **statuses,
        "failed": len(results) - len(runs) - unfinished,
        "unfinished": unfinished,
    }
    parts = [f"{count:,} {status}" for status, count in counts.items() if count]
    yield f"{counted(len(results), 'item')}: {listing(parts)}."
    savings, ends = saving_of_all(runs)
    if savings:
        interval = " (95% interval: {} to {})".format(*wording.amounts(ends)) if ends else ""
        yield (
            f"Against today's levels under {baseline_policies(runs)}, "
            f"{sum(x > 0 for x in savings):,} of "
            f"{counted(len(savings), 'item')} cost less, and together they save "
            f"{wording.amount(sum(savings))} a {period_of(runs[0])}{interval}."
        )
    groups = ((group, items) for group, items in grouped(done).items() if group is not IN_ORDER)
    if flagged := [(f"{group.title}:", listing(items, most=5)) for group, items in groups]:
        yield Facts(flagged)
    yield from _findings(done.items())


def study_page(name: str, tally: Tally, overview: pd.DataFrame) -> Iterator[Block]:
    yield Heading(f"{name}: {counted(tally.total, 'run')}")
    if len(overview):
        labels: Columns = {"policy": list(overview.policy), "optimiser": list(overview.optimizer)}
        columns: Columns = {
            "runs": [f"{count:,}" for count in overview.runs],
            "failed": [f"{count:,}" for count in overview.failed],
            ("within", "1%"): [f"{share:.0%}" for share in overview.solved],
            ("median", "excess"): list(map(_excess, overview.median_excess)),
            ("worst", "excess"): list(map(_excess, overview.worst_excess)),
            ("median", "seconds"): list(map(wording.seconds, overview.median_seconds)),
        }
        yield _table(labels, columns)
        yield (
            "The excess is a run's distance from the proved optimum of its problem, or else from "
            "the best run, on the search scenarios."
        )
    yield f"{tally.ran:,} ran now, {tally.reused:,} were saved earlier; {tally.failed:,} failed."
    if missing := tally.total - tally.ran - tally.reused:
        yield f"Interrupted with {counted(missing, 'run')} to go. The same command does the rest."


def _table(labels: Columns, figures: Columns, **settings: Any) -> Table:
    rows = list(zip(*labels.values(), *figures.values(), strict=True))
    return Table([*labels, *figures], rows, labels=len(labels), **settings)


def _side_by_side(levels: pd.DataFrame, rest: str) -> Table:
    """`levels` has a row for each parameter, and columns named "policy, run"."""
    columns: Columns = {
        tuple(label.split(", ", 1)): list(map(wording.parameter, levels[label])) for label in levels
    }
    return _table({"parameter": list(levels.index)}, columns, rest=rest)


def _item_levels_table(results: Mapping[str, Result]) -> Table:
    first = next(iter(results.values()))
    others = {*link_parameters(first), *array_parameters(first)}
    names = [name for name in first.params if name not in others]

    def cell(values: Any, node: str) -> str:
        return wording.parameter(values[node] if isinstance(values, Mapping) else values)

    rows = [
        [item, node, *(cell(result.params[name], node) for name in names)]
        for item, result in results.items()
        for node in result.search.nodes
    ]
    return Table(["item", "node", *names], rows, labels=2)


def _search_columns(runs: Sequence[Result]) -> Columns:
    columns: Columns = {
        "status": [run.status for run in runs],
        value_name(runs[0].objective): amounts([run.value for run in runs]),
    }
    if any(run.gap is not None for run in runs):
        columns["gap"] = [percent(shown_gap(run.gap)) for run in runs]
    return columns | {"fill rate": [percent(run.search.fill_rate) for run in runs]}


def _effort_columns(runs: Sequence[Result]) -> Columns:
    return {
        "evaluations": [f"{run.evaluations:,}" for run in runs],
        "seconds": [wording.seconds(run.seconds) for run in runs],
    }


def _holdout_columns(runs: Sequence[Result], *, intervals: bool) -> Columns:
    sets = [run.holdout for run in runs if run.holdout]
    if len(sets) < len(runs):
        return {}
    columns: Columns = {}
    for key in ("cost", "fill_rate"):
        name, values = key.replace("_", " "), [getattr(figures, key) for figures in sets]
        ends = [figures.intervals[key] for figures in sets if figures.intervals]
        columns[name] = _cells(key, values, values)
        if key == "fill_rate":
            columns[name] = [percent(served_share(figures)) for figures in sets]
        if intervals and len(ends) == len(sets):
            margins = [max(high - x, x - low) for x, (low, high) in zip(values, ends, strict=True)]
            columns[name, "+/- (95%)"] = _cells(key, margins, values)
    return columns


def _cells(key: str, values: Sequence[float], like: Sequence[float]) -> list[str]:
    return list(map(percent, values)) if key == "fill_rate" else amounts(values, like=like)


def _both_sets(runs: Sequence[Result]) -> Columns:
    search, holdout = _search_columns(runs), _holdout_columns(runs, intervals=False)
    return {
        "status": search.pop("status"),
        **{("search", str(name)): cells for name, cells in search.items()},
        **{("hold-out", str(name)): cells for name, cells in holdout.items()},
    }


def _unequal_lengths(runs: Sequence[Result]) -> Iterator[str]:
    """Items and policies may each count their own number of periods."""
    searched = {run.search.periods for run in runs}
    held_out = {run.holdout.periods for run in runs if run.holdout}
    if len(searched | held_out) > 1:
        rest = f" and {_span(held_out)} of hold-out" if held_out else ""
        yield f"Costs are totals, over {_span(searched)} periods of search{rest}."


def _span(counts: set[int]) -> str:
    return " to ".join(f"{end:,}" for end in sorted({min(counts), max(counts)}))


def _ranking(rows: Sequence[Mapping[str, Any]], objective: Mapping[str, Any]) -> Iterator[Block]:
    basis = "hold-out" if rows[0]["basis"] == "holdout" else "search"
    labels: Columns = {
        "rank": [str(row["rank"]) for row in rows],
        "policy": [row["policy"] + " (misses the target)" * (not row["feasible"]) for row in rows],
    }
    keys = "value", "difference", "difference_low", "difference_high"
    values = [row["value"] for row in rows]
    cells = [amounts([row[key] for key in keys], like=values) for row in rows]
    columns: Columns = {
        (basis, value_name(objective)): [value for value, *_ in cells],
        (basis, "fill rate"): [percent(row["fill_rate"]) for row in rows],
        ("against", "the first"): ["", *(difference for _, difference, *_ in cells[1:])],
    }
    if not math.isnan(rows[-1]["difference_low"]):
        columns["paired", "95% interval"] = ["", *(" to ".join(row[2:]) for row in cells[1:])]
    yield _table(labels, columns, title="The policies, each by its best run")
    if caveat := words_for(objective).caveat:
        yield f"Note: {caveat}"


def _excess(share: float) -> str:
    return "unsolved" if share == float("inf") else percent(share)


def _findings(runs: Iterable[tuple[str, Result]]) -> Iterator[Block]:
    findings = summarised((label, run.findings) for label, run in runs)
    # The tables have each run's status.
    return finding_facts(f for f in findings if f.kind != "proof" or f.tone == "warning")
