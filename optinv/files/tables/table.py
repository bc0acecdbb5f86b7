"""The one reader of tables: find the header, and keep the rows that hold data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from optinv.arrays import Flags, Ints
from optinv.checks.limits import MAX_TABLE_CELLS
from optinv.errors import listing, refusal, show
from optinv.files.log import Log
from optinv.files.tables.csv_grid import DELIMITERS, read_csv
from optinv.files.tables.grid import EMPTY, Codes, Grid
from optinv.files.tables.headers import SHEETS
from optinv.files.tables.names import Names
from optinv.files.tables.numbers import BLANKS, readings
from optinv.files.tables.table_settings import TableSettings
from optinv.files.tables.text import find_encoding, open_input
from optinv.files.tables.vocabulary import Vocabulary, split_unit
from optinv.files.tables.workbook import Workbook, is_workbook
from optinv.formatting import counted
from optinv.model.units import read_unit

TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|suma|gesamt\w*|итого|合计|合計)"
    r"([ :(].*)?",
    re.I,
)
_UNIT = re.compile(r"[(\[].*[)\]]|%|-|units?|pcs|days?|weeks?|periods?|[$€£]|eur|usd", re.I)
_TITLE_ROWS = 50
_SAMPLED_ROWS = 1000
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Expected:
    """What a table should hold. The known `names` help to tell its header, totals and encoding."""

    subject: str
    vocabulary: Vocabulary
    names: Names = field(default_factory=Names)
    most_rows: int = MAX_TABLE_CELLS
    names_in_header: bool = False
    headers: Names = field(default_factory=Names)  # those that the model file names

    def header_score(self, row: Sequence[str]) -> float:
        cells = {cell for cell in row if cell}
        score = 2 * len({self.vocabulary.role(cell) for cell in cells} - {None})
        score += 4 * len({self.headers.find(cell) for cell in cells} - {None})
        if self.names_in_header:
            score += len({self.names.find(cell) for cell in cells} - {None})
        return score if len(cells) > 1 else min(score, 0.5)  # a lone cell is likelier a title


@dataclass(frozen=True, eq=False)
class Table(Grid):
    """A grid of data rows, under a header."""

    header: Codes
    settings: TableSettings
    units: Codes | None = None

    @cached_property
    def headers(self) -> list[str]:
        return self.texts(self.header)

    def at(self, rows: Iterable[int], column: int | None = None) -> str:
        """The place of some rows, by the numbers that a spreadsheet shows."""
        numbers = self.row_numbers[list(rows)].tolist()
        place = f"{self.place}, {'row' if len(numbers) == 1 else 'rows'} {listing(numbers, most=5)}"
        if column is None:
            return place
        place += f", column {self.column_name(column)}"
        if self.delimiter:
            return place
        first = f"{_letters(column)}{numbers[0]}"
        return f"{place} (cell {first}{' and below' * (len(numbers) > 1)})"

    def column_name(self, column: int) -> str:
        return show(self.headers[column]) if self.headers[column] else str(column + 1)

    def sample(self, column: int) -> list[str]:
        """The distinct texts of a column that are not blank: from the first rows, and all over."""
        first = np.arange(min(len(self.cells), _SAMPLED_ROWS))
        spread = (first * _GOLDEN_RATIO % 1 * len(self.cells)).astype(int)  # in step with no cycle
        codes = np.unique(self.cells[np.concatenate([first, spread]), column])
        return [text for text in dict.fromkeys(self.texts(codes)) if text not in BLANKS]

    def unit(self, column: int) -> str:
        """What the header, or a row of units below it, says of a column's unit."""
        below = self.text(self.units[column]).strip("()[]-") if self.units is not None else ""
        return split_unit(self.headers[column])[1] or below


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def read_table(path: Path, expected: Expected, settings: TableSettings, log: Log) -> Table:
    """The table in a text file or a workbook; the content tells which, whatever the name."""
    with open_input(path, log) as file:
        if is_workbook(file):
            grid = _best_sheet(Workbook(file, str(path)), expected)
            return find_table(grid, expected, settings, log)
        encoding = find_encoding(
            file, str(path), log, stated=settings.encoding, names=expected.names.all
        )
        grid = read_csv(file, str(path), encoding, expected.header_score, expected.most_rows)
    form = f"{encoding.removesuffix('-sig')}, separated by {DELIMITERS[grid.delimiter]}"
    return find_table(grid, expected, settings, log, form)


def find_table(
    grid: Grid, expected: Expected, settings: TableSettings, log: Log, form: str = ""
) -> Table:
    if not len(grid.cells):
        raise refusal(grid.place, f"it is empty; it should hold the {expected.subject}.")
    scores = _header_scores(grid, expected)
    top = int(np.argmax(scores))
    if scores[top] < 1:  # no header is known: pass over the titles, which are narrower
        filled = np.count_nonzero(grid.cells[:_TITLE_ROWS], axis=1)
        top = int(np.argmax(2 * filled > filled.max())) if filled.max() > 1 else top
    header = grid.cells[top]
    keep = np.arange(len(grid.cells)) > top
    if np.count_nonzero(header) > 1 and not all(map(str.isdigit, grid.texts(header))):
        keep &= (grid.cells != header).any(axis=1)  # exports joined end to end repeat it
    skipped = _skip_margins(grid, keep, header, expected)
    rows = (grid.cells[keep], grid.row_numbers[keep], grid.widths[keep])
    units = next((grid.cells[row] for row, kind in skipped if kind == "units"), None)
    table = Table(grid.place, grid.values, *rows, grid.delimiter, header, settings, units)

    spilt = np.flatnonzero(table.cells[:, grid.widths[top] :].any(axis=1))
    if len(spilt) and grid.delimiter:
        raise refusal(
            table.at(spilt.tolist()),
            f"there are more cells than the header's {grid.widths[top]}. Put quotes around a "
            f"name or number that has {show(grid.delimiter)} in it, or give the column a header.",
        )
    start = f"header in row {grid.row_numbers[top]}"
    log.note(grid.place, "; ".join(filter(None, [form, start, counted(len(rows[0]), "row")])) + ".")
    for row, kind in skipped:
        verb = "read" if kind == "units" else "left out"
        log.notice(f"{grid.place}, row {grid.row_numbers[row]}", f"{verb} as a row of {kind}.")
    if (np.count_nonzero(grid.cells[:top], axis=1) >= max(3, np.count_nonzero(header))).any():
        log.notice(grid.place, f"the rows above the {start} are left out.")
    return table


def _header_scores(grid: Grid, expected: Expected) -> list[float]:
    """A row with figures, under a row of words that is as wide, is data whatever else it says."""
    scores, widest_words = [], 0
    for row in map(grid.texts, grid.cells[:_TITLE_ROWS]):
        cells = [cell for cell in row if cell]
        numbers = np.fmax(*readings([cell for cell in cells if not expected.names.find(cell)]))
        numbers = numbers[~np.isnan(numbers)]
        may_be_periods = len(numbers) > 1 and (np.diff(numbers) > 0).all()
        is_data = len(numbers) and not may_be_periods and 1 < len(cells) <= widest_words
        scores.append(0.0 if is_data else expected.header_score(row))
        widest_words = widest_words if len(numbers) else max(widest_words, len(cells))
    return scores


def _skip_margins(
    grid: Grid, keep: Flags, header: Codes, expected: Expected
) -> list[tuple[int, str]]:
    """Clear `keep` for a row of units under the header, and for rows of totals at the end."""

    def filled(row: int) -> list[str]:
        return grid.texts(grid.cells[row][grid.cells[row] != EMPTY])

    rows = np.flatnonzero(keep)
    if len(rows) and filled(rows[-1]) == ["```"]:  # pasted with its Markdown fence
        keep[rows[-1]], rows = False, rows[:-1]
    skipped = []
    for row in rows[:1].tolist():
        texts = filled(row)
        if all(_is_unit(text) and not expected.names.find(text) for text in texts):
            skipped.append((row, "units"))
    for row in rows[:-4:-1].tolist():
        if not _holds_totals(grid, row, rows[rows < row], header, expected):
            break
        skipped.append((row, "totals"))
    keep[[row for row, _ in skipped]] = False
    return skipped


def _is_unit(text: str) -> bool:
    unit = read_unit(text[:100])
    is_rate = unit.is_rate and bool(unit.spans or unit.currencies) and not re.search(r"\d", text)
    return is_rate or bool(_UNIT.fullmatch(text))


def _holds_totals(grid: Grid, row: int, above: Ints, header: Codes, expected: Expected) -> bool:
    """A row says that it does, or has no name and adds up the rows above it."""
    cells = grid.cells[row]
    columns = np.flatnonzero(cells)
    first, label = columns[0], grid.text(cells[columns[0]])
    if TOTAL.fullmatch(label):
        is_item = expected.vocabulary.role(grid.text(header[first])) == "item"
        is_complete = cells[header != EMPTY].all()
        is_repeated = (grid.cells[above, first] == cells[first]).any()
        return not (expected.names.find(label) or is_repeated or (is_item and is_complete))
    key = np.argmax(header != EMPTY)
    if first <= key or len(above) < 2 or expected.names.find(grid.text(header[key])):
        return False
    for column in columns[:5]:
        numbers = readings(grid.texts(grid.cells[[*above, row], column]))
        if not np.isclose(np.nansum(numbers[:, :-1], axis=1), numbers[:, -1], rtol=1e-3).any():
            return False
    return True


def _best_sheet(book: Workbook, expected: Expected) -> Grid:
    named = [sheet for sheet in book.sheets if expected.subject in (SHEETS.role(sheet), sheet)]
    grids = [book.grid(sheet, expected.most_rows) for sheet in named or book.sheets]
    scores = [max(_header_scores(grid, expected), default=-1) for grid in grids]
    if not grids or (max(scores) > 0 and scores.count(max(scores)) > 1):
        raise refusal(
            book.place,
            f"it is not clear which of its {counted(len(book.sheets), 'sheet')} holds the "
            f"{expected.subject}; give that one, and no other, the name {show(expected.subject)}.",
        )
    return grids[int(np.argmax(scores))]
