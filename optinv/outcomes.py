"""How one candidate does, path by path, on any stream of scenarios; and the figures from that."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import COST, HOLDING_COST, NODE_DETAIL, UNMET
from optinv.engine.simulate import Simulator
from optinv.intervals import Evidence, evidence_for
from optinv.model.network import Model
from optinv.model.scenarios import Sample, Scenarios
from optinv.problem import Problem
from optinv.result import Figures, NodeFigures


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
        return _served_share(self.unmet.sum(), self.demand.sum())

    def fill_rate_terms(self) -> Floats:
        return fill_rate_terms(self.unmet, self.demand)


def fill_rate_terms(unmet: Floats, demand: Floats) -> Floats:
    """One number a path, whose mean is the pooled fill rate and whose spread gives its error."""
    fill_rate = _served_share(unmet.sum(), demand.sum())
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


@dataclass(frozen=True, eq=False)
class Measurement:
    """A candidate's `outcomes` on a sample, with the further runs that their errors take.

    `spread` is on the paths of the `evidence`, and an interval spans each of the `centres`.
    """

    outcomes: Outcomes
    evidence: Evidence | None
    spread: Outcomes
    centres: tuple[Outcomes, ...]


def measure(problem: Problem, candidate: Floats, sample: Sample, threads: int) -> Measurement:
    outcomes = run_sample(problem, candidate, sample, threads)
    if not np.isfinite(outcomes.cost.sum()) or (evidence := evidence_for(sample)) is None:
        return Measurement(outcomes, None, outcomes, (outcomes,))
    spread, *unbroken = (
        outcomes if other is sample else run_sample(problem, candidate, other, threads)
        for other in (evidence.sample, evidence.unbroken)
        if other
    )
    return Measurement(outcomes, evidence, spread, (outcomes, *unbroken))


def figures_on(problem: Problem, candidate: Floats, sample: Sample, threads: int) -> Figures | None:
    """A candidate's figures on a sample; None where they are not finite."""
    measurement = measure(problem, candidate, sample, threads)
    if not np.isfinite((outcomes := measurement.outcomes).cost.sum()):
        return None
    paths = len(outcomes.cost)
    spells = paths * outcomes.periods
    columns = outcomes.node_stock, outcomes.node_demand, outcomes.node_unmet, outcomes.node_asked
    nodes = {
        name: NodeFigures(
            stock / spells, demand / spells, _served_share(unmet, asked) if asked else None
        )
        for name, stock, demand, unmet, asked in zip(
            problem.model.node_names, *(c.tolist() for c in columns), strict=True
        )
    }
    return Figures(
        cost=float(outcomes.cost.mean()),
        holding_cost=float(outcomes.holding_cost.mean()),
        fill_rate=outcomes.fill_rate,
        intervals=_intervals(problem, measurement),
        scenarios=paths,
        periods=outcomes.periods,
        nodes=nodes,
    )


def fill_rate_limits(
    problem: Problem, measurement: Measurement, probability: float = 0.975
) -> tuple[float, float]:
    """The true fill rate lies above the first, and below the second, each with this probability."""
    evidence, terms = measurement.evidence, measurement.spread.fill_rate_terms()
    assert evidence is not None
    is_tuned = evidence.sample.recorded == problem.sample.recorded
    limits = [
        evidence.fill_rate_limits(centre.fill_rate, terms, probability, is_tuned=is_tuned)
        for centre in measurement.centres
    ]
    return min(low for low, _ in limits), max(high for _, high in limits)


def _intervals(problem: Problem, measurement: Measurement) -> dict[str, tuple[float, float]] | None:
    if (evidence := measurement.evidence) is None:
        return None
    outcomes, spread = measurement.outcomes, measurement.spread
    low, high = fill_rate_limits(problem, measurement)
    # What the fill rate's limit allows for beyond its plain error is charged as a shortage too.
    further = max(0.0, outcomes.fill_rate - evidence.reach(spread.fill_rate_terms()) - low)
    shortage = further * problem.model.node_values("shortage_cost") @ outcomes.node_demand
    intervals = {}
    for name, extra in (("cost", shortage / len(outcomes.cost)), ("holding_cost", 0.0)):
        means = [float(getattr(centre, name).mean()) for centre in measurement.centres]
        reach = evidence.reach(getattr(spread, name))
        intervals[name] = max(0.0, min(means) - reach), float(max(means) + reach + extra)
    return intervals | {"fill_rate": (low, high)}


def _served_share(unmet: float, demand: float) -> float:
    return max(0.0, float(1 - unmet / demand)) if demand else 1.0
