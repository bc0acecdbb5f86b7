"""Read numbers in any of the ways that people write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import compress

import numpy as np

from optinv.arrays import Floats

# What stands for "nothing here". NA and NaN are not among them: they may hide a real value.
BLANKS = ("", "-", "–", "—")

_BATCH = 4096
_CURRENCY = re.compile(r"^(-?) ?[$€£¥₹] ?| ?[$€£¥₹]$", re.M)
_NEGATIVE = re.compile(r"^(?:\((.+)\)|(.+)-)$", re.M)  # as accountants and ERP systems write it


def _numbers(point: str, thousands: str) -> re.Pattern[str]:
    gap = f"[{thousands} ']"
    whole = rf"[1-9][0-9]{{0,2}}+(?:{gap}[0-9]{{2}}(?![0-9]))*+(?:{gap}[0-9]{{3}})++|[0-9]++"
    digits = rf"(?:{whole})(?:[{point}][0-9]*+)?+|[{point}][0-9]++"
    return re.compile(rf"[+-]?+(?:{digits})(?:[eE][+-]?[0-9]++)?+")


_STYLES = (
    (_numbers(".", ","), str.maketrans("", "", ", '")),
    (_numbers(",", "."), str.maketrans(",", ".", ". '")),
)


def readings(texts: Sequence[str]) -> Floats:
    """(2, texts): each as a number with a decimal point, and with a decimal comma; or NaN."""
    found = np.full((2, len(texts)), math.nan)
    for first in range(0, len(texts), _BATCH):
        _read_batch(texts[first : first + _BATCH], found[:, first : first + _BATCH])
    return found


def _read_batch(texts: Sequence[str], found: Floats) -> None:
    """As the lines of one string, which is several times as fast as one by one."""
    lines = unicodedata.normalize("NFKC", "\n".join(texts)).replace("−", "-").replace("’", "'")
    if "(" in lines or "-\n" in lines or lines.endswith("-"):
        lines = _NEGATIVE.sub(r"-\1\2", lines)
    if "$" in lines or not lines.isascii():
        lines = _CURRENCY.sub(r"\1", lines)
    respelt = lines.split("\n")
    for numbers, (pattern, to_plain) in zip(found, _STYLES, strict=True):
        fits = list(map(bool, map(pattern.fullmatch, respelt)))
        plain = "\n".join(compress(respelt, fits)).translate(to_plain).split()
        numbers[np.flatnonzero(fits)] = np.fromiter(map(float, plain), float)


def fraction(text: str) -> float:
    """`60%`, `0.6` or `0,6`; NaN for anything else. No fraction has thousands to separate."""
    digits = unicodedata.normalize("NFKC", text).replace(",", ".")
    if not math.isfinite(value := float(readings([digits.removesuffix("%").strip()])[0, 0])):
        return math.nan
    return percent(value) if digits.endswith("%") else value


def percent(value: float) -> float:
    """`value` / 100, to the last bit as if it had been typed as a fraction."""
    return float(f"{value / 100:.15g}")
