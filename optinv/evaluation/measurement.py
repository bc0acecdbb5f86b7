"""A candidate's figures on a sample, with the further runs that their intervals take."""

import bisect
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optinv.arrays import Floats, read_only
from optinv.dynamics import NODE_DETAIL
from optinv.evaluation.intervals import Evidence, evidence_for
from optinv.evaluation.outcomes import Outcomes, run_paths, run_sample, served_fraction
from optinv.evaluation.problem import Problem
from optinv.model.scenarios import Sample, Scenarios
from optinv.objectives.formula import Formula
from optinv.results.records import Figures, LimitFigure, NodeFigures

# Levels that lose next to nothing are tried on this much more demand, to see how safe they are.
_STRESSES = [1.05**step for step in range(1, 24)]
_NEXT_TO_NOTHING = 0.1  # of one bad spell
_STRESSED_PATHS = 64

# Each limit's interval takes a pass over the whole formula.
_MOST_INTERVALS = 200


@dataclass(frozen=True, eq=False)
class Measurement:
    """`spread` is on the paths of the `evidence`, and an interval spans each of the `centres`.

    `headroom` is the factor by which the history's demand could grow before sales are lost.
    """

    outcomes: Outcomes
    evidence: Evidence | None
    spread: Outcomes
    centres: tuple[Outcomes, ...]
    headroom: float = 1.0


class Gauge:
    """Measures candidates on one sample. With `keep`, its scenarios are drawn only once."""

    def __init__(
        self, problem: Problem, sample: Sample, threads: int, *, keep: bool = False
    ) -> None:
        self._problem, self._sample, self._threads = problem, sample, threads
        self._simulator = problem.simulator(*NODE_DETAIL, on=sample)
        self.evidence = evidence_for(sample)
        self.samples = samples_for(sample, self.evidence)
        self._kept = {each: each.draw() for each in self.samples if keep}

    def measure(self, candidate: Floats) -> Measurement:
        outcomes = self._run(candidate, self._sample)
        if (evidence := self.evidence) is None or not np.isfinite(outcomes.cost.sum()):
            return Measurement(outcomes, None, outcomes, (outcomes,))
        found = {each: self._run(candidate, each) for each in self.samples[1:]}
        found[self._sample], unbroken = outcomes, evidence.unbroken or self._sample
        centres = tuple(found[each] for each in dict.fromkeys((self._sample, unbroken)))
        headroom = 1.0
        if evidence.unseen and 1 - found[unbroken].fill_rate <= _NEXT_TO_NOTHING * evidence.unseen:
            headroom = self._headroom(candidate, unbroken, _NEXT_TO_NOTHING * evidence.unseen)
        return Measurement(outcomes, evidence, found[evidence.sample], centres, headroom)

    def _run(self, candidate: Floats, sample: Sample) -> Outcomes:
        if sample in self._kept:
            return self._on_paths(candidate, self._kept[sample])
        return run_sample(self._problem, candidate, sample, self._threads)

    def _on_paths(self, candidate: Floats, paths: Scenarios) -> Outcomes:
        return run_paths(self._problem.model, self._simulator, candidate, [paths], self._threads)

    def _headroom(self, candidate: Floats, sample: Sample, negligible: float) -> float:
        paths = next(sample.first(_STRESSED_PATHS).batches())

        def loses_sales(stress: float) -> bool:
            inputs = paths.inputs.copy()
            inputs[..., : paths.markets] *= stress
            stressed = self._on_paths(candidate, replace(paths, inputs=read_only(inputs)))
            return not 1 - stressed.fill_rate <= negligible

        borne = bisect.bisect_left(_STRESSES, True, key=loses_sales)
        return _STRESSES[borne - 1] if borne else 1.0


def samples_for(sample: Sample, evidence: Evidence | None) -> list[Sample]:
    """The sample, and those that its intervals take."""
    further = (evidence.sample, evidence.unbroken) if evidence else ()
    return list(dict.fromkeys(filter(None, (sample, *further))))


def figures_on(problem: Problem, candidate: Floats, sample: Sample, threads: int) -> Figures | None:
    """A candidate's figures on a sample; None where they are not finite."""
    measurement = Gauge(problem, sample, threads).measure(candidate)
    if not np.isfinite((outcomes := measurement.outcomes).cost.sum()):
        return None
    paths, formula = len(outcomes.cost), problem.aim.formula_on(sample)
    value, *figures = outcomes.figures(formula)
    intervals = _intervals(problem, measurement)
    if intervals and not problem.objective.value_is_cost:
        ends = _interval(measurement, formula, formula.root)
        intervals |= {"value": ends} if ends else {}
    limits = {
        each.name: LimitFigure(
            figure,
            "at_most" if each.sign > 0 else "at_least",
            each.bound,
            _interval(measurement, formula, each.position) if number < _MOST_INTERVALS else None,
        )
        for number, (each, figure) in enumerate(zip(formula.conditions, figures, strict=True))
    }
    return Figures(
        cost=float(outcomes.cost.mean()),
        holding_cost=float(outcomes.holding_cost.mean()),
        fill_rate=outcomes.fill_rate,
        intervals=intervals,
        scenarios=paths,
        periods=outcomes.periods,
        nodes=dict(zip(problem.model.node_names, _node_figures(outcomes), strict=True)),
        cycle_service=_share_kept(outcomes.node_short_cycles.sum(), outcomes.node_cycles.sum()),
        value=value if math.isfinite(value) else None,
        limits=limits,
    )


def paired_difference(
    pair: list[Measurement], terms: Sequence[Callable[[Outcomes], Floats]]
) -> tuple[float, float, float]:
    """The first less the second, and its 95% interval."""

    def difference(one: Outcomes, other: Outcomes) -> Floats:
        return terms[0](one) - terms[1](other)

    first, second = pair
    means = [float(paired.mean()) for paired in map(difference, first.centres, second.centres)]
    if first.evidence is None or second.evidence is None:
        return means[0], math.nan, math.nan
    reach = first.evidence.reach(difference(first.spread, second.spread))
    return means[0], min(means) - reach, max(means) + reach


def _node_figures(outcomes: Outcomes) -> Iterator[NodeFigures]:
    spells = len(outcomes.cost) * outcomes.periods
    columns = (
        *(outcomes.node_stock / spells, outcomes.node_demand / spells),
        *(outcomes.node_unmet, outcomes.node_asked),
        *(outcomes.node_short_cycles, outcomes.node_cycles),
    )
    for stock, demand, unmet, asked, short, cycles in np.transpose(columns).tolist():
        yield NodeFigures(stock, demand, _share_kept(unmet, asked), _share_kept(short, cycles))


def _share_kept(missed: float, whole: float) -> float | None:
    return served_fraction(missed, whole) if whole else None


def _interval(
    measurement: Measurement, formula: Formula, position: int
) -> tuple[float, float] | None:
    """Only on drawn paths, and only where they differ: else they cannot tell their error."""
    if (evidence := measurement.evidence) is None or evidence.unseen is not None:
        return None
    terms = measurement.outcomes.terms(formula, position)
    centre, reach = float(terms.mean()), evidence.reach(terms)
    return (centre - reach, centre + reach) if reach > 1e-12 * abs(centre) else None


def fill_rate_limits(
    problem: Problem, measurement: Measurement, probability: float = 0.975
) -> tuple[float, float]:
    """The true fill rate lies above the first, and below the second, each with this probability."""
    evidence, terms = measurement.evidence, measurement.spread.fill_rate_terms()
    assert evidence is not None
    is_tuned = evidence.sample.rests_on_the_same(problem.sample)
    limits = [
        evidence.fill_rate_limits(
            centre.fill_rate, terms, probability, is_tuned=is_tuned, headroom=measurement.headroom
        )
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
