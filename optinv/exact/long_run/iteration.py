"""Relative value iteration within one range of states and orders."""

import itertools
import math
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.engine.codegen import LANES
from optinv.engine.kernel import lane_array
from optinv.engine.threads import in_parallel
from optinv.errors import UnsupportedProblemError
from optinv.exact.long_run.coordinates import phases
from optinv.exact.long_run.loops import DONE, STATES, Graph, Rules, explore, spread, sweep
from optinv.exact.long_run.ranges import MOST_STATES, MOST_TRANSITIONS, Ranges, choices, too_large
from optinv.exact.long_run.scope import chances
from optinv.exact.long_run.step import Step
from optinv.model.network import Model

# Each step goes this share of the way, so that cycles of orders cannot keep it from settling.
_DAMPING = 0.8
_MOST_SWEEPS = 100_000

# An edge binds if the best policy meets it in more than this share of the periods.
_AT_AN_EDGE = 1e-6

_STEPS_BETWEEN_INTERRUPTS = 20_000_000


class Solution(NamedTuple):
    """For each state: its coordinates, its best orders, and its share of the periods."""

    lower: float
    upper: float
    coordinates: Ints
    orders: Floats
    shares: Floats
    binds: Ranges


def solve(model: Model, step: Step, ranges: Ranges, tolerance: float, threads: int) -> Solution:
    rules = _rules(model, step, ranges)
    graph = _explored(step, rules)
    count = int(graph.counts[STATES])
    values, better, best = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    threads = min(threads, 1 + int(graph.counts[-1]) // 200_000)
    for _ in range(_MOST_SWEEPS):
        in_parallel(partial(sweep, graph, rules.up_to, values, better, best), count, threads)
        gains = better - values
        lower, upper = float(gains.min()), float(gains.max())
        if upper - lower <= tolerance * upper + 1e-9:
            break
        values += _DAMPING * (gains - gains[0])
    else:
        raise UnsupportedProblemError(
            "The best policy was not found: its cost depends on the state in which the network "
            f"opens, and lies between {lower:.4g} and {upper:.4g}. Loosen its terms."
        )
    shares, orders = _shares(graph, rules, best), rules.orders[graph.choice[best]]
    at_top = graph.at_top[best, np.newaxis] >> np.arange(len(model.nodes)) & 1
    largest = rules.orders.max(axis=0)
    is_limited = largest < model.link_values("capacity", np.inf)
    met = (
        shares @ at_top,
        shares @ graph.at_floor[best] * (ranges.backlog > 0),
        shares @ (orders >= largest) * is_limited,
    )
    sizes = np.append(rules.stride[1:] // rules.stride[:-1], np.iinfo(np.int64).max)
    found = graph.keys[:count, np.newaxis] // rules.stride % sizes + rules.low
    binds = Ranges(*(1.0 * (share > _AT_AN_EDGE) for share in met))
    return Solution(max(0.0, lower), upper, found, orders, shares, binds)


def _rules(model: Model, step: Step, ranges: Ranges) -> Rules:
    pairs = [chances(node.demand) for node in model.nodes if node.demand]
    demands = np.array(list(itertools.product(*(values for values, _ in pairs))))
    masses = reduce(np.multiply.outer, (masses for _, masses in pairs)).ravel()
    padded = np.pad(demands, ((0, -len(demands) % LANES), (0, 0)))
    low = np.zeros(step.coordinates, np.int64)
    low[: len(model.nodes)] = -ranges.backlog
    # A position counts what is owed to others against the stock, and an order can be rounded up.
    size = int(max(phases(model), 2 * ranges.position.sum() + 2 * ranges.backlog.sum()) + 1)
    if size**step.coordinates > 2**62 or len(demands) >= 2**16:
        raise too_large(f"states of {step.coordinates} numbers, and {len(demands):,} demands")
    steps = model.node_values("order_multiple", 1)
    for link in model.links:
        node = model.node_index[link.customer]
        steps[node] = max(steps[node], link.order_multiple or 1)
    return Rules(
        np.ascontiguousarray(padded.reshape(-1, LANES, len(pairs)).swapaxes(1, 2)),
        np.concatenate([[0.0], np.cumsum(masses)]),
        np.array(list(itertools.product(*([0, *own] for own in choices(model, ranges)))), float),
        low,
        size ** np.arange(step.coordinates, dtype=np.int64),
        ranges.position,
        steps,
    )


def _explored(step: Step, rules: Rules) -> Graph:
    """With more room at each try. Those that fall short take a small part of the time."""
    for part in (256, 16, 1):
        graph = _explored_within(step, rules, MOST_STATES // part, MOST_TRANSITIONS // part)
        if graph.counts[DONE] == graph.counts[STATES]:
            return graph
    raise too_large(f"over {graph.counts[STATES]:,} states, with too many ways on")


def _explored_within(step: Step, rules: Rules, states: int, transitions: int) -> Graph:
    worst = len(rules.orders) * (len(rules.up_to) - 1)
    states, actions = states + worst, transitions // 4
    graph = Graph(
        np.array([0, 1, 0, 0]),
        np.zeros(2 * states + 1, np.int32),
        np.zeros(states, np.int64),
        np.zeros((states, step.cells), np.float32),
        np.zeros(states + 1, np.int64),
        *(np.zeros(actions, kind) for kind in (np.int32, float, np.float32, np.int16, np.int64)),
        *(np.zeros(transitions, kind) for kind in (np.int32, np.uint16)),
    )
    # The opening state is kept out of the hash table, so it is only ever left.
    graph.cells[0], graph.keys[0] = step.opening, -rules.low @ rules.stride
    inputs = lane_array(rules.demands.shape[1] + rules.orders.shape[1] + step.cells)
    outputs = lane_array(1 + 2 * len(rules.tops) + step.coordinates + step.cells)
    memory, most = lane_array(step.kernel.slots + 1), math.ceil(_STEPS_BETWEEN_INTERRUPTS / worst)
    while (done := graph.counts[DONE]) < graph.counts[STATES]:
        explore(step.kernel.handle, memory, inputs, outputs, rules, graph, most)
        if graph.counts[DONE] == done:
            break
    return graph


def _shares(graph: Graph, rules: Rules, best: Ints) -> Floats:
    """Of the periods in each state, in the long run from an empty network."""
    shares = np.zeros(len(best))
    shares[0] = 1.0
    for _ in range(_MOST_SWEEPS):
        moved = np.zeros(len(best))
        spread(graph, rules.up_to, best, shares, moved)
        change = np.abs(moved - shares).sum()
        shares += _DAMPING * (moved - shares)
        if change < 1e-3 * _AT_AN_EDGE:
            break
    return shares
