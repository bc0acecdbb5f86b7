"""Which models have few enough whole states, and the chances of their demand."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optinv.arrays import Floats
from optinv.errors import UnsupportedProblemError, listing, show
from optinv.model.demand import distributions as d
from optinv.model.demand.joint import JointDemand
from optinv.model.network import Model
from optinv.model.parts import Link, Node
from optinv.model.topology import downstream_totals

# The chance beyond the last demand that is told apart. It is added to that demand's.
_TAIL = 1e-10
_MOST_DEMAND = 5000


def require_kind(model: Model) -> None:
    if reason := next(_reasons(model), None):
        raise UnsupportedProblemError(f"The best policy cannot be found for this model: {reason}")


def in_the_long_run(model: Model) -> Model:
    """The same costs a period, with no state that only they need."""
    links = [
        replace(k, unit_cost=k.unit_cost + k.transit_cost * k.mean_lead_time, transit_cost=0.0)
        for k in model.links
    ]
    return replace(model, links=links, run="steady", horizon=None, warmup=0)


def chances(demand: d.Distribution) -> tuple[Floats, Floats]:
    """The demands that can occur, rising, and the chance of each."""
    if isinstance(demand, d.Constant):
        return np.array([float(demand.value)]), np.ones(1)
    if isinstance(demand, d.Discrete):
        values, places = np.unique(demand.values, return_inverse=True)
        masses = np.bincount(places, demand.probabilities).astype(float)
        return values[masses > 0], masses[masses > 0] / masses.sum()
    masses = _masses(demand, np.arange(_MOST_DEMAND))
    if (beyond := 1 - np.cumsum(masses))[-1] > _TAIL:
        raise UnsupportedProblemError(
            f"The best policy cannot be found for this model: a period's demand can pass "
            f"{_MOST_DEMAND:,}, which makes too many states. Count in larger units."
        )
    first, last = int((beyond < 1 - _TAIL).argmax()), int((beyond <= _TAIL).argmax())
    kept = masses[first : last + 1].copy()
    kept[-1] += 1 - kept.sum()
    return np.arange(first, last + 1.0), kept


def _masses(demand: d.Distribution, counts: np.ndarray) -> Floats:
    """Each is the one before it times a + b / k."""
    assert isinstance(demand, d.Poisson | d.Geometric | d.NegativeBinomial)
    mean, k = demand.mean, counts[1:]
    if not mean:
        return np.where(counts, 0.0, 1.0)
    if isinstance(demand, d.Poisson):
        log_first, ratios = -mean, mean / k
    else:
        success = mean / demand.sd**2 if isinstance(demand, d.NegativeBinomial) else 1 / (1 + mean)
        size = mean * success / (1 - success)
        log_first, ratios = size * math.log(success), (1 - success) * (k + size - 1) / k
    masses: Floats = np.exp(log_first + np.concatenate([[0.0], np.cumsum(np.log(ratios))]))
    return masses


def _reasons(model: Model) -> Iterator[str]:
    def named(names: Iterator[str]) -> str:
        return listing([show(name) for name in names], most=3)

    if model.history:
        yield "its demand is a history. Give each market a distribution of whole units."
    if model.demand and model.demand != JointDemand():
        yield "its demand is correlated, seasonal or your own, and must be independent."
    if names := named(n.name for n in model.nodes if n.demand and not _is_whole(n.demand)):
        yield (
            f'the demand at {names} is not in whole units. Use "poisson", "geometric", '
            '"negative_binomial" or "discrete".'
        )
    if names := named(model.link_names[k] for k in model.random_links):
        yield f"the lead time of {names} is random, and must be fixed."
    parts: list[Node | Link] = [*model.nodes, *model.links]
    if names := named(part.name for part in parts if _has_fractions(part)):
        yield f"the lots or the capacity of {names} are not whole numbers."
    if names := named(node.name for node in model.nodes if node.min_fill_rate):
        yield f"{names} has a min_fill_rate, and only costs are weighed. Give a shortage_cost."
    if not model.node_values("shortage_cost").any():
        yield "no node has a shortage_cost, so it would be to hold no stock. Set shortage costs."
    if names := named(node.name for node in model.nodes if not node.holding_cost):
        yield f"stock at {names} costs nothing, so its range has no end. Set a holding_cost."
    means = np.array([np.dot(*chances(n.demand)) if n.demand else 0.0 for n in model.nodes])
    if names := named(iter(np.compress(downstream_totals(model, means) == 0, model.node_names))):
        yield f"stock at {names} can never be sold. Leave that node out."
    if model.unmet_demand == "backordered" and (names := named(_starved(model, means))):
        yield f"the capacities into {names} leave no room to clear a backlog. Raise them."
    suppliers = [link.supplier for link in model.links]
    rationing = (n.name for n in model.nodes if n.demand and suppliers.count(n.name) > 1)
    if model.rationing != "priority" and (names := named(rationing)):
        yield f'{names} would ration in fractions of a unit. Set rationing = "priority".'


def _starved(model: Model, means: Floats) -> Iterator[str]:
    """The nodes that can get no more than their own demand and that of their sole customers."""
    inflow, suppliers = dict.fromkeys(model.node_names, 0.0), defaultdict(list)
    for link in model.links:
        review = model.nodes[model.node_index[link.customer]].review_period
        inflow[link.customer] += math.inf if link.capacity is None else link.capacity / review
        suppliers[link.customer].append(link.supplier)
    needed: dict[str, float] = defaultdict(float)
    for name, mean in zip(model.node_names, means.tolist(), strict=True):
        needed[node := name] += mean
        while len(suppliers[node]) == 1:  # it ends at a source, which every node has a path from
            needed[node := suppliers[node][0]] += mean
    return (
        name for name in model.node_names if needed[name] and inflow[name] <= needed[name] + 1e-6
    )


def _is_whole(demand: d.Distribution) -> bool:
    if not d.is_built_in(demand):
        return False
    if isinstance(demand, d.Constant | d.Discrete):
        return not (chances(demand)[0] % 1).any()
    return isinstance(demand, d.Poisson | d.Geometric | d.NegativeBinomial)


def _has_fractions(part: Node | Link) -> bool:
    return any(
        (getattr(part, k, None) or 0) % 1 for k in ("min_order", "order_multiple", "capacity")
    )
