"""Workers on a Dask cluster. Each task carries all that it needs, and its result comes back."""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from functools import lru_cache, partial
from typing import Any

import optinv
from optinv.errors import InputError, OptinvWarning, show
from optinv.workers.contract import WorkerDiedError, Workers, limited_blas

_SECONDS_BETWEEN_COUNTS = 2.0


class Cluster(Workers):
    """Dask itself gives the tasks of a lost worker to another.

    `kept` tells the user, in an error, what has not been lost.
    """

    def __init__(self, address: str, threads: int, kept: str) -> None:
        self._client, self._address = _connected(address), address
        self._threads, self._kept = threads, kept
        self._count, self._counted_at = -1, -math.inf

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        local: Future[Any] = Future()
        # In one object, so that Dask does not search the arguments for tasks of its own.
        task = _Task(function, arguments, self._threads, self._kept)
        try:
            remote = self._client.submit(_perform, task, pure=False)
            remote.add_done_callback(partial(self._hand_over, local))
        except Exception as error:
            raise self._lost() from error
        return local

    def slots(self) -> int:
        """Counted anew as workers come and go."""
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            try:
                count = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost() from error
            if count == 0 != self._count:
                message = f"The scheduler at {self._address} has no workers; waiting for one."
                warnings.warn(message, OptinvWarning, stacklevel=2)
            self._count, self._counted_at = count, time.monotonic()
        return max(1, self._count)

    def close(self) -> None:
        self._client.close()

    def _hand_over(self, local: "Future[Any]", remote: Any) -> None:
        """Fetch a result and let go of it, or Dask would compute it again if its worker died."""
        try:
            outcome = remote.result()
            remote.release()
        except BaseException as error:  # a cancelled future's error is not an Exception
            local.set_exception(self._explained(error))
        else:
            local.set_result(outcome)

    def _explained(self, error: BaseException) -> Exception:
        from distributed import KilledWorker

        if isinstance(error, InputError):
            return error
        if isinstance(error, KilledWorker):
            return WorkerDiedError("Each Dask worker that had this run died.")
        explained = self._lost()
        if isinstance(error, Exception) and not isinstance(error, CancelledError | OSError):
            explained = InputError(
                f"The cluster at {self._address} could not take a run: {type(error).__name__}: "
                f"{error}. Install optinv {optinv.__version__} and this version of Python on the "
                f"scheduler and on every worker. {self._kept}."
            )
        explained.__cause__ = error
        return explained

    def _lost(self) -> InputError:
        return InputError(
            f"The scheduler at {self._address} was lost. {self._kept}; start it, and run the same "
            "command again."
        )


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask, which is not installed; run pip install ".[dask]" in the '
            "folder of optinv."
        ) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"There is no Dask scheduler at {show(address)}: {str(error).rstrip('.')}. Start one "
            'with "dask scheduler", and give the address that it prints.'
        ) from error


class _Task:
    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], threads: int, kept: str
    ) -> None:
        self.call, self.threads, self.kept = partial(function, *arguments), threads, kept
        self.version = optinv.__version__


def _perform(task: _Task) -> Any:
    """On a worker. Another version's result must not be stored under this one's key."""
    if task.version != optinv.__version__:
        raise InputError(
            f"A Dask worker has optinv {optinv.__version__}, and this work runs on {task.version}; "
            f"install the same version everywhere. {task.kept}."
        )
    _limit_blas(task.threads)
    return task.call()


_limit_blas = lru_cache(maxsize=1)(limited_blas)
