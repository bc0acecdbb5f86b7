"""What all plots share: the figure, the colours, the axes and the legend."""

import io
import math
from collections.abc import Mapping
from typing import Any, Literal

from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from optinv.checks.validation import number
from optinv.show.plots.lettering import FONT_SIZE, SMALL_FONT_SIZE, fitted, keep_literal, text_width

POINTS = 72  # to the inch
WIDTH = 8.0  # inches

INK, MUTED, RULE, WASH = "#1b2430", "#5b6573", "#dde2e9", "#f1f3f6"
BLUE, PALE_BLUE, AMBER, PALE_AMBER = "#1f63a8", "#c9ddf2", "#c26a0a", "#fbe3c2"
LINK = "#8793a3"

# Okabe and Ito's hues, which stay apart for colour-blind readers; then again with other lines.
_HUES = BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444"
_LINES = "-", "--", "-.", ":"
_MARKERS = "osD^vP"

_STEPS = 1, 2, 5, 10
_WIDTH = number(3, 100)
_LEGEND_HANDLE = 3.6 * SMALL_FONT_SIZE  # the symbol, and the gaps on either side of it
_LEGEND_ROW = 1.5 * SMALL_FONT_SIZE


class Plot(Figure):
    """A figure that a notebook displays although pyplot has never heard of it."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=192)
        return buffer.getvalue(), {"width": round(96 * self.get_figwidth())}


def is_narrow(width: float) -> bool:
    """Whether panels must stand above each other."""
    _WIDTH.require("width", width)
    return width < 5.5


def new_figure(width: float, height: float) -> Plot:
    _WIDTH.require("width", width)
    return Plot(figsize=(width, height), layout="constrained", facecolor="white")


def series_style(index: int) -> dict[str, Any]:
    lap, hue = divmod(index, len(_HUES))
    return {"color": _HUES[hue], "linestyle": _LINES[lap % len(_LINES)]}


def series_marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def dress(
    axes: Axes, *, title: str = "", x: str = "", y: str = "", grid: Literal["x", "y"] = "y"
) -> None:
    """Quiet axes, with grid lines across the axis that is read."""
    axes.set_facecolor("none")
    axes.spines[:].set_visible(False)
    axes.spines["bottom"].set(visible=grid == "y", color=MUTED)
    axes.tick_params(labelsize=SMALL_FONT_SIZE, colors=MUTED, length=0, which="both", pad=4)
    axes.grid(visible=False)
    axes.grid(axis=grid, color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.set_title(title, loc="left", fontsize=FONT_SIZE, color=INK)
    axes.set_xlabel(x, fontsize=SMALL_FONT_SIZE, color=MUTED)
    axes.set_ylabel(y, fontsize=SMALL_FONT_SIZE, color=MUTED)


def tick_amounts(axis: Axis, most: int = 4, *, whole: bool = False) -> None:
    locator = ticker.MaxNLocator(most, steps=_STEPS, integer=whole, min_n_ticks=1 if whole else 2)
    axis.set_major_locator(locator)
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _amount(value)))


def tick_shares(axis: Axis, most: int = 4) -> None:
    axis.set_major_locator(ticker.MaxNLocator(most, steps=_STEPS))
    axis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{round(100 * share, 8):g}%"))


def tick_logarithms(axis: Axis, most: int = 5) -> None:
    """Plain numbers on a logarithmic axis. Call it once the limits are settled."""
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    tick_amounts(axis, most)
    axis.set_minor_locator(ticker.NullLocator())
    if decades >= 0.8:
        steps = (1, 2, 5) if 3 * decades <= most else (1, 3) if 2 * decades <= most else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=most + 2))


def label_rows(axes: Axes, names: list[str], points: float) -> None:
    """A name beside each row, from the top down, none wider than `points`."""
    labels = [fitted(name, points, SMALL_FONT_SIZE) for name in names]
    axes.set_yticks(range(len(names)), labels, color=INK)
    axes.set_ylim(len(names) - 0.4, -0.6)


def _legend_shape(labels: list[str], width: float) -> tuple[int, int]:
    """The rows and columns of a legend that fits a figure `width` inches wide."""
    widths = [_LEGEND_HANDLE + text_width(label, SMALL_FONT_SIZE) for label in labels]
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(sorted(widths)[-columns:]) <= width * POINTS - 8:
            return rows, columns
    return len(labels), 1


def finished(
    figure: Plot, legend: Mapping[str, Artist], *, place: Any = "outside lower left"
) -> Figure:
    """Add the legend below, on new paper, and see to it that every text stays text."""
    if legend:
        width, height = figure.get_size_inches()
        room = width * POINTS - _LEGEND_HANDLE - 12
        labels = [fitted(label, room, SMALL_FONT_SIZE) for label in legend]
        rows, columns = _legend_shape(labels, width)
        figure.set_figheight(height + (rows * _LEGEND_ROW + 8) / POINTS)
        box = figure.legend(
            list(legend.values()),
            ["-"] * len(labels),  # Matplotlib may drop a label that starts with "_"
            loc=place,
            ncols=columns,
            frameon=False,
            fontsize=SMALL_FONT_SIZE,
            labelcolor=MUTED,
            handlelength=1.6,
            handletextpad=0.6,
            columnspacing=1.4,
            borderaxespad=0.1,
        )
        for text, label in zip(box.get_texts(), labels, strict=True):
            text.set_text(label)
    keep_literal(figure)
    return figure


def _amount(value: float) -> str:
    for size, suffix in (1e12, " tn"), (1e9, " bn"), (1e6, " m"), (1e3, "k"):
        if abs(value) >= size and round(value / size, 1) == round(value / size, 9):
            return f"{value / size:,.10g}{suffix}"
    return f"{round(value, 12) + 0.0:,.10g}"
