"""The network in tiers: named boxes while they fit, and a dot for each node beyond that."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path

from optinv.errors import InputError, show
from optinv.model.network import Model
from optinv.notebook import counted, node_parameters, quantity, reported
from optinv.report import canvas
from optinv.report.canvas import POINTS, WIDTH, Plot
from optinv.report.layout import Layers, Stop, arranged, layer_numbers
from optinv.report.lettering import FONT_SIZE, SMALL_FONT_SIZE, fitted, text_width
from optinv.report.levels import short_of_target
from optinv.result import Simulation
from optinv.rules import instance_of

# Past these, boxes give way to dots.
_MOST_BOXES_ABREAST, _MOST_LAYERS, _MOST_LINKS = 40, 30, 200
_MOST_FAINT_LINKS = 5000

# Lengths are in points, and y runs down the page.
_MARGIN, _BOX_GAP, _LANE, _ARROW = 4.0, 6.0, 3.0, 5.0
_LINK, _RETURN = "#8793a3", "#9a6fb0"


class _Kind(NamedTuple):
    label: str
    fill: str
    edge: str


_SOURCE = _Kind("Source", canvas.WASH, "#aab3bf")
_STORE = _Kind("Supplies other nodes", "white", canvas.MUTED)
_MARKET = _Kind("Sells to customers", canvas.PALE_BLUE, canvas.BLUE)
_SHORT = _Kind("Sells, below the target", canvas.PALE_AMBER, canvas.AMBER)


def plot_network(model: Model, result: Simulation | None = None, *, width: float = WIDTH) -> Figure:
    """The sources and the nodes in tiers, with the levels and the service of `result`."""
    instance_of(Model, "a model, such as problem.model").require("model", model)
    canvas.is_narrow(width)
    kinds = dict.fromkeys(model.sources, _SOURCE) | dict.fromkeys(model.node_names, _STORE)
    kinds |= {model.node_names[market]: _MARKET for market in model.markets}
    remarks = {}
    if result is not None:
        require_same_nodes(model, result)
        kinds |= dict.fromkeys(short_of_target(result, model), _SHORT)
        for parameter, values in list(node_parameters(result).items())[:1]:
            remarks = {name: (parameter, quantity(value)) for name, value in values.items()}

    figure = Plot(figsize=(width, 1), layout="none", facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    used = [kind for kind in (_SOURCE, _STORE, _MARKET, _SHORT) if kind in set(kinds.values())]
    if grid := _box_grid(model, width * POINTS, remarks):
        legend = _draw_boxes(axes, model, grid, kinds, remarks)
        legend = {k.label: Patch(facecolor=k.fill, edgecolor=k.edge) for k in used} | legend
        height = grid.height
    else:
        height = _draw_dots(axes, model, width * POINTS, kinds, result)
        legend = {k.label: Line2D([], [], color=k.edge, marker="o", linestyle="") for k in used}
    figure.set_figheight(height / POINTS)
    canvas.finished(figure, legend)
    axes.set(xlim=(0, width * POINTS), ylim=(figure.get_figheight() * POINTS, 0))
    return figure


def require_same_nodes(model: Model, result: Simulation) -> None:
    instance_of(Simulation, "the result of simulate or optimize").require("result", result)
    if odd := set(model.node_names) ^ set(result.search.nodes):
        raise InputError(
            f"The result is not of this model: only one of them has the node {show(min(odd))}. "
            "Give the model that the result came from."
        )


@dataclass(frozen=True)
class _Grid:
    """Where each stop lies. `flow` is the unit vector from one layer to the next."""

    layers: Layers
    centres: dict[Stop, np.ndarray]
    box: np.ndarray
    flow: np.ndarray
    height: float


def _box_grid(model: Model, width: float, remarks: dict[str, tuple[str, str]]) -> _Grid | None:
    """Left to right or top to bottom, whichever leaves room for the names; None if neither."""
    sizes = Counter(layer_numbers(model).values())
    if (
        max(sizes.values()) > _MOST_BOXES_ABREAST
        or len(sizes) > _MOST_LAYERS
        or len(model.links) > _MOST_LINKS
    ):
        return None
    layers, width = arranged(model, waypoints=True), width - 2 * _MARGIN
    texts = [name[:40] for name in (*model.sources, *model.node_names)]
    texts += [" ".join(remark) for remark in remarks.values()]
    wanted = min(130.0, max(map(text_width, texts)) + 14)
    lanes = [len(stops) - sizes[layer] for layer, stops in enumerate(layers.stops)]
    if_sideways = (width - 22 * (len(sizes) - 1)) / len(sizes)
    if_downwards = min((width - _LANE * n) / sizes[k] - _BOX_GAP for k, n in enumerate(lanes))
    sideways = if_sideways >= min(wanted, if_downwards)
    box = np.array([min(wanted, if_sideways if sideways else if_downwards), 26 if remarks else 18])
    if box[0] < min(wanted, 34):
        return None

    slot = box[1 if sideways else 0] + _BOX_GAP
    needed = max(slot * sizes[layer] + _LANE * count for layer, count in enumerate(lanes))
    breadth = max(needed, min(1.7 * needed, 330)) if sideways else min(width, 3 * needed)
    pitch = min(220, (width - box[0]) / (len(sizes) - 1)) if sideways else box[1] + 30
    # The last term is room for the links that join two nodes of the last layer.
    length = pitch * (len(sizes) - 1) + box[0 if sideways else 1]
    if any(layers.layer_of[route[0]] == len(sizes) - 1 for route in layers.routes):
        pitch, length = (
            (pitch - 20 / (len(sizes) - 1), length) if sideways else (pitch, length + 20)
        )
    inset = (width - (length if sideways else breadth)) / 2
    centres = {}
    for layer, stops in enumerate(layers.stops):
        spans = np.array([slot if isinstance(stop, str) else _LANE for stop in stops])
        spans += (breadth - spans.sum()) / len(stops)
        for stop, across in zip(stops, spans.cumsum() - spans / 2, strict=True):
            along = pitch * layer + box[0 if sideways else 1] / 2
            x, y = (along, across) if sideways else (across, along)
            centres[stop] = np.array([x + inset, y]) + _MARGIN
    flow = np.array([1.0, 0.0] if sideways else [0.0, 1.0])
    return _Grid(layers, centres, box, flow, (breadth if sideways else length) + 3 * _MARGIN)


def _draw_boxes(
    axes: Axes,
    model: Model,
    grid: _Grid,
    kinds: dict[str, _Kind],
    remarks: dict[str, tuple[str, str]],
) -> dict[str, Artist]:
    """Returns the legend of the links."""
    legend: dict[str, Artist] = {}
    ports = _ports(grid)
    for index, (link, route) in enumerate(zip(model.links, grid.layers.routes, strict=True)):
        returns = grid.layers.layer_of[route[-1]] <= grid.layers.layer_of[route[0]]
        colour = _RETURN if returns else _LINK
        _draw_link(axes, grid, route, ports[index], colour, 0.5 + 1.5 * link.share)
        if returns:
            legend["Link that closes a cycle"] = Line2D([], [], color=_RETURN)
    room = grid.box[0] - 5
    for name, kind in kinds.items():
        x, y = grid.centres[name]
        corner = tuple(grid.centres[name] - grid.box / 2)
        shape = FancyBboxPatch(corner, *grid.box, boxstyle="round,pad=0,rounding_size=4")
        shape.set(facecolor=kind.fill, edgecolor=kind.edge, linewidth=0.8, zorder=3)
        axes.add_artist(shape)
        lines = [(name, FONT_SIZE, canvas.INK, y + 3.2)]
        if name in remarks:
            remark = " ".join(remarks[name])
            remark = remark if text_width(remark, SMALL_FONT_SIZE) <= room else remarks[name][1]
            lines = [
                (name, FONT_SIZE, canvas.INK, y - 2.5),
                (remark, SMALL_FONT_SIZE, canvas.MUTED, y + 8.5),
            ]
        for text, size, colour, baseline in lines:
            axes.text(x, baseline, fitted(text, room, size), size=size, color=colour, ha="center")
    return legend


def _sides(grid: _Grid, route: Sequence[Stop]) -> tuple[int, int]:
    """Where a link leaves its supplier and meets its customer: 1 downstream, −1 upstream."""
    descent = grid.layers.layer_of[route[-1]] - grid.layers.layer_of[route[0]]
    return (1 if descent >= 0 else -1), (-1 if descent > 0 else 1)


def _ports(grid: _Grid) -> list[list[np.ndarray]]:
    """Both ends of each link, spread along the side of the box in the order of their headings."""
    across = grid.flow[::-1]
    waiting: dict[tuple[Stop, int], list[tuple[float, int, int]]] = {}
    for index, route in enumerate(grid.layers.routes):
        for end, side, neighbour in zip((0, -1), _sides(grid, route), (1, -2), strict=True):
            heading = float(grid.centres[route[neighbour]] @ across)
            waiting.setdefault((route[end], side), []).append((heading, index, end))
    ports = [[grid.flow, grid.flow] for _ in grid.layers.routes]
    for (stop, side), ends in waiting.items():
        step = min(7.0, (grid.box @ across - 6) / len(ends))
        middle = grid.centres[stop] + side * grid.flow * grid.box / 2
        for rank, (_, index, end) in enumerate(sorted(ends)):
            ports[index][end] = middle + across * step * (rank - (len(ends) - 1) / 2)
    return ports


def _draw_link(
    axes: Axes,
    grid: _Grid,
    route: Sequence[Stop],
    ports: list[np.ndarray],
    colour: str,
    thickness: float,
) -> None:
    """Curves between the layers, straight lines through them, and an arrowhead."""
    leaving, meeting = (side * grid.flow for side in _sides(grid, route))
    tip, through = ports[1], leaving * grid.box / 2
    points = [ports[0]]
    for waypoint in route[1:-1]:
        points += [grid.centres[waypoint] - through, grid.centres[waypoint] + through]
    points.append(tip + meeting * _ARROW)
    vertices = [points[0]]
    for start, end in pairwise(points):
        reach = max(abs((end - start) @ grid.flow) / 2, 16.0 * (leaving @ meeting))
        arriving = meeting if end is points[-1] else -leaving
        vertices += [start + leaving * reach, end + arriving * reach, end]
    path = Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))
    axes.add_artist(PathPatch(path, fill=False, edgecolor=colour, linewidth=thickness))
    wing = grid.flow[::-1] * (1.6 + thickness / 2)
    head = [tip, points[-1] + wing, points[-1] - wing]
    axes.add_artist(Polygon(head, facecolor=colour, linewidth=0))


def _draw_dots(
    axes: Axes, model: Model, width: float, kinds: dict[str, _Kind], result: Simulation | None
) -> float:
    """Each tier is a block of dots, whose areas show the mean stock. Returns the height."""
    layers = arranged(model, waypoints=False)
    # A long chain of tiers shares its blocks, so that the figure stays of a page's height.
    joined = math.ceil((len(layers.stops) - 1) / 16)
    blocks = [("Sources", layers.stops[0])]
    for first in range(1, len(layers.stops), joined):
        part = layers.stops[first : first + joined]
        title = f"Tier {first}" if len(part) == 1 else f"Tiers {first}–{first + len(part) - 1}"
        blocks.append((title, [stop for stops in part for stop in stops]))
    left = max(text_width(title, SMALL_FONT_SIZE) for title, _ in blocks)
    left = max(left, text_width(counted(len(model.nodes), "node"), SMALL_FONT_SIZE)) + 10
    room = width - left - _MARGIN
    pitch = min(13.0, math.sqrt(room * 230 / len(kinds)))
    gap, top = (44.0 if len(blocks) <= 6 else 22.0), 14.0
    centres = {}
    for title, stops in blocks:
        rows = math.ceil(len(stops) / (room // pitch))
        column, row = np.divmod(np.arange(len(stops)), rows)
        x = left + room * (column + 0.5) / (column[-1] + 1)
        centres.update(zip(stops, np.column_stack([x, top + pitch * (row + 0.5)]), strict=True))
        middle = top + pitch * rows / 2
        size = f"{len(stops):,}" if title == "Sources" else counted(len(stops), "node")
        axes.text(_MARGIN, middle - 2, title, size=SMALL_FONT_SIZE, color=canvas.INK)
        axes.text(_MARGIN, middle + 9, size, size=SMALL_FONT_SIZE, color=canvas.MUTED)
        top += pitch * rows + gap

    routes = layers.routes[:: math.ceil(len(layers.routes) / _MOST_FAINT_LINKS)]
    lines = LineCollection([[centres[stop] for stop in route] for route in routes])
    opacity = float(np.clip(3 / math.sqrt(len(routes)), 0.05, 0.5))
    lines.set(color=_LINK, linewidth=0.5, alpha=opacity, rasterized=len(routes) > 500)
    axes.add_collection(lines, autolim=False)
    diameters = dict.fromkeys(kinds, 0.65 * pitch)
    if result is not None:
        stock = {name: node.mean_stock for name, node in reported(result).nodes.items()}
        most = max(stock.values()) or 1.0
        diameters |= {k: pitch * (0.35 + 0.6 * math.sqrt(v / most)) for k, v in stock.items()}
    x, y = np.transpose([centres[name] for name in kinds])
    areas, colours = np.square(list(diameters.values())), [kind.edge for kind in kinds.values()]
    axes.scatter(x, y, areas, colours, linewidths=0, zorder=3, rasterized=len(kinds) > 300)
    return top - gap + 16
