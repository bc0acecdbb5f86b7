"""The network in tiers: named boxes while they fit, and a dot for each node beyond that."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from optinv.checks.validation import instance_of
from optinv.errors import InputError, show
from optinv.formatting import quantity
from optinv.model.network import Model
from optinv.policies.space import SHARE
from optinv.results.account import link_parameters, node_parameters, reported
from optinv.results.result import Simulation
from optinv.show.plots import canvas
from optinv.show.plots.canvas import POINTS, WIDTH
from optinv.show.plots.layout import Kind
from optinv.show.plots.levels import short_of_target
from optinv.show.plots.network_boxes import box_grid, draw_boxes
from optinv.show.plots.network_dots import draw_dots

_SOURCE = Kind(0, "Source", canvas.WASH, "#aab3bf")
_DEPOT = Kind(1, "No customers of its own", "white", canvas.MUTED)
_MARKET = Kind(2, "Sells to customers", canvas.PALE_BLUE, canvas.BLUE)
_SHORT = Kind(3, "Sells, below the target", canvas.PALE_AMBER, canvas.AMBER)


def plot_network(model: Model, result: Simulation | None = None, *, width: float = WIDTH) -> Figure:
    """Draw the sources and the nodes in tiers: as named boxes while they fit, and else as dots.

    Args:
        model: The network.
        result: A result on this model, whose levels and service are shown. None draws the network
            alone.
        width: In inches, from 3 to 100.

    Raises:
        InputError: The result has other nodes than the model.
    """
    instance_of(Model, "a model, such as problem.model").require("model", model)
    kinds = dict.fromkeys(model.sources, _SOURCE) | dict.fromkeys(model.node_names, _DEPOT)
    kinds |= {model.node_names[market]: _MARKET for market in model.markets}
    remarks, stock = {}, {}
    shares: Mapping[str, float] = {}
    if result is not None:
        require_same_nodes(model, result)
        kinds |= dict.fromkeys(short_of_target(result, model), _SHORT)
        stock = {name: node.mean_stock for name, node in reported(result).nodes.items()}
        shares = link_parameters(result).get(SHARE, {})
        for parameter, values in list(node_parameters(result).items())[:1]:
            title = parameter.replace("_", " ")
            remarks = {name: (title, quantity(value)) for name, value in values.items()}

    figure = canvas.new_figure(width, 1)
    figure.set_layout_engine("none")  # one unit is one point, all over the figure
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    if grid := box_grid(model, width * POINTS, remarks):
        height, legend = grid.height, draw_boxes(axes, model, grid, kinds, remarks, shares)
    else:
        height, legend = draw_dots(axes, model, width * POINTS, kinds, stock)
    figure.set_figheight(height / POINTS)
    canvas.finished(figure, legend, place="lower left")
    axes.set(xlim=(0, width * POINTS), ylim=(figure.get_figheight() * POINTS, 0))
    return figure


def require_same_nodes(model: Model, result: Simulation) -> None:
    instance_of(Simulation, "the result of simulate or optimize").require("result", result)
    if odd := set(model.node_names) ^ set(result.search.nodes):
        raise InputError(
            f"The result is not of this model: only one of them has the node {show(min(odd))}. "
            "Give the model that the result came from."
        )
