"""Workers on a Dask cluster. Each job carries its model and code, and its result comes back."""

import math
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import CancelledError, Future
from functools import lru_cache, partial
from typing import Any

import optinv
from optinv.errors import InputError, OptinvWarning, show
from optinv.study.workers.jobs import (
    Finished,
    Job,
    Outcome,
    as_they_finish,
    limited_blas,
    perform_packed,
)

_SECONDS_BETWEEN_COUNTS = 2.0
_KEPT = "The finished runs are kept"


def on_dask(jobs: Iterable[Job], address: str, threads: int) -> Finished:
    """Dask itself gives the runs of a lost worker to another."""
    with _connected(address) as client:
        slots = _Slots(client, address)

        def submit(packed: bytes) -> "Future[Outcome]":
            local: Future[Outcome] = Future()
            try:
                remote = client.submit(_perform, packed, optinv.__version__, threads, pure=False)
                remote.add_done_callback(partial(_hand_over, local))
            except Exception as error:
                raise _lost(address) from error
            return local

        for entry, future in as_they_finish(jobs, submit, slots):
            yield entry, _outcome(future, address)


def _hand_over(local: "Future[Outcome]", remote: Any) -> None:
    """Fetch a result and let go of it, or Dask would compute it again if its worker were lost."""
    try:
        outcome = remote.result()
        remote.release()
    except BaseException as error:  # a cancelled future's error is not an Exception
        local.set_exception(error)
    else:
        local.set_result(outcome)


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


class _Slots:
    """How many runs the cluster can do at once, counted anew as workers come and go."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._count, self._counted_at = -1, -math.inf

    def __call__(self) -> int:
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            try:
                count = sum(self._client.nthreads().values())
            except Exception as error:
                raise _lost(self._address) from error
            if count == 0 != self._count:
                message = f"The scheduler at {self._address} has no workers; waiting for one."
                warnings.warn(message, OptinvWarning, stacklevel=2)
            self._count, self._counted_at = count, time.monotonic()
        return max(1, self._count)


def _outcome(future: "Future[Outcome]", address: str) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        error = "Each Dask worker that had this run died. It crashed, or ran out of memory."
        return Outcome(error=error, transient=True)
    except InputError:
        raise
    except (CancelledError, OSError) as error:
        raise _lost(address) from error
    except Exception as error:
        raise InputError(
            f"The cluster at {address} could not take a run: {type(error).__name__}: {error}. "
            f"Install optinv {optinv.__version__} and this version of Python on the scheduler and "
            f"on every worker. {_KEPT}."
        ) from error


def _lost(address: str) -> InputError:
    return InputError(
        f"The scheduler at {address} was lost. {_KEPT}; start it, and run the study again."
    )


def _perform(packed: bytes, version: str, threads: int) -> Outcome:
    """On a worker. Another version's result must not be stored under this one's key."""
    if version != optinv.__version__:
        raise InputError(
            f"A Dask worker has optinv {optinv.__version__}, and the study runs on {version}; "
            f"install the same version everywhere. {_KEPT}."
        )
    _limit_blas(threads)
    return perform_packed(packed)


_limit_blas = lru_cache(maxsize=1)(limited_blas)
