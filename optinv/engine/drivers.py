"""The loops around a kernel: over blocks of lanes, and over periods.

They are written in LLVM and run free of the GIL, so that a search need not import Numba. Each lane
is one candidate on one scenario, and lanes never mix, so no result depends on how the runs are
shared among lanes or threads. All arrays are contiguous.
"""

import ctypes
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.engine.codegen import LANES
from optinv.engine.kernel import FIRST_PARAMETER, PERIOD, START, SUMS, Kernel, lane_array, loaded
from optinv.engine.loop_writer import Array, Function, Index, Whole


def run_sums(
    kernel: Kernel,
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
    arrays = kernel.handle, lane_array(kernel.slots), candidates, inputs, edges, sums
    _call(_sums, *arrays, candidates.shape[1], *inputs.shape[1:], *sums.shape, first, last)


def add_scenarios(sums: Floats, totals: Floats) -> None:
    """Add `sums` (candidates, scenarios, 1, sums) up into `totals` (sums, candidates), in order."""
    _call(_totals, sums, totals, len(sums), sums.shape[1], sums.shape[3])


def run_forward(
    kernel: Kernel, memory: Floats, candidates: Floats, inputs: Floats, warmup: int, tape: Floats
) -> None:
    """Run one block, with one candidate or one a lane. Leaves each period's outputs in `tape`."""
    sizes = *candidates.shape, inputs[0].size, tape[0].size, warmup, len(inputs)
    _call(_forward, kernel.handle, memory, candidates, inputs, tape, *sizes)


def run_backward(kernel: Kernel, memory: Floats, parameters: Floats, tape: Floats) -> None:
    """Run a kernel over the rows of `tape`, last first. `parameters` has one row, or one a lane."""
    sizes = *parameters.shape, tape[0].size, len(tape)
    _call(_backward, kernel.handle, memory, parameters, tape, *sizes)


def run_period(
    kernel: Kernel, memory: Floats, candidate: Floats, inputs: Floats, outputs: Floats, t: int
) -> None:
    """Run period t in each block, after opening the run if it is 0. All go by block first."""
    sizes = candidate.shape[1], len(memory), *(each[0].size for each in (memory, inputs, outputs))
    _call(_period, kernel.handle, memory, candidate, inputs, outputs, *sizes, t)


def _call(write: Callable[..., None], *arguments: Any) -> None:
    _compiled(write)(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments))


@cache
def _compiled(write: Callable[..., None]) -> Any:
    """`write` takes the function, and then an `Array` or a `Whole` for each of its arguments."""
    function, (_, *given) = Function(), inspect.signature(write).parameters.values()
    arguments = [each.annotation(function, f"%{each.name}") for each in given]
    write(function, *arguments)
    text = function.text("run", arguments) + "\ndeclare i64 @llvm.smin.i64(i64, i64)"
    engine, [address] = loaded(text, [], ["run"])
    kinds = (ctypes.c_void_p if isinstance(each, Array) else ctypes.c_int64 for each in arguments)
    run: Any = ctypes.CFUNCTYPE(None, *kinds)(address)
    run.engine = engine  # which owns the code
    return run


def _run(kernel: Array, entry: int, memory: Array, inputs: Array, outputs: Array, t: Index) -> None:
    function = kernel.function
    address = function.value(f"load ptr, ptr {kernel.after(entry)}")
    function.write(f"call void {address}(ptr {memory}, ptr {inputs}, ptr {outputs}, i64 {t})")


def _begin(kernel: Array, memory: Array, rows: Array, columns: Whole, last_row: Index) -> None:
    """Open a run in each lane, of the candidates in `rows` up to the last, which repeats."""
    function, first = kernel.function, kernel.whole(FIRST_PARAMETER)
    memory.clear(first)
    for lane in function.range(0, LANES):
        row, cells = (
            rows.after(lane.at_most(last_row) * columns),
            memory.after(first * LANES + lane),
        )
        for column in function.range(0, columns):
            cells[column * LANES] = row[column]
    _run(kernel, START, memory, memory, memory, 0)


def _advance(
    kernel: Array, memory: Array, inputs: Array, step: Whole, first: Index, last: Whole
) -> None:
    """Run periods first to last − 1, with sums that start from 0."""
    memory.clear(kernel.whole(SUMS))
    for t in kernel.function.range(first, last):
        _run(kernel, PERIOD, memory, inputs.after(t * step), memory, t)


def _sums(
    f: Function, kernel: Array, memory: Array, candidates: Array, inputs: Array, edges: Array,
    sums: Array, parameters: Whole, periods: Whole, columns: Whole, width: Whole, count: Whole,
    scenarios: Whole, spans: Whole, figures: Whole, first: Whole, last: Whole,
) -> None:  # fmt: skip
    across, step = (width * 0 + LANES) // width, columns * width
    blocks_per_group = (count + across - 1) // across
    # From one lane's sums to the next's is a candidate where the width is 1, and else a scenario.
    to_next_lane = (scenarios - (scenarios - 1) * (width // LANES)) * spans * figures
    for block in f.range(first, last):
        group = block // blocks_per_group
        candidate, scenario = (block - group * blocks_per_group) * across, group * width
        rows, paths = (count - candidate).at_most(across), (scenarios - scenario).at_most(width)
        own = inputs.after(group * periods * step)
        _begin(kernel, memory, candidates.after(candidate * parameters), parameters, rows - 1)
        _advance(kernel, memory, own, step, 0, edges.whole(0))
        for span in f.range(0, spans):
            _advance(kernel, memory, own, step, edges.whole(span), edges.whole(span + 1))
            place = ((candidate * scenarios + scenario) * spans + span) * figures
            for lane in f.range(0, rows * paths):
                cells, found = sums.after(place + lane * to_next_lane), memory.after(lane)
                for figure in f.range(0, figures):
                    cells[figure] = found[figure * LANES]


def _totals(
    f: Function, sums: Array, totals: Array, count: Whole, scenarios: Whole, figures: Whole
) -> None:
    for row in f.range(0, count):
        for figure in f.range(0, figures):
            totals[figure * count + row] = "0.0"
        for scenario in f.range(0, scenarios):
            own = sums.after((row * scenarios + scenario) * figures)
            for figure in f.range(0, figures):
                total = totals.after(figure * count + row)
                total[0] = f.value(f"fadd double {total[0]}, {own[figure]}")


def _forward(
    f: Function, kernel: Array, memory: Array, candidates: Array, inputs: Array, tape: Array,
    rows: Whole, columns: Whole, step: Whole, tape_step: Whole, warmup: Whole, periods: Whole,
) -> None:  # fmt: skip
    _begin(kernel, memory, candidates, columns, rows - 1)
    spans: list[tuple[Index, Whole]] = [(0, warmup), (warmup, periods)]
    for first, last in spans:
        memory.clear(kernel.whole(SUMS))
        for t in f.range(first, last):
            _run(kernel, PERIOD, memory, inputs.after(t * step), tape.after(t * tape_step), t)


def _backward(
    _: Function, kernel: Array, memory: Array, parameters: Array, tape: Array,
    rows: Whole, columns: Whole, step: Whole, periods: Whole,
) -> None:  # fmt: skip
    _begin(kernel, memory, parameters, columns, rows - 1)
    _advance(kernel, memory, tape.after((periods - 1) * step), step * -1, 0, periods)


def _period(
    f: Function, kernel: Array, memory: Array, candidate: Array, inputs: Array, outputs: Array,
    parameters: Whole, blocks: Whole, slots: Whole, reads: Whole, writes: Whole, t: Whole,
) -> None:  # fmt: skip
    for block in f.range(0, blocks):
        own = memory.after(block * slots)
        for _ in f.range(t, 1):
            _begin(kernel, own, candidate, parameters, 0)
        _run(kernel, PERIOD, own, inputs.after(block * reads), outputs.after(block * writes), t)
