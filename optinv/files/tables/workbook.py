"""Read the sheets of an Excel workbook."""

import contextlib
import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO
from xml.etree import ElementTree
from xml.parsers import expat

from optinv.checks.limits import MAX_FILE_BYTES
from optinv.errors import InputError, refusal, show
from optinv.files.tables.grid import Grid, build_grid
from optinv.files.tables.old_workbook import OldWorkbook
from optinv.files.tables.sheet_survey import survey_sheet

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LARGEST_INDEX = 10_000_000
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, expat.ExpatError),
    *(EOFError, LookupError, OverflowError, RuntimeError, ValueError),
)


def is_workbook(file: BinaryIO) -> bool:
    start = file.read(4)
    file.seek(0)
    return start in (_ZIP, _OLD_EXCEL)


class Workbook:
    """An .xlsx or .xls file. Formulas give the values that were saved with them; nothing is run."""

    def __init__(self, file: BinaryIO, place: str) -> None:
        content = file.read()
        self.place = place
        self._book = (OldWorkbook if content.startswith(_OLD_EXCEL) else _Archive)(content, place)
        self.sheets = self._book.sheets

    def grid(self, sheet: str, most_rows: int) -> Grid:
        place = f"{self.place}, sheet {show(sheet)}"
        if isinstance(self._book, OldWorkbook):
            return build_grid(self._book.rows(sheet), place, "", most_rows)
        return build_grid(self._book.rows(sheet, place, most_rows), place, "", most_rows)


class _Archive:
    """An .xlsx file."""

    def __init__(self, content: bytes, place: str) -> None:
        from python_calamine import CalamineWorkbook

        self.place = place
        with self._reporting():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            self._check_unpacked_size()
            self._parts = self._sheet_parts()
            # XlsxWriter, and so pandas, saves 0 for each formula, and asks Excel to put it right.
            self._awaits_calculation = any(
                setting.get("fullCalcOnLoad") in ("1", "true")
                for setting in self._elements("xl/workbook.xml", "calcPr")
            )
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @property
    def sheets(self) -> list[str]:
        return list(self._parts)

    def rows(self, sheet: str, place: str, most_rows: int) -> list[list[Any]]:
        with self._reporting(), self._archive.open(self._parts[sheet]) as xml:
            lost_cells = survey_sheet(
                xml, place, most_rows, awaits_calculation=self._awaits_calculation
            )
            rows: list[list[Any]] = self._book.get_sheet_by_name(sheet).to_python(False)
        for (row, column), text in lost_cells.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        return rows

    def _check_unpacked_size(self) -> None:
        members = self._archive.infolist()
        if (size := sum(member.file_size for member in members)) > MAX_FILE_BYTES:
            message = f"unpacks to {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. Use CSV files."
            raise refusal(self.place, message)
        # A stated size may be false, and calamine would read on past it. Python stops there, so
        # allow it one byte more, and see whether that byte comes.
        for member in members:
            member.file_size += 1
            with self._archive.open(member) as part:
                while part.read(1 << 20):
                    pass
                if part.tell() >= member.file_size:
                    raise zipfile.BadZipFile(f"{member.filename} is longer than it says")
            member.file_size -= 1

    def _elements(self, part: str, tag: str) -> list[ElementTree.Element]:
        if self._archive.getinfo(part).file_size > _LARGEST_INDEX:
            raise zipfile.BadZipFile(f"{part} is too large")
        return ElementTree.fromstring(self._archive.read(part)).findall(f".//{{*}}{tag}")

    def _sheet_parts(self) -> dict[str, str]:
        """Each worksheet's name, and the member of the archive that holds it."""
        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/")
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
            if link.get("Type", "").endswith("/worksheet")
        }
        return {
            sheet.get("name", ""): targets[value]
            for sheet in self._elements("xl/workbook.xml", "sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in targets
        }

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            panic = type(error).__name__ == "PanicException"  # from Rust; not an Exception
            if not panic and not isinstance(error, (CalamineError, *_DAMAGE)):
                raise
            message = f"not a readable .xlsx workbook ({str(error)[:100]}); save it again as one."
            raise refusal(self.place, message) from error
