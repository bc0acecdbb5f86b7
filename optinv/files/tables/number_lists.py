"""A list of numbers in one cell, such as `10; 0; 10`, or a matrix with `|` between its rows."""

import math
import re
from collections.abc import Sequence
from typing import Any

from optinv.files.tables.numbers import fraction, readings

HOW_TO_WRITE = "In a table, put semicolons between the numbers, as in 10; 0; 2.5."


def read_list(text: str) -> Any:
    """The numbers; or the text itself, unless it has just one reading."""
    if "|" in text:
        rows = [read_list(row) for row in text.split("|")]
        return text if any(isinstance(row, str) for row in rows) else rows
    inner = text.strip().removeprefix("[").removesuffix("]")
    is_spaced = re.search(r",\s", inner) or inner != text.strip()
    if "," in inner and ";" not in inner and not is_spaced:
        return text  # 10,5 may be one number or two
    numbers = [
        _number(item.strip()) for item in inner.rstrip("; ").split(";" if ";" in inner else ",")
    ]
    return text if any(map(math.isnan, numbers)) else numbers


def list_text(values: Sequence[Any]) -> str:
    if not isinstance(values[0], int | float):
        return " | ".join(map(list_text, values))
    texts = (repr(float(value)).removesuffix(".0") for value in values)
    return "; ".join(text + "0" * math.isnan(_number(text)) for text in texts)  # 1.125 is not 1,125


def _number(text: str) -> float:
    if text.endswith("%"):
        return fraction(text)
    found = {x for x in readings([text]).ravel().tolist() if not math.isnan(x)}
    return found.pop() if len(found) == 1 else math.nan
