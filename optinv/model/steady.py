"""How long a run must be for its figures to be those of regular operation."""

import math
from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.model.demand.contract import covered_nodes, drawn
from optinv.model.demand.distributions import Distribution
from optinv.model.headroom import lot_terms, order_lumps
from optinv.model.network import FEWEST_STEADY_PERIODS, Model
from optinv.model.topology import propagation_of

# (warm-up, counted periods), in units of the time that goods take to cross the network ...
_CROSSINGS = 5, 10
# ... and of the longest order cycle. The last cycle, which a search can cut where it likes, is
# then a fortieth of the cost, and nodes that began their cycles together have drifted apart.
_CYCLES = 20, 40

_LONGEST = 10_000
_LONGEST_FOR_PRICES = 1000
_DRAWS_FOR_MEAN, _PATHS_FOR_MEAN = 4096, 16


class Window(NamedTuple):
    """The periods of a run: `warmup` that do not count, and then `counted` that do."""

    warmup: int
    counted: int

    @property
    def periods(self) -> int:
        return self.warmup + self.counted


def steady_window(model: Model) -> Window:
    """A window whose ends do not matter. What the model states is the least that it gets."""
    crossing, cycle = _crossing_time(model), _longest_cycle(model)
    warmup = max(_CROSSINGS[0] * crossing, _CYCLES[0] * cycle)
    warmup += model.node_values("review_offset").max()
    counted = max(_CROSSINGS[1] * crossing, _CYCLES[1] * cycle, _free_stock_time(model))
    stated = (model.horizon or 0) - model.warmup
    longest = max(_LONGEST, 2 * crossing)
    warmup, counted = (10 * math.ceil(min(n, longest) / 10 - 0.2) for n in (warmup, counted))
    return Window(max(model.warmup, warmup), max(stated, FEWEST_STEADY_PERIODS, counted))


def _crossing_time(model: Model) -> float:
    """From a source to the farthest node: the mean over its routes, with a period at each stop."""
    times = [max(link.lead_time_table) + 1.0 for link in model.links]
    return max(*times, float(_summed_from_sources(model, times).max()))


def _longest_cycle(model: Model) -> float:
    """The periods of flow by which some node's orders exceed one period's."""
    if not (model.node_values("order_cost").any() or lot_terms(model).any()):
        return float(model.node_values("review_period").max() - 1)
    flow = np.array(propagation_of(model).solve(_mean_demand(model).tolist()))
    lumps = order_lumps(model, flow, _LONGEST, economic_lots=1)
    return float((lumps[flow > 0] / flow[flow > 0]).max(initial=0.0))


def _free_stock_time(model: Model) -> float:
    """The opening stock was never paid for: in a shorter window, it pays to live on it."""
    if not any(link.unit_cost for link in model.links):
        return 0.0
    prices = _summed_from_sources(model, [link.unit_cost for link in model.links])
    times = 2 * prices / np.maximum(model.node_values("holding_cost"), 1e-12)
    return min(_LONGEST_FOR_PRICES, float(times.max()))


def _summed_from_sources(model: Model, by_link: list[float]) -> Floats:
    """For each node, the total of a figure along the routes that lead to it, weighted by share."""
    count, index = len(model.nodes), model.node_index
    customers = np.array([index[link.customer] for link in model.links])
    suppliers = np.array([index.get(link.supplier, count) for link in model.links])
    shares, figures = np.array([link.share for link in model.links]), np.array(by_link)
    totals: Floats = np.zeros(count + 1)  # the last entry stands for the sources
    for _ in range(_LONGEST):
        before = totals
        routes = shares * (figures + totals[suppliers])
        totals = np.bincount(customers, routes, count + 1).astype(float)
        if (totals - before).max() <= 1e-3 * totals.max():
            break
    return totals[:count]


def _mean_demand(model: Model) -> Floats:
    """The same for every seed, and blind to the held-out periods."""

    def mean(demand: Distribution) -> float:
        return float(np.mean(demand.sample(np.random.default_rng(0), (1, _DRAWS_FOR_MEAN))))

    means = np.array([mean(node.demand) if node.demand else 0.0 for node in model.nodes])
    if model.demand:
        nodes = covered_nodes(model.demand, model.nodes)
        size = _PATHS_FOR_MEAN, max(int(model.demand.cycle), _DRAWS_FOR_MEAN // _PATHS_FOR_MEAN)
        paths = drawn(model.demand, np.random.default_rng(0), size, nodes)
        means[[model.node_index[node.name] for node in nodes]] = paths.mean(axis=(0, 1))
    if history := model.history:
        searched = history.values[
            : history.searched_paths, : history.searched_periods(model.periods)
        ]
        means[[model.node_index[name] for name in history.nodes]] = searched.mean(axis=(0, 1))
    return means
