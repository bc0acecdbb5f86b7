"""What a solver's answer proves, once its tolerances are charged to it.

An LP's bound is worked out anew from its multipliers, so that the solver need not be believed.
"""

import numpy as np

from optinv.arrays import Floats
from optinv.exact.bounds.workspace import ROUNDING
from optinv.exact.milp.scaling import Matrix

# A solver overlooks a gain of this much a unit of each variable, and prunes within ten times it.
_DUAL_TOLERANCE = 1e-7

# A variable with no upper end is taken to stay below this many times the solution's largest.
_REACH = 1e3


def tolerance_of(matrix: Matrix) -> float:
    """By how much a MILP solver's bound may be too high, though it works as it should."""
    return _DUAL_TOLERANCE * (10 + float(matrix.high.sum()))


def bound_from(matrix: Matrix, multipliers: Floats, solution: Floats | None) -> float:
    """A bound on the least objective. Any multipliers give one, and good ones a tight one."""
    largest = 1.0 if solution is None else np.abs(solution).max(initial=1.0)
    return matrix.offset + _least(matrix, matrix.costs, multipliers, _REACH * largest)


def is_infeasible(matrix: Matrix, ray: Floats) -> bool:
    """Whether the rows cannot hold: one of them alone, or their sum with the weights ±`ray`."""
    is_empty = np.diff(matrix.rows.indptr) == 0
    if (is_empty & ((matrix.row_low > 0) | (matrix.row_high < 0))).any():
        return True
    limits = np.abs([matrix.row_low, matrix.row_high])[:, ray != 0]
    reach = _REACH * limits[np.isfinite(limits)].max(initial=1.0)
    return any(_least(matrix, 0 * matrix.costs, sign * ray, reach) > 0 for sign in (1, -1))


def _least(matrix: Matrix, costs: Floats, multipliers: Floats, reach: float) -> float:
    limits = np.where(multipliers > 0, matrix.row_low, matrix.row_high)
    is_usable = np.isfinite(limits)
    multipliers, limits = np.where(is_usable, multipliers, 0.0), np.where(is_usable, limits, 0.0)
    reduced = costs - matrix.rows.T @ multipliers
    highs = np.where(np.isinf(matrix.high), reach, matrix.high)
    terms = np.concatenate([multipliers * limits, np.minimum(reduced, 0.0) * highs])
    return float(terms.sum() - ROUNDING * np.abs(terms).sum())
