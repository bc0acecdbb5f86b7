"""How one candidate does, path by path, on any stream of scenarios; and the figures from that."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import COST, HOLDING_COST, NODE_DETAIL, UNMET
from optinv.engine.simulate import Simulator
from optinv.evaluation.problem import Problem
from optinv.model.network import Model
from optinv.model.scenarios import Sample, Scenarios


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Totals over the counted periods: the first four for each path, the rest for each node.

    `node_asked` is a node's demand; with no market and a `min_fill_rate`, other nodes' requests.
    """

    cost: Floats
    holding_cost: Floats
    unmet: Floats
    demand: Floats
    node_stock: Floats
    node_unmet: Floats
    node_demand: Floats
    node_asked: Floats
    periods: int

    @property
    def fill_rate(self) -> float:
        return served_fraction(self.unmet.sum(), self.demand.sum())

    def fill_rate_terms(self) -> Floats:
        return fill_rate_terms(self.unmet, self.demand)


def fill_rate_terms(unmet: Floats, demand: Floats) -> Floats:
    """One number a path, whose mean is the pooled fill rate and whose spread gives its error."""
    fill_rate = served_fraction(unmet.sum(), demand.sum())
    excess = unmet - (1 - fill_rate) * demand  # the delta method
    terms: Floats = fill_rate - excess / (demand.mean() or 1.0)
    return terms


def run_sample(problem: Problem, candidate: Floats, sample: Sample, threads: int) -> Outcomes:
    batches = [problem.scenarios] if sample is problem.sample else sample.batches()
    simulator = problem.simulator(*NODE_DETAIL, steady=sample.is_steady)
    return run_paths(problem.model, simulator, candidate, batches, threads)


def run_paths(
    model: Model,
    simulator: Simulator,
    candidate: Floats,
    batches: Iterable[Scenarios],
    threads: int,
) -> Outcomes:
    """`simulator` adds up the `NODE_DETAIL`."""
    count, suppliers = len(model.nodes), list(model.guarded_suppliers)
    by_path, totals, node_demand, periods = [], np.zeros(1), np.zeros(count), 0
    for scenarios in batches:
        sums = simulator.by_scenario(candidate, scenarios, threads)
        demand = scenarios.counted_demand()
        by_path.append([*sums[:, [COST, HOLDING_COST, UNMET]].T, demand.sum(axis=1)])
        totals = totals + sums.sum(axis=0)
        node_demand[list(model.markets)] += demand.sum(axis=0)
        periods = scenarios.periods - scenarios.warmup
    cost, holding_cost, unmet, demand = np.concatenate(by_path, axis=1)
    (stock, node_unmet), asked = totals[-2 * count :].reshape(2, count), node_demand.copy()
    requests = totals[-2 * (count + len(suppliers)) : -2 * count]
    asked[suppliers], node_unmet[suppliers] = requests.reshape(2, len(suppliers))
    return Outcomes(
        cost, holding_cost, unmet, demand, stock, node_unmet, node_demand, asked, periods
    )


def served_fraction(unmet: float, demand: float) -> float:
    return max(0.0, float(1 - unmet / demand)) if demand else 1.0
