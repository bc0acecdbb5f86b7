"""Write tables as CSV files and workbooks."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from optinv.errors import refusal, show
from optinv.saving import StrPath, check_output, write_bytes

if TYPE_CHECKING:
    import pandas as pd

Rows: TypeAlias = Iterable[Sequence[Any]]

TABLE_SUFFIXES = (".csv", ".xlsx")
REPORT_SUFFIXES = (".html", ".htm")

# A spreadsheet runs a CSV cell that starts like this, unless an apostrophe stands before it.
FORMULA_START = re.compile(r"'*\s*[=+\-@]")

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def write_table(frame: "pd.DataFrame", path: StrPath, *, sheet: str = "table") -> None:
    """The columns of a DataFrame, without its index, as .csv or .xlsx."""
    cells = frame.astype(object).where(frame.notna(), None)
    write_sheets({sheet: [list(frame.columns), *cells.to_numpy().tolist()]}, path)


def write_sheets(
    sheets: Mapping[str, Rows], path: StrPath, *, titles: Mapping[str, Sequence[str]] | None = None
) -> None:
    """Tables, each with its header row, as a workbook; a .csv file takes the first alone.

    `titles` holds lines of text to stand above the table of a sheet.
    """
    path = check_output(path, suffixes=TABLE_SUFFIXES)
    if path.suffix.lower() == ".csv":
        write_bytes(path, _csv_bytes(next(iter(sheets.values()))))
    else:
        write_bytes(path, _workbook_bytes(sheets, titles or {}, path))


def _csv_bytes(rows: Rows) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to read accents; scripts are better off without it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if value is None or isinstance(value, Real):
        return value
    text = str(value).replace("\r", "\n")  # the csv module leaves a lone \r unquoted
    return f"'{text}" if FORMULA_START.match(text) else text


def _workbook_bytes(
    sheets: Mapping[str, Rows], titles: Mapping[str, Sequence[str]], path: Path
) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF2F7"})
        remark = book.add_format({"italic": True, "font_color": "#5B6573"})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            top = len(titles[name]) + 1 if name in titles else 0
            for row, cells in enumerate(rows, top):
                if row >= _SHEET_ROWS or len(cells) > _SHEET_COLUMNS:
                    size = f"{_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} columns"
                    message = f"the table {show(name)} exceeds a sheet's {size}; use a text format."
                    raise refusal(path, message)
                for column, value in enumerate(cells):
                    if row == top:
                        sheet.set_column(column, column, max(14, len(str(value)) + 2))
                        sheet.write_string(row, column, str(value), heading)
                    else:
                        _write_cell(sheet, row, column, value, day)
            sheet.freeze_panes(top + 1, 0)
            sheet.autofit()
            for row, line in enumerate(titles.get(name, ())):  # after autofit, so that they spill
                sheet.write_string(row, 0, line, remark)
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any, day_format: Any) -> None:
    """Never `sheet.write`, which turns text into formulas and links."""
    if value is None or value == "" or (isinstance(value, float) and math.isnan(value)):
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, Real) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif type(value) is date:
        sheet.write_datetime(row, column, value, day_format)
    else:
        sheet.write_string(row, column, str(value))
