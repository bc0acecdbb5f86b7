"""From what a policy wishes for to requests on links: reviews, lots, shares and capacities."""

from typing import Any

from optinv.model.network import Model
from optinv.model.parts import Node
from optinv.program.values import Value, Vector, ceil, maximum, minimum, nonnegative, where


def placed_order(node: Node, quantity: Any, period: Value) -> Any:
    """The order that a node's terms make of what its policy wishes for."""
    if node.review_period > 1:
        since_review = period - node.review_period * ((period + 0.5) // node.review_period)
        quantity = where(since_review < 0.5, quantity, 0.0)
    if node.min_order:
        quantity = where(quantity > 0, maximum(quantity, node.min_order), 0.0)
    if node.order_multiple:
        quantity = node.order_multiple * ceil(quantity / node.order_multiple)
    return nonnegative([quantity])[0]


def link_requests(model: Model, order: Vector) -> list[Any]:
    """φ·q for each link, as far as the link can carry it."""
    requests = []
    for link in model.links:
        request = link.share * order[model.node_index[link.customer]]
        requests.append(request if link.capacity is None else minimum(request, link.capacity))
    return requests
