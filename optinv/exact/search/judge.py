"""Have batches of boxes bounded, by threads or by other processes, while the clock is watched."""

import hashlib
import pickle
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.dynamics import TOTALS
from optinv.engine.jit import is_yet_to_be_cached
from optinv.engine.threads import leave_running
from optinv.errors import InputError
from optinv.exact.bounds.boxes import BoxBounds, Effort, Verdicts, never
from optinv.exact.bounds.relaxed_run import Checkpoint, Goal, Subject
from optinv.exact.bounds.sweep import sweep
from optinv.program.instructions import Program
from optinv.workers.contract import WorkerDiedError, Workers

_POLL_SECONDS = 0.05

# Each slot of other processes gets this many tasks of a batch, so that none waits long for another.
_TASKS_PER_SLOT = 3

# A worker keeps the compiled bounds of the last problem that it saw.
_last: dict[bytes, BoxBounds] = {}
_making = threading.Lock()


class _AbandonedError(Exception):
    """Nobody waits for this work any more."""


class Judge:
    """Without `workers`, `threads` do the work. The caller's thread only waits for it.

    The first use after installing compiles for some seconds. That is done in a thread, so that
    it does not hold up the time limit, and is still finished for next time.
    """

    def __init__(
        self, program: Program, subject: Subject, threads: int, workers: Workers | None
    ) -> None:
        self._threads, self._workers = threads, workers
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="optinv-bounds")
        self._packed = pickle.dumps((program, subject)) if workers else b""
        self._is_closed = False
        self._bounds = self._pool.submit(_ready, program, subject, self._go_on_compiling)

    @property
    def slots(self) -> int:
        return self._workers.slots() if self._workers else self._threads

    def bounds(self, checkpoint: Checkpoint) -> BoxBounds:
        bounds: BoxBounds = _results([self._bounds], checkpoint)[0]
        return bounds

    def __call__(
        self, boxes: Floats, goal: Goal, effort: Effort, checkpoint: Checkpoint
    ) -> Verdicts:
        """No verdict depends on who gives it."""
        bounds, is_abandoned = self.bounds(checkpoint), threading.Event()
        size = bounds.pack_size

        def look_up() -> None:
            if is_abandoned.is_set():
                raise _AbandonedError

        if self._workers:
            size *= -(-len(boxes) // (size * _TASKS_PER_SLOT * self.slots))
        futures: list[Future[Verdicts]] = []
        try:
            for first in range(0, len(boxes), size):
                task = boxes[first : first + size], goal, effort
                futures.append(
                    self._workers.submit(_judge_packed, self._packed, *task)
                    if self._workers
                    else self._pool.submit(bounds.judge, *task, look_up)
                )
            return Verdicts.joined(_results(futures, checkpoint))
        except WorkerDiedError as error:
            raise InputError(
                f"{error} It may lack memory; use fewer workers or scenarios."
            ) from None
        finally:
            is_abandoned.set()

    def close(self) -> None:
        self._is_closed = True
        leave_running(self._bounds)
        self._pool.shutdown(wait=False)

    def _go_on_compiling(self) -> None:
        """A model's own code is not worth slowing the scoring and the exit for."""
        if self._is_closed and not is_yet_to_be_cached(sweep):
            raise _AbandonedError


def _results(futures: "list[Future[Any]]", checkpoint: Checkpoint) -> list[Any]:
    while wait(futures, _POLL_SECONDS).not_done:
        checkpoint()
    return [future.result() for future in futures]


def _ready(program: Program, subject: Subject, checkpoint: Checkpoint = never) -> BoxBounds:
    bounds = BoxBounds(program, TOTALS, subject)
    bounds.compile(checkpoint)
    return bounds


def _judge_packed(packed: bytes, boxes: Floats, goal: Goal, effort: Effort) -> Verdicts:
    with _making:
        if (key := hashlib.sha256(packed).digest()) not in _last:
            _last.clear()
            _last[key] = _ready(*pickle.loads(packed))
        bounds = _last[key]
    return bounds.judge(np.array(boxes), goal, effort)
