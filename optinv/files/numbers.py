"""Read numbers in any of the ways that people write them, and never in the wrong one."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from optinv.arrays import Floats
from optinv.errors import show
from optinv.files.log import refusal
from optinv.files.table import Table
from optinv.files.table_settings import WHERE_TO_SET

# What stands for "nothing here". NA and NaN are not among them: they may hide a real value.
BLANKS = ("", "-", "–", "—")

_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_TWO_WAYS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_CURRENCY = re.compile(r"^(-?) ?[$€£¥₹] ?| ?[$€£¥₹]$")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")  # as accountants and ERP systems write it


def _spelling(point: str, thousands: str) -> re.Pattern[str]:
    gap = f"[{thousands} '’]"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}({gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}"
    return re.compile(rf"[+-]?(({whole})([{point}][0-9]*)?|[{point}][0-9]+)([eE][+-]?[0-9]+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def readings(text: str) -> tuple[float, float]:
    """The number with a decimal point, and with a decimal comma; NaN where it is not one."""
    text = unicodedata.normalize("NFKC", text[:400]).replace("−", "-")
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    text = _CURRENCY.sub(r"\1", text)
    with_point, with_comma = (
        float(text.translate(_TO_PLAIN[mark])) if spelling.fullmatch(text) else math.nan
        for mark, spelling in _SPELLINGS.items()
    )
    return with_point, with_comma


def fraction(text: str) -> float:
    """`60%`, `0.6` or `0,6`; NaN for anything else. No fraction has thousands to separate."""
    digits = unicodedata.normalize("NFKC", text).replace(",", ".")
    if not math.isfinite(value := readings(digits.removesuffix("%").strip())[0]):
        return math.nan
    return percent(value) if digits.endswith("%") else value


def percent(value: float) -> float:
    """`value` / 100, to the last bit as if it had been typed as a fraction."""
    return float(f"{value / 100:.15g}")


def read_numbers(table: Table, columns: Sequence[int]) -> Floats:
    """The number for each of `table.values` that stands in these columns; otherwise NaN.

    Only a number such as 1,234 can be read in two ways, and its neighbours decide which.
    """
    used = np.zeros(len(table.values), bool)
    used[table.cells[:, columns]] = True
    with_point = [math.nan] * len(table.values)
    with_comma = with_point.copy()
    for code in np.flatnonzero(used).tolist():
        value = table.values[code]
        if not isinstance(value, str):
            with_point[code] = with_comma[code] = value
        elif not (plain := _PLAIN.fullmatch(value)):
            with_point[code], with_comma[code] = readings(value)
        else:
            with_point[code] = float(value)
            if not plain[1] or _TWO_WAYS.fullmatch(value):
                with_comma[code] = float(value.replace(".", ""))
    point, comma = np.array(with_point), np.array(with_comma)
    numbers: Floats = np.where(np.isnan(point), comma, point)
    two_ways = (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
    if not two_ways.any():
        return numbers

    marks = {
        mark
        for mark, this, other in ((".", point, comma), (",", comma, point))
        if (np.isnan(other) & ~np.isnan(this)).any()
    }
    doubtful = np.flatnonzero(two_ways).tolist()
    if not marks and table.delimiter == "," and all("." in table.text(code) for code in doubtful):
        marks = {"."}  # software that separates cells by commas writes decimal points
    if mark := (marks.pop() if len(marks) == 1 else table.settings.decimal):
        return np.where(two_ways, point if mark == "." else comma, numbers)
    row, column = np.argwhere(two_ways[table.cells[:, columns]])[0]
    code = table.cells[row, columns[column]]
    raise refusal(
        table.at([row], columns[column]),
        f"{show(table.text(code))} may be {point[code]:.12g} or {comma[code]:.12g}, and nothing in "
        f'the table settles it. Set decimal = "." for the first or decimal = "," for the second '
        f"{WHERE_TO_SET}, or write the number so that it has one reading.",
    )
