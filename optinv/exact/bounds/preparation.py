"""A recorded program, rewritten so that its relaxations lose less."""

import math
from collections import defaultdict
from dataclasses import replace

from optinv.program.instructions import Op, Program
from optinv.program.recorder import Recorder
from optinv.program.simplify import replay


def prepared(program: Program) -> Program:
    """The same program, with two things spelt out that a relaxation would otherwise lose.

    No SELECT tests a value that is itself selected, or cut at 0. And the last PORTION of an amount
    has the other portions as further operands, so that it can be taken as their remainder.
    """

    def rewrite(recorder: Recorder, old: int, moved: dict[int, int]) -> int | None:
        op, operands, *_ = program.instructions[old]
        return _select(recorder, *(moved[i] for i in operands)) if op is Op.SELECT else None

    recorder, moved = replay(program, rewrite)
    recorder.nonnegative.update(moved[old] for old in program.nonnegative)
    names = {name: [moved[old] for old in roots] for name, roots in program.names.items()}
    return _with_remainders(recorder.finish(names))


def kinks(program: Program) -> list[int]:
    """The instructions that are not linear in the parameters."""
    tunable, found = program.tunable, []
    for position, (op, operands, *_) in enumerate(program.instructions):
        deciding = {Op.SELECT: operands[:1], Op.RATIO: operands[1:]}.get(op, operands)
        quantifier = all if op is Op.PRODUCT else any
        if op > Op.SUM and quantifier(tunable[operand] for operand in deciding):
            found.append(position)
    return found


def with_caps(program: Program, totals: tuple[int, ...]) -> tuple[Program, dict[int, list[int]]]:
    """Order each MIN(a, b) so that some totals are at least a − MIN(a, b), and say which.

    An allowance for such a total caps a − b.
    """
    steps, capped = list(program.instructions), {}
    # Either operand's excess may count in a total. Shortfalls come last, and have the allowances.
    for (minimum, owed), numbers in reversed(_shortfalls(program, totals).items()):
        if minimum not in capped:
            other = sum(steps[minimum].operands) - owed
            steps[minimum] = steps[minimum]._replace(operands=(owed, other))
            capped[minimum] = numbers
    return replace(program, instructions=tuple(steps)), capped


def _select(recorder: Recorder, condition: int, then: int, otherwise: int) -> int:
    """A value that often rests on 0 sits on the edge that no relaxation can tell apart.

    So the test moves to what that value is made from.
    """
    op, operands, weights, constant, _ = recorder.instructions[condition]
    is_scaled = op is Op.SUM and len(operands) == 1
    weight, offset, inner = (
        (weights[0], constant, operands[0]) if is_scaled else (1.0, 0, condition)
    )

    def testing(value: int) -> int:
        return _select(recorder, recorder.sum([(weight, value)], offset), then, otherwise)

    op, operands, *_ = recorder.instructions[inner]
    if op is Op.SELECT:
        return recorder.apply(Op.SELECT, operands[0], *map(testing, operands[1:]))
    if op is Op.MAX and operands[0] == recorder.zero and weight > 0 >= offset:
        return testing(operands[1])
    return recorder.apply(Op.SELECT, condition, then, otherwise)


def _with_remainders(program: Program) -> Program:
    steps, by_amount = list(program.instructions), defaultdict(list)
    for position, (op, operands, *_) in enumerate(steps):
        if op is Op.PORTION:
            by_amount[operands[1:]].append(position)
    for (whole, _), portions in by_amount.items():
        parts = program.expanded([steps[portion].operands[0] for portion in portions])
        terms = program.expanded([whole])
        if all(math.isclose(parts[term], terms[term], rel_tol=1e-15) for term in {*parts, *terms}):
            *others, last = portions
            steps[last] = steps[last]._replace(operands=(*steps[last].operands, *others))
    return replace(program, instructions=tuple(steps))


def _shortfalls(program: Program, totals: tuple[int, ...]) -> dict[tuple[int, int], list[int]]:
    """For each (MIN(a, b), a), the numbers of the totals that have a − MIN(a, b) as a term."""
    steps, found = program.instructions, defaultdict(list)
    for number, total in enumerate(totals):
        _, operands, weights, constant, _ = steps[total]
        is_plain_sum = set(weights) == {1.0} and not constant
        for term in operands if is_plain_sum and {*operands} <= program.nonnegative else [total]:
            if sorted(steps[term].weights) == [-1.0, 1.0] and not steps[term].constant:
                by_weight = dict(zip(steps[term].weights, steps[term].operands, strict=True))
                minimum, owed = by_weight[-1.0], by_weight[1.0]
                if steps[minimum].op is Op.MIN and owed in steps[minimum].operands:
                    found[minimum, owed].append(number)
    return found
