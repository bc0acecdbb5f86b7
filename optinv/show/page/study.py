"""The page for a study: many models, policies, optimisers and seeds."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from optinv.errors import listing
from optinv.formatting import counted, percent, quantity
from optinv.results import account
from optinv.results.records import Finding
from optinv.show.page import common
from optinv.show.page.blocks import Block, Check, Page, Picture, Section, Table, Tile
from optinv.show.plots.study import plot_profile, plot_study
from optinv.study.summaries import gaps, overview, paired

_KIND = "Policies and optimisers over many runs"
_PROBLEM = ["model", "policy", "objective"]
_TOLERANCE = 0.01
_SOLVED = f"within {_TOLERANCE:.0%} of the best known value"


def study_page(table: pd.DataFrame, *, interrupted: bool = False) -> Page:
    stopped = [common.INTERRUPTED] * interrupted
    runs = gaps(table)
    failed, ended = (runs[(runs["status"] == "failed") == flag] for flag in (True, False))
    errors = failed[["model", "policy", "optimizer", "seed", "error"]].astype(str).to_numpy()
    rows = [[", ".join([*row[:3], f"seed {row[3]}"]), row[4]] for row in errors]
    failures = [Section("Runs that failed", [Table([["Run", "Why"], *rows], "Errors", words=2)])]
    if ended.empty:
        answer, sections = "No run gave a result.", failures * bool(rows)
        return Page(kind=_KIND, title="Study", answer=answer, checks=stopped, sections=sections)

    standings = overview(table, "optimizer", _TOLERANCE).sort_values(
        ["solved", "median_excess", "median_seconds"], ascending=[False, True, True]
    )
    best = runs.sort_values("excess", kind="stable").groupby(_PROBLEM).head(1).sort_index()
    held_out = bool(ended["holdout_cost"].notna().all())
    differences = _policy_differences(runs, best, held_out)
    versions = ended["versions"].iloc[0]
    return Page(
        kind=_KIND,
        title="Study",
        answer=_answer(standings, differences, held_out, len(best)),
        tiles=[
            Tile("Runs", f"{len(runs):,}", f"{len(failed):,} failed"),
            Tile("Problems", f"{len(best):,}", f"on {counted(runs['model'].nunique(), 'model')}"),
            Tile("Proved optima", f"{best['proved'].sum():,}", f"of {len(best):,}"),
        ],
        checks=[*_checks(best, len(failed), held_out), *_lead_checks(differences), *stopped],
        sections=[
            *_policies_section(differences, held_out),
            _optimizers_section(table, standings),
            Section("Problem by problem", [Table(_best_rows(best, held_out), "The best runs", 3)]),
            *failures * bool(rows),
        ],
        about={
            **{
                title: listing(list(runs[column].unique()), most=12)
                for title, column in zip(
                    ("Models", "Policies", "Objectives", "Optimisers", "Seeds"),
                    (*_PROBLEM, "optimizer", "seed"),
                    strict=True,
                )
            },
            "Versions": common.versions_text(versions),
        },
    )


def _policy_differences(runs: pd.DataFrame, best: pd.DataFrame, held_out: bool) -> pd.DataFrame:
    """Each policy against the first, in cost and in fill rate; each tuned as well as it was."""
    prefix, baseline = "holdout_" * held_out, runs["policy"].iloc[0]
    # Whichever optimiser and seed found it: a weak optimiser says nothing about a policy.
    tuned = best.assign(optimizer="best", seed=0)
    cost = paired(tuned, "policy", baseline, f"{prefix}cost")
    service = paired(tuned, "policy", baseline, f"{prefix}fill_rate", relative=False)
    return cost.assign(fill_rate=service["mean"])


def _cheapest(differences: pd.DataFrame) -> pd.Series | None:
    known = differences[differences["pairs"] > 0]
    return known.loc[known["mean"].idxmin()] if len(known) else None


def _lead_checks(differences: pd.DataFrame) -> Iterator[Check]:
    if (row := _cheapest(differences)) is None:
        return
    text = f"Over the models, {row['policy']} differs in cost by {_span(row['low'], row['high'])} "
    if math.isnan(row["low"]):
        yield Check("neutral", "One model", "On other networks, the policies may rank otherwise.")
    elif row["low"] <= 0 <= row["high"]:
        yield Check("warning", "Too close to call", f"{text}(95% interval).")
    else:
        yield Check("good", "A clear difference", f"{text}(95% interval).")


def _answer(standings: pd.DataFrame, differences: pd.DataFrame, held_out: bool, count: int) -> str:
    sentences = []
    if (row := _cheapest(differences)) is not None:
        demand = "demand that no search saw" if held_out else "the demand that was searched on"
        sentences.append(
            f"On {demand}, {row['policy']} costs {percent(abs(row['mean']))} "
            f"{'less' if row['mean'] < 0 else 'more'} than {row['baseline']} on average."
        )
    first = standings.iloc[0]
    if len(standings) > 1 and first["solved"]:
        level = list(standings["optimizer"][standings["solved"] == first["solved"]])
        sentences.append(
            f"Of the optimisers, {listing(level)} came {_SOLVED} most often: in "
            f"{percent(first['solved'])} of runs."
        )
    if sentences:
        return " ".join(sentences)
    return (
        f"Over {counted(count, 'problem')}, {percent(first['solved'])} of the runs came {_SOLVED}."
    )


def _checks(best: pd.DataFrame, failed: int, held_out: bool) -> Iterator[Check]:
    runs = best[best["status"] != "failed"].to_dict("records")
    findings = {
        ", ".join(str(run[column]) for column in _PROBLEM): [
            Finding(**f) for f in run.get("findings", ())
        ]
        for run in runs
    }
    if held_out:
        text = "Policies are compared on hold-outs; optimisers on the scenarios that they searched."
        tones = ({f.tone for f in found if f.kind == "holdout"} for found in findings.values())
        if all(tone == {"good"} for tone in tones):
            yield Check("good", "Tested on unseen demand", text)
        else:
            yield Check("neutral", "Not all tested on unseen demand", text)
    else:
        text = "Not every model holds demand out, so all figures are for the search scenarios."
        yield Check("warning", "No forecast", text)
    yield from common.checks_of_runs(
        (label, [f for f in found if f.tone == "warning" and f.kind != "holdout"])
        for label, found in findings.items()
    )
    if unproved := int((~best["proved"]).sum()):
        text = f"For {unproved:,} of {counted(len(best), 'problem')}, the yardstick is the best "
        yield Check("neutral", "Measured against the best known", f"{text}run, without a proof.")
    else:
        yield Check("good", "Measured against proved optima", "Every problem has a proof.")
    if failed:
        text = "Failures count as unsolved. Their errors stand below."
        yield Check("warning", f"{counted(failed, 'run')} failed", text)


def _policies_section(differences: pd.DataFrame, held_out: bool) -> Iterator[Section]:
    if differences.empty:
        return
    rows = [["Policy", "Mean cost", "95% interval", "Range", "Fill rate", "Pairs", "Unsolved"]]
    for row in differences.itertuples():
        spans = (_span(row.low, row.high), _span(row.least, row.most))
        points = "–" if math.isnan(row.fill_rate) else f"{100 * row.fill_rate:+.2f} points"
        counts = f"{row.pairs:,}", f"{row.unsolved:,}"
        rows.append([row.policy, _signed(row.mean), *spans, points.replace("-", "−"), *counts])
    basis = "the hold-out" if held_out else "the search scenarios"
    text = (
        f"Each policy's best levels against those of {differences['baseline'].iloc[0]}, model by "
        f"model, on {basis}. A pair is unsolved where either has no levels that meet the target."
    )
    yield Section("The policies", [text, Table(rows, "Differences")])


def _optimizers_section(table: pd.DataFrame, standings: pd.DataFrame) -> Section:
    rows = [["Optimiser", "Runs", "Solved", "Median distance", "Worst distance", "Median seconds"]]
    for row in standings.itertuples():
        ends = row.median_excess, row.worst_excess
        distances = ("unsolved" if math.isinf(end) else percent(end) for end in ends)
        seconds = quantity(row.median_seconds)
        rows.append([row.optimizer, f"{row.runs:,}", percent(row.solved), *distances, seconds])
    blocks: list[Block] = [
        f"A run counts as solved when it ends {_SOLVED} for its model, policy and objective.",
        Table(rows, "Standings"),
        Picture(partial(plot_study, table), "The median run over all problems. Lower is better."),
    ]
    if len(standings) > 1:
        caption = (
            "The share of runs solved within a multiple of the time that the quickest optimiser "
            "needed on the same problem. Higher is better."
        )
        blocks.append(Picture(partial(plot_profile, table, tolerance=_TOLERANCE), caption))
    return Section("The optimisers", blocks)


def _best_rows(best: pd.DataFrame, held_out: bool) -> list[list[str]]:
    prefix, basis = ("holdout_", "hold-out") if held_out else ("", "search")
    figures = f"Cost of a run ({basis})", f"Fill rate ({basis})"
    rows = [["Model", "Policy", "Objective", "Found by", *figures, "Standing"]]
    for run in best.to_dict("records"):
        status = "optimal" if run["proved"] else run["status"]
        cost, rate = quantity(run[f"{prefix}cost"]), percent(run[f"{prefix}fill_rate"])
        names = (str(run[column]) for column in (*_PROBLEM, "optimizer"))
        rows.append([*names, cost, rate, account.STATUSES[status].brief])
    return rows


def _signed(change: float) -> str:
    return "–" if math.isnan(change) else f"{change:+.1%}".replace("-", "−")


def _span(low: float, high: float) -> str:
    return "–" if math.isnan(low) else f"{_signed(low)} to {_signed(high)}"
