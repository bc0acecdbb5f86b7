"""Read numbers in any of the ways that people write them, and never in the wrong one."""

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import compress

import numpy as np

from optinv.arrays import Floats
from optinv.errors import show
from optinv.files.log import refusal
from optinv.files.table import Table
from optinv.files.table_settings import WHERE_TO_SET

# What stands for "nothing here". NA and NaN are not among them: they may hide a real value.
BLANKS = ("", "-", "–", "—")

_CURRENCY = re.compile(r"^(-?) ?[$€£¥₹] ?| ?[$€£¥₹]$", re.M)
_NEGATIVE = re.compile(r"^(?:\((.+)\)|(.+)-)$", re.M)  # as accountants and ERP systems write it


def _all_but_numbers(point: str, thousands: str) -> re.Pattern[str]:
    gap = f"[{thousands} ']"
    whole = rf"[0-9]++|[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{2}})*(?:{gap}[0-9]{{3}})+"
    digits = rf"(?:{whole})(?:[{point}][0-9]*+)?|[{point}][0-9]++"
    return re.compile(rf"\n(?![+-]?(?:{digits})(?:[eE][+-]?[0-9]+)?$).*", re.M)


_STYLES = (
    (_all_but_numbers(".", ","), str.maketrans("", "", ", '")),
    (_all_but_numbers(",", "."), str.maketrans(",", ".", ". '")),
)


def readings(texts: Sequence[str]) -> Floats:
    """(2, texts): each as a number with a decimal point, and with a decimal comma; or NaN.

    The texts are handled as the lines of one string, which is several times as fast as one by one.
    """
    lines = unicodedata.normalize("NFKC", "\n".join(["", *texts]))
    lines = lines.replace("−", "-").replace("’", "'")
    if "(" in lines or "-\n" in lines or lines.endswith("-"):
        lines = _NEGATIVE.sub(r"-\1\2", lines)
    if "$" in lines or not lines.isascii():
        lines = _CURRENCY.sub(r"\1", lines)
    plain = (others.sub("\nnan", lines).translate(to_plain) for others, to_plain in _STYLES)
    return np.array([np.fromiter(map(float, text.split()), float) for text in plain])


def fraction(text: str) -> float:
    """`60%`, `0.6` or `0,6`; NaN for anything else. No fraction has thousands to separate."""
    digits = unicodedata.normalize("NFKC", text).replace(",", ".")
    if not math.isfinite(value := float(readings([digits.removesuffix("%").strip()])[0, 0])):
        return math.nan
    return percent(value) if digits.endswith("%") else value


def percent(value: float) -> float:
    """`value` / 100, to the last bit as if it had been typed as a fraction."""
    return float(f"{value / 100:.15g}")


def read_numbers(table: Table, columns: Sequence[int], *, settable: bool = True) -> Floats:
    """The number for each of `table.values` that stands in these columns; otherwise NaN.

    Only a number such as 1,234 can be read in two ways, and its neighbours decide which. Where
    they do not, the error names the setting, if the table is `settable` from a model file.
    """
    used = np.zeros(len(table.values), bool)
    used[table.cells[:, columns]] = True
    is_text = np.array([isinstance(value, str) for value in table.values])
    both = np.full((2, len(used)), math.nan)
    both[:, used & is_text] = readings(list(map(str, compress(table.values, used & is_text))))
    both[:, used & ~is_text] = list(compress(table.values, used & ~is_text))
    point, comma = both[0], both[1]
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
    setting = f', or set decimal = "." for the first or decimal = "," for the second {WHERE_TO_SET}'
    raise refusal(
        table.at([row], columns[column]),
        f"{show(table.text(code))} may be {point[code]:.12g} or {comma[code]:.12g}, and nothing in "
        "the table settles it. Drop the thousands separator or add a 0 to the decimals"
        f"{setting if settable else ''}.",
    )
