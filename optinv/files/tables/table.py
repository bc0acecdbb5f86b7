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
from optinv.files.tables.headers import SHEETS, Vocabulary
from optinv.files.tables.names import Names, hint
from optinv.files.tables.numbers import readings
from optinv.files.tables.table_settings import TableSettings
from optinv.files.tables.text import find_encoding, open_input
from optinv.files.tables.workbook import Workbook, is_workbook
from optinv.formatting import counted

TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|suma|gesamt\w*|итого|合计|合計)"
    r"([ :(].*)?",
    re.I,
)
_UNIT = re.compile(r"[(\[].*[)\]]|%|-|units?|pcs|days?|weeks?|periods?|[$€£]|eur|usd", re.I)
_TITLE_ROWS = 50


@dataclass(frozen=True)
class Expected:
    """What a table should hold. The known `names` help to tell its header, totals and encoding."""

    subject: str
    vocabulary: Vocabulary
    names: Names = field(default_factory=Names)
    most_rows: int = MAX_TABLE_CELLS
    names_in_header: bool = False

    def header_score(self, row: Sequence[str]) -> float:
        cells = {cell for cell in row if cell}
        score = 2 * len({self.vocabulary.role(cell) for cell in cells} - {None})
        if self.names_in_header:
            score += len({self.names.find(cell) for cell in cells} - {None})
        return score if len(cells) > 1 else min(score, 0.5)  # a lone cell is likelier a title


@dataclass(frozen=True, eq=False)
class Table(Grid):
    """A grid of data rows, under a header."""

    header: Codes
    settings: TableSettings

    @cached_property
    def headers(self) -> list[str]:
        return self.texts(self.header)

    def at(self, rows: Iterable[int], column: int | None = None) -> str:
        """The place of some rows, by the numbers that a spreadsheet shows."""
        numbers = self.row_numbers[list(rows)].tolist()
        place = f"{self.place}, {'row' if len(numbers) == 1 else 'rows'} {listing(numbers, most=5)}"
        return place if column is None else f"{place}, column {self.column_name(column)}"

    def column_name(self, column: int) -> str:
        return show(self.headers[column]) if self.headers[column] else str(column + 1)

    def roles(self, vocabulary: Vocabulary, skip: Iterable[int] = ()) -> dict[str, int]:
        """The column that plays each role."""
        skipped = set(skip)
        found = sorted(
            (vocabulary.rank(header), column, role)
            for column, header in enumerate(self.headers)
            if column not in skipped and (role := vocabulary.role(header))
        )
        best: dict[str, tuple[int, int]] = {}
        for rank, column, role in found:
            best_rank, first = best.setdefault(role, (rank, column))
            if rank == best_rank and column != first:
                message = f"columns {first + 1} and {column + 1} both give the {role}; keep one."
                raise refusal(self.place, message)
        return {role: column for role, (_, column) in best.items()}

    def require(self, roles: Iterable[str], found: Iterable[str]) -> None:
        if missing := [show(role) for role in roles if role not in set(found)]:
            raise refusal(
                self.place,
                f"there is no column {listing(missing, last='or')}; the header has "
                f"{listing([show(header) for header in self.headers if header])}. "
                "Add or rename one.",
            )

    def notice_unused(self, used: Iterable[int | None], known: Iterable[str], log: Log) -> None:
        taken = set(used)
        unused = [int(c) for c in np.flatnonzero(self.cells.any(axis=0)) if c not in taken]
        if not unused:
            return
        options = list(known)
        guess = next(filter(None, (hint(self.headers[c], options) for c in unused[:5])), "")
        names = listing([self.column_name(column) for column in unused])
        subject = f"the column {names} is" if len(unused) == 1 else f"the columns {names} are"
        log.notice(self.place, f"{subject} ignored.{guess}")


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
    top = int(np.argmax(_header_scores(grid, expected)))
    header = grid.cells[top]
    keep = np.arange(len(grid.cells)) > top
    if np.count_nonzero(header) > 1 and not all(map(str.isdigit, grid.texts(header))):
        keep &= (grid.cells != header).any(axis=1)  # exports joined end to end repeat it
    skipped = _skip_margins(grid, keep, header, expected)
    rows = (grid.cells[keep], grid.row_numbers[keep], grid.widths[keep])
    table = Table(grid.place, grid.values, *rows, grid.delimiter, header, settings)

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
        log.notice(f"{grid.place}, row {grid.row_numbers[row]}", f"left out as a row of {kind}.")
    if (np.count_nonzero(grid.cells[:top], axis=1) >= max(3, np.count_nonzero(header))).any():
        log.notice(grid.place, f"the rows above the {start} are left out.")
    return table


def _header_scores(grid: Grid, expected: Expected) -> list[float]:
    return [expected.header_score(grid.texts(row)) for row in grid.cells[:_TITLE_ROWS]]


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
        if all(_UNIT.fullmatch(text) and not expected.names.find(text) for text in texts):
            skipped.append((row, "units"))
    for row in rows[:-4:-1].tolist():
        if not _holds_totals(grid, row, rows[rows < row], header, expected):
            break
        skipped.append((row, "totals"))
    keep[[row for row, _ in skipped]] = False
    return skipped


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
