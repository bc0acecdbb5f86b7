"""Keep an object as it is now, and make any number of copies of that later."""

import copyreg
import io
import pickle
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType
from typing import Any

_PLAIN = {type(None), bool, int, float, str, bytes, tuple, list, dict, pickle.PickleBuffer}


class Snapshots:
    """A snapshot is bytes for this process alone.

    Code, and whatever cannot be copied, such as a lock, a file or a generator, stays outside it
    in `shared`: the original and all its copies have that in common.
    """

    def __init__(self) -> None:
        self.shared: dict[int, Any] = {}

    def take(self, value: object) -> bytes:
        try:
            snapshot = self._dumped(value, _is_shared)
            self.restore(snapshot)
        except Exception:  # it cannot be taken apart, or not put together again
            return self._dumped(value, lambda part: part is value)
        return snapshot

    def restore(self, snapshot: bytes, stand_in: Callable[[Any], Any] = lambda part: part) -> Any:
        """A new copy. `stand_in` may replace the parts that are shared."""
        return _Reader(snapshot, lambda identity: stand_in(self.shared[identity])).load()

    def _dumped(self, value: object, is_shared: Callable[[Any], bool]) -> bytes:
        buffer = io.BytesIO()
        _Writer(buffer, self.shared, is_shared).dump(value)
        return buffer.getvalue()


class _Writer(pickle.Pickler):
    def __init__(
        self, buffer: io.BytesIO, shared: dict[int, Any], is_shared: Callable[[Any], bool]
    ) -> None:
        super().__init__(buffer, 5)
        self._shared, self._is_shared = shared, is_shared

    def persistent_id(self, part: Any) -> int | None:
        return id(self._shared.setdefault(id(part), part)) if self._is_shared(part) else None


class _Reader(pickle.Unpickler):
    def __init__(self, snapshot: bytes, find: Callable[[int], Any]) -> None:
        super().__init__(io.BytesIO(snapshot))
        self._find = find

    def persistent_load(self, identity: int) -> Any:
        return self._find(identity)


def _is_shared(part: Any) -> bool:
    kind = type(part)
    if kind in _PLAIN:
        return False
    if kind is object or isinstance(part, type | FunctionType | BuiltinFunctionType):
        return True  # a bare object is a marker, which only its identity tells apart
    reduce: Any = copyreg.dispatch_table.get(kind, lambda value: value.__reduce_ex__(5))
    try:
        return isinstance(reduce(part), str)  # the name of a global
    except Exception:
        return True
