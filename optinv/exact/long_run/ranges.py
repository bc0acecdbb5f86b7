"""The range of states and orders that the iteration covers, and how large it is."""

import math
import sys
from collections import Counter
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.errors import UnsupportedProblemError
from optinv.exact.long_run.coordinates import later_arrivals, phases, waiting_links
from optinv.exact.long_run.scope import chances
from optinv.model.closed_forms import usable_after
from optinv.model.headroom import economic_order_quantities
from optinv.model.network import Model
from optinv.model.topology import downstream_totals

# States; and states × orders × demands, of which each takes a lane of the kernel.
MOST_STATES, _MOST_STEPS = 3_000_000, 2e9
MOST_TRANSITIONS = 250_000_000


class Ranges(NamedTuple):
    """The highest `position` after an order and the deepest `backlog`; by link, the `order`."""

    position: Floats
    backlog: Floats
    order: Floats

    def widened(self, binds: "Ranges") -> "Ranges":
        """`binds` has 1 at each edge to move."""
        pairs = zip(self, binds, strict=True)
        return Ranges(*(edge + moves * np.ceil(2 + 0.2 * edge) for edge, moves in pairs))


def first_ranges(model: Model) -> Ranges:
    """A newsvendor's, with room for a lot."""
    means, variances = np.zeros((2, len(model.nodes)))
    for i in model.markets:
        values, masses = chances(model.nodes[i].demand)  # type: ignore[arg-type]
        means[i], variances[i] = masses @ values, masses @ (values - masses @ values) ** 2
    flow, spread = downstream_totals(model, means), np.sqrt(downstream_totals(model, variances))
    waits, penalty = model.unmet_demand == "backordered", model.node_values("shortage_cost").max()
    position, backlog, order = np.zeros(len(flow)), np.zeros(len(flow)), np.zeros(len(model.links))
    economic = economic_order_quantities(model, flow, periods=sys.maxsize)
    for k, link in enumerate(model.links):
        node = model.nodes[i := model.node_index[link.customer]]
        z = max(1.0, NormalDist().inv_cdf(min(1 - 1e-9, penalty / (penalty + node.holding_cost))))
        terms = (max(part.min_order, part.order_multiple or 0) for part in (node, link))
        lot, review = 1.5 * economic[i] + sum(terms), node.review_period
        periods = usable_after(model, link, int(link.mean_lead_time)) + review
        position[i] = max(position[i], periods * flow[i] + z * periods**0.5 * spread[i] + lot + 3)
        order[k] = review * flow[i] + (z + 2 * waits) * review**0.5 * spread[i] + lot + 1
        if waits and node.demand:
            backlog[i] = max(backlog[i], 4 * periods**0.5 * spread[i] + flow[i] + lot + 2)
    return Ranges(np.ceil(position), np.ceil(backlog), np.ceil(order))


def choices(model: Model, ranges: Ranges) -> list[range]:
    """For each link, the orders above 0 that its terms allow, until its capacity is used."""
    found, inbound = [], Counter(link.customer for link in model.links)
    for link, top in zip(model.links, ranges.order, strict=True):
        node = model.nodes[model.node_index[link.customer]]
        # One set of terms leaves just the amounts that meet it. Two may raise each other's.
        is_alone = inbound[node.name] == 1 and not (link.min_order or link.order_multiple)
        terms = node if is_alone else link
        step = int(terms.order_multiple or 1)
        first = step * max(1, math.ceil(terms.min_order / step))
        if link.capacity is not None:
            top = min(top, max(first, step * math.ceil(link.capacity / step)))
        found.append(range(first, int(top) + 1, step))
    return found


def require_small(model: Model, ranges: Ranges) -> None:
    """By an estimate, which takes no time at any size."""
    most = np.minimum(ranges.order, model.link_values("capacity", np.inf))
    digits, inbound = math.log10(phases(model)), np.zeros(len(model.nodes))
    np.add.at(inbound, [model.node_index[link.customer] for link in model.links], most)
    owed = [model.node_index[model.links[k].customer] for k in waiting_links(model)]
    for i, later in enumerate(later_arrivals(model)):
        room = ranges.position[i] + ranges.backlog[i]
        digits += _digits_of_count(int(room), int(inbound[i]), later + owed.count(i))
    outcomes = (len(chances(node.demand)[0]) for node in model.nodes if node.demand)
    orders = (1 + len(own) for own in choices(model, ranges))
    each = sum(map(math.log10, (*orders, *outcomes)))
    if digits > math.log10(MOST_STATES) or digits + each > math.log10(_MOST_STEPS):
        raise too_large(f"about {_number(digits)} states, each with {_number(each)} ways on")


def too_large(size: str) -> UnsupportedProblemError:
    return UnsupportedProblemError(
        f"This model is too large for its best policy to be found: it has {size}. Shorten the lead "
        'times, count in larger units, or take the policy "neural" as a yardstick.'
    )


def _digits_of_count(room: int, most: int, slots: int) -> float:
    """Of the ways to share up to `room` among the stock and `slots` of up to `most` each."""
    if room * slots > 1e5:
        return math.log10(room + 1) + slots * math.log10(min(room, most) / 2 + 1)
    ways, digits = np.ones(room + 1), 0.0
    for _ in range(slots):
        sums = np.cumsum(ways)
        ways = sums - np.pad(sums, (most + 1, 0))[: room + 1]
        digits, ways = digits + math.log10(ways.max()), ways / ways.max()
    return digits + math.log10(ways.sum())


def _number(digits: float) -> str:
    if digits < 9:
        return f"{round(10**digits, 1 - int(digits)):,.0f}"
    return f"{10 ** (digits % 1):.0f}e{int(digits)}"
