"""What a point must do to beat the best one so far, and what bounds on totals say of the loss."""

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import HOLDING_COST, UNMET
from optinv.evaluation.scores import Scores
from optinv.exact.bounds.relaxed_run import Goal
from optinv.exact.outline import Outline
from optinv.results.result import PROOF_TOLERANCE

# A point must gain this share on the best one to be worth looking for. Ties and rounding do not.
LEAST_GAIN = 1e-9

# The gain that a proved radius rules out.
NEAR_GAIN = 0.01


class Incumbent:
    """`goal` asks for a loss below `wanted`. A box whose bound reaches `closing` is done with.

    A product of powers x^α · y^β is not linear. But for any A and B above 0, points with
    A·x + B·y ≤ C have a greatest product that is known in closed form. The line is laid along the
    level curve through the best point, where the contest is decided.
    """

    def __init__(self, outline: Outline, best: Scores, gain: float = LEAST_GAIN) -> None:
        self._outline = outline
        self.loss = float(best.loss[0]) if best.feasible[0] else np.inf
        size = abs(self.loss) if best.feasible[0] else 0.0
        self.wanted = wanted = self.loss - gain * size
        self.closing = self.loss - max(gain, PROOF_TOLERANCE / 2) * size
        weights, allowed = outline.weights.copy(), outline.allowances.copy()
        cutoff = wanted - outline.offset
        if outline.powers:
            (p, alpha), (q, beta) = outline.powers
            x = max(0.01, 1 - p * outline.scenarios * best.holding_cost[0]) if p else 1.0
            y, power = max(0.01, best.fill_rate[0]) if q else 1.0, alpha + beta
            self._slopes = alpha / x, beta / y
            weights[[HOLDING_COST, UNMET]] = p * self._slopes[0], q * self._slopes[1]
            if wanted <= 0:
                scale = (-wanted) ** (1 / power) / x ** (alpha / power)
                cutoff = sum(self._slopes) - power * scale / y ** (beta / power)
                for total, (own, exponent) in zip(
                    (HOLDING_COST, UNMET), outline.powers, strict=True
                ):
                    most = (1 - (-wanted) ** (1 / exponent)) / own if own else np.inf
                    allowed[total] = min(allowed[total], most)
        self.goal = Goal(weights, cutoff, allowed)

    def least_loss(self, bound: Floats, least: Floats) -> Floats:
        """From bounds on the goal's objective, and on each total (a column each)."""
        outline = self._outline
        if not outline.powers:
            return np.fmax(outline.offset + bound, outline.floor)  # NaN proves nothing
        bound, least = np.fmax(bound, 0.0), np.fmax(least, 0.0)
        ((p, alpha), (q, beta)), (a, b) = outline.powers, self._slopes
        with np.errstate(invalid="ignore"):
            most_x, most_y = 1 - p * least[:, HOLDING_COST], 1 - q * least[:, UNMET]
        budget = np.maximum(0.0, a + b - bound)
        x = alpha / (alpha + beta) * budget / a
        x = np.maximum(0.0, np.minimum(most_x, np.maximum(x, (budget - b * most_y) / a)))
        y = np.maximum(0.0, np.minimum(most_y, (budget - a * x) / b))
        return np.where(np.isinf(bound), np.inf, -(x**alpha) * y**beta)
