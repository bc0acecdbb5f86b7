"""The best candidate along one line, by a few batches that close in on it."""

import numpy as np

from optinv.arrays import Floats
from optinv.evaluation.scores import Scores
from optinv.optimizers.evaluator import Evaluator

_POINTS = 8


def best_on_line(
    evaluator: Evaluator, origin: Floats, direction: Floats, steps: Floats, rounds: int
) -> tuple[Floats, Scores]:
    """Try origin + step · direction for rising `steps`, then `rounds` times near the best step."""
    for _ in range(1 + rounds):
        candidates = evaluator.space.snap(origin + steps[:, np.newaxis] * direction)
        scores = evaluator.evaluate(candidates)
        best = int(scores.ranking()[0])
        below, above = max(best - 1, 0), min(best + 1, len(steps) - 1)
        if np.array_equal(candidates[below], candidates[above]):
            break
        between = np.linspace(steps[below], steps[above], _POINTS + 1)[1:-1]
        steps = np.array(sorted({steps[below], steps[best], steps[above], *between}))
    return candidates[best], scores[best]


def best_scaling(evaluator: Evaluator, rounds: int = 3) -> tuple[Floats, Scores]:
    """The best uniform scaling of the start, toward the lower ends."""
    lower = evaluator.space.lower
    return best_on_line(evaluator, lower, evaluator.start - lower, np.linspace(0, 1, 9), rounds)


def repair(evaluator: Evaluator, point: Floats) -> None:
    """Round a point, and move it toward the policy's start just far enough to meet the targets.

    A limit or a constraint may lie the other way, so with those the best point is tried too.
    """
    steps = np.array([-1e-2, -1e-3, 0, 1e-4, 1e-3, 1e-2, 0.1, 1])
    best_on_line(evaluator, point, evaluator.space.start - point, steps, rounds=5)
    if len(evaluator.problem.conditions) > len(evaluator.problem.targets):
        best_on_line(evaluator, point, evaluator.best - point, steps, rounds=5)
