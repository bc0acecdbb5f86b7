"""Who supplies whom: tiers, and Φ⁻¹ at the cost of the links rather than of N²."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from optinv.arrays import Floats
from optinv.model.network import Model

Terms: TypeAlias = list[tuple[float, Any]]


def internal_shares(model: Model, others: Iterable[Any] = ()) -> Iterator[tuple[int, int, Any]]:
    """(supplier, customer, share) for each link that carries goods between two nodes.

    `others` replace the links' own shares, and may be symbolic.
    """
    index, shares = model.node_index, list(others) or [link.share for link in model.links]
    for link, share in zip(model.links, shares, strict=True):
        if link.supplier in index and not (isinstance(share, float) and share <= 0):
            yield index[link.supplier], index[link.customer], share


def downstream_totals(model: Model, values: Floats) -> Floats:
    """For each node, its own value and those of all the nodes that its goods can reach."""
    from scipy.sparse import csgraph, csr_array

    count = len(values)
    pairs = [ends for *ends, _ in internal_shares(model, [1.0] * len(model.links))]
    ends = np.reshape(pairs, (-1, 2)).astype(np.int32).T
    graph = csr_array((np.ones(len(pairs)), tuple(ends)), shape=(count, count))
    reached = (csgraph.breadth_first_order(graph, node, True, False) for node in range(count))
    return np.array([values[nodes].sum() for nodes in reached])


def tiers(model: Model) -> tuple[int, ...]:
    """The depth of each node of `model` below the sources: 0 where only sources supply it.

    A node lies one tier below its deepest supplier. Where a cycle leaves no node with all of its
    suppliers placed, the one with the least share still unplaced goes next.
    """
    customers = defaultdict(list)
    unplaced_share = [0.0] * len(model.nodes)
    for supplier, customer, share in internal_shares(model):
        customers[supplier].append((customer, share))
        unplaced_share[customer] += share
    queue = [(round(share, 9), node) for node, share in enumerate(unplaced_share)]
    heapq.heapify(queue)
    depth = [0] * len(model.nodes)
    placed = set()
    while queue:
        _, node = heapq.heappop(queue)
        if node in placed:
            continue
        placed.add(node)
        for customer, share in customers[node]:
            if customer not in placed:
                depth[customer] = max(depth[customer], depth[node] + 1)
                unplaced_share[customer] -= share
                heapq.heappush(queue, (round(unplaced_share[customer], 9), customer))
    return tuple(depth)


def plain_sum(terms: Terms) -> Any:
    return sum(weight * value for weight, value in terms)


class Propagation:
    """Solves z = v + A z, that is z = Φ⁻¹ v, for numbers and for symbolic values alike.

    This is a sparse LU factorisation that always eliminates the node with the fewest new entries
    (Markowitz). Without cycles that is substitution in topological order, with no new entries.
    Φ is an M-matrix, so any order is stable and every weight is non-negative.

    `shares` are as from `internal_shares`. Tuned ones may close a cycle, so each pivot goes
    through `guard`.
    """

    def __init__(
        self,
        count: int,
        shares: Iterable[tuple[int, int, Any]],
        guard: Callable[[Any], Any] = float,
    ) -> None:
        rows: list[dict[int, float]] = [{} for _ in range(count)]
        columns: list[set[int]] = [set() for _ in range(count)]
        for supplier, customer, share in shares:
            rows[supplier][customer] = share
            columns[customer].add(supplier)

        def new_entries(node: int) -> int:
            return len(rows[node]) * len(columns[node])

        self._order: list[int] = []
        self._pivots = [1.0] * count
        self._earlier: list[Terms] = [[] for _ in range(count)]
        self._later = rows
        done = set()
        queue = sorted((new_entries(node), node) for node in range(count))
        while queue:
            cost, node = heapq.heappop(queue)
            if node in done or cost != new_entries(node):
                continue
            done.add(node)
            self._order.append(node)
            self._pivots[node] = guard(self._pivots[node])
            for customer in rows[node]:
                columns[customer].discard(node)
            for supplier in sorted(columns[node]):
                self._substitute(node, supplier, columns)
            for neighbour in columns[node] | rows[node].keys():
                heapq.heappush(queue, (new_entries(neighbour), neighbour))

    def _substitute(self, node: int, supplier: int, columns: list[set[int]]) -> None:
        row = self._later[supplier]
        factor = row.pop(node) / self._pivots[node]
        self._earlier[supplier].append((factor, node))
        for customer, weight in self._later[node].items():
            if customer in row:
                row[customer] += factor * weight
            elif customer == supplier:
                self._pivots[supplier] -= factor * weight
            else:
                row[customer] = factor * weight
                columns[customer].add(supplier)

    def solve(
        self, values: Sequence[Any], weighted_sum: Callable[[Terms], Any] = plain_sum
    ) -> list[Any]:
        result = list(values)
        for node in self._order:
            earlier = [(weight, result[other]) for weight, other in self._earlier[node]]
            result[node] = weighted_sum([(1.0, result[node]), *earlier])
        for node in reversed(self._order):
            scale = 1 / self._pivots[node]
            later = [(scale * weight, result[other]) for other, weight in self._later[node].items()]
            result[node] = weighted_sum([(scale, result[node]), *later])
        return result


def propagation_of(model: Model) -> Propagation:
    """For the model's own shares. It is kept, as a large mesh with cycles takes seconds."""
    return _kept(len(model.nodes), tuple(internal_shares(model)))


_kept = lru_cache(maxsize=4)(Propagation)
