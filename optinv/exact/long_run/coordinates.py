"""The few whole numbers of a state that its future depends on."""

import math

from optinv.model.network import Model
from optinv.policies.contract import State
from optinv.program.functions import remainder
from optinv.program.values import Vector, concatenate


def coordinates(state: State) -> Vector:
    """Each node's net stock with this period's arrivals comes first. See `coordinate_names`."""
    model = state.problem.model
    later = [
        state.arriving(k)[i] for i, n in enumerate(later_arrivals(model)) for k in range(1, n + 1)
    ]
    owed = [state.links.owed[k] for k in waiting_links(model)]
    phase = [remainder(state.period, phases(model))] * (phases(model) > 1)
    return concatenate([state.on_hand + state.arriving(0) - state.backlog, later, owed, phase])


def coordinate_names(model: Model) -> list[str]:
    pairs = zip(model.node_names, later_arrivals(model), strict=True)
    return [
        *(f"stock[{name}]" for name in model.node_names),
        *(f"due in {k}[{name}]" for name, count in pairs for k in range(1, count + 1)),
        *(f"owed[{model.link_names[k]}]" for k in waiting_links(model)),
        *["phase"] * (phases(model) > 1),
    ]


def later_arrivals(model: Model) -> list[int]:
    """For each node, in how many periods after this one goods that are under way may come."""
    counts = [0] * len(model.nodes)
    for link in model.links:
        node = model.node_index[link.customer]
        counts[node] = max(counts[node], int(link.mean_lead_time) - 1)
    return counts


def waiting_links(model: Model) -> list[int]:
    waits = model.unmet_requests == "backordered"
    return [k for k, link in enumerate(model.links) if waits and link.supplier in model.node_index]


def phases(model: Model) -> int:
    """The periods after which all reviews fall alike again."""
    return math.lcm(*(node.review_period for node in model.nodes))
