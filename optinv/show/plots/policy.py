"""What the best policy of any form orders."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from optinv.checks.validation import instance_of
from optinv.exact.long_run.optimum import OptimalPolicy
from optinv.show.plots import canvas
from optinv.show.plots.canvas import WIDTH

# Pairs of a position and an order that are rarer than this are left out.
_RAREST = 1e-5


def plot_policy(best: OptimalPolicy, *, width: float = WIDTH) -> Figure:
    """Draw each link's order against its customer's position. A larger dot is a commoner state.

    A base-stock policy would lie on one falling line.

    Args:
        best: What `optimal_policy` returned.
        width: In inches, from 3 to 100.
    """
    instance_of(OptimalPolicy, "the result of optimal_policy").require("best", best)
    figure, table = canvas.new_figure(width, 3.6), best.table()
    axes, legend = figure.subplots(), dict[str, Artist]()
    for number, link in enumerate(best.model.links):
        own = [
            c for c in table if c.startswith(("stock[", "due")) and c.endswith(f"[{link.customer}]")
        ]
        own += [c for c in table if c.startswith("owed[") and c.endswith(f" {link.customer}]")]
        shares = table.share.groupby([table[own].sum(axis=1), table[f"order[{link.name}]"]]).sum()
        shares = shares[shares > _RAREST]
        sizes, colour = (
            6 + 220 * np.sqrt(shares / shares.max()),
            canvas.series_style(number)["color"],
        )
        x, y = (shares.index.get_level_values(level) for level in range(2))
        legend[link.name] = axes.scatter(x, y, sizes, colour, alpha=0.6, linewidths=0)
    canvas.dress(axes, x="Stock on hand and on order, less backlog", y="Order")
    for axis in axes.xaxis, axes.yaxis:
        canvas.tick_amounts(axis, 6, whole=True)
    return canvas.finished(figure, legend)
