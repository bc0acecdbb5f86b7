"""A rule's own tables by period, which reach it as further columns of the scenarios."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats, read_only
from optinv.checks.validation import LARGEST_NUMBER
from optinv.errors import PolicyError, show
from optinv.model.network import Model
from optinv.program.instructions import Op
from optinv.program.recorder import Recorder
from optinv.program.values import Value, Vector


class Tables:
    """Each table that is asked for joins `found`, as (scenarios, periods, columns)."""

    def __init__(self, model: Model, recorder: Recorder, found: list[Floats]) -> None:
        self._model, self._recorder, self._found = model, recorder, found

    def row_of(self, table: ArrayLike) -> Any:
        first = input_columns(self._model, self._found)
        self._found.append(values := self._checked(table))
        columns = range(first, first + values.shape[2])
        row = Vector(Value(self._recorder, self._recorder.read(Op.INPUT, i)) for i in columns)
        return row[0] if np.ndim(table) == 1 else row

    def _checked(self, table: ArrayLike) -> Floats:
        try:
            values = np.array(table, dtype=float)
        except (TypeError, ValueError, PolicyError):
            values = np.zeros(0)
        if not (values.size and 1 <= values.ndim <= 3 and (abs(values) <= LARGEST_NUMBER).all()):
            raise PolicyError(
                f"by_period() is given {show(table)}; give finite numbers, a row for each period."
            )
        values = values if values.ndim == 3 else values.reshape(1, len(values), -1)
        (paths, periods, _), history = values.shape, self._model.history
        if paths not in (1, recorded := history.paths if history else 1):
            raise PolicyError(
                f"The table for by_period() has {paths:,} scenarios, and {recorded:,} are "
                "recorded; give one table for all, or one for each."
            )
        if history and periods < history.periods:
            raise PolicyError(
                f"The table for by_period() has {periods:,} rows; give one for each of the "
                f"history's {history.periods:,} periods. To place orders, today is one of them."
            )
        return read_only(values)


def input_columns(model: Model, tables: list[Floats]) -> int:
    return len(model.markets) + len(model.random_links) + sum(t.shape[2] for t in tables)
