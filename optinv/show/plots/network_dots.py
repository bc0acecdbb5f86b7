"""A network too large to name: each tier is a block of dots, and the links run in bundles."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from optinv.formatting import counted
from optinv.model.network import Model
from optinv.show.plots import canvas
from optinv.show.plots.layout import Kind, Layers, Stop, arranged
from optinv.show.plots.lettering import SMALL_FONT_SIZE, text_width

_MOST_BLOCKS = 16  # a longer chain of tiers shares its blocks
_MOST_LINES = 400
_BUNDLES_ABREAST = 16

# Lengths are in points, and y runs down the page.
_MARGIN = 4.0


class _Place(NamedTuple):
    """Where a dot is, and where its block begins and ends."""

    x: float
    y: float
    top: float
    bottom: float


def draw_dots(
    axes: Axes, model: Model, width: float, kinds: Mapping[str, Kind], stock: Mapping[str, float]
) -> tuple[float, dict[str, Artist]]:
    """Returns the height and the legend."""
    layers = arranged(model, waypoints=False)
    blocks = _blocks(layers)
    labels = [*blocks, counted(len(model.nodes), "node")]
    left = max(text_width(label, SMALL_FONT_SIZE) for label in labels) + 10
    room = width - left - _MARGIN
    pitch = min(13.0, math.sqrt(room * 230 / len(kinds)))
    gap, top = (44.0 if len(blocks) <= 6 else 22.0), 14.0
    places: dict[Stop, _Place] = {}
    for title, stops in blocks.items():
        rows = math.ceil(len(stops) / (room // pitch))
        columns, bottom = math.ceil(len(stops) / rows), top + pitch * rows
        for index, stop in enumerate(stops):
            x = left + room * (index // rows + 0.5) / columns
            places[stop] = _Place(x, top + pitch * (index % rows + 0.5), top, bottom)
        middle = (top + bottom) / 2
        size = counted(len(stops), "source" if stops is layers.stops[0] else "node")
        axes.text(_MARGIN, middle - 2, title, size=SMALL_FONT_SIZE, color=canvas.INK)
        axes.text(_MARGIN, middle + 9, size, size=SMALL_FONT_SIZE, color=canvas.MUTED)
        top = bottom + gap

    most = max(stock.values(), default=0.0) or 1.0
    sizes = [0.4 + 0.55 * math.sqrt(stock[k] / most) if k in stock else 0.65 for k in kinds]
    x_values, y_values = np.transpose([places[name][:2] for name in kinds])
    areas, colours = np.square(sizes) * pitch**2, [kind.edge for kind in kinds.values()]
    dots = axes.scatter(x_values, y_values, areas, colours, linewidths=0, zorder=3)
    dots.set_rasterized(len(kinds) > 200)

    def dot(colour: str, size: float = 5) -> Line2D:
        return Line2D([], [], color=colour, marker="o", markersize=size, linestyle="")

    legend: dict[str, Artist] = {k.label: dot(k.edge) for k in sorted(set(kinds.values()))}
    if stock:
        legend["Larger: more stock"] = dot(canvas.MUTED, 8)
    ends = [(places[route[0]], places[route[-1]]) for route in layers.routes]
    return top - gap + 16, legend | _draw_links(axes, ends, left, room)


def _blocks(layers: Layers) -> dict[str, list[Stop]]:
    joined = math.ceil((len(layers.stops) - 1) / _MOST_BLOCKS)
    blocks = {"Supply": layers.stops[0]}
    for first in range(1, len(layers.stops), joined):
        part = layers.stops[first : first + joined]
        title = f"Tier {first}" if len(part) == 1 else f"Tiers {first}–{first + len(part) - 1}"
        across = {stop: (n + 0.5) / len(stops) for stops in part for n, stop in enumerate(stops)}
        blocks[title] = sorted(across, key=across.__getitem__)
    return blocks


def _draw_links(
    axes: Axes, ends: list[tuple[_Place, _Place]], left: float, room: float
) -> dict[str, Artist]:
    """Many links are bundled, from a stretch of one block's edge to a stretch of another's."""
    step = room / _BUNDLES_ABREAST

    def bundled(place: _Place, other: _Place) -> tuple[float, float]:
        edge = place.top if other.top < place.top else place.bottom
        return left + step * round((place.x - left) / step), edge

    if is_crowded := len(ends) > _MOST_LINES:
        lines = Counter((bundled(a, b), bundled(b, a)) for a, b in ends if a.top != b.top)
    else:
        lines = Counter((a[:2], b[:2]) for a, b in ends)
    label = "Links, bundled" if is_crowded else "Link"
    if len(lines) > _MOST_LINES:
        label = "Thickest bundles of links"
    drawn = dict(lines.most_common(_MOST_LINES))
    collection = LineCollection(list(drawn), colors=canvas.LINK)
    weights = np.sqrt(list(drawn.values()))
    collection.set_linewidth((0.4 + 1.6 * (weights - 1) / weights.max()).tolist())
    collection.set_alpha(min(0.5, 7 / math.sqrt(len(drawn))))
    axes.add_collection(collection, autolim=False)
    return {label: Line2D([], [], color=canvas.LINK, lw=1)}
