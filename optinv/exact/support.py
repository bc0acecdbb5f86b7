"""Say, before any work, why a problem cannot be made into a MILP."""

import logging

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import TOTALS
from optinv.errors import UnsupportedProblemError, listing, show
from optinv.evaluation.problem import Problem
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.bounds.tape import kinks
from optinv.objectives import Fitness
from optinv.objectives.contract import overridden
from optinv.program.instructions import Op, Program

HIGHS = "highs"

# Minima, maxima and rationed shipments, over all periods: of one scenario, and of all together.
MOST_KINKS_A_SCENARIO, MOST_KINKS = 10_000, 20_000

# Instructions × periods × scenarios, which is about the number of terms in the model.
_MOST_STEPS = 400_000

# Forms × their length. Each thread that bounds boxes holds this many numbers at most.
_MOST_CELLS = 40_000_000

_INSTEAD = 'use "auto", which searches without a proof'


def box_bounds(problem: Problem, side_rows: Floats | None = None) -> BoxBounds:
    """The bounding pass for a problem that the MILP takes, compiled and ready."""
    space = problem.space
    bounds = BoxBounds(problem.program, TOTALS, problem.scenarios, space.is_whole, side_rows)
    bounds.ranges(np.array([space.lower, space.lower]))
    return bounds


def require_supported(problem: Problem) -> None:
    require_known_objective(problem, '"milp"')
    _require_small(problem)
    _require_piecewise_linear(problem)


def require_known_objective(problem: Problem, subject: str) -> None:
    """The rows state the built-in formulas. Of a subclass they can follow the target alone."""
    objective = problem.objective
    changed = [
        name for name in overridden(objective) if name in ("value", "value_from", "maximize")
    ]
    if not (objective.value_is_cost or isinstance(objective, Fitness)):
        changed = ["the value"]
    if changed:
        raise UnsupportedProblemError(
            f"{subject} knows the built-in objectives only, and {type(objective).__qualname__} "
            f'overrides {listing(changed)}. Use "grid" for a proof or "auto" for a search, or give '
            "Service(), Cost() or Fitness()."
        )


def require_solver(name: str) -> None:
    if name == HIGHS:
        return
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        if name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False):
            return
    raise UnsupportedProblemError(
        f"Pyomo finds no solver {show(name)} on this machine. Install it, or use {show(HIGHS)}."
    )


def _require_small(problem: Problem) -> None:
    program, paths, periods = problem.program, len(problem.scenarios), problem.scenarios.periods
    each, steps = len(kinks(program)) * periods, len(program.instructions) * periods
    forms = len(program.instructions) + sum(delay.lag + 1 for delay in program.delays)
    cells = forms * (each + len(problem.space))
    if each > MOST_KINKS_A_SCENARIO or steps > _MOST_STEPS or cells > _MOST_CELLS:
        raise UnsupportedProblemError(
            f'This model is too large for "milp": {len(problem.model.nodes):,} nodes over '
            f"{periods:,} periods make {steps:,} steps a scenario, {each:,} of them minima, maxima "
            f"or rationed shipments. Shorten the horizon or the network, or {_INSTEAD}."
        )
    if paths > (most := min(MOST_KINKS // max(1, each), _MOST_STEPS // steps)):
        raise UnsupportedProblemError(
            f'{paths:,} scenarios are too many for "milp": they make {paths * each:,} minima, '
            f"maxima and rationed shipments. It takes {most:,} at most for this model, and is "
            f"quickest on one. Give --scenarios 1 (in Python, scenarios=1), or {_INSTEAD}."
        )


def _require_piecewise_linear(problem: Problem) -> None:
    """A factor, divisor or root may depend on whole parameters: it is fixed once they are."""
    program, space = problem.program, problem.space
    is_real = ~space.is_whole & (space.upper > space.lower)

    def can_be_fixed(position: int) -> bool:
        has_real = is_real[_columns(program, [position])].any()
        return not program.tunable[position] or (program.steady[position] and not has_real)

    for position in kinks(program):
        op, operands, *_ = program.instructions[position]
        deciding = operands[1:] if op is Op.RATIO else operands
        if op in (Op.PRODUCT, Op.RATIO, Op.ROOT) and not any(map(can_be_fixed, deciding)):
            steady = [operand for operand in deciding if program.steady[operand]]
            labels = [space.labels[i] for i in _columns(program, steady) if is_real[i]]
            verb = {Op.PRODUCT: "multiplies by", Op.RATIO: "divides by"}.get(
                op, "takes the root of"
            )
            what = "a value that moves with the stock"
            remedy = "Use"
            if labels:
                what = f"the real parameter {listing(labels)}"
                remedy = "Fix that parameter, declare it as oi.Integer, or use"
            raise UnsupportedProblemError(
                f'"milp" takes rules that are piecewise linear, and {show(problem.policy.name)} '
                f'{verb} {what}. {remedy} "auto", "cmaes" or "ga".'
            )


def _columns(program: Program, positions: list[int]) -> list[int]:
    """The parameters that these values depend on."""
    steps = (program.instructions[i] for i in program.needed_for(positions))
    return sorted(step.column for step in steps if step.op is Op.PARAMETER)
