"""Many runs in one picture, by cost and fill rate: a comparison, a frontier, or many items."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from optinv.errors import InputError, listing
from optinv.results.account import period_of, reported
from optinv.results.result import Simulation
from optinv.show.plots import canvas
from optinv.show.plots.canvas import POINTS, WIDTH

_FIGURES = "cost", "fill_rate", "holdout_cost", "holdout_fill_rate"
_MET = "optimal", "feasible"
_MISSED: dict[str, Any] = {"marker": "x", "linestyle": "", "color": canvas.AMBER, "markersize": 6}
_MISSED_LABEL = "Missed the target in the search"


def plot_comparison(runs: Any, *, width: float = WIDTH) -> Figure:
    """Draw the cost and the fill rate of each run: on the hold-out, if every run has one.

    There is a row for each policy and optimiser, and a dot for each seed.

    Args:
        runs: What `compare` or `run_comparison` returns.
        width: In inches, from 3 to 100.
    """
    table = as_table(runs, ["policy", "optimizer", "status", *_FIGURES], "compare")
    table, basis = _on_one_basis(table)
    groups = table.groupby(["policy", "optimizer"], sort=False)
    policies, narrow = list(table["policy"].unique()), canvas.is_narrow(width)
    height = 0.7 + 0.24 * max(2, len(groups))
    figure = canvas.new_figure(width, height * (2 if narrow else 1))
    panels = figure.subplots(2, 1) if narrow else figure.subplots(1, 2, sharey=True)
    for axes, column in zip(panels, ("cost", "fill_rate"), strict=True):
        title = "Cost of a run" if column == "cost" else "Fill rate"
        canvas.dress(axes, title=f"{title} ({basis})", grid="x")
        for row, ((policy, _), group) in enumerate(groups):
            colour = canvas.series_style(policies.index(policy))["color"]
            met = group["status"].isin(_MET)
            axes.axhline(row, color=canvas.WASH, linewidth=0.8, zorder=0)
            axes.plot(group[column][met], [row] * met.sum(), "o", color=colour, alpha=0.7, ms=6)
            axes.plot(group[column][~met], [row] * (~met).sum(), **_MISSED)
        axes.margins(x=0.12)
        names = [f"{policy}, {optimizer}" for (policy, optimizer), _ in groups]
        canvas.label_rows(axes, names, 0.33 * width * POINTS)
    canvas.tick_amounts(panels[0].xaxis, 3)
    canvas.tick_shares(panels[1].xaxis, 3)
    return canvas.finished(figure, _legend_of_misses(table))


def plot_frontier(runs: Any, *, width: float = WIDTH) -> Figure:
    """Draw cost against fill rate, a curve for each policy: on the hold-out, if there is one.

    Args:
        runs: What `frontier` or `run_frontier` returns.
        width: In inches, from 3 to 100.
    """
    table = as_table(runs, ["policy", "target", "status", *_FIGURES], "frontier")
    table, basis = _on_one_basis(table)
    figure = canvas.new_figure(width, 2.9 if canvas.is_narrow(width) else 3.6)
    axes = figure.subplots()
    canvas.dress(axes, x=f"Fill rate ({basis})", y=f"Cost of a run ({basis})")
    legend: dict[str, Artist] = {}
    for index, (policy, points) in enumerate(table.groupby("policy", sort=False)):
        points = points.sort_values("target")
        met, missed = (points[points["status"].isin(_MET) == flag] for flag in (True, False))
        style = canvas.series_style(index)
        style.update(marker=canvas.series_marker(index), markersize=4.5)
        (legend[str(policy)],) = axes.plot(met["fill_rate"], met["cost"], linewidth=1.5, **style)
        axes.plot(missed["fill_rate"], missed["cost"], **_MISSED)
    axes.set_ylim(bottom=0)
    canvas.tick_shares(axes.xaxis, 5)
    canvas.tick_amounts(axes.yaxis, 5)
    return canvas.finished(figure, legend | _legend_of_misses(table))


def plot_items(results: Mapping[str, Simulation | str], *, width: float = WIDTH) -> Figure:
    """Draw each item's cost a period and its fill rate as a dot: on the hold-out, if it has one.

    Args:
        results: What `optimize_items` returns. Items with no result are left out.
        width: In inches, from 3 to 100.

    Raises:
        InputError: No item has a result.
    """
    values = results.values() if isinstance(results, Mapping) else ()
    if not (done := [result for result in values if isinstance(result, Simulation)]):
        raise InputError("There is no result to draw; give what optimize_items returns.")
    held_out = {result.holdout is not None for result in done}
    basis = " or ".join("hold-out" if flag else "search" for flag in sorted(held_out))
    table = pd.DataFrame(
        [(f.cost / f.periods, f.fill_rate) for f in map(reported, done)], columns=["cost", "rate"]
    ).assign(status=[getattr(result, "status", _MET[0]) for result in done])
    figure = canvas.new_figure(width, 3.0)
    axes = figure.subplots()
    canvas.dress(axes, x=f"Cost a {period_of(done[0])} ({basis})", y=f"Fill rate ({basis})")
    met, missed = (table[table["status"].isin(_MET) == flag] for flag in (True, False))
    dots = axes.scatter(met["cost"], met["rate"], 22, canvas.BLUE, alpha=0.55, linewidths=0)
    dots.set_rasterized(len(met) > 1000)
    axes.plot(missed["cost"], missed["rate"], **_MISSED)
    canvas.tick_shares(axes.yaxis)
    canvas.tick_amounts(axes.xaxis)
    if 0 < 20 * table["cost"].min() < table["cost"].max():
        axes.set_xscale("log")
        canvas.tick_logarithms(axes.xaxis)
    return canvas.finished(figure, _legend_of_misses(table))


def as_table(runs: Any, columns: Collection[str], maker: str) -> pd.DataFrame:
    """`runs`, or the table that it offers, once it is seen to have rows and these columns."""
    table = runs if isinstance(runs, pd.DataFrame) else getattr(runs, "table", lambda: None)()
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"runs is a {type(runs).__name__}; give what {maker} returns.")
    if lacking := [column for column in columns if column not in table]:
        raise InputError(f"The table has no {listing(lacking, last='or')}; give that of {maker}.")
    if table.empty:
        raise InputError("The table has no runs, so there is nothing to draw.")
    return table


def _on_one_basis(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    if table["holdout_cost"].isna().any():
        return table, "search"
    held_out = table.assign(cost=table["holdout_cost"], fill_rate=table["holdout_fill_rate"])
    return held_out, "hold-out"


def _legend_of_misses(table: pd.DataFrame) -> dict[str, Artist]:
    return {} if table["status"].isin(_MET).all() else {_MISSED_LABEL: Line2D([], [], **_MISSED)}
