"""Where each number of a relaxed run is kept, and which ranges are asked of the relaxation.

A run has a row for each period, after a row 0 for what depends on the parameters alone. Each cell
holds a number for every lane:

    | inputs | period, first, counted | kinks' data | seeds | adjoints | α and its gradient |
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optinv.arrays import Ints
from optinv.exact.bounds.planes import relaxation_of
from optinv.program.instructions import Instruction, Op, Program

# The cells that follow the inputs: t, whether it is 0, and whether it is past the warm-up.
PERIOD, FIRST, COUNTED = range(3)

# What a question asks for: the range of a, of a − b, or of a / b.
VALUE, GAP, SHARE = range(3)


class Question(NamedTuple):
    kind: int
    a: int
    b: int


class Cells(NamedTuple):
    """Where the parts of a row begin. The first `steady_kinks` kinks are those of row 0."""

    clock: int
    data: int
    adjoints: int
    mixes: int
    width: int
    steady_kinks: int


class Layout(NamedTuple):
    """By instruction, with −1 for none: its `kink` number, and the cell of its `data`.

    A seed is the weight that a bound puts on a value: `own_seed` on the instruction's, `gap_seed`
    on the difference of the two that it chooses between. `questions` are asked before each
    instruction, and lastly at the close of the period.
    """

    kink: Ints
    data: Ints
    own_seed: Ints
    gap_seed: Ints
    questions: list[list[Question]]
    cells: Cells


def layout_of(program: Program, inputs: int, *, thorough: bool) -> Layout:
    """With `thorough`, all state and every operand of a kink is asked about, as a MILP needs."""
    steps, steady = program.instructions, program.steady
    kink, data, own_seed, gap_seed = np.full((4, len(steps)), -1, dtype=np.int64)
    relaxed = {i: found for i, step in enumerate(steps) if (found := relaxation_of(step))}
    kinks = sorted(relaxed, key=lambda i: not steady[i])
    first_data = width = inputs + COUNTED + 1
    for number, i in enumerate(kinks):
        kink[i], data[i] = number, width
        width += relaxed[i].size

    moves = [tunable and not fixed for tunable, fixed in zip(program.tunable, steady, strict=True)]
    divided: set[tuple[int, ...]] = set()
    wanted = [list(_questions(step, divided, thorough)) for step in steps]
    wanted.append([Question(VALUE, delay.value, 0) for delay in program.delays if thorough])
    questions = [[q for q in own if q.kind != VALUE or moves[q.a]] for own in wanted]
    asked = [(i, question) for i, own in enumerate(questions) for question in own]
    values = {q.a for _, q in asked if q.kind == VALUE}
    values |= {k for i, q in asked if q.kind == SHARE and i in relaxed for k in q[1:] if moves[k]}
    gaps = [i for i, question in asked if question.kind == GAP and moves[i]]
    adjoints = width + len(values) + len(gaps)
    own_seed[sorted(values)] = np.arange(width, width + len(values))
    gap_seed[gaps] = np.arange(width + len(values), adjoints)
    mixes, in_row_0 = adjoints + len(kinks), sum(steady[i] for i in kinks)
    cells = Cells(inputs, first_data, adjoints, mixes, mixes + 2 * len(kinks), in_row_0)
    return Layout(kink, data, own_seed, gap_seed, questions, cells)


def _questions(
    step: Instruction, divided: set[tuple[int, ...]], thorough: bool
) -> Iterator[Question]:
    """`divided` collects the wholes that have been portioned, so that each is asked about once."""
    op, operands, *_ = step
    values, last = operands if op > Op.SUM else (), None
    if op in (Op.MIN, Op.MAX, Op.SELECT):
        values, last = operands[: None if thorough else -2], Question(GAP, *operands[-2:])
    elif op is Op.PORTION:
        values = () if operands[1:3] in divided else operands[1:3]
        last = Question(SHARE, *operands[:2])
        divided.add(operands[1:3])
    yield from (Question(VALUE, operand, 0) for operand in values)
    yield from [last] if last else []
