"""What the exact code takes. It says why not before any work."""

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import TOTALS
from optinv.engine.codegen import LANES
from optinv.errors import UnsupportedProblemError, listing, show
from optinv.evaluation.constraints import Rows
from optinv.evaluation.problem import Problem
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.bounds.preparation import kinks
from optinv.exact.bounds.relaxed_run import Subject, lanes_for_one_box
from optinv.exact.outline import require_known_form
from optinv.formatting import counted
from optinv.objectives.contract import overridden
from optinv.program.instructions import CURVES, Op, Program

HIGHS = "highs"

# For a Pyomo model: minima, maxima and rationed shipments, over all periods and scenarios; and
# instructions × periods × scenarios, which is about the number of its terms.
_MOST_KINKS, _MOST_STEPS = 20_000, 400_000

# For the bounds: instructions, which take a minute to compile; and the memory of each thread.
_MOST_INSTRUCTIONS, _MOST_BYTES = 20_000, 2e9
_CELLS_PER_KINK = 15

_INSTEAD = 'use "auto", which searches without a proof'


def subject_of(problem: Problem, inputs: Floats, further: Rows | None = None) -> Subject:
    """`further` constraints join the problem's own."""
    rows = np.vstack([each.matrix for each in (problem.aim.rows, further) if each])
    is_whole = np.array(problem.space.is_whole)
    return Subject(np.array(inputs, order="C"), int(problem.scenarios.warmup), is_whole, rows)


def box_bounds(problem: Problem, further: Rows | None = None) -> BoxBounds:
    return BoxBounds(
        problem.program, TOTALS, subject_of(problem, problem.scenarios.inputs, further)
    )


def require_boundable(problem: Problem) -> None:
    """Of a size that memory allows, however long a proof would take."""
    require_known_form(problem, '"milp"')
    program, (paths, periods, _) = problem.program, problem.scenarios.inputs.shape
    if any(step.op is Op.ENTRY for step in program.instructions):
        raise UnsupportedProblemError('"milp" takes no table of orders; there is nothing to tune.')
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


def require_piecewise_linear(problem: Problem) -> None:
    """A factor, divisor or curve may depend on whole parameters: it is fixed once they are."""
    program, space = problem.program, problem.space
    is_real = ~space.is_whole & (space.upper > space.lower)

    is_measured = "measure" in overridden(problem.objective)
    is_covered = problem.model.rationing == "equal_cover"

    reads_state: list[bool] = []
    for (op, operands, *_), moves in zip(program.instructions, program.tunable, strict=True):
        reads_state.append(moves and (op is Op.DELAYED or any(reads_state[i] for i in operands)))

    def can_be_fixed(position: int) -> bool:
        return not reads_state[position] and not is_real[_columns(program, [position])].any()

    for position in kinks(program):
        op, operands, *_ = program.instructions[position]
        deciding = operands[1:] if op is Op.RATIO else operands
        if op in (Op.PRODUCT, Op.RATIO, *CURVES) and not any(map(can_be_fixed, deciding)):
            steady = [operand for operand in deciding if not reads_state[operand]]
            labels = [space.labels[i] for i in _columns(program, steady) if is_real[i]]
            verb = {Op.PRODUCT: "multiplies by", Op.RATIO: "divides by"}.get(
                op, f"takes the {op.name.lower()} of"
            )
            what = "a value that moves with the stock"
            remedy = "Use"
            if labels:
                what = f"the real parameter {listing(labels)}"
                remedy = "Fix that parameter, declare it as oi.Integer, or use"
            culprit = show(problem.policy.name) + " or the objective" * is_measured
            culprit += ', or "equal_cover" with over 4 customers,' * is_covered
            raise UnsupportedProblemError(
                f'"milp" takes rules that are piecewise linear, and {culprit} '
                f'{verb} {what}. {remedy} "auto", "cmaes" or "ga".'
            )


def _columns(program: Program, positions: list[int]) -> list[int]:
    """The parameters that these values depend on."""
    steps = (program.instructions[i] for i in program.needed_for(positions))
    return sorted(step.column for step in steps if step.op is Op.PARAMETER)
