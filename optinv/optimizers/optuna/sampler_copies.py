"""Copy a sampler object. Optuna's genetic samplers hold a lock, which no copy or pickle takes."""

import threading
from collections.abc import Callable
from typing import Any

from optinv.snapshots import Snapshots

_LOCKS = {type(threading.Lock()): False, type(threading.RLock()): True}


def copied(sampler: Any) -> Any:
    return _with_locks(sampler, _new_lock)


def picklable(sampler: Any) -> Any:
    """A copy that is only good for pickling, and has new locks when it is loaded."""
    return _with_locks(sampler, _LockToBe)


def _with_locks(sampler: Any, make: Callable[[bool], object]) -> Any:
    snapshots = Snapshots()
    snapshot = snapshots.take(sampler)
    locks = {
        id(part): make(_LOCKS[type(part)])
        for part in snapshots.shared.values()
        if type(part) in _LOCKS
    }
    return snapshots.restore(snapshot, lambda part: locks.get(id(part), part))


def _new_lock(is_reentrant: bool) -> object:
    return threading.RLock() if is_reentrant else threading.Lock()


class _LockToBe:
    def __init__(self, is_reentrant: bool) -> None:
        self._is_reentrant = is_reentrant

    def __reduce__(self) -> tuple[Any, ...]:
        return _new_lock, (self._is_reentrant,)
