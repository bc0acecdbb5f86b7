"""Look over a sheet's XML before calamine loads it: for its size, and for cells it would lose.

Calamine allocates the whole rectangle up to the farthest cell. It gives errors such as #N/A, and
formulas with no saved value, as empty cells; and its TRUE equals 1. Each would pass for a quantity.
"""

import re
from typing import IO
from xml.parsers import expat

from optinv.checks.limits import MAX_SHEET_CELLS
from optinv.errors import refusal
from optinv.files.tables.grid import UNCALCULATED, check_row_count

# A cell's reference, if it has content. Formatted empty cells close at once, with "/>".
_FILLED = re.compile(rb'<c r="([A-Z]{1,3}\d{1,7})"[^<>/]*>')
# Formulas, errors, truth values, and cells in another spelling. Kept apart, as a pattern that
# starts with fixed text is found many times as fast.
_UNUSUAL = [
    re.compile(pattern)
    for pattern in (
        rb"<f[\s>/]",
        rb"""t=["'][eb]["']""",
        rb'<c(?! r="[A-Z]{1,3}\d{1,7}")[\s>/]',
        rb":c[\s>/]",
    )
]
_REFERENCE = re.compile(r"([A-Z]{1,9})(\d{1,12})")
_DIGITS, _LETTERS = b"0123456789", bytes(range(ord("A"), ord("Z") + 1))


def survey_sheet(
    xml: IO[bytes], place: str, most_rows: int, *, awaits_calculation: bool
) -> dict[tuple[int, int], str]:
    """The text of each such cell, by its row and column from 0. Refuses a sheet too large.

    In a workbook that `awaits_calculation`, a column whose formulas all give 0 has no values yet.
    """
    height = width = filled_rows = 0
    is_usual, rest = True, b""
    while chunk := xml.read(1 << 20):
        text = rest + chunk
        cut = max(text.rfind(b"<"), len(text) - len(chunk))  # the last tag may be incomplete
        text, rest = text[:cut], text[cut:]
        references = b" ".join(_FILLED.findall(text))
        rows = set(references.translate(None, _LETTERS).split())
        columns = set(references.translate(None, _DIGITS).decode().split())
        height = max([height, *map(int, rows)])
        width = max([width, *map(_column_number, columns)])
        filled_rows += max(0, len(rows) - 1)
        check_row_count(place, filled_rows, most_rows)
        _check_extent(place, height, width)
        is_usual = is_usual and len(rest) < 1000 and not any(p.search(text) for p in _UNUSUAL)
    if is_usual:
        return {}
    xml.seek(0)
    walk = _Walk(place)
    found = walk.through(xml)
    zeros = [cell for cell in walk.zeros if awaits_calculation and cell[1] not in walk.calculated]
    return found | dict.fromkeys(zeros, UNCALCULATED)


class _Walk:
    """Cell by cell, which is slower, for a sheet with formulas, errors or unplaced cells."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._found: dict[tuple[int, int], str] = {}
        self._row = self._column = self._height = self._width = 0
        self._kind = self._tag = self._value = ""
        self._has_formula = False
        self.zeros: list[tuple[int, int]] = []  # formulas that give 0
        self.calculated: set[int] = set()  # columns with a formula that gives something else

    def through(self, xml: IO[bytes]) -> dict[tuple[int, int], str]:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(xml)
        return self._found

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = name.rpartition(":")[2]
        if self._tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif self._tag == "c":
            self._column += 1
            if reference := _REFERENCE.fullmatch(attributes.get("r", "").upper()):
                self._row, self._column = int(reference[2]), _column_number(reference[1])
            self._kind, self._value, self._has_formula = attributes.get("t", "n"), "", False
        elif self._tag in ("v", "is", "f"):
            self._has_formula |= self._tag == "f"
            self._height, self._width = max(self._height, self._row), max(self._width, self._column)
            _check_extent(self._place, self._height, self._width)

    def _text(self, text: str) -> None:
        if self._tag == "v":
            self._value = (self._value + text).strip()[:100]

    def _end(self, name: str) -> None:
        self._tag = ""
        if name.rpartition(":")[2] != "c" or self._row < 1:
            return
        cell = (self._row - 1, self._column - 1)
        if self._value and self._kind == "e":
            self._found[cell] = self._value
        elif self._value and self._kind == "b":
            self._found[cell] = "FALSE" if self._value == "0" else "TRUE"
        elif self._has_formula and not self._value and self._kind not in ("str", "inlineStr"):
            self._found[cell] = UNCALCULATED
        elif self._has_formula and self._value == "0":
            self.zeros.append(cell)
        elif self._has_formula:
            self.calculated.add(cell[1])


def _check_extent(place: str, height: int, width: int) -> None:
    if height * width > MAX_SHEET_CELLS:
        raise refusal(
            place,
            f"its cells reach over {height:,} rows and {width:,} columns; the limit is "
            f"{MAX_SHEET_CELLS:,} cells. Delete stray cells far out, or use a CSV file.",
        )


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))
