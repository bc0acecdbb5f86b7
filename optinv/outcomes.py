"""How one candidate does, path by path, on any stream of scenarios; and the figures from that."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import COST, HOLDING_COST, NODE_DETAIL, UNMET
from optinv.model.scenarios import Scenarios, Stream, holdout_paths, scenario_batches
from optinv.problem import Problem
from optinv.result import Figures, NodeFigures


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Totals over the counted periods: the first four for each path, the rest for each node."""

    cost: Floats
    holding_cost: Floats
    unmet: Floats
    demand: Floats
    node_stock: Floats
    node_unmet: Floats
    node_demand: Floats
    periods: int

    @property
    def fill_rate(self) -> float:
        return _served_share(self.unmet.sum(), self.demand.sum())

    def fill_rate_terms(self) -> Floats:
        return fill_rate_terms(self.unmet, self.demand)


def fill_rate_terms(unmet: Floats, demand: Floats) -> Floats:
    """One number a path, whose mean is the pooled fill rate and whose spread gives its error."""
    fill_rate = _served_share(unmet.sum(), demand.sum())
    excess = unmet - (1 - fill_rate) * demand  # the delta method
    terms: Floats = fill_rate - excess / (demand.mean() or 1.0)
    return terms


def run_paths(
    problem: Problem, candidate: Floats, batches: Iterable[Scenarios], threads: int
) -> Outcomes:
    model = problem.model
    count = len(model.nodes)
    by_path, by_node, periods = [], np.zeros((3, count)), 0
    for scenarios in batches:
        sums = problem.simulator(*NODE_DETAIL).by_scenario(candidate, scenarios, threads)
        demand = scenarios.counted_demand()
        by_path.append([*sums[:, [COST, HOLDING_COST, UNMET]].T, demand.sum(axis=1)])
        by_node[:2] += sums[:, -2 * count :].sum(axis=0).reshape(2, count)
        by_node[2, list(model.markets)] += demand.sum(axis=0)
        periods = scenarios.periods - scenarios.warmup
    cost, holding_cost, unmet, demand = np.concatenate(by_path, axis=1)
    return Outcomes(cost, holding_cost, unmet, demand, by_node[0], by_node[1], by_node[2], periods)


def holdout_outcomes(problem: Problem, candidate: Floats, threads: int) -> Outcomes | None:
    """None where nothing is held out. Problems of one model and seed share their hold-out."""
    if not (count := holdout_paths(problem.model)):
        return None
    batches = scenario_batches(problem.model, count, problem.seed, Stream.HOLDOUT)
    return run_paths(problem, candidate, batches, threads)


def mean_interval(samples: Floats) -> tuple[float, float]:
    """Student's 95% interval for the mean of two or more independent samples."""
    from scipy.special import stdtrit

    count = len(samples)
    reach = stdtrit(count - 1, 0.975) * samples.std(ddof=1) / count**0.5
    return float(samples.mean() - reach), float(samples.mean() + reach)


def figures(outcomes: Outcomes, node_names: Iterable[str]) -> Figures:
    paths = len(outcomes.cost)
    intervals = None
    if paths > 1:
        low, high = mean_interval(outcomes.fill_rate_terms())
        intervals = {
            "cost": mean_interval(outcomes.cost),
            "holding_cost": mean_interval(outcomes.holding_cost),
            "fill_rate": (max(0.0, low), min(1.0, high)),
        }
    spells = paths * outcomes.periods
    columns = outcomes.node_stock, outcomes.node_unmet, outcomes.node_demand
    nodes = {
        name: NodeFigures(
            stock / spells, demand / spells, _served_share(unmet, demand) if demand else None
        )
        for name, stock, unmet, demand in zip(
            node_names, *(c.tolist() for c in columns), strict=True
        )
    }
    return Figures(
        cost=float(outcomes.cost.mean()),
        holding_cost=float(outcomes.holding_cost.mean()),
        fill_rate=outcomes.fill_rate,
        intervals=intervals,
        scenarios=paths,
        periods=outcomes.periods,
        nodes=nodes,
    )


def _served_share(unmet: float, demand: float) -> float:
    return max(0.0, float(1 - unmet / demand)) if demand else 1.0
