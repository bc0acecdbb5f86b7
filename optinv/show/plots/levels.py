"""Levels, stock and service, node by node."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optinv.checks.validation import instance_of
from optinv.formatting import counted
from optinv.model.network import Model
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.results.account import node_parameters, reported
from optinv.results.result import Simulation
from optinv.show.plots import canvas
from optinv.show.plots.canvas import POINTS, WIDTH

# Up to this many nodes each have their row. Of more, those with the most stock do.
MOST_ROWS = 30
_LARGEST_SHOWN = 15
_ROW_HEIGHT = 0.19  # inches


def plot_levels(result: Simulation, *, width: float = WIDTH) -> Figure:
    """Draw each node's level, mean stock and fill rate: on the hold-out, where there is one.

    Past 30 nodes, it shows the 15 with the most stock, and a histogram of the fill rates.

    Args:
        result: What `optimize` or `simulate` returned.
        width: In inches, from 3 to 100.
    """
    instance_of(Simulation, "the result of simulate or optimize").require("result", result)
    narrow, nodes = canvas.is_narrow(width), reported(result).nodes
    levels = [pair for pair in node_parameters(result).items() if pair[0].endswith("level")][:1]
    names, title = list(nodes), "Level and stock" if levels else "Stock"
    if many := len(names) > MOST_ROWS:
        names = sorted(names, key=lambda name: -nodes[name].mean_stock)[:_LARGEST_SHOWN]
        title = f"The {len(names)} nodes with most stock"
    height = 0.7 + _ROW_HEIGHT * max(len(names), 4)
    if many and narrow:
        figure = canvas.new_figure(width, height + 2)
        grid = figure.add_gridspec(2, 1, height_ratios=[height, 2])
        left, right = (figure.add_subfigure(grid[row]).subplots() for row in range(2))
    else:
        figure = canvas.new_figure(width, height)
        left, right = figure.subplots(1, 2, sharey=not many, width_ratios=[3, 2])

    legend: dict[str, Artist] = {}
    rows = range(len(names))
    for parameter, values in levels:
        bars = left.barh(rows, [values[name] for name in names], 0.74, color=canvas.PALE_BLUE)
        legend[parameter.replace("_", " ").capitalize()] = bars[0]
    stock = [nodes[name].mean_stock for name in names]
    legend["Mean stock"] = left.barh(rows, stock, 0.36, color=canvas.BLUE)[0]
    canvas.dress(left, title=title, x="Units", grid="x")
    canvas.tick_amounts(left.xaxis, 2 if narrow else 5)
    canvas.label_rows(left, names, 0.25 * width * POINTS)

    rates = {name: node.fill_rate for name, node in nodes.items() if node.fill_rate is not None}
    target = result.objective.get("fill_rate")
    lowest = min([*rates.values(), target or 1.0, 0.99])
    if many:
        _histogram(right, list(rates.values()), lowest)
    else:
        _dots(right, names, rates, short_of_target(result))
    if target:
        legend["Overall target"] = right.axvline(target, color=canvas.INK, lw=0.9, linestyle="--")
    margin = 0.08 * (1 - lowest)
    right.set_xlim(lowest - margin, 1 + margin)
    canvas.tick_shares(right.xaxis, 2 if narrow and not many else 4)
    return canvas.finished(figure, legend)


def short_of_target(result: Simulation, model: Model | None = None) -> set[str]:
    """The markets whose fill rate is below their own minimum, or else the overall target."""
    own = {node.name: node.min_fill_rate for node in model.nodes} if model else {}
    overall = result.objective.get("fill_rate", 0.0)
    return {
        name
        for name, node in reported(result).nodes.items()
        if node.fill_rate is not None
        and node.fill_rate < (own.get(name) or overall) - FILL_RATE_TOLERANCE
    }


def _dots(axes: Axes, names: list[str], rates: Mapping[str, float], short: set[str]) -> None:
    canvas.dress(axes, title="Fill rate", grid="x")
    rows = [row for row, name in enumerate(names) if name in rates]
    axes.hlines(rows, -1, 2, color=canvas.WASH, linewidth=0.8, zorder=0)
    colours = [canvas.AMBER if names[row] in short else canvas.BLUE for row in rows]
    axes.scatter([rates[names[row]] for row in rows], rows, 26, colours, zorder=3)


def _histogram(axes: Axes, rates: list[float], lowest: float) -> None:
    title = f"Fill rates of {counted(len(rates), 'market')}"
    canvas.dress(axes, title=title, x="Fill rate", y="Markets")
    axes.hist(rates, np.linspace(lowest, 1, 21).tolist(), color=canvas.BLUE, rwidth=0.88)
    canvas.tick_amounts(axes.yaxis, whole=True)
