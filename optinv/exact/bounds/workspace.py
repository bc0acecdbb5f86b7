"""The memory in which one thread bounds a pack of boxes. The last axis of most arrays is the lane.

A lane is one box on one scenario. A block is a lane for each box of the pack on each of `width`
scenarios, and a run's blocks cover them all.
"""

from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.engine.codegen import LANES
from optinv.engine.kernel import Kernel, lane_array
from optinv.exact.bounds.layout import Cells
from optinv.exact.bounds.recurrences import KINDS
from optinv.exact.bounds.tape import Tape

# A value's rounding error is at most this share of its `scale`, the largest number that went into
# it. One operation's is 1e-16.
ROUNDING = 1e-12

LOW, HIGH, SCALE = range(3)

# After LOW and HIGH, `Workspace.span` has the range of a portion's cut; a cap on the range; its
# rounding error; and a share's trial value and the range of its divisor.
CUT_LOW, CUT_HIGH, CAP, NOISE, TRIAL, DIVISOR_LOW, DIVISOR_HIGH = range(2, 9)

# A box is open, or is proved to hold no point of interest, or its numbers have outgrown float64.
OPEN, EMPTY, LOST = range(3)

_BOX = np.dtype([("state", "i8"), ("binaries", "i8"), ("bound", "f8"), ("cutoff", "f8")])

# `point` is where the relaxation is lowest, and `influence` the side's part in its errors.
_SIDE = np.dtype([(name, "f8") for name in ("low", "high", "point", "influence", "is_whole")])

# `least` and `most` bound the total so far, and `error` its rounding.
_TOTAL = np.dtype([(name, "f8") for name in ("weight", "allowance", "least", "most", "error")])


class Pack(NamedTuple):
    """A record for each box, for each of its sides, and for each of its totals.

    A point is of interest if the weighted totals are below the cutoff, and each total is within its
    allowance. Totals are summed over the counted periods and the scenarios. Lane l has box
    l // `width`.
    """

    boxes: Any
    sides: Any
    totals: Any
    width: int


class Workspace(NamedTuple):
    """What the sweep of one block knows so far.

    `ranges` has each instruction's LOW, HIGH and SCALE in this period, and `past` each delay's in
    all. `largest` is the largest size that an instruction has had. `flows` has the ranges that
    recurrences read, and `known` what they tell of the next period. `span` is the range that is
    being asked for, and `sensitivity` how the parameters move it. `live` is 1 where the lane has a
    scenario and its box is open.
    """

    ranges: Floats
    past: Floats
    largest: Floats
    flows: Floats
    known: Floats
    span: Floats
    sensitivity: Floats
    live: Floats


class Machine(NamedTuple):
    """The compiled passes, with the memory of each.

    `given` has the totals' weights, and then the scale of each delay. `line` takes what a backward
    pass finds, as the parameters' slopes and then a constant. A forward pass starts from `corner`.
    """

    kernels: Ints
    memory: Floats
    given: Floats
    line: Floats
    corner: Floats


def new_pack(parameters: int, totals: int, width: int) -> Pack:
    boxes = LANES // width
    sides, by_total = np.zeros((boxes, parameters), _SIDE), np.zeros((boxes, totals), _TOTAL)
    return Pack(np.zeros(boxes, _BOX), sides, by_total, width)


def new_workspace(tape: Tape, periods: int, parameters: int) -> Workspace:
    return Workspace(
        ranges=zeros(tape.length, 3),
        past=zeros(periods, len(tape.delays), 3),
        largest=zeros(tape.length),
        flows=zeros(KINDS * tape.length, 2),
        known=zeros(tape.length, 2),
        span=zeros(DIVISOR_HIGH + 1),
        sensitivity=zeros(parameters),
        live=zeros(),
    )


def new_machine(tape: Tape, kernels: list[Kernel], parameters: int) -> Machine:
    return Machine(
        kernels=np.array([kernel.handle for kernel in kernels]),
        memory=zeros(len(kernels), max(kernel.slots for kernel in kernels)),
        given=zeros(len(tape.totals) + len(tape.delays)),
        line=zeros(parameters + 1),
        corner=zeros(parameters),
    )


def new_rows(cells: Cells, inputs: Floats, warmup: int, width: int) -> Floats:
    """(blocks, 1 + periods, cells, lanes). Lanes past the last scenario repeat it."""
    scenarios, periods, columns = inputs.shape
    rows = zeros(-(-scenarios // width), 1 + periods, cells.width)
    t = np.arange(periods)[:, np.newaxis]
    rows[:, 1:, columns : cells.data] = np.stack([t, t == 0, t >= warmup], axis=1)
    chosen = np.arange(len(rows))[:, np.newaxis] * width + np.arange(LANES) % width
    rows[:, 1:, :columns] = np.moveaxis(inputs[chosen.clip(max=scenarios - 1)], 1, -1)
    return rows


def zeros(*shape: int) -> Floats:
    array = lane_array(*shape)
    array[:] = 0.0
    return array
