"""From what a policy wishes for to requests on links: reviews, lots, shares and capacities."""

from collections.abc import Iterable
from typing import Any

from optinv.model.parts import Link, Node
from optinv.policies.setting import Setting
from optinv.program.functions import remainder
from optinv.program.values import ByLink, Value, Vector, ceil, maximum, minimum, nonnegative, where


def placed_orders(setting: Setting, wish: Vector, period: Value) -> tuple[Vector, ByLink]:
    """What the terms make of a wish by node or by link: each node's order, and each link's."""
    model, inbound = setting.model, setting.inbound_links
    nodes, wish = model.nodes, maximum(0.0, wish)
    if isinstance(wish, ByLink):
        customers = (nodes[model.node_index[link.customer]] for link in model.links)
        parts = ByLink(_at_reviews(*pair, period) for pair in zip(customers, wish, strict=True))
        wished = setting.inbound(parts)
        order = Vector(map(_in_lots, nodes, wished))
        parts += setting.shares * setting.at_customers(maximum(0.0, order - wished))
    else:
        pairs = zip(nodes, wish, strict=True)
        order = Vector(_in_lots(node, _at_reviews(node, own, period)) for node, own in pairs)
        parts = setting.shares * setting.at_customers(order)
    parts = ByLink(map(_in_lots, model.links, parts))
    is_raised = [link.min_order or link.order_multiple for link in model.links]
    totals = (
        parts[links].sum() if any(is_raised[k] for k in links) else own
        for own, links in zip(order, inbound, strict=True)
    )
    return Vector(totals), parts


def within_capacity(links: Iterable[Link], amounts: Iterable[Any]) -> ByLink:
    pairs = zip(links, amounts, strict=True)
    return ByLink(x if link.capacity is None else minimum(x, link.capacity) for link, x in pairs)


def since_review(node: Node, period: Any) -> Any:
    """0 in the periods that lie a whole number of review periods from the first."""
    return remainder(period - node.review_offset, node.review_period)


def _at_reviews(node: Node, quantity: Any, period: Value) -> Any:
    if node.review_period > 1:
        quantity = where(since_review(node, period) < 0.5, quantity, 0.0)
    if node.review_offset >= node.review_period:
        quantity = where(period >= node.review_offset, quantity, 0.0)
    return quantity


def _in_lots(terms: Node | Link, quantity: Any) -> Any:
    if terms.min_order:
        quantity = where(quantity > 0, maximum(quantity, terms.min_order), 0.0)
    if terms.order_multiple:
        quantity = terms.order_multiple * ceil(quantity / terms.order_multiple)
    return nonnegative([quantity])[0]
