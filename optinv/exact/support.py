"""What the exact code takes. It says why not before any work."""

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import TOTALS
from optinv.engine.codegen import LANES
from optinv.errors import UnsupportedProblemError, listing, show
from optinv.evaluation.problem import Problem
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.bounds.preparation import kinks
from optinv.exact.bounds.relaxed_run import Subject, lanes_for_one_box
from optinv.formatting import counted
from optinv.objectives import Fitness
from optinv.objectives.contract import overridden
from optinv.program.instructions import Op, Program

HIGHS = "highs"

# For a Pyomo model: minima, maxima and rationed shipments, over all periods and scenarios; and
# instructions × periods × scenarios, which is about the number of its terms.
_MOST_KINKS, _MOST_STEPS = 20_000, 400_000

# For the bounds: instructions, which take a minute to compile; and the memory of each thread.
_MOST_INSTRUCTIONS, _MOST_BYTES = 20_000, 2e9
_CELLS_PER_KINK = 15

_INSTEAD = 'use "auto", which searches without a proof'


def subject_of(problem: Problem, side_rows: Floats | None = None) -> Subject:
    scenarios, space = problem.scenarios, problem.space
    rows = np.zeros((0, len(space) + 1)) if side_rows is None else np.array(side_rows, order="C")
    return Subject(
        np.array(scenarios.inputs), int(scenarios.warmup), np.array(space.is_whole), rows
    )


def box_bounds(problem: Problem, side_rows: Floats | None = None) -> BoxBounds:
    return BoxBounds(problem.program, TOTALS, subject_of(problem, side_rows))


def require_boundable(problem: Problem) -> None:
    """Of a size that memory allows, however long a proof would take."""
    require_known_objective(problem, '"milp"')
    program, (paths, periods, _) = problem.program, problem.scenarios.inputs.shape
    each = 8 * (periods + 1) * (_CELLS_PER_KINK * len(kinks(program)) + len(program.delays))
    if len(program.instructions) > _MOST_INSTRUCTIONS or LANES * each > _MOST_BYTES:
        raise UnsupportedProblemError(
            f'This model is too large for "milp": {len(problem.model.nodes):,} nodes over '
            f"{periods:,} periods make {len(program.instructions) * periods:,} steps a scenario. "
            f"Shorten the horizon or the network, or {_INSTEAD}."
        )
    if paths * each * LANES // lanes_for_one_box(paths) > _MOST_BYTES:
        most = int(_MOST_BYTES // each) // LANES * LANES
        raise UnsupportedProblemError(
            f'{paths:,} scenarios are too many for "milp": each thread would need over '
            f"{_MOST_BYTES / 1e9:g} GB. It takes {most:,} for this model. Give --scenarios (in "
            f"Python, scenarios=), or {_INSTEAD}."
        )


def fits_a_milp(problem: Problem) -> bool:
    return len(problem.scenarios) <= _most_scenarios_in_a_milp(problem)


def require_writable(problem: Problem) -> None:
    """As a Pyomo model, which takes far more time and memory than the bounds do."""
    if not fits_a_milp(problem):
        most, scenarios = _most_scenarios_in_a_milp(problem), problem.scenarios
        remedy = f"Give --scenarios {most:,} or fewer" if most else "Shorten the horizon"
        raise UnsupportedProblemError(
            f"This model is too large to be written as a MILP: {len(problem.model.nodes):,} nodes "
            f"over {scenarios.periods:,} periods, in {counted(len(scenarios), 'scenario')}. "
            f'{remedy}, or run the optimiser "milp" with its default solver and presolve.'
        )


def _most_scenarios_in_a_milp(problem: Problem) -> int:
    program, periods = problem.program, problem.scenarios.periods
    by_kinks = _MOST_KINKS // max(1, len(kinks(program)) * periods)
    return min(by_kinks, _MOST_STEPS // (len(program.instructions) * periods))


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


def require_piecewise_linear(problem: Problem) -> None:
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
