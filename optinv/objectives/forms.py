"""What a proof can use of a formula's form: planes that lie below it, or a product of powers."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.objectives.formula import Formula, Totals
from optinv.objectives.runs import DEMAND
from optinv.objectives.summaries import Kind, Summary
from optinv.program.instructions import Instruction, Op

# A tangent is lowered by this share of the size of its terms, for their rounding.
_ROUNDING = 1e-11


class Curvature(NamedTuple):
    is_convex: bool
    is_concave: bool
    is_fixed: bool = False

    def times(self, factor: float | Floats) -> "Curvature":
        if self.is_convex == self.is_concave or np.all(np.greater_equal(factor, 0)):
            return self
        flips = bool(np.all(np.less_equal(factor, 0)))
        return Curvature(flips and self.is_concave, flips and self.is_convex)


_FIXED, _AFFINE, _UNKNOWN = (
    Curvature(True, True, True),
    Curvature(True, True),
    Curvature(False, False),
)


class Plane(NamedTuple):
    """`offset` + Σ `weights` · the totals of each run. `weights` is (scenarios or 1, totals)."""

    weights: Floats
    offset: float


class Power(NamedTuple):
    """max(0, 1 − `scale` · a total over all the scenarios) to the power of `exponent`."""

    scale: float
    exponent: float


class Form:
    """The curvature of each step in the totals, by the rules of disciplined convex programming.

    `moving` are the totals that a parameter can change. `totals` are those of any one candidate,
    by scenario: tangents touch there, and the other totals are read there.
    """

    def __init__(self, formula: Formula, moving: Collection[int], totals: Totals) -> None:
        self.formula, self._totals = formula, totals
        assert totals.runs is not None
        idle = [column not in moving for column in range(len(totals.means))]
        self._at_zero = Totals.of_runs(np.where(idle, totals.runs, 0.0), totals.demand)
        self._is_moving = ~np.array(idle)
        self.fixed_values = formula.values(self._at_zero)
        self.curvature: dict[int, Curvature] = {}
        for i, step in formula.steps.items():
            if (column := formula.column(i)) is not None:
                self.curvature[i] = _AFFINE if column != DEMAND and column in moving else _FIXED
            else:
                self.curvature[i] = self._of(step)

    def plane_below(self, position: int, sign: float) -> Plane | None:
        """Nowhere above `sign` times the step, and equal to an affine one. None if unknown."""
        curvature = self.curvature[position].times(sign)
        if not curvature.is_convex:
            return None
        at = self._totals
        if curvature.is_concave or not np.isfinite(at.means).all():
            at = self._at_zero
        assert at.runs is not None
        weights = self.formula.slopes(at, {position: sign}) * self._is_moving
        terms, height = weights * at.runs[0], sign * self.formula.values(at)[position].item()
        rounding = 0.0 if curvature.is_concave else _ROUNDING * (np.abs(terms).sum() + abs(height))
        return Plane(weights, float(height - terms.sum() - rounding))

    def powers(self, columns: tuple[int, ...]) -> list[Power] | None:
        """For these totals, factors whose product the value never passes, if it is such a one."""
        steps = self.formula.steps
        factors: tuple[int, ...] = (self.formula.root,)
        if _is(step := steps[factors[0]], Op.SELECT) and steps[step.operands[1]] == _ZERO:
            factors = step.operands[2:]
        if _is(step := steps[factors[0]], Op.PRODUCT):
            factors = step.operands
        found = dict.fromkeys(columns, Power(0.0, 1.0))
        for step in (steps[factor] for factor in factors):
            if not isinstance(step, Summary) or step.kind is not Kind.POWER:
                return None
            if not all(self.curvature[base := step.operands[0]][:2]):
                return None
            weights, offset = self.plane_below(base, 1.0) or Plane(np.zeros(0), 0.0)
            used = np.flatnonzero(weights.any(axis=0)).tolist()
            if len(weights) > 1 or weights.max() > 0 or not math.isclose(offset, 1, rel_tol=1e-15):
                return None
            if used[1:] or any(k not in found or found[k].scale for k in used):
                return None
            found |= {k: Power(-float(weights[0, k]), step.setting) for k in used}
        return list(found.values())

    def _of(self, step: Instruction | Summary) -> Curvature:
        parts = [self.curvature[k] for k in step.operands]
        if all(part.is_fixed for part in parts):
            return _FIXED
        if isinstance(step, Summary):
            by_kind = {Kind.MEAN: parts[0], Kind.TAIL_MEAN: Curvature(parts[0].is_convex, False)}
            return by_kind.get(step.kind, _UNKNOWN)
        if step.op is Op.SUM:
            parts = list(map(Curvature.times, parts, step.weights))
        convex, concave = (all(part[side] for part in parts) for side in range(2))
        match step.op, step.operands:
            case Op.SUM | Op.MAX | Op.MIN as op, _:
                return Curvature(convex and op is not Op.MIN, concave and op is not Op.MAX)
            case Op.PRODUCT, (a, b) if a == b:
                return Curvature(convex and (concave or a in self.formula.nonnegative), False)
            case Op.PRODUCT | Op.RATIO, (_, b) if parts[1].is_fixed:
                return parts[0].times(self.fixed_values[b])
            case Op.PRODUCT, (a, _) if parts[0].is_fixed:
                return parts[1].times(self.fixed_values[a])
        return _UNKNOWN


_ZERO = Instruction(Op.CONSTANT)


def _is(step: Instruction | Summary, op: Op) -> bool:
    return isinstance(step, Instruction) and step.op is op
