"""How a node divides its stock among the nodes that ask for it."""

from collections import defaultdict
from typing import Any

from optinv.model.network import Model
from optinv.program.instructions import Op
from optinv.program.values import Vector, apply, minimum, nonnegative


def outbound_links(model: Model) -> dict[int, list[int]]:
    """The links on which each supplying node is asked for goods."""
    outbound = defaultdict(list)
    for k, link in enumerate(model.links):
        if link.supplier in model.node_index:
            outbound[model.node_index[link.supplier]].append(k)
    return outbound


def rationed(model: Model, requests: list[Any], stock: Vector) -> tuple[dict[int, Any], Vector]:
    """What the nodes ship, by link, and the stock that they have left."""
    shipments, left = {}, list(stock)
    for node, links in outbound_links(model).items():
        # The requests of one round are cut by one factor. Priority gives each its own round.
        for together in [[k] for k in links] if model.rationing == "priority" else [links]:
            asked = Vector(requests[k] for k in together).sum()
            sent = minimum(left[node], asked)
            left[node] = nonnegative([left[node] - sent])[0]
            for k in together:
                shipments[k] = apply(Op.PORTION, requests[k], asked, sent)
    return shipments, Vector(left)
