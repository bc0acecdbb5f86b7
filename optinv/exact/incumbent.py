"""The objective and the targets, as linear conditions on the program's totals."""

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import COST, HOLDING_COST, TOTALS, UNMET
from optinv.evaluation.problem import Problem
from optinv.evaluation.scores import Scores
from optinv.exact.bounds.relaxed_run import Goal
from optinv.objectives import Fitness
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.results.result import PROOF_TOLERANCE

# A point must gain this share on the best one to be worth looking for. Ties and rounding do not.
LEAST_GAIN = 1e-9

# The gain that a proved radius rules out.
NEAR_GAIN = 0.01


def allowances(problem: Problem) -> Floats:
    """The most that each total may be, summed over the scenarios, if the targets are to be met."""
    allowed = np.full(len(problem.program.names[TOTALS]), np.inf)
    for target in problem.targets:
        share = 1 - target.fill_rate + FILL_RATE_TOLERANCE
        allowed[target.total] = share * (target.demand or 1.0)
    return allowed


def fitness_scales(problem: Problem) -> tuple[float, float]:
    """(p, q), for which the fitness is (1 − p · holding cost)^α · (1 − q · unmet)^β in totals.

    Where HC₀ is 0, p is too: the formula then holds at no holding cost, and is too high elsewhere.
    """
    reference = problem.reference_cost * len(problem.scenarios)
    return 1 / reference if reference else 0.0, 1 / (problem.search_demand or 1.0)


class Incumbent:
    """What a point must do to beat the best one so far, and what bounds on totals say of the loss.

    `goal` asks for a loss below `wanted`. A box whose bound reaches `closing` needs no more work.

    The fitness x^α · y^β is not linear. But for any A and B above 0, points with A·x + B·y ≤ C
    have a greatest fitness that is known in closed form. The line is laid along the level curve
    through the best point, where the contest is decided.
    """

    def __init__(self, problem: Problem, best: Scores, gain: float = LEAST_GAIN) -> None:
        self._problem = problem
        self.loss = float(best.loss[0]) if best.feasible[0] else np.inf
        size = abs(self.loss) if best.feasible[0] else 0.0
        self.wanted = wanted = self.loss - gain * size
        self.closing = self.loss - max(gain, PROOF_TOLERANCE / 2) * size
        allowed = allowances(problem)
        weights, cutoff = np.zeros(len(allowed)), wanted
        if not isinstance(fitness := problem.objective, Fitness):
            weights[COST] = 1 / len(problem.scenarios)
        else:
            (p, q), power = fitness_scales(problem), fitness.alpha + fitness.beta
            x = max(0.01, 1 - p * len(problem.scenarios) * best.holding_cost[0])
            y = max(0.01, best.fill_rate[0])
            self._slopes = fitness.alpha / x, fitness.beta / y
            weights[[HOLDING_COST, UNMET]] = p * self._slopes[0], q * self._slopes[1]
            if wanted <= 0:
                scale = (-wanted) ** (1 / power) / x ** (fitness.alpha / power)
                cutoff = sum(self._slopes) - power * scale / y ** (fitness.beta / power)
                allowed[HOLDING_COST] = (1 - (-wanted) ** (1 / fitness.alpha)) / p if p else 0.0
                allowed[UNMET] = min(allowed[UNMET], (1 - (-wanted) ** (1 / fitness.beta)) / q)
        self.goal = Goal(weights, cutoff, allowed)

    def least_loss(self, bound: Floats, least: Floats) -> Floats:
        """From bounds on the goal's objective, and on each total (a column each)."""
        bound, least = np.fmax(bound, 0.0), np.fmax(least, 0.0)  # NaN proves nothing
        if not isinstance(fitness := self._problem.objective, Fitness):
            return bound
        (p, q), (a, b) = fitness_scales(self._problem), self._slopes
        most_x, most_y = 1 - p * least[:, HOLDING_COST], 1 - q * least[:, UNMET]
        budget = np.maximum(0.0, a + b - bound)
        x = fitness.alpha / (fitness.alpha + fitness.beta) * budget / a
        x = np.maximum(0.0, np.minimum(most_x, np.maximum(x, (budget - b * most_y) / a)))
        y = np.maximum(0.0, np.minimum(most_y, (budget - a * x) / b))
        return np.where(np.isinf(bound), np.inf, -(x**fitness.alpha) * y**fitness.beta)
