"""Read an Excel 97-2003 workbook.

Calamine reads these too, but gives their #N/A as an empty cell, which would pass for no sales.
"""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

from optinv.errors import refusal
from optinv.files.tables.grid import UNCALCULATED

_LAST_DAY = 2_958_465  # 9999-12-31


class OldWorkbook:
    def __init__(self, content: bytes, place: str) -> None:
        import xlrd

        self._place = place
        with self._reporting():
            self._book = xlrd.open_workbook(
                file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
            )

    @property
    def sheets(self) -> list[str]:
        return list(self._book.sheet_names())

    def rows(self, sheet: str) -> list[list[Any]]:
        """A formula that was never calculated gives "", as IF may beside a column's numbers."""
        import xlrd

        with self._reporting():
            rows = list(self._book.sheet_by_name(sheet).get_rows())
            numeric = {c for row in rows for c, cell in enumerate(row) if type(cell.value) is float}
            if self._book.user_name in ("", "None"):  # a script wrote it, and calculated nothing
                numeric.clear()
            return [
                [
                    UNCALCULATED
                    if (cell.ctype, cell.value) == (xlrd.XL_CELL_TEXT, "") and column not in numeric
                    else self._value(cell)
                    for column, cell in enumerate(row)
                ]
                for row in rows
            ]

    def _value(self, cell: Any) -> Any:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value <= _LAST_DAY:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode).date()
        return cell.value

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a damaged file can trip xlrd in any way
            message = (
                f"not a readable old .xls file ({str(error)[:100]}), or it has a password; save "
                "it as a plain .xlsx."
            )
            raise refusal(self._place, message) from error
