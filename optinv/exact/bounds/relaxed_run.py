"""One thread's relaxation of a pack of boxes: swept, and then bounded."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.engine.codegen import LANES
from optinv.engine.jit import compiling_elsewhere
from optinv.engine.kernel import Kernel
from optinv.exact.bounds.ascent import ascend, new_duals
from optinv.exact.bounds.sweep import RECORD, sweep
from optinv.exact.bounds.tape import Tape
from optinv.exact.bounds.workspace import (
    EMPTY,
    HIGH,
    LOW,
    OPEN,
    ROUNDING,
    new_machine,
    new_pack,
    new_rows,
    new_workspace,
)
from optinv.program.collector import collector_paused

Checkpoint: TypeAlias = Callable[[], None]

# Cells that compiled code may pass over between two looks at the clock: about a tenth of a second.
_WORK_PER_CALL = 1e8

# The ascent goes on in stages, while a box would close within so many more at its present pace.
_STAGE, _FIRST_STAGES, _MOST_STAGES, _PATIENCE = 20, 2, 8, 3.0

_NO_RECORDS = np.zeros((0, 0, RECORD, LANES))


class Goal(NamedTuple):
    """The points of interest have weights · totals < `cutoff`, and totals ≤ `allowances`.

    Totals are summed over the counted periods and the scenarios.
    """

    weights: Floats
    cutoff: float
    allowances: Floats


class Subject(NamedTuple):
    """What is bounded, beside the program. `inputs` is (scenarios, periods, columns).

    Points are of interest only where `side_rows` @ (parameters, 1) ≥ 0.
    """

    inputs: Floats
    warmup: int
    is_whole: Flags
    side_rows: Floats


def lanes_for_one_box(scenarios: int) -> int:
    """As many as leave at most an eighth of them idle."""
    return next(width for width in (8, 4, 2, 1) if -scenarios % width <= scenarios / 8)


class RelaxedRun:
    def __init__(self, tape: Tape, kernels: list[Kernel], subject: Subject) -> None:
        (scenarios, periods, _), sides = subject.inputs.shape, len(subject.is_whole)
        width = lanes_for_one_box(scenarios)
        self.tape, self.subject = tape, subject
        self.work = new_workspace(tape, periods, sides)
        self.machine = new_machine(tape, kernels, sides)
        self.pack = new_pack(sides, len(tape.totals), width)
        self.pack.sides["is_whole"] = subject.is_whole
        self.rows = new_rows(tape.cells, subject.inputs, subject.warmup, width)
        numbers = np.arange(0, scenarios, width)[:, np.newaxis] + np.arange(LANES) % width
        is_run = (numbers < scenarios).astype(float)
        self.duals = new_duals(tape, self.pack, self.rows, subject.side_rows, is_run)

    @property
    def is_open(self) -> Flags:
        return np.asarray(self.pack.boxes["state"] == OPEN)

    def compile(self) -> None:
        no_steps = self.tape, self.machine, self.pack, self.duals, self.rows, 0, 0
        with compiling_elsewhere(ascend, *no_steps), collector_paused():
            sweep(self.tape, self.machine, self.work, self.pack, self.rows[0], 0, 0, 0, _NO_RECORDS)
        ascend(*no_steps)

    def load(self, corners: Floats, goal: Goal) -> None:
        """Begin anew, with at most a pack of (lower, upper) boxes."""
        boxes, sides, totals, _ = self.pack
        places = np.arange(len(boxes))
        boxes["state"] = np.where(places < len(corners), OPEN, EMPTY)
        boxes["binaries"], boxes["bound"], boxes["cutoff"] = 0, -np.inf, goal.cutoff
        sides["low"], sides["high"] = corners[places % len(corners)].swapaxes(0, 1)
        sides["point"], sides["influence"] = 0.5 * (sides["low"] + sides["high"]), 0.0
        totals["weight"], totals["most"], totals["error"] = goal.weights, 0.0, 0.0
        totals["allowance"] = goal.allowances + ROUNDING * np.abs(goal.allowances)
        totals["least"] = self.tape.steps["floor"][self.tape.totals]  # −∞ if it can fall again
        self.machine.given[:] = self.work.largest[:] = 0.0

    def sweep(
        self, rounds: tuple[int, ...], checkpoint: Checkpoint, records: Floats | None = None
    ) -> None:
        """Relax the scenarios, until all are done or those so far have closed every box."""
        work, calls = self.work, self._calls(rounds)
        for block, rows in enumerate(self.rows):
            work.live[:] = self.duals.is_run[block] * self.is_open.repeat(self.pack.width)
            work.known[:, LOW], work.known[:, HIGH] = -np.inf, np.inf
            kept = _NO_RECORDS if records is None else records[block]
            for call in calls:
                if work.live.any():
                    checkpoint()
                    sweep(self.tape, self.machine, work, self.pack, rows, *call, kept)

    def _calls(self, rounds: tuple[int, ...]) -> list[tuple[int, int, int]]:
        """The first row, the end and the rounds of each call."""
        count, calls, first = self.rows.shape[1], [], 0
        for part, own in enumerate(rounds, 1):
            end = -(-count * part // len(rounds))
            passes = 1 + max(0, 2 * own + 1) * end * len(self.tape.questions)
            span = max(1, int(_WORK_PER_CALL / (passes * self.tape.cells.width)))
            calls += [(row, min(end, row + span), own) for row in range(first, end, span)]
            first = end
        return calls

    def ascend(self, checkpoint: Checkpoint) -> None:
        boxes, duals = self.pack.boxes, self.duals
        duals.prices[:] = duals.moments[:] = 0.0
        span = int(np.clip(_WORK_PER_CALL * LANES / self.rows.size / 4, 1, _STAGE))
        for stage in range(_MOST_STAGES):
            before, end = boxes["bound"].copy(), (stage + 1) * _STAGE
            for first in range(end - _STAGE, end, span):
                if not self.is_open.any():
                    return
                checkpoint()
                last = min(end, first + span)
                ascend(self.tape, self.machine, self.pack, duals, self.rows, first, last)
            with np.errstate(invalid="ignore"):
                gain, distance = boxes["bound"] - before, boxes["cutoff"] - boxes["bound"]
                # With no cutoff, only a bound that grows without end can close a box.
                is_slow = _PATIENCE * gain < np.where(np.isinf(distance), abs(before), distance)
            if stage + 1 >= _FIRST_STAGES and (is_slow | ~self.is_open).all():
                return
