"""Run the compiled passes over the rows of a block."""

import numpy as np

from optinv.arrays import Floats
from optinv.engine.codegen import LANES
from optinv.engine.jit import call
from optinv.engine.kernel import FIRST_PARAMETER, PERIOD, START, SUMS
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.layout import Cells
from optinv.exact.bounds.workspace import Machine

BACKWARD, BACKWARD_HEAD, FORWARD, FORWARD_HEAD = range(4)

# Added to any of those, for the pass that takes each α at its first guess.
GUESSING = 4

_CELL_BYTES = 8 * LANES


@inner
def _copy(target: Floats, at: int, source: Floats, start: int, count: int) -> None:
    for k in range(count):
        for lane in range(LANES):
            target[at + k, lane] = source[start + k, lane]


@inner
def fill(target: Floats, at: int, count: int, value: float) -> None:
    for k in range(at, at + count):
        for lane in range(LANES):
            target[k, lane] = value


@inner
def _run(machine: Machine, which: int, rows: Floats, first: int, count: int, out: int) -> None:
    """Run a pass over `count` rows, backward or forward from `first`. It writes from cell `out`."""
    kernel, memory = machine.kernels[which], machine.memory[which]
    fill(memory, 0, kernel[FIRST_PARAMETER], 0.0)
    address, stride = np.int64(memory.ctypes.data), rows.strides[0]
    call(kernel[START], address, 0, 0, 0)
    row = np.int64(rows.ctypes.data) + first * stride
    for step in range(count):
        call(kernel[PERIOD], address, row, row + out * _CELL_BYTES, step)
        row += -stride if which % GUESSING == BACKWARD else stride


@inner
def backward(cells: Cells, machine: Machine, rows: Floats, last: int, guesses: bool) -> None:
    """From the seeds in `rows` up to `last`, and the totals' weights, to `machine.line`."""
    body, head = BACKWARD + GUESSING * guesses, BACKWARD_HEAD + GUESSING * guesses
    memory, kernels = machine.memory, machine.kernels
    _copy(memory[body], kernels[body, FIRST_PARAMETER], machine.given, 0, len(machine.given))
    _run(machine, body, rows, last, last, cells.adjoints + cells.steady_kinks)
    _copy(memory[head], kernels[head, FIRST_PARAMETER], memory[body], 1, kernels[body, SUMS] - 1)
    _run(machine, head, rows, 0, 1, cells.adjoints)
    _copy(machine.line, 0, memory[head], 1, len(machine.corner))
    for lane in range(LANES):
        machine.line[-1, lane] = memory[body, 0, lane] + memory[head, 0, lane]


@inner
def forward(
    cells: Cells, machine: Machine, rows: Floats, last: int, guesses: bool, step: float
) -> int:
    """From `machine.corner`, on the planes that the backward pass took. Moves each α a step.

    Returns the number of the pass, whose memory then begins with the totals.
    """
    body, head = FORWARD + GUESSING * guesses, FORWARD_HEAD + GUESSING * guesses
    memory, kernels = machine.memory, machine.kernels
    first, body_first = kernels[head, FIRST_PARAMETER], kernels[body, FIRST_PARAMETER]
    fill(memory[head], first, 1, step)
    _copy(memory[head], first + 1, machine.corner, 0, len(machine.corner))
    _run(machine, head, rows, 0, 1, cells.mixes)
    fill(memory[body], body_first, 1, step)
    _copy(memory[body], body_first + 1, memory[head], 0, kernels[head, SUMS])
    _run(machine, body, rows, 1, last, cells.mixes + 2 * cells.steady_kinks)
    return body
