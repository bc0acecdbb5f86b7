"""Stock over time: the median over scenarios, with bands around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.validation import instance_of
from optinv.dynamics import NODE_DETAIL
from optinv.engine.threads import thread_count
from optinv.errors import InputError, raise_faults, show, suggest
from optinv.evaluation.problem import Problem
from optinv.model.scenarios import Sample, Scenarios
from optinv.policies.space import Params
from optinv.show.plots import canvas
from optinv.show.plots.canvas import POINTS, WIDTH
from optinv.show.plots.lettering import SMALL_FONT_SIZE, fitted, text_width

_MOST_SCENARIOS = 200
_MOST_CELLS = 12_000_000  # scenarios × periods × nodes
_MOST_POINTS = 260  # along a line; neighbouring periods are pooled beyond that
_NODES_SHOWN = 6
_QUANTILES = 0.05, 0.25, 0.5, 0.75, 0.95


@dataclass(frozen=True, eq=False)
class StockBands:
    """`panels` holds a title and (quantiles, points) for the whole network, then for some nodes."""

    panels: list[tuple[str, Floats]]
    periods: Floats
    scenarios: int
    first_counted: int
    uncounted: str
    dates: Sequence[str] | None


def plot_stock(
    problem: Problem,
    params: Params | ArrayLike,
    *,
    nodes: Sequence[str] | None = None,
    width: float = WIDTH,
) -> Figure:
    """Draw the closing stock over time, in all and at some nodes: the median, with bands.

    It runs up to 200 scenarios of the hold-out, or of the search where there is none. The bands
    hold the middle 50% and 90% of them.

    Args:
        problem: The model, the policy and the scenarios.
        params: As for `simulate`.
        nodes: The names of the nodes that get a panel. None stands for the six that hold most.
        width: In inches, from 3 to 100.

    Raises:
        InputError: A node is unknown, the parameters cannot be used, or the stock grows without
            bound.
    """
    return draw_stock(stock_bands(problem, params, nodes), width=width)


def stock_bands(
    problem: Problem, params: Params | ArrayLike, nodes: Sequence[str] | None = None
) -> StockBands:
    instance_of(Problem, "a Problem(model, policy, objective)").require("problem", problem)
    model, candidate = problem.model, problem.to_candidate(params)
    nodes = [nodes] if isinstance(nodes, str) else nodes
    raise_faults(
        f"nodes: {show(name)} is not a node. {suggest(name, model.node_names)}"
        for name in (() if nodes is None else nodes)
        if name not in model.node_index
    )
    sample = problem.holdout_sample or problem.sample
    paths, count = _paths(sample), len(model.nodes)
    # The kernel that scored the result, so that nothing is compiled for a picture.
    values = problem.simulator(*NODE_DETAIL).by_period(candidate, paths, thread_count(None))
    stock, warmup = values[..., -2 * count : -count], paths.warmup
    labels = model.history.labels if model.history and not sample.block_length else None
    if sample.is_steady:  # its opening means nothing, and one lap of a replay is like the next
        shown = (
            len(sample.recorded) if sample.recorded and not sample.block_length else _MOST_POINTS
        )
        stock, warmup = stock[:, warmup : warmup + shown], 0
        labels = labels and labels[sample.recorded.start :]
    if not np.isfinite(stock).all():
        raise InputError("The stock grows without bound at these parameters; it cannot be drawn.")
    means = stock.mean(axis=0)
    if nodes is None:
        largest = np.argsort(-_after_opening(means).sum(axis=0), kind="stable")
        nodes = [model.node_names[i] for i in sorted(largest[: _NODES_SHOWN * (count > 1)])]
    series = [("All nodes together" if count > 1 else model.node_names[0], stock.sum(axis=2))]
    series += [(name, stock[..., model.node_index[name]]) for name in nodes]
    spans = np.array_split(np.arange(len(means)), min(len(means), _MOST_POINTS))
    is_replayed_holdout = sample.recorded.start and not sample.block_length
    return StockBands(
        panels=[(title, _quantiles(cells, spans)) for title, cells in series],
        periods=np.array([span.mean() + 1 for span in spans]),
        scenarios=len(paths),
        first_counted=warmup + 1,
        uncounted="Before the hold-out" if is_replayed_holdout else "Warm-up",
        dates=_dates(labels),
    )


def draw_stock(bands: StockBands, *, width: float) -> Figure:
    (title, total), *nodes = bands.panels
    columns = min(len(nodes) or 1, 2 if canvas.is_narrow(width) or len(nodes) == 4 else 3)
    heights = [1.7] + [1.0] * math.ceil(len(nodes) / columns)
    figure = canvas.new_figure(width, 0.2 + 1.25 * sum(heights))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    legend = _panel(figure.add_subplot(grid[0, :]), bands, title, total, width)
    for index, (name, quantiles) in enumerate(nodes):
        axes = figure.add_subplot(grid[1 + index // columns, index % columns])
        legend |= _panel(axes, bands, name, quantiles, width / columns)
    if bands.dates is None:
        figure.axes[0].set_xlabel("Period")
    figure.axes[0].set_ylabel("Units")
    return canvas.finished(figure, legend)


def _paths(sample: Sample) -> Scenarios:
    """As many scenarios as fit in memory; only the first periods, if even one does not."""
    room = max(1, _MOST_CELLS // len(sample.model.nodes))
    paths = sample.first(max(1, min(_MOST_SCENARIOS, room // sample.window.periods))).draw()
    inputs = np.ascontiguousarray(paths.inputs[:, : max(room, paths.warmup + 1)])
    inputs.flags.writeable = False
    return Scenarios(inputs, paths.markets, paths.warmup)


def _dates(labels: Sequence[str] | None) -> Sequence[str] | None:
    """None for labels that only count the periods: round numbers make better ticks."""
    counts = all(str(label) == str(number) for number, label in enumerate(labels or (), 1))
    return None if counts else labels


def _after_opening(line: Floats) -> Floats:
    """Without the first fifth, in which the opening stock runs down."""
    return line[len(line) // 5 :]


def _quantiles(cells: Floats, spans: list[np.ndarray]) -> Floats:
    if len(spans) == cells.shape[1]:
        return np.quantile(cells, _QUANTILES, axis=0)
    return np.transpose([np.quantile(cells[:, span], _QUANTILES) for span in spans])


def _panel(
    axes: Axes, bands: StockBands, title: str, quantiles: Floats, width: float
) -> dict[str, Artist]:
    """Returns its legend."""
    room = width * POINTS - 48
    canvas.dress(axes, title=fitted(title, room))
    x, (lowest, low, median, high, highest) = bands.periods, quantiles
    has_spread = bands.scenarios > 1 or bool((highest > lowest).any())
    (line,) = axes.plot(x, median, color=canvas.BLUE, lw=1.2, marker="o" if len(x) < 3 else "")
    legend: dict[str, Artist] = {"Median" if has_spread else "Closing stock": line}
    if has_spread:
        legend["Middle 90%"] = axes.fill_between(x, lowest, highest, color="#dbe8f6", lw=0)
        legend["Middle 50%"] = axes.fill_between(x, low, high, color="#a5c5e8", lw=0)
    start, end = x[0] - 0.5, x[-1] + 0.5
    if bands.first_counted > 1:
        shade = axes.axvspan(start, bands.first_counted - 0.5, color="#eceff3", lw=0, zorder=0)
        legend[f"{bands.uncounted}, not counted"] = shade
    top = 1.05 * highest.max() or 1.0
    if 0 < 2.5 * (usual := _after_opening(highest).max()) < top:
        top = 1.6 * usual
        (legend["Off the scale"],) = axes.plot(
            x[highest.argmax()], top, "^", color=canvas.BLUE, markersize=4, clip_on=False
        )
    axes.set(xlim=(start, end), ylim=(0, top))
    canvas.tick_amounts(axes.yaxis, 4)
    canvas.tick_amounts(axes.xaxis, int(np.clip(room // 35, 4 if end < 1000 else 2, 8)), whole=True)
    if bands.dates is not None:
        _tick_dates(axes, bands.dates[: math.floor(end)], room)
    return legend


def _tick_dates(axes: Axes, dates: Sequence[str], room: float) -> None:
    """Each in the middle of an equal stretch, so that none juts out of its panel."""
    widest = min(60.0, text_width(str(dates[-1]), SMALL_FONT_SIZE) + 1)
    count = int(np.clip(room // (widest + 30), 1, min(8, len(dates))))
    places = [int((n + 0.5) * len(dates) / count) for n in range(count)]
    axes.xaxis.set_major_locator(ticker.FixedLocator([place + 1 for place in places]))
    axes.set_xticklabels([fitted(str(dates[place]), 60, SMALL_FONT_SIZE) for place in places])
    axes.tick_params(axis="x", length=3)
