"""The loops around a kernel: over blocks of lanes, and over periods.

Numba compiles these once for all models. Each lane is one candidate on one scenario, and lanes
never mix, so no result depends on how the runs are shared among lanes or threads.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from optinv.arrays import Floats, Ints
from optinv.engine.codegen import LANES
from optinv.engine.jit import compiled

# The entries of a kernel's handle.
START, PERIOD, SUMS, FIRST_PARAMETER = range(4)


@intrinsic  # type: ignore[untyped-decorator]
def call(_: Any, function: Any, memory: Any, inputs: Any, outputs: Any, t: Any) -> Any:
    """Call one of a kernel's functions. All arguments but `t` are addresses."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        address = ir.IntType(8).as_pointer()
        signature = ir.FunctionType(ir.VoidType(), [address] * 3 + [ir.IntType(64)])
        pointers = [builder.inttoptr(argument, address) for argument in arguments[1:4]]
        builder.call(
            builder.inttoptr(arguments[0], signature.as_pointer()), [*pointers, arguments[4]]
        )

    return types.void(*[types.int64] * 5), generate


@compiled
def _aligned(slots: int) -> Floats:
    spare = np.empty(slots * LANES + 8)
    skip = (64 - np.int64(spare.ctypes.data) % 64) % 64 // 8
    return spare[skip : skip + slots * LANES]


@compiled
def _clear(memory: Floats, slots: int) -> None:
    for cell in range(slots * LANES):
        memory[cell] = 0.0


@compiled
def _begin(kernel: Ints, memory: Floats, candidates: Floats, first: int, step: int) -> None:
    """Open a run in each lane, of the candidates first, first + step, ..."""
    _clear(memory, kernel[FIRST_PARAMETER])
    parameters = memory[kernel[FIRST_PARAMETER] * LANES :]
    for lane in range(LANES):
        row = min(first + lane * step, len(candidates) - 1)
        for column in range(candidates.shape[1]):
            parameters[column * LANES + lane] = candidates[row, column]
    call(kernel[START], memory.ctypes.data, 0, 0, 0)


@compiled
def _advance(kernel: Ints, memory: Floats, inputs: int, stride: int, first: int, last: int) -> None:
    """Run periods first to last − 1, with sums that start from 0."""
    _clear(memory, kernel[SUMS])
    function, address = kernel[PERIOD], memory.ctypes.data
    for t in range(first, last):
        call(function, address, inputs + t * stride, 0, t)


@compiled
def run_sums(
    kernel: Ints,
    slots: int,
    candidates: Floats,
    inputs: Floats,
    edges: Ints,
    sums: Floats,
    first: int,
    last: int,
) -> None:
    """Fill `sums` (candidates, scenarios, spans, sums) for blocks first to last − 1.

    Span k runs from period `edges[k]` to `edges[k + 1]`. `inputs` is (groups, periods, columns,
    width): with a width of 1 the lanes are candidates, and with LANES they are scenarios.
    """
    memory = _aligned(slots)
    count, scenarios, spans, figures = sums.shape
    width = inputs.shape[3]
    across = LANES // width
    blocks_per_group = (count + across - 1) // across
    stride = 8 * inputs.shape[2] * width
    for block in range(first, last):
        group, candidate = block // blocks_per_group, block % blocks_per_group * across
        address = np.int64(inputs.ctypes.data) + group * inputs.shape[1] * stride
        _begin(kernel, memory, candidates, candidate, 1 if width == 1 else 0)
        _advance(kernel, memory, address, stride, 0, edges[0])
        lanes = min(LANES, count - candidate if width == 1 else scenarios - group * LANES)
        for span in range(spans):
            _advance(kernel, memory, address, stride, edges[span], edges[span + 1])
            for lane in range(lanes):
                row = candidate + lane if width == 1 else candidate
                scenario = group if width == 1 else group * LANES + lane
                for figure in range(figures):
                    sums[row, scenario, span, figure] = memory[figure * LANES + lane]


@compiled
def add_scenarios(sums: Floats, totals: Floats) -> None:
    """Add `sums` (candidates, scenarios, 1, sums) up into `totals` (sums, candidates), in order."""
    for row in range(sums.shape[0]):
        for figure in range(sums.shape[3]):
            total = 0.0
            for scenario in range(sums.shape[1]):
                total += sums[row, scenario, 0, figure]
            totals[figure, row] = total


@compiled
def run_forward(
    kernel: Ints, memory: Floats, candidate: Floats, inputs: Floats, warmup: int, tape: Floats
) -> None:
    """Run one block of scenarios, and leave each period's outputs in `tape`."""
    _begin(kernel, memory, candidate, 0, 0)
    for t in range(len(inputs)):
        if t == warmup:
            _clear(memory, kernel[SUMS])
        call(kernel[PERIOD], memory.ctypes.data, inputs[t].ctypes.data, tape[t].ctypes.data, t)


@compiled
def run_backward(kernel: Ints, memory: Floats, parameters: Floats, tape: Floats) -> None:
    """Run a kernel over the rows of `tape`, last first. `parameters` has one row, or one a lane."""
    _begin(kernel, memory, parameters, 0, 1)
    last_row: Any = np.int64(tape[-1].ctypes.data)
    _advance(kernel, memory, last_row, -8 * tape.shape[1] * LANES, 0, len(tape))


@compiled
def run_period(
    kernel: Ints, memory: Floats, candidate: Floats, inputs: Floats, outputs: Floats, t: int
) -> None:
    """Run period t in each block, after opening the run if it is 0. All go by block first."""
    for block in range(len(memory)):
        if t == 0:
            _begin(kernel, memory[block], candidate, 0, 0)
        reads, writes = inputs[block].ctypes.data, outputs[block].ctypes.data
        call(kernel[PERIOD], memory[block].ctypes.data, reads, writes, t)
