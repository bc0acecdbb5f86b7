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
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import IO, Any, cast

from optinv.errors import InputError
from optinv.workers.contract import WorkerDiedError, Workers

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
from optinv.workers.processes import serve
serve(orders, answers)
"""


class Processes(Workers):
    """One worker for each feeding thread, started when it is first needed."""

    def __init__(self, count: int, threads: int) -> None:
        self._count = count
        self._feeders = ThreadPoolExecutor(count, thread_name_prefix="optinv-workers")
        self._environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._killed = threading.Lock(), False

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        return self._feeders.submit(self._perform, pickle.dumps(partial(function, *arguments)))

    def slots(self) -> int:
        return self._count

    def close(self) -> None:
        self._feeders.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._killed = True
            for worker in self._workers.values():
                worker.kill()
        self._feeders.shutdown()
        for worker in self._workers.values():
            _ended(worker)

    def _perform(self, task: bytes) -> Any:
        """A task whose worker dies gets a second try: something else may have killed it."""
        for _ in range(2):
            worker = self._workers.get(threading.get_ident()) or self._start()
            try:
                _send(task, cast(IO[bytes], worker.stdin))
                return pickle.load(cast(IO[bytes], worker.stdout))
            except (EOFError, OSError, pickle.UnpicklingError):
                with self._lock:
                    del self._workers[threading.get_ident()]
                code = _ended(worker)
        how = f"by signal {-code}" if code < 0 else f"with exit code {code}"
        raise WorkerDiedError(f"The worker process ended {how}, twice.")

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
                "workers; with 1, the work stays in this process."
            ) from error
        return worker


def serve(orders: IO[bytes], answers: IO[bytes]) -> None:
    """A worker's life: say that it is ready, then answer each task that comes."""
    tasks = queue.SimpleQueue[bytes]()

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(orders))
        os._exit(0)  # the runner is gone, even in the middle of a run

    threading.Thread(target=listen, daemon=True).start()
    sys.stdout = sys.stderr
    try:
        _send("ready", answers)
        while True:
            _send(pickle.loads(tasks.get())(), answers)
    except BrokenPipeError:
        os._exit(0)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _ended(worker: "subprocess.Popen[bytes]") -> int:
    with contextlib.suppress(OSError), worker:  # closes its pipes, upon which it exits, and waits
        pass
    return worker.wait()
