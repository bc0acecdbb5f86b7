"""Run a program over candidates and scenarios. This is the package's only simulator."""

import copy
from collections.abc import Iterator, Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.engine.codegen import LANES
from optinv.engine.drivers import add_scenarios, run_sums
from optinv.engine.kernel import Kernel, lane_array
from optinv.engine.lowering import SUMS
from optinv.engine.threads import in_parallel
from optinv.model.scenarios import Scenarios
from optinv.program.instructions import Program

# Candidates are run in chunks of this many sums, so that memory does not grow with their number.
_CHUNK_CELLS = 1 << 18

# Instructions × periods × blocks that repay waking a thread.
_WORK_PER_THREAD = 1_500_000

_in_lanes: WeakKeyDictionary[Scenarios, Floats] = WeakKeyDictionary()


class Simulator:
    """Adds up the values that a simplified program has under `names`, side by side."""

    def __init__(self, program: Program, names: Sequence[str]) -> None:
        self._program = program.pruned({SUMS: [i for name in names for i in program.names[name]]})
        self._figures = len(self._program.names[SUMS])
        self._kernels: dict[bool, Kernel] = {}

    def leading(self, count: int) -> "Simulator":
        """A simulator of the first `count` values, on the same machine code."""
        fewer = copy.copy(self)
        fewer._figures = count
        return fewer

    def totals(self, candidates: Floats, scenarios: Scenarios, threads: int) -> Floats:
        """(values, candidates): sums over the counted periods and the scenarios."""
        parts = [pooled(sums) for sums in self.in_chunks(candidates, scenarios, threads)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def in_chunks(self, candidates: Floats, scenarios: Scenarios, threads: int) -> Iterator[Floats]:
        """(candidates, scenarios, 1, values) for some candidates at a time, and at least once."""
        size = LANES * threads * max(1, _CHUNK_CELLS // (LANES * len(scenarios) * self._figures))
        for first in range(0, len(candidates) or 1, size):
            chunk = candidates[first : first + size]
            yield self._run(chunk, scenarios, _counted(scenarios), threads)

    def by_scenario(self, candidate: Floats, scenarios: Scenarios, threads: int) -> Floats:
        """(scenarios, values): sums over the counted periods."""
        return self._run(candidate[np.newaxis], scenarios, _counted(scenarios), threads)[0, :, 0]

    def by_period(self, candidate: Floats, scenarios: Scenarios, threads: int) -> Floats:
        """(scenarios, periods, values), warm-up included."""
        edges = np.arange(scenarios.periods + 1, dtype=np.int64)
        values: Floats = self._run(candidate[np.newaxis], scenarios, edges, threads)[0]
        return values

    def _run(self, candidates: Floats, scenarios: Scenarios, edges: Ints, threads: int) -> Floats:
        count, paths = len(candidates), len(scenarios)
        # Lanes hold scenarios, unless far fewer would stand empty holding candidates.
        blocks_of_candidates, blocks = -(-count // LANES) * paths, count * -(-paths // LANES)
        if shared := paths == 1 or blocks_of_candidates < 0.8 * blocks:
            blocks, inputs = blocks_of_candidates, scenarios.inputs[..., np.newaxis]
        else:
            inputs = inputs_in_lanes(scenarios)
        if shared not in self._kernels:
            self._kernels[shared] = Kernel(self._program, shared_inputs=shared)
        kernel = self._kernels[shared]
        sums = np.empty((count, paths, len(edges) - 1, self._figures))
        candidates, inputs = (np.ascontiguousarray(each, float) for each in (candidates, inputs))
        run = partial(run_sums, kernel, candidates, inputs, edges, sums)
        in_parallel(run, blocks, useful_threads(self._program, blocks, scenarios, threads))
        return sums


def pooled(sums: Floats) -> Floats:
    """(values, candidates), from a chunk: the scenarios are added up in their order."""
    totals = np.empty((sums.shape[3], len(sums)))
    add_scenarios(np.ascontiguousarray(sums), totals)
    return totals


def useful_threads(program: Program, blocks: int, scenarios: Scenarios, threads: int) -> int:
    work = len(program.instructions) * scenarios.periods * blocks
    return min(threads, 1 + work // _WORK_PER_THREAD)


def inputs_in_lanes(scenarios: Scenarios) -> Floats:
    """(blocks, periods, columns, LANES). Lanes past the last scenario hold zeros."""
    if scenarios not in _in_lanes:
        count, periods, columns = scenarios.inputs.shape
        blocks = lane_array(-(-count // LANES), periods, columns)
        blocks[-1] = 0.0
        for block, first in zip(blocks, range(0, count, LANES), strict=True):
            paths = scenarios.inputs[first : first + LANES]
            block[..., : len(paths)] = paths.transpose(1, 2, 0)
        blocks.flags.writeable = False
        _in_lanes[scenarios] = blocks
    return _in_lanes[scenarios]


def _counted(scenarios: Scenarios) -> Ints:
    return np.array([scenarios.warmup, scenarios.periods], dtype=np.int64)
