"""Bound the totals of a program over boxes of parameters, and shrink the boxes."""

from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from optinv.arrays import Flags, Floats, Ints
from optinv.engine.jit import compiled
from optinv.engine.threads import in_parallel
from optinv.exact.bounds.forms import BLOCK, radius, set_coefficient, set_constant
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.lattice import whole_values
from optinv.exact.bounds.rounding import ROUNDING
from optinv.exact.bounds.simplex import POINT, Tableau, certificate, new_tableau
from optinv.exact.bounds.sweep import RECORD, Goal, allowed, least_objective, sweep
from optinv.exact.bounds.tape import Tape, kinks, prepared, tape_of
from optinv.exact.bounds.workspace import Workspace, narrow, new_workspace
from optinv.model.scenarios import Scenarios
from optinv.program.instructions import Op, Program

# A point may miss a side row by this share of the size of its terms, and still be of interest.
SIDE_TOLERANCE = 1e-11

# More than any solver takes on.
_COUNTLESS = 1 << 40


class Verdicts(NamedTuple):
    """For each box: the part that can hold points of interest, and what is proved about those.

    `bound` is the least that their objective can be, and infinite if there are none. `least` is
    the same for each total. `point` is where the relaxation is lowest, `influence` how much each
    side adds to its errors, and `binaries` how many integers a MILP of the box would add.
    """

    boxes: Floats
    bound: Floats
    least: Floats
    point: Floats
    influence: Floats
    binaries: Ints


class BoxBounds:
    """For the values named `totals`. A box is (lower, upper).

    Points are of interest only where `side_rows` @ (parameters, 1) ≥ 0.
    """

    def __init__(
        self,
        program: Program,
        totals: str,
        scenarios: Scenarios,
        is_whole: Flags,
        side_rows: Floats | None = None,
    ) -> None:
        self.program = prepared(program)
        self.kinks = len(kinks(self.program))
        whole = whole_values(self.program, is_whole, scenarios.inputs)
        self.tape = tape_of(self.program, self.program.names[totals], whole)
        self._inputs, self._warmup = np.array(scenarios.inputs, order="C"), int(scenarios.warmup)
        count = len(self.tape.totals)
        self.anything = Goal(np.zeros(count), np.inf, np.full(count, np.inf))
        self._is_whole = np.array(is_whole)
        self.side_rows = np.zeros((0, 1)) if side_rows is None else np.array(side_rows, order="C")
        self._idle: SimpleQueue[tuple[Workspace, Tableau]] = SimpleQueue()

    def judge(self, boxes: Floats, goal: Goal, threads: int = 1) -> Verdicts:
        """`boxes` is (boxes, 2, parameters). No verdict depends on another, or on the threads."""
        verdicts = self._blank(boxes)
        records = (1, 1, len(self.tape.op), RECORD)

        def work(first: int, last: int) -> None:
            self._run(goal, verdicts, first, last, np.zeros(records))

        in_parallel(work, len(boxes), threads)
        return verdicts

    def ranges(self, box: Floats) -> Floats | None:
        """(scenarios, periods, instructions, RECORD) for a box; None if they outgrow float64."""
        records = np.zeros((*self._inputs.shape[:2], len(self.tape.op), RECORD))
        verdicts = self._blank(box[np.newaxis])
        self._run(self.anything, verdicts, 0, 1, records)
        steady = self.tape.steady
        records[:, :, steady] = records[:, :1, steady]
        return None if verdicts.binaries[0] == _COUNTLESS else records

    def _blank(self, boxes: Floats) -> Verdicts:
        count, _, parameters = boxes.shape
        return Verdicts(
            np.array(boxes, dtype=float, order="C"),
            np.zeros(count),
            np.zeros((count, len(self.tape.totals))),
            np.zeros((count, parameters)),
            np.zeros((count, parameters)),
            np.zeros(count, dtype=np.int64),
        )

    def _run(self, goal: Goal, verdicts: Verdicts, first: int, last: int, records: Floats) -> None:
        work, tableau = self._memory()
        goal = goal._replace(cutoff=float(goal.cutoff))
        run = self._inputs, self._warmup, goal, self.side_rows, self._is_whole
        _judge(self.tape, work, tableau, *run, verdicts, first, last, records)
        self._idle.put((work, tableau))

    def _memory(
        self,
    ) -> tuple[Workspace, Tableau]:
        with suppress(Empty):
            return self._idle.get_nowait()
        errors = (int((self.tape.op > Op.SUM).sum()) + len(self.tape.delays)) * self._inputs.shape[
            1
        ]
        work = new_workspace(self.tape, len(self._is_whole), errors, len(self.side_rows) + 1)
        return work, new_tableau(work.rows.coefficients.shape[1])


@compiled
def _judge(
    tape: Tape, work: Workspace, tableau: Tableau, inputs: Floats, warmup: int, goal: Goal,
    side_rows: Floats, is_whole: Flags, verdicts: Verdicts, first: int, last: int, records: Floats,
) -> None:  # fmt: skip
    for number in range(first, last):
        box, least = verdicts.boxes[number], verdicts.least[number]
        for side in range(len(is_whole)):
            work.reach[0, side], work.reach[1, side], work.influence[side] = -1.0, 1.0, 0.0
        sweep(tape, work, inputs, warmup, goal, box, least, records)
        state, bound = work.state[0], np.inf
        if state["lost"]:
            bound, state["binaries"] = least_objective(goal, least), _COUNTLESS
            for side in range(len(is_whole)):
                tableau.matrix[POINT, side] = work.influence[side] = 0.0
        elif not state["empty"]:
            bound = _solve(work, tableau, goal, side_rows, box, least)
        for side in range(len(is_whole)):
            verdicts.influence[number, side] = work.influence[side]
            lower, upper = box[0, side], box[1, side]
            middle, half = 0.5 * (lower + upper), 0.5 * (upper - lower)
            verdicts.point[number, side] = middle + half * tableau.matrix[POINT, side]
            margin = 1e-9 * half + ROUNDING * abs(middle)
            low = middle + half * work.reach[0, side] - margin
            high = middle + half * work.reach[1, side] + margin
            box[0, side] = max(lower, np.ceil(low) if is_whole[side] else low)
            box[1, side] = min(upper, np.floor(high) if is_whole[side] else high)
            if box[0, side] > box[1, side]:
                state["empty"] = True
        verdicts.bound[number] = np.inf if state["empty"] else bound
        verdicts.binaries[number] = state["binaries"]


@inner
def _solve(
    work: Workspace, tableau: Tableau, goal: Goal, side_rows: Floats, box: Floats, least: Floats
) -> float:
    """Complete the linear program that `sweep` left, and return its bound on the objective."""
    rows, state = work.rows, work.state[0]
    count = state["rows"]
    for k in range(len(least)):
        least[k] = max(least[k], -rows.centre[1 + k] - radius(rows, 1 + k))
        rows.centre[1 + k] += allowed(goal, k)
    for side_row in range(len(side_rows)):
        set_constant(rows, count, side_rows[side_row, -1])
        for side in range(box.shape[1]):
            weight, size = side_rows[side_row, side], max(box[1, side], -box[0, side])
            rows.centre[count] += weight * 0.5 * (box[0, side] + box[1, side])
            set_coefficient(rows, count, side, weight * 0.5 * (box[1, side] - box[0, side]))
            rows.centre[count] += 2 * SIDE_TOLERANCE * abs(weight) * size
        count += 1
    for row in range(1, count):
        if row <= len(least) or row >= state["rows"]:
            narrow(work, rows, row, rows.centre[row] + radius(rows, row))
    # With no cutoff, any number above the objective serves as one.
    cutoff = min(goal.cutoff, 2 * (radius(rows, 0) + abs(rows.centre[0])) + 1e-300)
    rows.centre[0] += cutoff
    blocks = min(state["offset"] + state["parameter_blocks"], rows.coefficients.shape[1] // BLOCK)
    certificate(rows, count, tableau, blocks)
    most = rows.centre[count] + radius(rows, count)
    narrow(work, rows, count, most)
    return float(max(least_objective(goal, least), cutoff - most))
