"""Worker processes on this machine.

They are fresh interpreters that talk through pipes. Unlike those of `multiprocessing`, they never
run the caller's script again, a crash costs only its own run, and none outlives the runner.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import IO, cast

from optinv.errors import InputError
from optinv.study.workers.jobs import Finished, Job, Outcome, as_they_finish, perform_packed

_THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"),
)

# The pipes move off the standard streams before a plug-in can use those. Ctrl-C is the runner's.
_START = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from optinv.study.workers.processes import serve
serve(orders, answers)
"""


def on_local_processes(jobs: Iterable[Job], workers: int, threads: int) -> Finished:
    pool, feeders = _Pool(threads), ThreadPoolExecutor(workers, thread_name_prefix="optinv-study")
    try:
        for entry, future in as_they_finish(
            jobs, lambda packed: feeders.submit(pool.perform, packed), lambda: workers
        ):
            yield entry, future.result()
    finally:
        feeders.shutdown(wait=False, cancel_futures=True)
        pool.kill()
        feeders.shutdown()
        pool.release()


class _Pool:
    """One worker for each thread that calls `perform`, started when it is first needed."""

    def __init__(self, threads: int) -> None:
        self._environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._killed = threading.Lock(), False

    def perform(self, packed: bytes) -> Outcome:
        """A run whose worker dies gets a second try: something else may have killed it."""
        for _ in range(2):
            worker = self._workers.get(threading.get_ident()) or self._start()
            try:
                _send(packed, cast(IO[bytes], worker.stdin))
                return cast(Outcome, pickle.load(cast(IO[bytes], worker.stdout)))
            except (EOFError, OSError, pickle.UnpicklingError):
                with self._lock:
                    del self._workers[threading.get_ident()]
                code = _ended(worker)
        how = f"by signal {-code}" if code < 0 else f"with exit code {code}"
        error = f"The worker process ended {how}, twice. It crashed, or ran out of memory."
        return Outcome(error=error, transient=True)

    def kill(self) -> None:
        with self._lock:
            self._killed = True
            for worker in self._workers.values():
                worker.kill()

    def release(self) -> None:
        for worker in self._workers.values():
            _ended(worker)

    def _start(self) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-c", _START, *map(str, sys.path)]
        try:
            with self._lock:
                if self._killed:
                    raise EOFError
                worker = self._workers[threading.get_ident()] = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self._environment
                )
            pickle.load(cast(IO[bytes], worker.stdout))
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise InputError(
                f"A worker process could not be started with {sys.executable} "
                f"({error if isinstance(error, OSError) else 'it ended at once'}). Use fewer "
                "workers; with 1, the runs stay in this process."
            ) from error
        return worker


def serve(orders: IO[bytes], answers: IO[bytes]) -> None:
    """A worker's life: say that it is ready, then answer each job that comes."""
    jobs = queue.SimpleQueue[bytes]()

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(orders))
        os._exit(0)  # the runner is gone, even in the middle of a run

    threading.Thread(target=listen, daemon=True).start()
    sys.stdout = sys.stderr
    try:
        _send("ready", answers)
        while True:
            _send(perform_packed(jobs.get()), answers)
    except BrokenPipeError:
        os._exit(0)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _ended(worker: "subprocess.Popen[bytes]") -> int:
    with contextlib.suppress(OSError), worker:  # closes its pipes, upon which it exits, and waits
        pass
    return worker.wait()
