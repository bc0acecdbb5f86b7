"""One population after another, since a converged one has found a basin and not the best basin."""

import itertools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from optinv.arrays import Floats
from optinv.evaluation.problem import Problem
from optinv.optimizers.evaluator import Evaluator
from optinv.optimizers.evolution import Ranking, first_generation, has_converged

# Evolves a first generation under a ranking, and returns the best of the last.
Evolve: TypeAlias = Callable[[Evaluator, np.random.Generator, Floats, Ranking], Floats]


class Stagnation:
    """Counts the `rounds` since the evaluator's best point last improved by more than a trifle."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._mark = self._standing()
        self.rounds = 0

    def end_round(self) -> None:
        standing = self._standing()
        if all(map(has_converged, standing, self._mark)):
            self.rounds += 1
        else:
            self._mark, self.rounds = standing, 0

    def _standing(self) -> tuple[float, float]:
        scores = self._evaluator.best_scores
        return float(scores.violation[0]), float(scores.loss[0])


def affordable_population(problem: Problem) -> int:
    """A dozen for each parameter; fewer where evaluations are dear, to leave more generations."""
    wanted = min(12 * len(problem.space), 256, int(3e8 / problem.work))
    return max(24, wanted // 8 * 8)


def evolve_in_rounds(
    evaluator: Evaluator,
    rng: np.random.Generator,
    evolve: Evolve,
    size: int,
    patience: int,
    *,
    near_best_first: bool = False,
) -> None:
    """Start populations, in turn all over the range and near the best point, until none gains.

    Where there are targets, every other pair is first ranked leniently, and then starts again
    from where that led.
    """
    stagnation = Stagnation(evaluator)
    for turn in itertools.count():
        if turn % 2 != near_best_first:
            genes = _scattered(evaluator, rng, evaluator.best, size)
        else:
            genes = first_generation(evaluator, rng, size)
        if evaluator.problem.conditions and turn % 4 in (1, 2):
            leader = evolve(evaluator, rng, genes, Ranking(lenient=True))
            genes = _scattered(evaluator, rng, leader, size)
        evolve(evaluator, rng, genes, Ranking())
        stagnation.end_round()
        if stagnation.rounds >= patience:
            return


def _scattered(evaluator: Evaluator, rng: np.random.Generator, centre: Floats, size: int) -> Floats:
    """Candidates around `centre`, at a spread from 1% to 10% of the range."""
    space = evaluator.space
    spread = np.maximum(10 ** rng.uniform(-2, -1) * (space.upper - space.lower), space.is_whole)
    return space.snap(centre + spread * rng.standard_normal((size, len(space))))
