"""What a column's cells look like, whatever its header says."""

import re
from collections.abc import Sequence

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.files.tables.numbers import readings
from optinv.files.tables.periods import is_period
from optinv.files.tables.table import Table
from optinv.model.units import read_unit

_CURRENCY_SIGN = re.compile(r"[$€£¥₹]")
_ENOUGH = 200

_YES = "yes y true t x 1 1.0 ja j oui si wahr"
_NO = "no n false f 0 0.0 nein non falsch"
FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
IN_STOCK = dict.fromkeys(("in stock", "available"), True)
IN_STOCK |= dict.fromkeys(("out of stock", "oos", "sold out", "stockout", "unavailable"), False)
_UNITS_OF_MEASURE = {
    *("ea", "each", "pc", "pcs", "pce", "piece", "st", "stk", "un", "unit", "cs", "case", "cases"),
    *("bx", "box", "ct", "ctn", "carton", "kar", "pk", "pak", "pack", "pal", "plt", "pallet"),
    *("dz", "doz", "dozen", "kg", "lb", "lbs", "ltr", "bag", "btl", "roll"),
}


def _numbers(table: Table, column: int) -> Floats:
    """Two rows: with a decimal point, and with a decimal comma."""
    return readings(table.sample(column)[:_ENOUGH])


def has_numbers(table: Table, column: int) -> bool:
    return not np.isnan(_numbers(table, column)).all()


def mostly_numbers(table: Table, column: int) -> bool:
    is_text = np.isnan(_numbers(table, column)).all(axis=0)
    return bool(2 * is_text.sum() < is_text.size)


def is_whole(table: Table, column: int) -> bool:
    numbers = _numbers(table, column)
    is_text = np.isnan(numbers).all(axis=0)
    return not is_text.all() and bool(((numbers == numbers.round()).any(axis=0) | is_text).all())


def has_cents(table: Table, column: int) -> bool:
    numbers = 100 * _numbers(table, column)
    is_in_cents = np.isclose(numbers, numbers.round()).any(axis=0) | np.isnan(numbers).all(axis=0)
    return has_numbers(table, column) and bool(is_in_cents.all()) and not is_whole(table, column)


def has_currency(table: Table, column: int) -> bool:
    in_cells = any(map(_CURRENCY_SIGN.search, table.sample(column)[:_ENOUGH]))
    return in_cells or bool(read_unit(table.unit(column)).currencies)


def has_flags(table: Table, column: int) -> bool:
    texts = {text.casefold() for text in table.sample(column)}
    return bool(texts) and texts <= FLAGS.keys() | IN_STOCK.keys()


def has_mixed_units(table: Table, column: int) -> bool:
    texts = {text.casefold() for text in table.sample(column)}
    return len(texts & _UNITS_OF_MEASURE) > max(1, len(texts) / 2)


def mostly_periods(table: Table, column: int) -> bool:
    texts = table.sample(column)[:_ENOUGH]
    return 2 * sum(map(is_period, texts)) > len(texts)


def mostly_dates(table: Table, column: int) -> bool:
    return mostly_periods(table, column) and not within_a_year(table.sample(column))


def within_a_year(texts: Sequence[str]) -> bool:
    """Whether these labels are such as 7, W07 or March, which every year has."""
    return all(len(text) <= 3 or text.isalpha() for text in texts)


def counts_the_rows(table: Table, column: int) -> bool:
    """Whether a column under an unknown header holds dates, or numbers that go up by one."""
    texts = table.texts(table.cells[:50, column])
    if all(map(str.isdecimal, texts)) and max(map(len, texts)) < 6:
        return bool((np.diff(np.unique([int(text) for text in texts])) == 1).all())
    return 2 * sum(map(is_period, texts)) > len(texts)


def groups(table: Table, columns: Sequence[int]) -> int:
    """How many different rows these columns have."""
    keys: Ints = np.zeros(len(table.cells), np.int64)
    for done, column in enumerate(columns):
        if done > 1:  # keeps the keys within 64 bits
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * len(table.values) + table.cells[:, column]
    return 1 + int(np.count_nonzero(np.diff(np.sort(keys))))
