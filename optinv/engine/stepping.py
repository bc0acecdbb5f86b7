"""Run a program one period at a time, on inputs that are only known then."""

from collections.abc import Sequence

import numpy as np

from optinv.arrays import Floats
from optinv.engine.codegen import LANES
from optinv.engine.drivers import run_period
from optinv.engine.kernel import Kernel, lane_array
from optinv.engine.lowering import OUTPUTS
from optinv.program.instructions import Program


class Stepper:
    """`count` runs of one candidate side by side. A period gives the values under `names`.

    `program` is simplified, and reads `columns` inputs. Period 0 opens the runs anew.
    """

    def __init__(
        self, program: Program, names: Sequence[str], candidate: Floats, count: int, columns: int
    ) -> None:
        roots = [position for name in names for position in program.names[name]]
        self._kernel = Kernel(program.pruned({OUTPUTS: roots}), shared_inputs=False)
        self._candidate, self._count = np.array(candidate, dtype=float, ndmin=2), count
        ends = np.cumsum([0, *(len(program.names[name]) for name in names)]).tolist()
        self._parts = dict(zip(names, map(slice, ends, ends[1:]), strict=True))
        blocks = -(-count // LANES)
        self._memory, self._spare = lane_array(2, blocks, self._kernel.slots).reshape(2, blocks, -1)
        self._inputs, self._outputs = lane_array(blocks, columns), lane_array(blocks, len(roots))
        self._rows = np.zeros((blocks * LANES, columns))

    def run(self, t: int, inputs: Floats) -> dict[str, Floats]:
        """Period t on (count, columns) inputs. Each name gets (count, its values)."""
        return self._run(self._memory, t, inputs)

    def preview(self, t: int, inputs: Floats) -> dict[str, Floats]:
        """As `run`, but the runs stay where they are."""
        self._spare[:] = self._memory
        return self._run(self._spare, t, inputs)

    def _run(self, memory: Floats, t: int, inputs: Floats) -> dict[str, Floats]:
        self._rows[: self._count] = inputs
        self._inputs[:] = self._rows.reshape(len(memory), LANES, -1).swapaxes(1, 2)
        run_period(self._kernel, memory, self._candidate, self._inputs, self._outputs, t)
        values = self._outputs.swapaxes(1, 2).copy().reshape(len(self._rows), -1)[: self._count]
        return {name: values[:, part] for name, part in self._parts.items()}
