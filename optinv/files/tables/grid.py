"""The cells of a file or a sheet, before anything is known about their meaning."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optinv.arrays import Ints
from optinv.checks.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS
from optinv.errors import refusal
from optinv.files.output import FORMULA_START
from optinv.files.tables.names import tidy

Cell: TypeAlias = str | float
Codes: TypeAlias = NDArray[np.int32]

EMPTY = 0
UNCALCULATED = "a formula that was never calculated"

# Rows that a table may have beyond its limit: titles, the header and totals.
_SPARE_ROWS = 100

_REMEMBERED = 20_000
_NUMERIC = "0123456789.,-"  # most distinct cells are made of these alone, and need no tidying
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from turning 007 into 7


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that are not blank. `cells` holds positions in `values`, where "" comes first.

    So a cell takes four bytes, and a name, date or number that repeats is parsed once. In a table
    with very many distinct values, one may have several positions.
    """

    place: str
    values: list[Cell]
    cells: Codes
    row_numbers: Ints
    widths: Ints  # the cells that each row really had
    delimiter: str  # "" for a sheet

    def text(self, code: int | np.integer[Any]) -> str:
        value = self.values[code]
        return value if isinstance(value, str) else repr(value).removesuffix(".0")

    def texts(self, codes: Codes) -> list[str]:
        return [self.text(code) for code in codes.tolist()]


def build_grid(rows: Iterable[Sequence[Any]], place: str, delimiter: str, most_rows: int) -> Grid:
    """Take in rows a few at a time, and stop as soon as a limit is passed."""
    coder = _Coder()
    blocks, numbers, widths = [], [], []
    seen = kept = widest = 0
    rows = iter(rows)
    while batch := list(itertools.islice(rows, 1 + 4096 // widest if widest else 1)):
        lengths = np.fromiter(map(len, batch), np.int64, len(batch))
        widest = max(widest, int(lengths.max()), 1)
        _check_size(place, seen + len(batch), widest)
        block = np.zeros((len(batch), lengths.max()), np.int32)
        block[np.arange(block.shape[1]) < lengths[:, np.newaxis]] = coder.encode(batch)
        filled = np.flatnonzero(block.any(axis=1))
        blocks.append(block[filled])
        numbers.append(seen + 1 + filled)
        widths.append(lengths[filled])
        seen, kept = seen + len(batch), kept + len(filled)
        check_row_count(place, kept, most_rows)

    values, recoded = coder.tidied(delimiter)
    cells = np.zeros((kept, widest), np.int32)
    first = 0
    for block in blocks:
        cells[first : first + len(block), : block.shape[1]] = recoded[block]
        first += len(block)
    filled = np.flatnonzero(cells.any(axis=1))  # a row of spaces is blank only now
    none = np.zeros(0, np.int64)
    row_numbers, row_widths = (np.concatenate([none, *part])[filled] for part in (numbers, widths))
    return Grid(place, values, cells[filled], row_numbers, row_widths, delimiter)


def check_row_count(place: str, rows: int, most_rows: int) -> None:
    if rows > most_rows + _SPARE_ROWS:
        raise refusal(place, f"there are over {most_rows:,} rows, the limit. Split it up.")


def _check_size(place: str, rows: int, columns: int) -> None:
    if columns > MAX_TABLE_COLUMNS:
        raise refusal(place, f"there are over {MAX_TABLE_COLUMNS:,} columns, the limit. Drop some.")
    if rows * columns > MAX_TABLE_CELLS:
        raise refusal(place, f"there are over {MAX_TABLE_CELLS:,} cells, the limit. Split it up.")


class _Coder:
    """Numbers the values, remembering only the first and the latest: a vast dictionary is slow."""

    def __init__(self) -> None:
        self._values: list[Cell] = [""]
        self._codes: defaultdict[Any, int] = defaultdict(itertools.count(1).__next__, {"": EMPTY})
        self._listed = 1  # how many of the codes are in `_values`

    def encode(self, rows: Iterable[Sequence[Any]]) -> Codes:
        if len(self._codes) > self._listed + _REMEMBERED:
            self._list_new_values()
        cells = itertools.chain.from_iterable(rows)
        return np.fromiter(map(self._codes.__getitem__, cells), np.int32)

    def tidied(self, delimiter: str) -> tuple[list[Cell], Codes]:
        """The tidy values, and each code's new one: " a" and "a" become the same cell."""
        self._list_new_values()
        values = self._values
        recoded = np.arange(len(values), dtype=np.int32)
        suspects = [i for i, v in enumerate(values) if type(v) is not str or v.strip(_NUMERIC)]
        for code in suspects:
            values[code] = _tidy_cell(values[code], delimiter)
        for code in suspects:
            twin = self._codes.setdefault(values[code], code)
            if values[twin] == values[code]:  # not so for '=x, which itself has become =x
                recoded[code] = twin
        return values, recoded

    def _list_new_values(self) -> None:
        self._values += itertools.islice(self._codes, self._listed, None)
        if self._listed == 1:
            self._listed = len(self._codes)
        else:
            first = dict(itertools.islice(self._codes.items(), self._listed))
            self._codes = defaultdict(self._codes.default_factory, first)


def _tidy_cell(value: Any, delimiter: str) -> Cell:
    if not isinstance(value, str):
        return float(value) if isinstance(value, int | float) else str(value)
    if delimiter and value.startswith(("'", "=")):
        if formula := _QUOTED_FORMULA.fullmatch(value):
            value = formula[1]
        elif value[0] == "'" and FORMULA_START.match(value):
            value = value[1:]
    return tidy(value)
