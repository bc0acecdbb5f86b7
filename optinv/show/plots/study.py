"""The optimisers of a study, over all its problems."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from optinv.show.plots import canvas
from optinv.show.plots.canvas import WIDTH
from optinv.show.plots.convergence import Against
from optinv.show.plots.runs import as_table
from optinv.study.summaries import convergence, performance_profile

_STUDY_COLUMNS = "model", "policy", "optimizer", "objective", "status", "value", "history"

# The axis is logarithmic down to this excess, and linear from there to 0.
_LINEAR_BELOW = 1e-3


def plot_study(runs: Any, *, against: Against = "seconds", width: float = WIDTH) -> Figure:
    """Draw each optimiser's median distance from the best known value, and the quartiles.

    Args:
        runs: The table of a study, or its `Tally`.
        against: The horizontal axis: "seconds" or "evaluations".
        width: In inches, from 3 to 100.
    """
    curves = convergence(as_table(runs, _STUDY_COLUMNS, "a study"), against=against)
    figure = canvas.new_figure(width, 3.0)
    axes = figure.subplots()
    canvas.dress(axes, x=against.capitalize(), y="Distance from the best known (search)")
    excesses = curves[["median", "low", "high"]].to_numpy(dtype=float)
    top = 1.5 * excesses[np.isfinite(excesses)].max(initial=10 * _LINEAR_BELOW)
    legend: dict[str, Artist] = {}
    for index, (optimizer, curve) in enumerate(curves.groupby("optimizer", sort=False)):
        style, x = canvas.series_style(index), curve[against]
        low, high = (curve[edge].clip(upper=top) for edge in ("low", "high"))
        axes.fill_between(x, low, high, step="post", color=style["color"], alpha=0.13, lw=0)
        (legend[str(optimizer)],) = axes.step(x, curve["median"], where="post", lw=1.5, **style)
    legend["Middle half of the runs"] = Patch(color=canvas.MUTED, alpha=0.2, linewidth=0)
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.6)
    decades = np.arange(np.log10(_LINEAR_BELOW), np.log10(top))
    shares = [0, *10 ** decades[:: 1 + len(decades) // 8]]
    axes.set_yticks(shares, [f"{100 * share:,.10g}%" for share in shares])
    axes.minorticks_off()
    axes.set_ylim(-0.1 * _LINEAR_BELOW, top)
    if (curves[against] > 0).any():
        axes.set_xscale("log")
        canvas.tick_logarithms(axes.xaxis)
    return canvas.finished(figure, legend)


def plot_profile(
    runs: Any, *, against: Against = "seconds", tolerance: float = 0.01, width: float = WIDTH
) -> Figure:
    """Draw the share of runs that each optimiser solved within a multiple of the least effort.

    This is the performance profile of Dolan and Moré.

    Args:
        runs: The table of a study, or its `Tally`.
        against: The measure of effort: "seconds" or "evaluations".
        tolerance: A run is solved once it is within this share of the best known value.
        width: In inches, from 3 to 100.
    """
    table = as_table(runs, _STUDY_COLUMNS, "a study")
    profile = performance_profile(table, against=against, tolerance=tolerance)
    figure = canvas.new_figure(width, 2.8)
    axes = figure.subplots()
    canvas.dress(axes, x=f"{against.capitalize()}, as a multiple of the fewest", y="Runs solved")
    ratios = profile["ratio"].to_numpy(dtype=float)
    end = 1.3 * ratios[np.isfinite(ratios)].max(initial=2)
    legend: dict[str, Artist] = {}
    for index, (optimizer, curve) in enumerate(profile.groupby("optimizer", sort=False)):
        x, solved = [*curve["ratio"], end], [*curve["solved"], curve["solved"].iloc[-1]]
        style = canvas.series_style(index)
        (legend[str(optimizer)],) = axes.step(x, solved, where="post", linewidth=1.5, **style)
    axes.set(xscale="log", xlim=(0.97, end), ylim=(-0.03, 1.03))
    canvas.tick_logarithms(axes.xaxis)
    canvas.tick_shares(axes.yaxis, 5)
    return canvas.finished(figure, legend)
