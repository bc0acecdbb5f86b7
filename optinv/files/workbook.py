"""Read the sheets of an Excel workbook."""

import contextlib
import html
import io
import posixpath
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, BinaryIO
from xml.etree import ElementTree

from optinv.errors import InputError, show
from optinv.files.grid import SPARE_ROWS, Grid, build_grid
from optinv.files.log import refusal
from optinv.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LARGEST_INDEX = 10_000_000

# A cell's reference, if the cell has content. Formatted empty cells close at once, with "/>".
_FILLED = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+\d+)["'][^<>]*(?<!/)>""")
_ODD_MARK = re.compile(rb"""t=["'][eb]["']|<(?:\w+:)?f[ >/]""")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^<>]*(?<!/))>(.{0,9000}?)</(?:\w+:)?c>", re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)<")
_DIGITS, _LETTERS = b"0123456789", bytes([*range(65, 91), *range(97, 123)])


def is_workbook(file: BinaryIO) -> bool:
    start = file.read(4)
    file.seek(0)
    return start in (_ZIP, _OLD_EXCEL)


class Workbook:
    """An .xlsx file. Formulas give the values that were saved with them; nothing is run."""

    def __init__(self, file: BinaryIO, place: str) -> None:
        from python_calamine import CalamineWorkbook

        self.place = place
        content = file.read()
        if content.startswith(_OLD_EXCEL):
            message = "this is an old .xls file, or has a password; save it as a plain .xlsx."
            raise refusal(place, message)
        with self._reporting():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            self._check_unpacked_size()
            self._parts = self._sheet_parts()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @property
    def sheets(self) -> list[str]:
        return list(self._parts)

    def grid(self, sheet: str, most_rows: int) -> Grid:
        place = f"{self.place}, sheet {show(sheet)}"
        with self._reporting():
            odd_cells = self._survey(sheet, place, most_rows)
            rows: list[list[Any]] = self._book.get_sheet_by_name(sheet).to_python(False)
        for row, cells in odd_cells.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            for column, text in cells.items():
                rows[row].extend([""] * (column + 1 - len(rows[row])))
                rows[row][column] = text
        return build_grid(rows, place, "", most_rows)

    def _check_unpacked_size(self) -> None:
        members = self._archive.infolist()
        if (size := sum(member.file_size for member in members)) > MAX_FILE_BYTES:
            message = f"unpacks to {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. Use CSV files."
            raise refusal(self.place, message)
        # The stated sizes may be false. Python stops at them, and then fails on the checksum.
        for member in members:
            member.file_size += 1
            with self._archive.open(member) as part:
                while part.read(1 << 20):
                    pass
                if part.tell() >= member.file_size:
                    raise zipfile.BadZipFile(f"{member.filename} is longer than it says")
            member.file_size -= 1

    def _sheet_parts(self) -> dict[str, str]:
        """Each worksheet's name, and the member of the archive that holds it."""

        def elements(part: str, tag: str) -> list[ElementTree.Element]:
            if self._archive.getinfo(part).file_size > _LARGEST_INDEX:
                raise zipfile.BadZipFile(f"{part} is too large")
            return ElementTree.fromstring(self._archive.read(part)).findall(f".//{{*}}{tag}")

        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/")
            for link in elements("xl/_rels/workbook.xml.rels", "Relationship")
            if link.get("Type", "").endswith("/worksheet")
        }
        return {
            sheet.get("name", ""): targets[value]
            for sheet in elements("xl/workbook.xml", "sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in targets
        }

    def _survey(self, sheet: str, place: str, most_rows: int) -> dict[int, dict[int, str]]:
        """Refuse a sheet too large to load, and find the cells that calamine would misreport.

        It gives errors such as #N/A, and formulas with no saved value, as empty cells; and TRUE
        equals 1 in Python. Each would pass for a quantity.
        """
        odd_cells: defaultdict[int, dict[int, str]] = defaultdict(dict)
        height = width = filled_rows = 0
        for xml in self._chunks(self._parts[sheet]):
            references = b" ".join(_FILLED.findall(xml))
            rows = set(references.translate(None, _LETTERS).split())
            columns = set(references.translate(None, _DIGITS).split())
            height = max([height, *map(int, rows)])
            width = max([width, *map(_column_number, columns)])
            filled_rows += max(0, len(rows) - 1)  # a row may lie in two chunks
            if filled_rows > most_rows + SPARE_ROWS:
                raise refusal(place, f"there are over {most_rows:,} rows, the limit. Split it up.")
            if height * width > MAX_SHEET_CELLS:
                raise refusal(
                    place,
                    f"its cells reach over {height:,} rows and {width:,} columns; the limit is "
                    f"{MAX_SHEET_CELLS:,} cells. Delete stray cells far out, or use a CSV file.",
                )
            for attributes, body in _CELL.findall(xml) if _ODD_MARK.search(xml) else ():
                at = re.search(rb"""\sr=["']([A-Z]+)([1-9]\d*)""", attributes)
                if at and (text := _odd_text(attributes, body)):
                    odd_cells[int(at[2]) - 1][_column_number(at[1]) - 1] = text
        return odd_cells

    def _chunks(self, member: str) -> Iterator[bytes]:
        """The XML of a sheet in pieces that end between cells."""
        rest = b""
        with self._archive.open(member) as part:
            while chunk := part.read(1 << 20):
                xml = rest + chunk
                end = max(xml.rfind(b"/c>"), xml.rfind(b":c>"), xml.rfind(b"<row"), len(rest))
                end += 3 * (xml[end + 1 : end + 3] == b"c>")
                yield xml[:end]
                rest = xml[end:]
        yield rest

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        from python_calamine import CalamineError

        damage = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError)
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            panic = type(error).__name__ == "PanicException"  # from Rust; not an Exception
            if not panic and not isinstance(
                error, (*damage, LookupError, ValueError, RuntimeError)
            ):
                raise
            message = f"not a readable .xlsx workbook ({str(error)[:100]}); save it again as one."
            raise refusal(self.place, message) from error


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[:-9:-1]))


def _odd_text(attributes: bytes, body: bytes) -> str | None:
    kind = re.search(rb"""\st=["'](\w+)""", attributes)
    value = _VALUE.search(body)
    if kind and value and kind[1] == b"e":
        return html.unescape(value[1].decode(errors="replace"))
    if kind and value and kind[1] == b"b":
        return "FALSE" if value[1] == b"0" else "TRUE"
    is_text = kind and kind[1] in (b"str", b"inlineStr")
    if not value and not is_text and _ODD_MARK.search(body):
        return "a formula that was never calculated"
    return None
