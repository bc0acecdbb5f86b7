"""A network small enough to name: a box for each node, and an arrow for each link."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path

from optinv.model.network import Model
from optinv.show.plots import canvas
from optinv.show.plots.layout import Kind, Layers, Stop, arranged, layer_numbers
from optinv.show.plots.lettering import FONT_SIZE, SMALL_FONT_SIZE, fitted, text_width

_MOST_BOXES_ABREAST, _MOST_LAYERS, _MOST_LINKS = 40, 30, 200

# Lengths are in points, and y runs down the page.
_MARGIN, _BOX_GAP, _LANE, _ARROW = 4.0, 6.0, 2.0, 5.0
_RETURN = "#9a6fb0"


@dataclass(frozen=True)
class BoxGrid:
    """Where each stop lies. `flow` is the unit vector from one layer to the next."""

    layers: Layers
    centres: dict[Stop, np.ndarray]
    box: np.ndarray
    flow: np.ndarray
    height: float


def box_grid(model: Model, width: float, remarks: dict[str, tuple[str, str]]) -> BoxGrid | None:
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
    length = pitch * (len(sizes) - 1) + box[0 if sideways else 1]
    if any(layers.layer_of[route[0]] == len(sizes) - 1 for route in layers.routes):
        # A link between two nodes of the last layer swings out beyond it.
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
    return BoxGrid(layers, centres, box, flow, (breadth if sideways else length) + 3 * _MARGIN)


def draw_boxes(
    axes: Axes,
    model: Model,
    grid: BoxGrid,
    kinds: dict[str, Kind],
    remarks: dict[str, tuple[str, str]],
    tuned_shares: Mapping[str, float],
) -> dict[str, Artist]:
    """Returns the legend. `remarks` holds a parameter's name and its value for each node."""
    legend: dict[str, Artist] = {
        kind.label: Patch(facecolor=kind.fill, edgecolor=kind.edge)
        for kind in sorted(set(kinds.values()))
    }
    legend["Link (thicker: larger share)"] = Line2D([], [], color=canvas.LINK)
    ports = _ports(grid)
    for index, (link, route) in enumerate(zip(model.links, grid.layers.routes, strict=True)):
        returns = grid.layers.layer_of[route[-1]] <= grid.layers.layer_of[route[0]]
        colour = _RETURN if returns else canvas.LINK
        share = tuned_shares.get(link.name, link.share)
        _draw_link(axes, grid, route, ports[index], colour, 0.5 + 1.5 * share)
        if returns:
            legend["Link in a cycle, upstream"] = Line2D([], [], color=_RETURN)
    room = grid.box[0] - 5
    all_fit = all(text_width(name) <= room for name in kinds)
    name_size = FONT_SIZE if all_fit else SMALL_FONT_SIZE
    for name, kind in kinds.items():
        x, y = grid.centres[name]
        corner = tuple(grid.centres[name] - grid.box / 2)
        shape = FancyBboxPatch(
            corner, grid.box[0], grid.box[1], boxstyle="round,pad=0,rounding_size=4"
        )
        shape.set(facecolor=kind.fill, edgecolor=kind.edge, linewidth=0.8, zorder=3)
        axes.add_artist(shape)
        lines = [(name, name_size, canvas.INK, y + 3.2)]
        if name in remarks:
            remark = " ".join(remarks[name])
            remark = remark if text_width(remark, SMALL_FONT_SIZE) <= room else remarks[name][1]
            lines = [
                (name, name_size, canvas.INK, y - 2.5),
                (remark, SMALL_FONT_SIZE, canvas.MUTED, y + 8.5),
            ]
        for text, size, colour, baseline in lines:
            axes.text(x, baseline, fitted(text, room, size), size=size, color=colour, ha="center")
    return legend


def _sides(grid: BoxGrid, route: Sequence[Stop]) -> tuple[int, int]:
    """Where a link leaves its supplier and meets its customer: 1 downstream, −1 upstream."""
    descent = grid.layers.layer_of[route[-1]] - grid.layers.layer_of[route[0]]
    return (1 if descent >= 0 else -1), (-1 if descent > 0 else 1)


def _ports(grid: BoxGrid) -> list[list[np.ndarray]]:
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
    grid: BoxGrid,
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
