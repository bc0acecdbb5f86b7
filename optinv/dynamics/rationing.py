"""How a node divides its stock among the nodes that ask for it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from optinv.checks.notices import notify
from optinv.errors import show
from optinv.model.network import Model
from optinv.policies.setting import Setting
from optinv.policies.views.allocation import Division, Shortage
from optinv.program.values import Vector, maximum, minimum, nonnegative

_RULES: dict[str, Callable[[Shortage], Vector]] = {
    "proportional": Shortage.in_proportion,
    "priority": Shortage.in_turn,
    "equal_cover": Shortage.to_equal_cover,
}


def outbound_links(model: Model) -> dict[int, list[int]]:
    """The links on which each supplying node is asked for goods."""
    outbound = defaultdict(list)
    for k, link in enumerate(model.links):
        if link.supplier in model.node_index:
            outbound[model.node_index[link.supplier]].append(k)
    return outbound


def rationed(
    setting: Setting,
    requests: Vector,
    stock: Vector,
    position: Vector,
    allocate: Callable[[Shortage], Vector | None],
) -> tuple[dict[int, Any], Vector]:
    """What the nodes ship, by link, and the stock that they have left."""
    model, shipments, left = setting.model, dict[int, Any](), list(stock)
    is_overruled = False
    for node, links in outbound_links(model).items():
        customers = [model.node_index[model.links[k].customer] for k in links]
        asked, positions = Vector(requests[k] for k in links), (position[i] for i in customers)
        shortage = Shortage(
            node,
            np.array(links),
            np.array(customers),
            left[node],
            asked,
            Vector(positions),
            setting,
        )
        wish = allocate(shortage) if len(links) > 1 else None
        division = _divided(shortage, wish, _RULES[model.rationing])
        is_overruled |= division is wish
        shipments.update(zip(links, division, strict=True))
        left[node] = division.left
    if is_overruled and model.rationing != Model.rationing:
        message = f"rationing = {show(model.rationing)} is ignored where the policy allocates."
        notify(message, stacklevel=5)
    return shipments, Vector(left)


def _divided(
    shortage: Shortage, wish: Vector | None, rule: Callable[[Shortage], Vector]
) -> Division:
    """A wish only has the first call on the stock. So no wish can make, lose or hold back goods."""
    if wish is None:
        return cast(Division, rule(shortage))
    if isinstance(wish, Division) and wish.shortage is shortage:
        return wish
    first_call = minimum(shortage.requests, maximum(0.0, wish))
    first = cast(Division, rule(replace(shortage, requests=first_call)))
    rest, position = nonnegative(shortage.requests - first), shortage.position + first
    then = cast(
        Division, rule(replace(shortage, stock=first.left, requests=rest, position=position))
    )
    return Division(first + then, then.left, shortage)
