"""Write files so that nothing is lost: whole or not at all, and never over an input."""

import contextlib
import csv
import errno
import io
import math
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from optinv.errors import listing, show
from optinv.files.log import refusal

if TYPE_CHECKING:
    import pandas as pd

StrPath: TypeAlias = str | os.PathLike[str]
Rows: TypeAlias = Iterable[Sequence[Any]]

TABLE_SUFFIXES = (".csv", ".xlsx")
REPORT_SUFFIXES = (".html", ".htm")

# A spreadsheet runs a CSV cell that starts like this, unless an apostrophe stands before it.
FORMULA_START = re.compile(r"'*\s*[=+\-@]")

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def check_output(
    path: StrPath, *, inputs: Iterable[StrPath] = (), suffixes: Collection[str] = ()
) -> Path:
    """Refuse a path that cannot be written, or that is one of `inputs`. Call it before the work."""
    path = Path(path)
    with _reporting(path):
        if suffixes and path.suffix.lower() not in suffixes:
            choice = listing(list(suffixes), last="or")
            raise refusal(path, f"the name must end in {choice}, which chooses the format.")
        if any(_same_file(path, Path(other)) for other in inputs):
            raise refusal(path, "this is an input, and would be overwritten; choose another name.")
        probe = _temporary_beside(_target(path))
        probe.touch(exist_ok=False)
        probe.unlink()
    return path


@contextlib.contextmanager
def atomic_file(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once all of it is on the disk, and not before."""
    path = Path(path)
    with _reporting(path):
        target = _target(path)
        temporary = _temporary_beside(target)
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def write_bytes(path: StrPath, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)


def write_text(path: StrPath, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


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


def _target(path: Path) -> Path:
    """The file to replace: a symbolic link stays, and leads to the new content."""
    target = Path(os.path.realpath(path))
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "a device or a pipe"
        raise refusal(path, f"this is {kind}; give the name of a file.")
    if not target.parent.is_dir():
        raise refusal(path, f"there is no folder {path.parent}; create it, or choose another.")
    if target.exists() and not os.access(target, os.W_OK):
        raise refusal(path, "this file is read-only; allow writing, or choose another name.")
    return target


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")


def _same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return os.path.realpath(path) == os.path.realpath(other)


@contextlib.contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            reason, remedy = "the disk is full", "Free some space, or write elsewhere"
        else:
            reason = (error.strerror or str(error)).lower()
            remedy = "Close it if another program has it open, or write elsewhere"
        message = f"cannot be written: {reason}. Any earlier file is as it was. {remedy}."
        raise refusal(path, message) from error
