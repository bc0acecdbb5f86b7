"""How searches went: the best value so far, against evaluations or time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from optinv.checks.validation import one_of
from optinv.errors import InputError
from optinv.results.account import value_name, value_title
from optinv.results.result import Result
from optinv.show.plots import canvas
from optinv.show.plots.canvas import POINTS, WIDTH
from optinv.show.plots.lettering import fitted

Against = Literal["evaluations", "seconds"]
_AGAINST = one_of("evaluations", "seconds")

_BOUND: dict[str, Any] = {"color": canvas.INK, "linewidth": 1.0, "linestyle": "--"}
_MISSING: dict[str, Any] = {"linewidth": 1.0, "linestyle": ":"}


def plot_convergence(
    runs: Result | Iterable[Result] | Any, *, against: Against = "evaluations", width: float = WIDTH
) -> Figure:
    """Draw the best value so far on the search scenarios, and any proved bound.

    There is a panel for each policy, and a line for each run.

    Args:
        runs: A `Result`, several of them, or what `run_comparison` returns.
        against: The horizontal axis: "evaluations" or "seconds".
        width: In inches, from 3 to 100.
    """
    _AGAINST.require("against", against)
    by_policy = defaultdict(list)
    for result in (results := _results(runs)):
        by_policy[result.policy].append(result)
    optimizers = list(dict.fromkeys(result.optimizer for result in results))
    columns = 1 if canvas.is_narrow(width) or len(by_policy) == 1 else 2
    rows = -(-len(by_policy) // columns)
    figure = canvas.new_figure(width, rows * (2.7 if len(by_policy) == 1 else 2.3))
    marks: dict[str, Artist] = {}
    for index, (policy, group) in enumerate(by_policy.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        measure = value_title(group[0].objective)
        title = fitted(policy, width * POINTS / columns - 60) * (len(by_policy) > 1)
        canvas.dress(axes, title=title, x=against.capitalize(), y=f"{measure} (search)")
        for result in group:
            style = canvas.series_style(optimizers.index(result.optimizer))
            marks |= _draw_run(axes, result, against, style)
        _scale(axes, group)
    lines = {name: Line2D([], [], **canvas.series_style(n)) for n, name in enumerate(optimizers)}
    return canvas.finished(figure, {**lines, **marks})


def _results(runs: Any) -> list[Result]:
    runs = getattr(runs, "results", runs)
    found = list(runs) if isinstance(runs, Iterable) else [runs]
    if not found or not all(isinstance(result, Result) for result in found):
        raise InputError(
            "Convergence is drawn from the histories of searches: give what optimize or "
            "run_comparison returns, or a list of results. For a study, use plot_study."
        )
    return found


def _draw_run(
    axes: Axes, result: Result, against: Against, style: dict[str, Any]
) -> dict[str, Artist]:
    """Returns the legend of the special lines that it needed."""
    x = np.array([max(getattr(point, against), 1e-4) for point in result.history])
    value = np.array([point.value for point in result.history])
    bound = np.array([point.bound for point in result.history], dtype=float)
    feasible = np.array([point.feasible for point in result.history], dtype=bool)
    marks: dict[str, Artist] = {}
    axes.step(x[feasible], value[feasible], where="post", linewidth=1.4, alpha=0.9, **style)
    axes.plot(x[-1:], value[-1:], "o", color=style["color"], markersize=4)
    if not feasible.all():
        until = slice(np.flatnonzero(~feasible)[-1] + 2)
        axes.step(x[until], value[until], where="post", color=style["color"], **_MISSING)
        marks["Target not yet met"] = Line2D([], [], color=canvas.MUTED, **_MISSING)
    if (proved := bound > 0).any():
        axes.step(x[proved], bound[proved], where="post", marker="_", markevery=[-1], **_BOUND)
        marks["Proved bound"] = Line2D([], [], **_BOUND)
    return marks


def _scale(axes: Axes, results: Sequence[Result]) -> None:
    """A search starts many times above where it ends, and gains less and less."""
    axes.set_xscale("log")
    canvas.tick_logarithms(axes.xaxis)
    values = [point.value for result in results for point in result.history] or [0.0]
    least, most = min(values), max(values)
    if least > 0 and most > 5 * least and value_name(results[0].objective) == "cost":
        axes.set_yscale("log")
        # An early bound is near 0, and would flatten the rest.
        axes.set_ylim(max(axes.get_ylim()[0], least / 3), 1.2 * most)
        canvas.tick_logarithms(axes.yaxis)
    else:
        canvas.tick_amounts(axes.yaxis)
