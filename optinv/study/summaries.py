"""What a study's table says. Each function takes the table and returns a new one.

A *problem* is a model, a policy and an objective. A run's *excess* is its relative distance from
the best that is known for its problem. A run that failed or missed a target has an infinite excess:
it is never dropped, and counts as unsolved.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from optinv.arrays import Floats
from optinv.checks.validation import SWITCH, instance_of, number, one_of, whole
from optinv.errors import InputError, listing, show, suggest
from optinv.evaluation.intervals import mean_interval
from optinv.results.result import PROOF_TOLERANCE

__all__ = ["convergence", "gaps", "overview", "paired", "performance_profile"]

_PROBLEM = ["model", "policy", "objective", "scenario_seed"]
_AGAINST = one_of("seconds", "evaluations")


def gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Hold each run against the best value that any run found for its model, policy and objective.

    Args:
        table: A study's table, from `Study.run` or `load_runs`.

    Returns:
        The table with three more columns. `reference` is that best value, among the runs that meet
            their targets on the same scenarios. `proved` says whether a bound shows it to be the
            optimum. `excess` is `abs(value - reference) / abs(reference)`, and infinite for a run
            that failed or missed a target.

    Raises:
        InputError: The table lacks a column of a study's. The other summaries raise this too.
    """
    _require_columns(table, *_PROBLEM, "status", "value", "bound", "maximize", "bound_is_shared")
    sign = np.where(table["maximize"], -1.0, 1.0)
    loss = (sign * table["value"]).where(_is_feasible(table))
    floor = (sign * table["bound"]).where(table["bound_is_shared"].astype(bool))
    problems = [table[name].to_numpy() for name in _PROBLEM]
    best, bound = loss.groupby(problems).transform("min"), floor.groupby(problems).transform("max")
    return table.assign(
        reference=sign * best,
        proved=(best - bound).abs()
        <= PROOF_TOLERANCE * np.maximum(best.abs(), bound.abs()) + 1e-12,
        excess=_excess(loss.to_numpy(float), best.to_numpy(float)),
    )


def overview(
    table: pd.DataFrame, by: str | Sequence[str] = ("policy", "optimizer"), tolerance: float = 0.01
) -> pd.DataFrame:
    """Sum up how near each group of runs came to the best known values.

    Args:
        table: A study's table.
        by: The column or columns whose values make a group.
        tolerance: A run is solved if its `excess` in `gaps` is at most this; 0.01 is 1%.

    Returns:
        A row for each group, with the counts `runs` and `failed`, the share `solved`, and
            `median_excess`, `worst_excess` and `median_seconds`.
    """
    number().require("tolerance", tolerance)
    runs, by = gaps(table), [by] if isinstance(by, str) else list(by)
    _require_columns(runs, *by)
    runs = runs.assign(failed=runs["status"] == "failed", solved=_within(runs["excess"], tolerance))
    return (
        runs.groupby(by, sort=False, dropna=False)
        .agg(
            runs=("status", "size"),
            failed=("failed", "sum"),
            solved=("solved", "mean"),
            median_excess=("excess", "median"),
            worst_excess=("excess", "max"),
            median_seconds=("seconds", "median"),
        )
        .reset_index()
    )


def convergence(table: pd.DataFrame, against: str = "seconds", points: int = 60) -> pd.DataFrame:
    """Each optimiser's `excess`, as in `gaps`, after so many seconds or evaluations.

    A run that has ended keeps its last value.

    Args:
        table: A study's table.
        against: The measure of effort: "seconds" or "evaluations".
        points: How many efforts to report, evenly on a logarithmic scale.

    Returns:
        A row for each `optimizer` and effort, which is in the column that `against` names. `median`
            and the quartiles `low` and `high` are over all the optimiser's runs.
    """
    _AGAINST.require("against", against)
    whole(2, 100_000).require("points", points)
    runs, rows = gaps(table), []
    curves = _curves(runs, against)
    spent = np.concatenate([[], *(moments for moments, _ in curves)])
    if len(spent := spent[spent > 0]):
        grid = np.unique(np.geomspace(spent.min(), spent.max(), int(points)))
        after = np.array([np.r_[np.inf, e][np.searchsorted(m, grid, "right")] for m, e in curves])
        for optimizer in runs["optimizer"].unique():
            own = after[(runs["optimizer"] == optimizer).to_numpy()]
            # Order statistics: a mean of neighbours has no meaning where one is infinite.
            quartiles = np.quantile(own, [0.5, 0.25, 0.75], axis=0, method="inverted_cdf")
            rows += [(optimizer, *point) for point in zip(grid, *quartiles, strict=True)]
    return pd.DataFrame(rows, columns=["optimizer", against, "median", "low", "high"])


def performance_profile(
    table: pd.DataFrame, against: str = "seconds", tolerance: float = 0.01
) -> pd.DataFrame:
    """Dolan and Moré's profile, as the corners of a step curve for each optimiser.

    Args:
        table: A study's table.
        against: The measure of effort: "seconds" or "evaluations".
        tolerance: A run is solved once its `excess`, as in `gaps`, is at most this.

    Returns:
        A row for each `optimizer` and `ratio`. `solved` is the share of its runs that were solved
            with at most `ratio` times the effort of the quickest optimiser on that problem and
            seed.
    """
    _AGAINST.require("against", against)
    number().require("tolerance", tolerance)
    runs = gaps(table).reset_index(drop=True)
    effort = [m[_within(e, tolerance)].min(initial=np.inf) for m, e in _curves(runs, against)]
    runs["effort"] = np.maximum(effort, 1e-9)
    runs["ratio"] = runs["effort"] / runs.groupby([*_PROBLEM, "seed"])["effort"].transform("min")
    last, rows = runs["ratio"][np.isfinite(runs["ratio"])].to_numpy().max(initial=1.0), []
    for optimizer, own in runs.groupby("optimizer", sort=False):
        ratios = np.sort(own["ratio"][np.isfinite(own["ratio"])].to_numpy())
        corners = np.unique([1.0, *ratios, last])
        solved = np.searchsorted(ratios, corners, "right") / len(own)
        rows += [(optimizer, *corner) for corner in zip(corners, solved, strict=True)]
    return pd.DataFrame(rows, columns=["optimizer", "ratio", "solved"])


def paired(
    table: pd.DataFrame,
    between: str = "optimizer",
    baseline: str | None = None,
    of: str = "value",
    *,
    relative: bool = True,
) -> pd.DataFrame:
    """How a figure differs from a baseline's, between runs that are otherwise alike.

    Args:
        table: A study's table.
        between: What differs within a pair: "optimizer", "policy" or "objective".
        baseline: The label in that column to compare with. None stands for the first.
        of: The column to compare, such as "holdout_cost".
        relative: Give each difference as a share of the baseline's figure.

    Returns:
        A row for each other label. `mean` is its figure less the baseline's, with the 95% interval
            `low` to `high` and the extremes `least` and `most`. These are over the models, each
            with the mean of its own pairs; with one model, over its seeds. `pairs` counts the pairs
            that were used, and `unsolved` those with a run that failed, missed a target or lacks
            the figure.

    Raises:
        InputError: There is no such baseline, or no such column.
    """
    one_of("optimizer", "policy", "objective").require("between", between)
    SWITCH.require("relative", relative)
    alike = [name for name in (*_PROBLEM, "optimizer", "seed") if name != between]
    _require_columns(table, *alike, between, of, "status")
    labels = list(table[between].unique())
    if baseline is not None and baseline not in labels:
        raise InputError(f"There is no {between} {show(baseline)}. {suggest(baseline, labels)}")
    baseline = baseline or next(iter(labels), None)
    runs = table[[*alike, between]].assign(figure=table[of].where(_is_feasible(table)))
    base, rows = runs[runs[between] == baseline], []
    for label in (label for label in labels if label != baseline):
        pairs = runs[runs[between] == label].merge(base, on=alike, suffixes=("", "_base"))
        change = pairs["figure"] - pairs["figure_base"]
        if relative:
            change = (change / pairs["figure_base"].abs()).mask(change == 0, 0.0)
        # The seeds of one model are not independent evidence about models.
        unit = pairs["model" if pairs["model"].nunique() > 1 else "seed"]
        means = change.groupby(unit).mean().dropna()
        has_interval = len(means) > 1 and np.isfinite(means).all()
        low, high = mean_interval(means.to_numpy()) if has_interval else (math.nan, math.nan)
        counts = change.count(), change.isna().sum()
        rows.append((label, baseline, *counts, means.mean(), low, high, means.min(), means.max()))
    columns = ["baseline", "pairs", "unsolved", "mean", "low", "high", "least", "most"]
    return pd.DataFrame(rows, columns=[between, *columns])


def _is_feasible(table: pd.DataFrame) -> pd.Series:
    return table["status"].isin(["optimal", "feasible"])


def _within(excess: Floats, tolerance: float) -> np.ndarray:
    return excess <= tolerance + 1e-12


def _excess(loss: Floats, best: Floats | float) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.where(loss <= best, 0.0, (loss - best) / np.abs(best))
    return np.where(np.isnan(excess), np.inf, excess)


def _curves(runs: pd.DataFrame, against: str) -> list[tuple[Floats, Floats]]:
    """For each run, the moments of its history and its excess at each."""
    _require_columns(runs, "history")
    curves = []
    for run in runs[["history", "maximize", "reference", "excess"]].itertuples():
        sign = -1.0 if run.maximize else 1.0
        loss = [sign * point["value"] if point["feasible"] else np.nan for point in run.history]
        # Under a confidence, points that met the bare target on the way are not yet answers.
        excess = np.maximum(run.excess, _excess(np.array(loss), sign * run.reference))
        curves.append((np.array([point[against] for point in run.history], float), excess))
    return curves


def _require_columns(table: pd.DataFrame, *names: str) -> None:
    instance_of(pd.DataFrame, "a study's table, such as load_runs(folder)").require("table", table)
    if missing := [show(name) for name in names if name not in table]:
        raise InputError(
            f"The table has no column {listing(missing, last='or')}; use the table that Study.run "
            "or load_runs returns, and name its columns."
        )
