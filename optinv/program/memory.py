"""Vectors that are carried from one period to the next."""

from typing import Any

from optinv.errors import PolicyError, listing, show
from optinv.program.recorder import Recorder
from optinv.program.values import Value, Vector, as_vector, position_in


class Memory:
    """Named vectors of state. Each is recalled first, and then remembered once."""

    def __init__(self, recorder: Recorder, length: int) -> None:
        self._recorder = recorder
        self._length = length
        self._recalled: dict[str, Vector] = {}
        self._initial: dict[str, list[int]] = {}
        self._remembered: set[str] = set()

    def recall(self, name: str, initial: Any = 0.0) -> Vector:
        if name not in self._recalled:
            recorder = self._recorder
            self._initial[name] = self._positions(initial, f"The initial value of {show(name)}")
            self._recalled[name] = Vector(
                Value(recorder, recorder.delayed(1, position)) for position in self._initial[name]
            )
        return self._recalled[name]

    def remember(self, name: str, values: Any) -> None:
        if name not in self._recalled or name in self._remembered:
            raise PolicyError(
                f"Call state.recall({show(name)}) first, and then state.remember for it once."
            )
        self._remembered.add(name)
        positions = self._positions(values, f"The value to remember as {show(name)}")
        for recalled, position in zip(self._recalled[name], positions, strict=True):
            self._recorder.feed(recalled.position, position)

    def close(self) -> None:
        """Refuse a memory that was left half used."""
        if unfed := [show(name) for name in self._recalled if name not in self._remembered]:
            raise PolicyError(f"The rule recalls {listing(unfed)}; call state.remember for it too.")
        steady = self._recorder.so_far().steady
        for name, positions in self._initial.items():
            if not all(steady[position] for position in positions):
                raise PolicyError(
                    f"The initial value of {show(name)} depends on the state; "
                    "make it from numbers and parameters only."
                )

    def _positions(self, values: Any, what: str) -> list[int]:
        return [position_in(self._recorder, item) for item in as_vector(values, self._length, what)]
