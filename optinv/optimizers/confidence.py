"""A fill-rate target that holds on fresh demand.

The calibration scenarios are a stream of their own: neither searched on nor reported. They raise
the target before the search, and afterwards test the answer, which is raised until it passes. On a
history they come from the searched periods, and the test allows for how few those are.
"""

from dataclasses import replace

import numpy as np

from optinv.arrays import Floats
from optinv.errors import InputError
from optinv.evaluation.intervals import FEWEST_PERIODS, FEWEST_WITH_DEMAND
from optinv.evaluation.measurement import Gauge, fill_rate_limits
from optinv.evaluation.problem import Problem
from optinv.formatting import counted, exact_percent, percent
from optinv.model.scenarios import Sample, Stream, distinct_paths
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.line_search import best_scaling
from optinv.policies.space import LEVEL

_FEWEST_PATHS, _MOST_PATHS, _CELLS = 128, 4096, 20_000_000
_MOST_RESAMPLES = 512  # the error of the history itself dwarfs what more would take away

_HALVINGS = 20


class Margin:
    """`problem` is what to search: the given one, with its target raised by an estimated margin."""

    def __init__(self, given: Problem, threads: int) -> None:
        self._given, self._target, self._threads = given, given.objective.target or 0.0, threads
        self._confidence = given.objective.assurance or 0.5
        cells = max(1, given.scenarios.inputs[0].size)
        most_paths = _MOST_RESAMPLES if given.model.history else _MOST_PATHS
        count = distinct_paths(given.model) or int(
            np.clip(_CELLS // cells, _FEWEST_PATHS, most_paths)
        )
        self._sample = replace(given.sample, stream=Stream.CALIBRATION, count=count)
        self._highest = given.space.start.copy()  # full service, or a max_level above it
        levels = given.space.columns.get(LEVEL, slice(0))
        self._highest[levels] = given.space.upper[levels]
        self._gauge = Gauge(given, self._sample, threads, keep=True)
        self._require_evidence()

        pilot, _ = best_scaling(Evaluator(given, given.space.start, threads=threads))
        most = 0.9 * (1 - self._target)  # or the search would aim at losing nothing
        if given.model.history:  # its margin is wide, and shrinks with the loss: take it at the end
            raised = self._raised(pilot)
            pilot = self._highest if raised is None else raised
        searched = float(given.evaluate(pilot, threads=threads).fill_rate[0])
        flattery = max(0.0, searched - self.assured_fill_rate(pilot))
        self._search_target = self._target + min(flattery, most)
        self.problem = given.with_objective(given.objective.aiming_at(self._search_target))

    @property
    def samples_to_secure(self) -> list[Sample]:
        """What `secured` may simulate."""
        return self._gauge.samples * (_HALVINGS + 3)

    def account(self, candidate: Floats) -> dict[str, float]:
        """For the result's details."""
        return {
            "search_target": self._search_target,
            "calibration_scenarios": self._sample.count,
            "assured_fill_rate": self.assured_fill_rate(candidate),
        }

    def assured_fill_rate(self, candidate: Floats) -> float:
        """The one-sided lower confidence limit of the true fill rate."""
        return fill_rate_limits(self._given, self._gauge.measure(candidate), self._confidence)[0]

    def secured(self, evaluator: Evaluator) -> tuple[Floats, bool]:
        """The best point, raised until it passes; and whether it then does."""
        raised = self._raised(evaluator.best)
        if raised is None or not evaluator.admits(raised[np.newaxis])[0]:
            return evaluator.best, False
        if not self._given.evaluate(raised, threads=self._threads).feasible[0]:
            return evaluator.best, False  # raising it broke a limit or a constraint
        return raised, True

    def _raised(self, origin: Floats) -> Floats | None:
        """The first point from `origin` toward the highest levels that passes, if one does."""
        space = self._given.space

        def point(step: float) -> Floats:
            return space.snap(origin + step * (self._highest - origin))

        def passes(step: float) -> bool:
            slack = self._given.evaluate(point(step), threads=self._threads).slack[0]
            on_search = (slack[: len(self._given.targets)] >= -FILL_RATE_TOLERANCE).all()
            return bool(on_search) and self.assured_fill_rate(point(step)) >= self._target

        failing, passing = 0.0, 0.0 if passes(0.0) else 1.0
        if passing and not passes(passing):
            return None
        for _ in range(_HALVINGS):
            if np.array_equal(point(failing), point(passing)):
                break
            middle = (failing + passing) / 2
            failing, passing = (failing, middle) if passes(middle) else (middle, passing)
        return point(passing)

    def _require_evidence(self) -> None:
        """Refuse a claim that the demand could not back, even at the highest levels."""
        periods, start = len(self._sample.recorded), self._highest
        if self._gauge.evidence is None and not periods:
            raise InputError(
                "confidence needs fresh demand to test on, and this model's demand is always the "
                "same. Make the demand random, or leave confidence out."
            )
        history = f"the {counted(periods, 'searched period')} of the history"
        if self._gauge.evidence is None:
            raise InputError(
                f"confidence needs {FEWEST_PERIODS} periods, with demand in {FEWEST_WITH_DEMAND}, "
                f"and {history} fall short of that. Add history, or leave confidence out."
            )
        if not periods or not self._given.evaluate(start, threads=self._threads).feasible[0]:
            return  # the search will show what is out of reach
        if (most := self.assured_fill_rate(start)) < self._target:
            raise InputError(
                f"With {exact_percent(self._confidence)} confidence, {history} can show a fill "
                f"rate of {percent(most, self._target)} at most, even at the highest levels in "
                f"range: a worse period may yet come. The target is {exact_percent(self._target)}; "
                "lower it, raise max_level, add history, or leave confidence out."
            )
