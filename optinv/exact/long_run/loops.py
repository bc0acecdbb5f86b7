"""The compiled loops: listing the states that can be reached, and sweeping over them."""

from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.engine.codegen import LANES
from optinv.engine.jit import call, compiled
from optinv.engine.kernel import PERIOD

# The entries of `Graph.counts`.
DONE, STATES, ACTIONS, TRANSITIONS = range(4)

_NOT_WHOLE, _BELOW = -1, -2


class Graph(NamedTuple):
    """A state has a run of actions, and an action a run of transitions: `first_*` says where.

    A transition stands for the demands up to number `last_demand`, after those of the one before.
    An action's `at_floor` is the chance that a backlog passes its range. `slots` is a hash table.
    """

    counts: Ints
    slots: np.ndarray
    keys: Ints
    cells: np.ndarray
    first_action: Ints
    choice: np.ndarray
    cost: Floats
    at_floor: np.ndarray
    at_top: np.ndarray
    first_transition: Ints
    target: np.ndarray
    last_demand: np.ndarray


class Rules(NamedTuple):
    """`demands` is (blocks, markets, LANES), and `up_to` has the chance of the first n of them.

    A key is the coordinates less `low`, times `stride`. `tops` are the positions that orders may
    reach, and `steps` the least amounts by which they could be raised.
    """

    demands: Floats
    up_to: Floats
    orders: Floats
    low: Ints
    stride: Ints
    tops: Floats
    steps: Floats


@compiled
def explore(
    kernel: Ints,
    memory: Floats,
    inputs: Floats,
    outputs: Floats,
    rules: Rules,
    graph: Graph,
    most: int,
) -> None:
    """List the actions of up to `most` more states. It stops early where an array may run out."""
    counts, outcomes = graph.counts, len(rules.up_to) - 1
    markets, links = rules.demands.shape[1], rules.orders.shape[1]
    worst = len(rules.orders) * outcomes
    for state in range(counts[DONE], counts[DONE] + most):
        is_full = counts[STATES] + worst > len(graph.keys)
        is_full |= counts[TRANSITIONS] + worst > len(graph.target)
        if (
            state == counts[STATES]
            or is_full
            or counts[ACTIONS] + len(rules.orders) >= len(graph.cost)
        ):
            return
        for cell in range(graph.cells.shape[1]):
            inputs[markets + links + cell] = graph.cells[state, cell]
        for choice in range(len(rules.orders)):
            for link in range(links):
                inputs[markets + link] = rules.orders[choice, link]
            if _add_action(kernel, memory, inputs, outputs, rules, graph, state):
                graph.choice[counts[ACTIONS]] = choice
                counts[ACTIONS] += 1
                graph.first_transition[counts[ACTIONS]] = counts[TRANSITIONS]
        counts[DONE] += 1
        graph.first_action[state + 1] = counts[ACTIONS]


@compiled
def _add_action(
    kernel: Ints,
    memory: Floats,
    inputs: Floats,
    outputs: Floats,
    rules: Rules,
    graph: Graph,
    state: int,
) -> bool:
    """Whether the orders in `inputs` keep to the range, and to whole units."""
    counts, nodes, outcomes = graph.counts, len(rules.tops), len(rules.up_to) - 1
    action, end, last_key = counts[ACTIONS], counts[TRANSITIONS], _NOT_WHOLE
    cost, at_floor, at_top = 0.0, 0.0, 0
    for block in range(len(rules.demands)):
        for market in range(rules.demands.shape[1]):
            for lane in range(LANES):
                inputs[market, lane] = rules.demands[block, market, lane]
        call(kernel[PERIOD], memory.ctypes.data, inputs.ctypes.data, outputs.ctypes.data, 0)
        for node in range(nodes * (block == 0)):
            if outputs[1 + node, 0] > 1e-6:
                room = rules.tops[node] - outputs[1 + nodes + node, 0]
                if room < -1e-6:
                    return False
                at_top |= (room < rules.steps[node] - 1e-6) << node
        for lane in range(min(LANES, outcomes - block * LANES)):
            number = block * LANES + lane
            chance = rules.up_to[number + 1] - rules.up_to[number]
            cost += chance * outputs[0, lane]
            key = _key(outputs, lane, rules)
            if key == _NOT_WHOLE:
                return False
            at_floor += chance * (key == _BELOW)
            # Below the range, it goes where the demand before it led, or else nowhere.
            if key != last_key and (key != _BELOW or not number):
                graph.target[end] = state if key == _BELOW else _found(key, outputs, lane, graph)
                end, last_key = end + 1, key
            graph.last_demand[end - 1] = number + 1
    graph.cost[action], graph.at_floor[action], graph.at_top[action] = cost, at_floor, at_top
    counts[TRANSITIONS] = end
    return True


@compiled
def _key(outputs: Floats, lane: int, rules: Rules) -> int:
    key, first = 0, 1 + 2 * len(rules.tops)
    for k in range(len(rules.low)):
        value = outputs[first + k, lane]
        rounded = np.int64(np.floor(value + 0.5))
        if abs(value - rounded) > 1e-6:
            return _NOT_WHOLE
        if rounded < rules.low[k]:
            return _BELOW
        key += (rounded - rules.low[k]) * rules.stride[k]
    return key


@compiled
def _found(key: int, outputs: Floats, lane: int, graph: Graph) -> int:
    """The number of the state with this key, which is added if it is new."""
    slot = key * 2654435761 % 4294967311 % len(graph.slots)
    while graph.slots[slot] and graph.keys[graph.slots[slot] - 1] != key:
        slot = (slot + 1) % len(graph.slots)
    if not graph.slots[slot]:
        state, width = graph.counts[STATES], graph.cells.shape[1]
        graph.keys[state], graph.slots[slot], graph.counts[STATES] = key, state + 1, state + 1
        for cell in range(width):
            graph.cells[state, cell] = np.rint(outputs[len(outputs) - width + cell, lane])
    return int(graph.slots[slot] - 1)


@compiled
def sweep(
    graph: Graph, up_to: Floats, values: Floats, better: Floats, best: Ints, first: int, last: int
) -> None:
    """Bellman's step for these states: the least cost with `values` after it, and its action."""
    for state in range(first, last):
        least = np.inf
        for action in range(graph.first_action[state], graph.first_action[state + 1]):
            total, before = graph.cost[action], 0.0
            for k in range(graph.first_transition[action], graph.first_transition[action + 1]):
                so_far = up_to[graph.last_demand[k]]
                total += (so_far - before) * values[graph.target[k]]
                before = so_far
            if total < least - 1e-10:  # of equal orders the least, which no edge binds
                least, best[state] = total, action
        better[state] = least


@compiled
def spread(graph: Graph, up_to: Floats, best: Ints, shares: Floats, moved: Floats) -> None:
    """Add to `moved` where these `shares` of the states are one period later."""
    for state in range(len(shares)):
        if shares[state] > 0:
            before = 0.0
            for k in range(
                graph.first_transition[best[state]], graph.first_transition[best[state] + 1]
            ):
                so_far = up_to[graph.last_demand[k]]
                moved[graph.target[k]] += (so_far - before) * shares[state]
                before = so_far
