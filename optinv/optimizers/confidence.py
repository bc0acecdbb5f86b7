"""A fill-rate target that holds on fresh demand.

The calibration scenarios are a stream of their own: neither searched on nor reported. They raise
the target before the search, and afterwards test the answer, which is raised until it passes.
"""

from statistics import NormalDist

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import TOTALS, UNMET
from optinv.errors import InputError
from optinv.model.scenarios import Stream, distinct_paths, draw_scenarios
from optinv.objectives import Service
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.line_search import best_scaling
from optinv.outcomes import fill_rate_terms
from optinv.problem import Problem

_FEWEST_PATHS, _MOST_PATHS, _CELLS = 128, 4096, 20_000_000

_HALVINGS = 20


class Margin:
    """`problem` is what to search: the given one, with its target raised by an estimated margin."""

    def __init__(self, given: Problem, objective: Service, threads: int) -> None:
        model = given.model
        if distinct_paths(model) is not None:
            remedy = 'Set sampling = "bootstrap"' if model.history else "Make the demand random"
            raise InputError(
                "confidence needs fresh demand to test on, and this model's demand is always the "
                f"same. {remedy}, or leave confidence out."
            )
        self._given, self._target, self._threads = given, objective.fill_rate, threads
        self._quantile = NormalDist().inv_cdf(objective.confidence or 0.5)
        cells = max(1, given.scenarios.inputs[0].size)
        count = int(np.clip(_CELLS // cells, _FEWEST_PATHS, _MOST_PATHS))
        self._paths = draw_scenarios(model, count, given.seed, Stream.CALIBRATION)
        self._demand = self._paths.counted_demand().sum(axis=1)

        pilot, scores = best_scaling(Evaluator(given, given.space.start, threads=threads))
        flattery = max(0.0, float(scores.fill_rate[0]) - self.assured_fill_rate(pilot))
        # At most nine tenths of the allowance, or the search would aim at losing nothing.
        self._search_target = self._target + min(flattery, 0.9 * (1 - self._target))
        self.problem = given.with_objective(Service(self._search_target))

    @property
    def paths_to_secure(self) -> int:
        """How many paths `secured` may simulate."""
        return (_HALVINGS + 3) * len(self._paths)

    def account(self, candidate: Floats) -> dict[str, float]:
        """For the result's details."""
        return {
            "search_target": self._search_target,
            "calibration_scenarios": len(self._paths),
            "assured_fill_rate": self.assured_fill_rate(candidate),
        }

    def assured_fill_rate(self, candidate: Floats) -> float:
        """The one-sided lower confidence limit of the true fill rate."""
        sums = self._given.simulator(TOTALS).by_scenario(candidate, self._paths, self._threads)
        terms = fill_rate_terms(sums[:, UNMET], self._demand)
        return float(terms.mean() - self._quantile * terms.std(ddof=1) / len(terms) ** 0.5)

    def secured(self, evaluator: Evaluator) -> tuple[Floats, bool]:
        """The first point from the best toward the policy's start that passes; whether one does."""
        space, best = evaluator.space, evaluator.best

        def point(step: float) -> Floats:
            return space.snap(best + step * (space.start - best))

        def passes(step: float) -> bool:
            on_search = self._given.evaluate(point(step), threads=self._threads).feasible[0]
            return bool(on_search) and self.assured_fill_rate(point(step)) >= self._target

        failing, passing = 0.0, 0.0 if passes(0.0) else 1.0
        if passing and not passes(passing):
            return best, False
        for _ in range(_HALVINGS):
            if np.array_equal(point(failing), point(passing)):
                break
            middle = (failing + passing) / 2
            failing, passing = (failing, middle) if passes(middle) else (middle, passing)
        is_admitted = evaluator.admits(point(passing)[np.newaxis])[0]
        return (point(passing), True) if is_admitted else (best, False)
