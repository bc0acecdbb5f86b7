"""Bound the totals of a program over boxes of parameters, and shrink the boxes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.engine.codegen import LANES
from optinv.engine.kernel import Kernel
from optinv.exact.bounds.lattice import whole_values
from optinv.exact.bounds.layout import layout_of
from optinv.exact.bounds.passes import compiled_passes
from optinv.exact.bounds.preparation import prepared, with_caps
from optinv.exact.bounds.relaxed_run import Checkpoint, Goal, RelaxedRun, Subject, lanes_for_one_box
from optinv.exact.bounds.sweep import RECORD
from optinv.exact.bounds.tape import tape_of
from optinv.exact.bounds.workspace import EMPTY, LOST
from optinv.program.instructions import Program

if TYPE_CHECKING:
    from optinv.exact.bounds.simplex import LinearProgram

# More than any solver takes on.
_COUNTLESS = 1 << 40

# Limits one LP to some seconds. Stopping HiGHS by the clock would make runs unrepeatable.
_PIVOTS_TIMES_CELLS = 1e8

_ROUNDS_FOR_A_MILP, FEW_ROUNDS, BY_INTERVALS = (4,), (2, 2, 1, 1, 0), (-1,)

_SECONDS_PER_CELL, _ASCENT_PASSES = 1e-10, 600


class Effort(NamedTuple):
    """`rounds` says how often the α for a range are improved, in each equal part of the run.

    Early ranges are the cheapest to narrow, and their errors have the longest time to grow.
    HiGHS gets the boxes whose bound the ascent has left within the share `lp_within` of the cutoff.
    """

    rounds: tuple[int, ...] = (4, 4, 3, 2, 1)
    lp_within: float = 0.0


class Verdicts(NamedTuple):
    """For each box: the part that can hold points of interest, and what is proved about those.

    `bound` is the least that their objective can be, and infinite if there are none. `least` is
    the same for each total. `point` is where the relaxation is lowest, `influence` how much each
    side adds to its errors, and `binaries` how many integers a MILP of the box would add. `pivots`
    are HiGHS's, or −1 if it was not asked.
    """

    boxes: Floats
    bound: Floats
    least: Floats
    point: Floats
    influence: Floats
    binaries: Ints
    pivots: Ints

    @staticmethod
    def joined(parts: Iterable["Verdicts"]) -> "Verdicts":
        return Verdicts._make(map(np.concatenate, zip(*parts, strict=True)))


def never() -> None:
    """A checkpoint for work that has no limit."""


class BoxBounds:
    """For the values named `totals`. A box is (lower, upper).

    Boxes are bounded side by side, in packs of `pack_size`. Threads may share this object.
    """

    def __init__(
        self, program: Program, totals: str, subject: Subject, *, thorough: bool = False
    ) -> None:
        self._source, self.subject = (program, totals), subject
        program = prepared(program)
        self._totals = program.names[totals]
        self.program, capped_by = with_caps(program, self._totals)
        whole = whole_values(self.program, subject.is_whole, subject.inputs)
        self._layout = layout_of(self.program, subject.inputs.shape[2], thorough=thorough)
        self.tape = tape_of(self.program, self._layout, self._totals, capped_by, whole)
        count = len(self._totals)
        self.anything = Goal(np.zeros(count), np.inf, np.full(count, np.inf))
        self.pack_size = LANES // lanes_for_one_box(len(subject.inputs))
        self._kernels: list[Kernel] = []
        self._idle: SimpleQueue[RelaxedRun] = SimpleQueue()

    def compile(self, checkpoint: Checkpoint = never) -> None:
        """Have all that `judge` calls compiled now, with no work for it."""
        with self._run(checkpoint) as run:
            run.compile()

    def seconds_for_a_box(self, effort: Effort) -> float:
        """A rough guess, which is the same on every machine."""
        scenarios, periods, _ = self.subject.inputs.shape
        each = 1 + sum(effort.rounds) / len(effort.rounds)
        passes = _ASCENT_PASSES + each * periods * len(self.tape.questions)
        return float(_SECONDS_PER_CELL * scenarios * periods * self.tape.cells.width * passes)

    def judge(
        self, boxes: Floats, goal: Goal, effort: Effort, checkpoint: Checkpoint = never
    ) -> Verdicts:
        """`boxes` is (boxes, 2, parameters). A verdict depends on its own pack alone."""
        starts = range(0, len(boxes), self.pack_size)
        packs = (boxes[first : first + self.pack_size] for first in starts)
        return Verdicts.joined(self._judge(pack, goal, effort, checkpoint) for pack in packs)

    def ranges(self, box: Floats, checkpoint: Checkpoint = never) -> Floats | None:
        """(scenarios, periods, instructions, RECORD) for a box; None if they outgrow float64."""
        with self._thorough._run(checkpoint) as run:
            run.load(box[np.newaxis], self.anything)
            records = np.zeros((*run.rows.shape[:2], self.tape.length, RECORD, LANES))
            run.sweep(_ROUNDS_FOR_A_MILP, checkpoint, records)
            if not run.is_open[0]:
                return None
        records = np.moveaxis(records[..., : run.pack.width], -1, 1)
        records = records.reshape(-1, *records.shape[2:])[: len(self.subject.inputs)]
        steady = np.array(self.program.steady)
        records[:, 1:, steady] = records[:, :1, steady]
        return records[:, 1:]

    @cached_property
    def _thorough(self) -> "BoxBounds":
        return BoxBounds(*self._source, self.subject, thorough=True)

    @cached_property
    def _linear_program(self) -> "LinearProgram":
        from optinv.exact.bounds.simplex import LinearProgram

        return LinearProgram(self.program, self._totals, self.subject)

    @contextmanager
    def _run(self, checkpoint: Checkpoint) -> Iterator[RelaxedRun]:
        if not self._kernels:
            self._kernels = compiled_passes(self.program, self._totals, self._layout, checkpoint)
        try:
            run = self._idle.get_nowait()
        except Empty:
            run = RelaxedRun(self.tape, self._kernels, self.subject)
        yield run
        self._idle.put(run)

    def _judge(
        self, corners: Floats, goal: Goal, effort: Effort, checkpoint: Checkpoint
    ) -> Verdicts:
        with self._run(checkpoint) as run:
            run.load(corners, goal)
            run.sweep(effort.rounds, checkpoint)
            (boxes, sides, totals, width), pivots = run.pack, np.full(self.pack_size, -1)
            if goal.weights.any():
                run.ascend(checkpoint)
            with np.errstate(invalid="ignore"):
                is_far = goal.cutoff - boxes["bound"] > effort.lp_within * abs(goal.cutoff)
            for box in np.flatnonzero(run.is_open & ~is_far & (effort.lp_within > 0)).tolist():
                checkpoint()
                most = 1 + int(_PIVOTS_TIMES_CELLS * LANES / width / run.rows.size)
                pivots[box] = self._linear_program.bound(run, box, most)
            counts = goal.weights != 0
            bound = np.maximum(boxes["bound"], totals["least"][:, counts] @ goal.weights[counts])
            verdicts = Verdicts(
                np.stack([sides["low"], sides["high"]], axis=1),
                np.where(boxes["state"] == EMPTY, np.inf, bound),
                totals["least"],
                sides["point"],
                sides["influence"],
                np.where(boxes["state"] == LOST, _COUNTLESS, boxes["binaries"]),
                pivots,
            )
            return Verdicts._make(part[: len(corners)].copy() for part in verdicts)
