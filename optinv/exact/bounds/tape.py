"""A program and its layout, in arrays that compiled code can read."""

from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Flags, Floats, Ints
from optinv.exact.bounds.layout import GAP, SHARE, VALUE, Cells, Layout
from optinv.exact.bounds.recurrences import recurrences
from optinv.program.instructions import Op, Program

_STEP = np.dtype(
    [
        ("op", "i8"),
        ("first", "i8"),  # its operands and weights are those from here
        ("last", "i8"),  # to before here
        ("column", "i8"),  # for a recurrence, the instruction that it is about
        ("constant", "f8"),
        ("floor", "f8"),  # 0 where it is never negative, and else −∞
        ("capped_by", "i8", 2),  # for a MIN(a, b), totals that are at least a − MIN(a, b), or −1
        ("flow", "i8"),  # the flow that a sum equals, or that is a portion's shortfall, or −1
        ("kink", "i8"),
        ("data", "i8"),
        ("gap_seed", "i8"),
        ("steady", "?"),
        ("whole", "?"),
    ],
    align=True,
)

# A question is asked `before` an instruction. `seed` and `divisor_seed` are cells, or −1 where only
# intervals can answer. In a share a / b, a is term number `part` of the sum b, or −1.
_QUESTION = np.dtype(
    [(name, "i8") for name in ("before", "kind", "a", "b", "seed", "divisor_seed", "part")]
)


class Tape(NamedTuple):
    """`steps` has the `length` instructions, and then the recurrences as if they were sums."""

    steps: Any
    length: int
    operands: Ints
    weights: Floats
    questions: Any
    delays: Ints
    totals: Ints
    cells: Cells


def tape_of(
    program: Program,
    layout: Layout,
    totals: tuple[int, ...],
    capped_by: dict[int, list[int]],
    whole: Flags,
) -> Tape:
    instructions, restated = program.instructions, recurrences(program)
    operands = [*(step.operands for step in instructions), *(each.flows for each in restated)]
    weights = [step.weights or [0.0] * len(step.operands) for step in instructions]
    weights += [each.weights for each in restated]
    steps, count = np.zeros(len(operands), dtype=_STEP), len(instructions)
    ends = np.cumsum([0, *map(len, operands)])
    steps["first"], steps["last"] = ends[:-1], ends[1:]
    steps["column"] = [*(step.column for step in instructions), *(each.gap for each in restated)]
    steps["constant"] = [*(s.constant for s in instructions), *(each.constant for each in restated)]
    own = steps[:count]
    own["op"] = [step.op for step in instructions]
    own["floor"] = [0.0 if i in program.nonnegative else -np.inf for i in range(count)]
    own["flow"], own["capped_by"] = [_flow(program, i) for i in range(count)], -1
    own["kink"], own["data"], own["gap_seed"] = layout.kink, layout.data, layout.gap_seed
    own["steady"], own["whole"] = program.steady, whole
    for minimum, numbers in capped_by.items():
        own["capped_by"][minimum] = numbers[0], numbers[-1]
    return Tape(
        steps,
        count,
        np.array([i for group in operands for i in group], dtype=np.int64),
        np.array([weight for group in weights for weight in group], dtype=float),
        _questions(program, layout),
        np.array(program.delays, dtype=np.int64).reshape(-1, 3),
        np.array(totals, dtype=np.int64),
        layout.cells,
    )


def _questions(program: Program, layout: Layout) -> Any:
    rows, seeds = [], layout.own_seed
    for i, questions in enumerate(layout.questions):
        for kind, a, b in questions:
            if kind == SHARE:
                can_ask = min(seeds[a], seeds[b], layout.data[i]) >= 0
                cells = (seeds[a], seeds[b]) if can_ask else (-1, -1)
                rows.append((i, SHARE, a, b, *cells, _part(program, a, b)))
            else:
                seed = seeds[a] if kind == VALUE else layout.gap_seed[i]
                rows.append((i, kind, a, b if kind == GAP else a, seed, -1, -1))
    return np.array(rows, dtype=_QUESTION)


def _flow(program: Program, position: int) -> int:
    steps = program.instructions
    op, operands, weights, constant, _ = steps[position]
    if op is Op.PORTION:
        larger, smaller = operands[1:3]
    elif op is Op.SUM and sorted(weights) == [-1.0, 1.0] and not constant:
        larger, smaller = operands if weights[0] > 0 else operands[::-1]
    else:
        return -1
    for kind, kink, operand in ((Op.MIN, smaller, larger), (Op.MAX, larger, smaller)):
        if steps[kink].op is kind and operand in steps[kink].operands:
            return (1 + steps[kink].operands.index(operand)) * len(steps) + kink
    return -1


def _part(program: Program, a: int, b: int) -> int:
    request, whole = program.instructions[a], program.instructions[b]
    if whole.op is not Op.SUM or whole.constant or min(whole.weights) <= 0:
        return -1
    is_scaled = request.op is Op.SUM and len(request.operands) == 1 and not request.constant
    term = (request.weights[0], request.operands[0]) if is_scaled else (1.0, a)
    terms = list(zip(whole.weights, whole.operands, strict=True))
    return terms.index(term) if term in terms else -1
