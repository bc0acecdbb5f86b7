"""State a problem's own objective, limits and targets in a Pyomo model."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from optinv.dynamics import COST, HOLDING_COST, UNMET
from optinv.errors import UnsupportedProblemError
from optinv.evaluation.problem import Problem
from optinv.exact.milp.linear import Linear, Writer, weighted
from optinv.exact.outline import form_of, powers_of, target_allowances
from optinv.objectives.contract import FILL_RATE_TOLERANCE
from optinv.objectives.forms import Form
from optinv.objectives.summaries import Kind, Summary
from optinv.program.instructions import Op

# Tangents to a logarithm touch it at these points. Between them they lie above it by 2e-6 at most.
_TANGENT_POINTS = np.exp(-0.004 * np.arange(1_200)).tolist()


def state_objective(writer: Writer, problem: Problem, runs: list[list[Linear]]) -> bool:
    """`runs` has the totals of each scenario. Returns whether all is stated exactly.

    A product of powers is not: it stands as its logarithm. Nor is a limit that no rows can state.
    """
    sums = [weighted((1.0, total) for total in column) for column in zip(*runs, strict=True)]
    cost, holding_cost = 1 / len(runs) * sums[COST], 1 / len(runs) * sums[HOLDING_COST]
    fill_rate = -1 / (problem.search_demand or 1.0) * sums[UNMET] + 1.0
    writer.name_expressions(cost=cost, holding_cost=holding_cost, fill_rate=fill_rate)
    allowed, form, is_exact = target_allowances(problem), form_of(problem), True
    for target in problem.targets:
        family, key = ("node_target", target.node) if target.node else ("target", "fill_rate")
        writer.row(family, key, None, sums[target.total], float(allowed[target.total]))
    figures = _Figures(writer, form, runs)
    for each in form.formula.conditions:
        is_exact &= (figure := figures.above(each.position, each.sign)) is not None
        if figure is not None:
            most = each.sign * each.bound + FILL_RATE_TOLERANCE * each.scale
            writer.row("limit", each.name, None, figure, most)
    if powers := powers_of(problem, form):
        factors = zip(("saving", "fill_rate"), (HOLDING_COST, UNMET), powers, strict=True)
        logarithms = [
            (e, _logarithm(writer, name, -p * sums[k] + 1.0)) for name, k, (p, e) in factors
        ]
        writer.set_objective(weighted(logarithms), maximize=True)
        return False
    sign = -1.0 if problem.objective.maximize else 1.0
    if (loss := figures.above(form.formula.root, sign)) is None:
        raise UnsupportedProblemError(
            f"The value of {type(problem.objective).__qualname__} has a square, which no linear "
            'rows can state. The optimiser "milp" takes it.'
        )
    writer.set_objective(sign * loss, maximize=problem.objective.maximize)
    return is_exact


class _Figures:
    """Rows for the steps of a formula. Each step has an entry for each scenario."""

    def __init__(self, writer: Writer, form: Form, runs: list[list[Linear]]) -> None:
        self._writer, self._form, self._runs = writer, form, runs
        self._of = cache(self._stated)

    def above(self, position: int, sign: float) -> Linear | None:
        """Something that can come down to `sign` times the step, and no further."""
        formula, curvature = self._form.formula, self._form.curvature
        steps = [
            formula.steps[i] for i in formula.needed_for([position]) if not curvature[i].is_fixed
        ]
        has_square = any(len(set(step.operands)) < len(step.operands) for step in steps)
        if has_square or not curvature[position].times(sign).is_convex:
            return None
        return sign * self._of(position)[0]

    def _stated(self, position: int) -> list[Linear]:
        form, count = self._form, len(self._runs)
        step = form.formula.steps[position]
        if form.curvature[position].is_fixed:
            return [Linear(x) for x in np.resize(form.fixed_values[position], count).tolist()]
        if (column := form.formula.column(position)) is not None:
            return [run[column] for run in self._runs]
        operands = [self._of(k) for k in step.operands]
        if isinstance(step, Summary):
            if step.kind is Kind.MEAN:
                return [weighted((1 / count, x) for x in operands[0])] * count
            return [self._tail_mean(position, operands[0], step.setting)] * count
        rows = zip(*operands, strict=True)
        if position not in form.formula.by_scenario:
            rows = zip(*(each[:1] for each in operands), strict=True)
        found = [self._operation((position, s), own) for s, own in enumerate(rows)]
        return found * (count // len(found))

    def _operation(self, key: tuple[int, int], operands: Sequence[Linear]) -> Linear:
        step = self._form.formula.steps[key[0]]
        assert not isinstance(step, Summary)
        if step.op is Op.SUM:
            return weighted(zip(step.weights, operands, strict=True), step.constant)
        a, b = operands
        if step.op is Op.PRODUCT:
            return b.constant * a if a.terms else a.constant * b
        if step.op is Op.RATIO:
            return (1 / b.constant if b.constant else 0.0) * a
        return a + self._excess(key, b - a) if step.op is Op.MAX else a - self._excess(key, a - b)

    def _tail_mean(self, position: int, values: list[Linear], share: float) -> Linear:
        """Rockafellar and Uryasev's form: the least, over a threshold, of that and the excesses."""
        up, down = (self._writer.variable("threshold", (position, k), 0.0, None) for k in range(2))
        excesses = (self._excess((position, s), x - up + down) for s, x in enumerate(values))
        return up - down + weighted((1 / (share * len(values)), x) for x in excesses)

    def _excess(self, key: tuple[int, int], value: Linear) -> Linear:
        excess = self._writer.variable("objective_excess", key, 0.0, None)
        self._writer.row("objective_kink", key, 0.0, excess - value)
        return excess


def _logarithm(writer: Writer, name: str, value: Linear) -> Linear:
    """Something under the tangents of log(value), for value ≤ 1. So it can reach the logarithm."""
    missing = writer.variable("below_one", name, 0.0, None)
    writer.row("below_one_definition", name, 1.0, value + missing, 1.0)
    factor = -1.0 * missing + 1.0
    logarithm = -1.0 * writer.variable("minus_logarithm", name, 0.0, None)
    for number, point in enumerate(_TANGENT_POINTS):
        writer.row(
            "tangent", (name, number), None, logarithm - 1 / point * factor, math.log(point) - 1
        )
    return logarithm
