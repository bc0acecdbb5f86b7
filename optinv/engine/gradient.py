"""Exact sample-path derivatives: run the program forward with a tape, and then backward."""

import threading

import numpy as np

from optinv.arrays import Floats
from optinv.engine.codegen import LANES
from optinv.engine.drivers import run_backward, run_forward
from optinv.engine.kernel import Kernel, lane_array
from optinv.engine.lowering import OUTPUTS, SUMS
from optinv.engine.simulate import inputs_in_lanes, useful_threads
from optinv.engine.threads import in_parallel
from optinv.model.scenarios import Scenarios
from optinv.program.adjoint import FIRST_WEIGHT, GRADIENT, TAPE, differentiated
from optinv.program.instructions import Program


class Differentiator:
    """Totals and derivatives of the values that a simplified program has under `name`."""

    def __init__(self, program: Program, name: str, periods: int) -> None:
        forward, backward = differentiated(program, name)
        self._program = backward
        self._tape_shape = (periods, len(forward.names[TAPE]))
        roles = {SUMS: forward.names[name], OUTPUTS: forward.names[TAPE]}
        self._forward = Kernel(forward.pruned(roles), shared_inputs=False)
        self._backward = Kernel(
            backward.pruned({SUMS: backward.names[GRADIENT]}), shared_inputs=False
        )
        self._workspace = threading.local()

    def run(
        self, candidates: Floats, weights: Floats, scenarios: Scenarios, threads: int
    ) -> tuple[Floats, Floats]:
        """The sums, as in the simulator's chunks, and each scenario's gradient of weights · totals.

        `candidates` and `weights` have one row for all scenarios, or one for each.
        """
        forward, backward = self._forward, self._backward
        inputs = inputs_in_lanes(scenarios)
        candidates = np.ascontiguousarray(candidates, dtype=float)
        settings = np.empty((len(weights), FIRST_WEIGHT + weights.shape[1]))
        settings[:, :FIRST_WEIGHT] = scenarios.periods, scenarios.warmup
        settings[:, FIRST_WEIGHT:] = weights
        sums = np.empty((1, len(scenarios), 1, forward.sums))
        slopes = np.empty((len(scenarios), backward.sums))

        def run_blocks(first: int, last: int) -> None:
            memory, tape = self._buffers()
            cells = memory.reshape(-1)
            for block in range(first, last):
                own = slice(block * LANES, (block + 1) * LANES)
                rows, given = (a[own] if len(a) > 1 else a for a in (candidates, settings))
                count = len(slopes[own])
                run_forward(forward, cells, rows, inputs[block], scenarios.warmup, tape)
                sums[0, own, 0] = memory[: forward.sums, :count].T
                run_backward(backward, cells, given, tape)
                slopes[own] = memory[: backward.sums, :count].T

        threads = useful_threads(self._program, len(inputs), scenarios, threads)
        in_parallel(run_blocks, len(inputs), threads)
        return sums, slopes

    def _buffers(self) -> tuple[Floats, Floats]:
        """Each thread keeps its tape, since mapping a large one anew costs more than filling it."""
        if not hasattr(self._workspace, "buffers"):
            slots = max(self._forward.slots, self._backward.slots)
            self._workspace.buffers = lane_array(slots), lane_array(*self._tape_shape)
        buffers: tuple[Floats, Floats] = self._workspace.buffers
        return buffers
