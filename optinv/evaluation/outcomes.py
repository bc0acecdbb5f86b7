"""How one candidate does, path by path, on any stream of scenarios; and the figures from that."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import COST, HOLDING_COST, NODE_DETAIL, UNMET
from optinv.dynamics.measures import cycles_counted
from optinv.engine.simulate import Simulator
from optinv.evaluation.problem import Problem
from optinv.model.network import Model
from optinv.model.scenarios import Sample, Scenarios
from optinv.objectives.formula import Formula, Totals


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Totals over the counted periods: the first two for each path, the rest for each node.

    `node_asked` is a node's demand; with no market and a `min_fill_rate`, other nodes' requests.
    """

    totals: Floats
    demand: Floats
    node_stock: Floats
    node_unmet: Floats
    node_demand: Floats
    node_asked: Floats
    node_cycles: Floats
    node_short_cycles: Floats
    periods: int

    @property
    def cost(self) -> Floats:
        return self.totals[:, COST]

    @property
    def holding_cost(self) -> Floats:
        return self.totals[:, HOLDING_COST]

    @property
    def unmet(self) -> Floats:
        return self.totals[:, UNMET]

    def terms(self, formula: Formula, position: int) -> Floats:
        """One number a path for a step of a formula: see `Formula.terms`."""
        return formula.terms(Totals.of_runs(self.totals[np.newaxis], self.demand), position)

    def figures(self, formula: Formula) -> list[float]:
        """The value, and then the figure of each limit."""
        value, others = formula.figures(Totals.of_runs(self.totals[np.newaxis], self.demand))
        return [float(figure[0]) for figure in (value, *others)]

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
    simulator = problem.simulator(*NODE_DETAIL, on=sample)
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
    by_node = (len(NODE_DETAIL) - 1) * count
    totals, demand, sums, node_demand = [], [], np.zeros(1), np.zeros(count)
    for scenarios in batches:
        runs = simulator.by_scenario(candidate, scenarios, threads)
        at_markets = scenarios.counted_demand()
        totals.append(runs[:, :-by_node].copy())
        demand.append(at_markets.sum(axis=1))
        sums = sums + runs.sum(axis=0)
        node_demand[list(model.markets)] += at_markets.sum(axis=0)
    (short_cycles, stock, unmet), asked = sums[-by_node:].reshape(-1, count), node_demand.copy()
    first = UNMET + 1 + len(model.guarded_markets) + len(suppliers)
    requests = sums[first : first + 2 * len(suppliers)]
    asked[suppliers], unmet[suppliers] = requests.reshape(2, len(suppliers))
    cycles = sum(map(len, demand)) * cycles_counted(model, scenarios.warmup, scenarios.periods)
    return Outcomes(
        *(np.concatenate(totals), np.concatenate(demand)),
        *(stock, unmet, node_demand, asked, cycles * (node_demand > 0), short_cycles),
        periods=scenarios.periods - scenarios.warmup,
    )


def served_fraction(unmet: float, demand: float) -> float:
    return max(0.0, float(1 - unmet / demand)) if demand else 1.0
