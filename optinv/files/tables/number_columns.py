"""Decide between a decimal point and a decimal comma, for a whole table."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import cast

import numpy as np

from optinv.arrays import Floats
from optinv.errors import refusal, show
from optinv.files.tables.numbers import readings
from optinv.files.tables.table import Table
from optinv.files.tables.table_settings import WHERE_TO_SET


def read_numbers(table: Table, columns: Sequence[int], *, settable: bool = True) -> Floats:
    """The number for each of `table.values` that stands in these columns; otherwise NaN.

    Only a number such as 1,234 can be read in two ways, and its neighbours decide which. Where
    they do not, the error names the setting, if the table is `settable` from a model file.
    """
    used = np.zeros(len(table.values), bool)
    used[table.cells[:, columns]] = True
    is_text = np.array([isinstance(value, str) for value in table.values])
    texts = cast(list[str], list(compress(table.values, (used & is_text).tolist())))
    both = np.full((2, len(used)), math.nan)
    both[:, used & is_text] = readings(texts)
    both[:, used & ~is_text] = list(compress(table.values, (used & ~is_text).tolist()))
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
