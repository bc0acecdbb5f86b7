"""Values that are carried from one period to a later one."""

from collections.abc import Callable, Hashable
from typing import Any

from optinv.checks.limits import MAX_LEAD_TIME
from optinv.checks.validation import whole
from optinv.errors import PolicyError, listing, show
from optinv.program.instructions import Op
from optinv.program.recorder import Recorder
from optinv.program.scalars import position_in
from optinv.program.values import Value, Vector, as_vector, entrywise, where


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

    def ago(self, values: Any, periods: Any, initial: Any) -> Any:
        """`values` as they stood `periods` ago, and `initial` before that."""
        return entrywise(self._ago, values, periods, initial)

    def carried(self, periods: int = 1) -> tuple[Value, Callable[[Any], None]]:
        """A value that is 0 at first, and the function that says what it is `periods` later."""
        recorder = self._recorder
        position = recorder.delayed(periods, recorder.zero)
        return Value(recorder, position), lambda x: recorder.feed(
            position, position_in(recorder, x)
        )

    def _ago(self, value: Any, periods: Any, initial: Any) -> Any:
        if isinstance(periods, Value) or not whole(0, MAX_LEAD_TIME).holds(periods):
            found = "a value of the rule" if isinstance(periods, Value) else show(periods)
            raise PolicyError(
                f"The periods to look back are {found}; give a whole number from 0 to "
                f"{MAX_LEAD_TIME:,}."
            )
        if not periods:
            return value
        recorder, (earlier, keep) = self._recorder, self.carried(int(periods))
        keep(value)
        if position_in(recorder, value) in recorder.nonnegative:
            recorder.nonnegative.add(earlier.position)
        is_early = periods - 0.5 - Value(recorder, recorder.read(Op.PERIOD))
        return earlier + where(is_early, initial, 0.0)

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


class Past:
    """Earlier values of amounts that this period has yet to work out. Each is made on call."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._asked: dict[tuple[Hashable, int], Value] = {}

    def of(self, key: Hashable, lag: int = 1, initial: float = 0.0) -> Value:
        if (key, lag) not in self._asked:
            position = self._recorder.delayed(lag, self._recorder.constant(initial))
            self._recorder.nonnegative.add(position)
            self._asked[key, lag] = Value(self._recorder, position)
        return self._asked[key, lag]

    def close(self, amount: Callable[[Any], Any]) -> None:
        """`amount` gives this period's value for a key, and may ask for more."""
        fed = 0
        while pending := list(self._asked.items())[fed:]:
            for (key, _), earlier in pending:
                self._recorder.feed(earlier.position, position_in(self._recorder, amount(key)))
            fed += len(pending)
