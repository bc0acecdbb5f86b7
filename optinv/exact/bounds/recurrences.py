"""Restate the gap between a level and a position in terms of the last period's flows.

Under base stock, S − y is just what was sold, sent on or left unshipped a period ago. Ranges of S
and y show nothing of this, and would let every order be anything up to S. Those of the flows keep
orders at the size of the demand, however wide the box is. The identity is found from the program,
so any policy that has one gains by it.
"""

from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.program.instructions import Op, Program

# Instructions × gaps. Past this, finding the identities would take seconds.
_MOST_WORK = 30_000

# What an identity may leave unexplained, as a share of its weights. That rest becomes flows too.
_RESIDUE = 1e-14

# A flow is an instruction's value, or its distance from its first or its second operand.
KINDS = 3


class Recurrence(NamedTuple):
    """From period 1 on, instruction `gap` is `constant` + `weights` · the last period's `flows`.

    Flow number kind · len(instructions) + i belongs to instruction i.
    """

    gap: int
    constant: float
    flows: list[int]
    weights: list[float]


def recurrences(program: Program) -> list[Recurrence]:
    """For the sums of parameters and state on which some decision rests."""
    steps = program.instructions
    deciding = sorted({i for op, operands, *_ in steps if op > Op.SUM for i in operands})
    deciding = [i for i in deciding if steps[i].op is Op.SUM and not program.steady[i]]
    if len(steps) * len(deciding) > 10 * _MOST_WORK:
        return []
    expansions = _expansions(program)
    levels = np.flatnonzero(np.logical_and(program.steady, program.tunable))
    gaps = [i for i in deciding if expansions[i, levels].any()]
    if not gaps or len(steps) * len(gaps) > _MOST_WORK:
        return []
    flows = _flows(program, expansions)
    found = (_restated(gap, _next(program, expansions, gap), flows) for gap in gaps)
    return [recurrence for recurrence in found if recurrence]


def _expansions(program: Program) -> Floats:
    """Row i is instruction i as weights on those that are no sums, and lastly on the number 1."""
    rows = np.eye(len(program.instructions), len(program.instructions) + 1)
    for row, (op, operands, weights, constant, _) in zip(rows, program.instructions, strict=True):
        if op in (Op.SUM, Op.CONSTANT):
            row[:] = np.array(weights) @ rows[list(operands)]
            row[-1] += constant
        elif op is Op.PORTION and len(operands) > 3:
            row[:] = rows[operands[2]] - rows[list(operands[3:])].sum(axis=0)
    return rows


def _next(program: Program, expansions: Floats, gap: int) -> Floats | None:
    """What a sum will be in the next period, where this period's values settle that."""
    later: Floats = expansions[gap].copy()
    for position in np.flatnonzero(expansions[gap, :-1]):
        op, *_, column = program.instructions[position]
        if op is Op.DELAYED and program.delays[column].lag == 1:
            change = expansions[program.delays[column].value] - expansions[position]
            later += expansions[gap, position] * change
        elif not program.steady[position]:
            return None
    return later


def _flows(program: Program, expansions: Floats) -> dict[int, Floats]:
    flows, count = {}, len(program.instructions)
    for position, (op, operands, *_) in enumerate(program.instructions):
        if op in (Op.INPUT, Op.MIN, Op.MAX, Op.PORTION) and not program.steady[position]:
            flows[position] = expansions[position]
            for kind, operand in enumerate(operands[: 1 if op is Op.PORTION else 2], 1):
                if program.instructions[operand].op is Op.CONSTANT and expansions[operand, -1]:
                    continue  # it says no more than the value does, and may be far larger
                distance = expansions[operand] - expansions[position]
                flows[kind * count + position] = -distance if op is Op.MAX else distance
    return flows


def _restated(gap: int, later: Floats | None, flows: dict[int, Floats]) -> Recurrence | None:
    """The sum of flows with the least weight that equals `later`, if there is one."""
    from scipy import optimize, sparse

    if later is None or not flows:
        return None
    numbers, columns = np.array(list(flows)), np.array(list(flows.values())).T
    matrix = sparse.csr_array(columns[:-1])
    costs = np.repeat([1.0, 1.01], len(numbers))  # a sum with no minus sign cannot be negative
    answer = optimize.linprog(costs, A_eq=sparse.hstack([matrix, -matrix]), b_eq=later[:-1])
    if not answer.success:
        return None
    weights = np.subtract(*answer.x.reshape(2, -1))
    allowed = _RESIDUE * np.abs(later[:-1]).max()
    used = np.abs(weights) > allowed
    residue = later - columns[:, used] @ weights[used]
    if np.abs(residue[:-1]).max() > allowed:
        return None
    rest = np.flatnonzero(residue[:-1])
    all_weights = [*weights[used].tolist(), *residue[rest].tolist()]
    return Recurrence(
        gap, float(residue[-1]), [*numbers[used].tolist(), *rest.tolist()], all_weights
    )
