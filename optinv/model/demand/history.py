"""Recorded demand."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np

from optinv.arrays import Flags, Floats, read_only
from optinv.checks.notices import notify
from optinv.checks.validation import (
    LARGEST_NUMBER,
    Validated,
    Validator,
    is_number,
    one_of,
    validated,
    whole,
)
from optinv.errors import InputError, listing, raise_faults, show
from optinv.formatting import counted
from optinv.model.units import PERIOD_NAME, PeriodName

_SHARE_HELD_OUT = Validator(lambda value: is_number(value) and 0 <= value < 1, "from 0 to below 1")


@dataclass(frozen=True, eq=False)
class History(Validated):
    """Demand as it was recorded, and how scenarios are made from it.

    Attributes:
        values: Units of demand, as (periods, nodes) or (scenarios, periods, nodes). It is kept as a
            read-only copy of the second shape. A negative cell is a return, and counts as 0 with an
            `InputWarning`.
        nodes: The name of the node of each column.
        sampling: "replay" runs the history as it was recorded. "bootstrap" draws blocks of periods
            from it, all nodes together.
        holdout: The share of the periods, at the end, that no search sees: from 0 to below 1.
        block_length: The periods in a bootstrap block. None stands for the cube root of the number
            of searched periods, rounded up.
        holdout_by: "period", or "path" to hold out that share of the scenarios instead: the last
            ones, whole. They must be independent of one another.
        labels: A name for each period, such as its date; or None.
        period: How long a period is: "day", "week" or "month"; or None if that is not known.
        forecast: What was forecast for each period, shaped like `values`, with NaN where there is
            none. Periods beyond those of `values` are the future.
        notices: The warnings that were given about it.

    Raises:
        InputError: The shape does not fit `nodes` or `labels`, a node has two columns, a cell is
            not a finite number, or a setting is out of range.
    """

    values: Floats
    nodes: Sequence[str]
    _: KW_ONLY
    sampling: Literal["replay", "bootstrap"] = validated(one_of("replay", "bootstrap"), "replay")
    holdout: float = validated(_SHARE_HELD_OUT, 0.0)
    block_length: int | None = validated(whole(1), None)
    holdout_by: Literal["period", "path"] = validated(one_of("period", "path"), "period")
    labels: Sequence[str] | None = None
    period: PeriodName | None = validated(PERIOD_NAME, None, affects_runs=False)
    forecast: Floats | None = field(default=None, repr=False)
    notices: Sequence[str] = field(default=(), repr=False, metadata={"affects_runs": False})

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", _as_paths(self.values, "A history"))
        if self.forecast is not None:
            object.__setattr__(self, "forecast", read_only(_as_paths(self.forecast, "A forecast")))
        nodes = (self.nodes,) if isinstance(self.nodes, str) else tuple(self.nodes)
        object.__setattr__(self, "nodes", nodes)
        if self.labels is not None:
            object.__setattr__(self, "labels", tuple(self.labels))
        raise_faults(self._faults())
        if (returns := self.values < 0).any():
            message = returns_notice(int(returns.sum()), self._places(returns))
            notify(message, stacklevel=3)
            object.__setattr__(self, "notices", (*self.notices, message))
            self.values[returns] = 0.0
        read_only(self.values)

    @property
    def paths(self) -> int:
        """How many scenarios were recorded: 1 for a table of (periods, nodes)."""
        return int(self.values.shape[0])

    @property
    def periods(self) -> int:
        """How many periods were recorded, the held-out ones included."""
        return int(self.values.shape[1])

    def searched_periods(self, horizon: int) -> int:
        """How many of the first periods may be searched on. A replay ends at `horizon`."""
        length = self.used_periods(horizon)
        return self._kept(length) if self.holdout_by == "period" else length

    @property
    def searched_paths(self) -> int:
        """How many of the first scenarios may be searched on."""
        return self._kept(self.paths) if self.holdout_by == "path" else self.paths

    def _kept(self, count: int) -> int:
        return max(1, count - math.floor(self.holdout * count + 1e-9))

    def used_periods(self, horizon: int) -> int:
        """How many of the first periods are either searched on or held out."""
        return min(horizon, self.periods) if self.sampling == "replay" else self.periods

    def _faults(self) -> Iterator[str]:
        shape = self.values.shape
        if len(shape) != 3 or shape[2] != len(self.nodes) or 0 in shape[:2]:
            yield (
                f"The history has the shape {shape}; it must be (periods, {len(self.nodes)}) or "
                f"(scenarios, periods, {len(self.nodes)}), with at least one period."
            )
            return
        if self.holdout_by == "path" and self.searched_paths == self.paths:
            yield (
                f'holdout_by is "path", but a holdout of {show(self.holdout)} takes none of the '
                f"{counted(self.paths, 'scenario')}; raise it, add scenarios, or go by period."
            )
        for name, count in Counter(self.nodes).items():
            if count > 1:
                yield f"The history has {count} columns for {show(name)}; add them up into one."
        if self.labels is not None and len(self.labels) != self.periods:
            yield f"The history has {self.periods} periods and {len(self.labels)} labels for them."
        if (bad := ~(np.abs(self.values) <= LARGEST_NUMBER)).any():
            yield (
                f"The history holds {show(float(self.values[bad][0]))} at "
                f"{listing(self._places(bad))}; every cell must be a finite number."
            )
        if (forecast := self.forecast) is None:
            return
        if forecast.ndim != 3 or forecast.shape[::2] != shape[::2] or forecast.shape[1] < shape[1]:
            yield (
                f"The forecast has the shape {forecast.shape}; it must be the history's, {shape}, "
                "or have more periods."
            )
        elif (bad := (forecast < 0) | (forecast > LARGEST_NUMBER)).any():
            yield (
                f"The forecast holds {show(float(forecast[bad][0]))} at "
                f"{listing(self._places(bad))}; every cell must be 0 or more, or NaN for none."
            )

    def _places(self, cells: Flags) -> list[str]:
        return [
            f"period {period + 1} of {show(self.nodes[column])}"
            + (f" in scenario {path + 1}" if self.paths > 1 else "")
            for path, period, column in np.argwhere(cells)[:3]
        ]


def _as_paths(table: object, subject: str) -> Floats:
    try:
        values = np.array(table, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} must be a table of numbers: {error}.") from None
    return values[np.newaxis] if values.ndim == 2 else values


def returns_notice(count: int, first_places: Sequence[str]) -> str:
    """The one warning about the negative cells of a history."""
    found = "1 negative cell is a return" if count == 1 else f"{count} negative cells are returns"
    more = "; ..." if count > len(first_places) else ""
    return f"{found}, counted as 0: {'; '.join(first_places)}{more}"
