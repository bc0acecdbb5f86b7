"""Exhaustive search: a proof that rests on the simulator alone."""

import math
from dataclasses import dataclass

import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import validated, whole
from optinv.errors import UnsupportedProblemError, listing
from optinv.evaluation.problem import Problem
from optinv.optimizers.contract import Optimizer
from optinv.optimizers.evaluator import Evaluator

# Instructions × periods × scenarios × points that two cores get through in about half a minute.
_MOST_WORK = 8e11
_MOST_POINTS = 200_000_000
_BATCH = 32_768


@dataclass(frozen=True, kw_only=True)
class Grid(Optimizer):
    """Exhaustive search, "grid": simulate every whole-unit point of the range.

    If it ends within the budget, the answer is proved. It refuses a parameter that can take any
    real value.

    Attributes:
        max_points: A grid of more points is refused. None allows what two cores simulate in about
            half a minute, up to 200 million points.
    """

    name = "grid"
    default_time_limit = 600.0

    max_points: int | None = validated(whole(1), None)

    def check(self, problem: Problem) -> None:
        space = problem.space
        if len(real := np.flatnonzero(~space.is_whole & (space.upper > space.lower))):
            raise UnsupportedProblemError(
                f'"grid" tries whole numbers only, and {listing([space.labels[i] for i in real])} '
                'can take any real value. Declare oi.Integer, or use "auto" or "cmaes".'
            )
        most = self.max_points or max(1, min(_MOST_POINTS, int(_MOST_WORK / problem.work)))
        digits = float(np.log10(space.upper - space.lower + 1).sum())
        if digits > 18 or (points := math.prod(_sides(problem))) > most:
            count = f"about 10^{digits:.0f}" if digits > 18 else f"{points:,}"
            fewer = ", use fewer scenarios (--scenarios)" if len(problem.scenarios) > 1 else ""
            raise UnsupportedProblemError(
                f"The grid has {count} points, and the limit is {most:,}. Narrow it with "
                f'max_level{fewer}, raise the setting max_points, or use "milp" or "auto".'
            )

    def search(self, evaluator: Evaluator, rng: np.random.Generator) -> str:
        sides = _sides(evaluator.problem)
        evaluator.details["points"] = points = math.prod(sides)
        for first in range(0, points, _BATCH):
            offsets = _offsets(first, min(points, first + _BATCH), sides)
            evaluator.evaluate(evaluator.space.lower + offsets)
        if evaluator.best_scores.feasible[0]:
            evaluator.report_bound(float(evaluator.best_scores.value[0]))
        else:
            evaluator.report_infeasible()
        return "proved"


def _sides(problem: Problem) -> list[int]:
    return [int(width) + 1 for width in problem.space.upper - problem.space.lower]


def _offsets(first: int, last: int, sides: list[int]) -> Floats:
    """The points with these numbers, counted from the lower corner."""
    numbers, offsets = np.arange(first, last), np.zeros((last - first, len(sides)))
    for column, side in enumerate(sides):
        if side > 1:
            numbers, offsets[:, column] = np.divmod(numbers, side)
    return offsets
