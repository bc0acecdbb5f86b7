"""A fill-rate target that holds on fresh demand.

The calibration scenarios are a stream of their own: neither searched on nor reported. They raise
the target before the search, and afterwards test the answer, which is raised until it passes. On a
history they come from the searched periods, and the test allows for how few those are.
"""

from dataclasses import replace

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import NODE_DETAIL
from optinv.errors import InputError
from optinv.intervals import FEWEST_PERIODS, FEWEST_WITH_DEMAND, Evidence, evidence_for
from optinv.model.scenarios import Sample, Stream, distinct_paths
from optinv.notebook import counted, percent
from optinv.objectives import Service
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.line_search import best_scaling
from optinv.outcomes import Measurement, fill_rate_limits, run_paths
from optinv.problem import Problem

_FEWEST_PATHS, _MOST_PATHS, _CELLS = 128, 4096, 20_000_000
_MOST_RESAMPLES = 512  # the error of the history itself dwarfs what more would take away

_HALVINGS = 20


class Margin:
    """`problem` is what to search: the given one, with its target raised by an estimated margin."""

    def __init__(self, given: Problem, objective: Service, threads: int) -> None:
        self._given, self._target, self._threads = given, objective.fill_rate, threads
        self._confidence = objective.confidence or 0.5
        cells = max(1, given.scenarios.inputs[0].size)
        most_paths = _MOST_RESAMPLES if given.model.history else _MOST_PATHS
        count = distinct_paths(given.model) or int(
            np.clip(_CELLS // cells, _FEWEST_PATHS, most_paths)
        )
        self._sample = replace(given.sample, stream=Stream.CALIBRATION, count=count)
        self._evidence = evidence = self._sufficient_evidence()
        self._paths = {s: s.draw() for s in (self._sample, evidence.sample, evidence.unbroken) if s}

        pilot, _ = best_scaling(Evaluator(given, given.space.start, threads=threads))
        most = 0.9 * (1 - self._target)  # or the search would aim at losing nothing
        if given.model.history:  # its margin is wide, and shrinks with the loss: take it at the end
            raised = self._raised(pilot)
            pilot = given.space.start if raised is None else raised
        searched = float(given.evaluate(pilot, threads=threads).fill_rate[0])
        flattery = max(0.0, searched - self.assured_fill_rate(pilot))
        self._search_target = self._target + min(flattery, most)
        self.problem = given.with_objective(Service(self._search_target))

    @property
    def samples_to_secure(self) -> list[Sample]:
        """What `secured` may simulate."""
        return [*self._paths] * (_HALVINGS + 3)

    def account(self, candidate: Floats) -> dict[str, float]:
        """For the result's details."""
        return {
            "search_target": self._search_target,
            "calibration_scenarios": self._sample.count,
            "assured_fill_rate": self.assured_fill_rate(candidate),
        }

    def assured_fill_rate(self, candidate: Floats) -> float:
        """The one-sided lower confidence limit of the true fill rate."""
        given, evidence = self._given, self._evidence
        simulator = given.simulator(*NODE_DETAIL)
        found = {
            sample: run_paths(given.model, simulator, candidate, [paths], self._threads)
            for sample, paths in self._paths.items()
        }
        centres = tuple(found[sample] for sample in (self._sample, evidence.unbroken) if sample)
        measurement = Measurement(centres[0], evidence, found[evidence.sample], centres)
        return fill_rate_limits(given, measurement, self._confidence)[0]

    def secured(self, evaluator: Evaluator) -> tuple[Floats, bool]:
        """The best point, raised until it passes; and whether it then does."""
        raised = self._raised(evaluator.best)
        if raised is None or not evaluator.admits(raised[np.newaxis])[0]:
            return evaluator.best, False
        return raised, True

    def _raised(self, origin: Floats) -> Floats | None:
        """The first point from `origin` toward the policy's start that passes, if one does."""
        space = self._given.space

        def point(step: float) -> Floats:
            return space.snap(origin + step * (space.start - origin))

        def passes(step: float) -> bool:
            on_search = self._given.evaluate(point(step), threads=self._threads).feasible[0]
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

    def _sufficient_evidence(self) -> Evidence:
        """Refuse a claim that no levels at all could back."""
        evidence, periods = evidence_for(self._sample), len(self._sample.recorded)
        if evidence is None and not periods:
            raise InputError(
                "confidence needs fresh demand to test on, and this model's demand is always the "
                "same. Make the demand random, or leave confidence out."
            )
        history = f"the {counted(periods, 'searched period')} of the history"
        if evidence is None:
            raise InputError(
                f"confidence needs {FEWEST_PERIODS} periods, with demand in {FEWEST_WITH_DEMAND}, "
                f"and {history} fall short of that. Add history, or leave confidence out."
            )
        no_loss = np.ones(evidence.sample.count)
        most, _ = evidence.fill_rate_limits(1.0, no_loss, self._confidence, is_tuned=True)
        if most < self._target:
            raise InputError(
                f"With {100 * self._confidence:.10g}% confidence, {history} can show a fill rate "
                f"of {percent(most, self._target)} at most, even if no sale is lost in them: a "
                f"worse period may yet come. The target is {100 * self._target:.10g}%; lower it, "
                "add history, or leave confidence out."
            )
        return evidence
