"""The forecasts that stand beside the sales."""

from collections.abc import Iterator

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.checks.validation import LARGEST_NUMBER
from optinv.errors import Fault, InputError
from optinv.files.log import Log
from optinv.files.sales.layout import Cells
from optinv.files.sales.ledger import Ledger
from optinv.files.tables.columns import Columns
from optinv.files.tables.number_columns import read_numbers
from optinv.formatting import counted


class Forecasts:
    def __init__(self, ledger: Ledger, column: int) -> None:
        self._ledger, self._column = ledger, column
        codes = ledger.table.cells[:, column]
        numbers = read_numbers(ledger.table, [column])[codes]
        is_sound = (numbers >= 0) & (numbers <= LARGEST_NUMBER)
        self._numbers = np.where(is_sound, numbers, np.nan)
        self._is_bad: Flags = ~is_sound & ~ledger.is_blank[codes]

    @classmethod
    def among(cls, ledger: Ledger, columns: Columns, log: Log) -> "Forecasts | None":
        """A column that nobody asked for must not keep the sales from being read."""
        if (column := columns.taken.get("forecast")) is None:
            return None
        if "forecast" in columns.named:
            return cls(ledger, column)
        try:
            found = cls(ledger, column)
        except InputError as error:
            log.notice(error.faults[0].place, f"{error.faults[0].message} No forecast is used.")
            return None
        if len(rows := np.flatnonzero(found._is_bad)):
            place = ledger.table.at(rows.tolist(), column)
            log.notice(
                place, f"{counted(len(rows), 'cell')} left out: a forecast is a number from 0."
            )
            found._is_bad[:] = False
        return found

    def past_periods(self) -> int:
        """The periods up to the last that has a quantity. Later ones with forecasts are to come."""
        ledger = self._ledger
        periods = ledger.periods(ledger.cells)[:, 0]
        end = 1 + periods[~ledger.is_blank[ledger.codes(ledger.cells)[:, 0]]].max(initial=-1)
        has_future = end and not np.isnan(self._numbers[ledger.cells.rows[periods >= end]]).all()
        return int(end) if has_future else ledger.axis.length

    def faults(self, cells: Cells) -> Iterator[Fault]:
        rule = "the forecast is {}; it must be a number from 0, or empty for none."
        return self._ledger.bad_cells(cells.rows[self._is_bad[cells.rows]], self._column, rule)

    def of(self, cells: Cells) -> Floats:
        """Added up as the quantities are; NaN where there is none."""
        ledger, numbers = self._ledger, self._numbers[cells.rows]
        is_given = ~np.isnan(numbers)
        slots = ledger.slots(cells)[is_given, 0]
        counts = ledger.add_up(slots, np.ones(len(slots)))
        return np.where(counts > 0, ledger.add_up(slots, numbers[is_given]), np.nan)
