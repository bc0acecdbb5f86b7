"""State a problem's own objective and targets in a Pyomo model."""

import math

import numpy as np

from optinv.dynamics import COST, HOLDING_COST, UNMET
from optinv.evaluation.problem import Problem
from optinv.exact.incumbent import allowances, fitness_scales
from optinv.exact.milp.linear import Linear, Writer
from optinv.objectives import Fitness

# Tangents to a logarithm touch it at these points. Between them they lie above it by 2e-6 at most.
_TANGENT_POINTS = np.exp(-0.004 * np.arange(1_200)).tolist()


def state_objective(writer: Writer, problem: Problem, sums: list[Linear]) -> bool:
    """Returns whether the objective is exact. The fitness is not: it stands as its logarithm."""
    paths, allowed = len(problem.scenarios), allowances(problem)
    cost, holding_cost = 1 / paths * sums[COST], 1 / paths * sums[HOLDING_COST]
    fill_rate = -1 / (problem.search_demand or 1.0) * sums[UNMET] + 1.0
    writer.name_expressions(cost=cost, holding_cost=holding_cost, fill_rate=fill_rate)
    for target in problem.targets:
        family, key = ("node_target", target.node) if target.node else ("target", "fill_rate")
        writer.row(family, key, None, sums[target.total], float(allowed[target.total]))
    if not isinstance(fitness := problem.objective, Fitness):
        writer.set_objective(cost)
        return True
    saving = -fitness_scales(problem)[0] * sums[HOLDING_COST] + 1.0
    log_saving = _logarithm(writer, "saving", saving)
    log_fill_rate = _logarithm(writer, "fill_rate", fill_rate)
    writer.set_objective(fitness.alpha * log_saving + fitness.beta * log_fill_rate, maximize=True)
    return False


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
