"""Which values are always whole numbers, and which move in fixed steps."""

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.program.instructions import Op, Program

_KEEP_WHOLE = (Op.MIN, Op.MAX, Op.PRODUCT)


def whole_values(program: Program, whole_parameters: Flags, inputs: Floats) -> Flags:
    """`inputs` is (scenarios, periods, columns). State counts as whole until seen otherwise."""
    whole_inputs = (inputs == np.rint(inputs)).all(axis=(0, 1))
    flags = [True] * len(program.instructions)

    def is_whole(position: int) -> bool:
        op, operands, weights, constant, column = program.instructions[position]
        match op:
            case Op.PARAMETER | Op.INPUT:
                return bool((whole_inputs if op is Op.INPUT else whole_parameters)[column])
            case Op.DELAYED:
                return flags[program.delays[column].value] and flags[program.delays[column].initial]
            case Op.CONSTANT | Op.SUM:
                numbers = (*weights, constant)
                return all(n % 1 == 0 for n in numbers) and all(flags[i] for i in operands)
            case Op.SELECT:
                return all(flags[i] for i in operands[1:])
        return op in (Op.PERIOD, Op.FLOOR) or (
            op in _KEEP_WHOLE and all(flags[i] for i in operands)
        )

    changed = True
    while changed:
        changed = False
        for position, flag in enumerate(flags):
            if flag and not is_whole(position):
                flags[position], changed = False, True
    return np.array(flags)


def steps_of(program: Program, whole: Flags, position: int) -> tuple[float, float] | None:
    """(step, rest), if a value is always rest + step · k for a whole k, and 1 is whole steps."""
    terms = program.expanded([position])
    constant = terms.pop(-1, 0.0)
    weights = np.abs([weight for weight in terms.values() if weight])
    if not all(whole[term] for term, weight in terms.items() if weight):
        return None
    step = 1 / float(np.rint(1 / weights.min(initial=1.0)))
    if not np.allclose(weights / step, np.rint(weights / step), rtol=1e-15, atol=0):
        return None
    return step, constant % step
