"""The terminal's settings for numbers: ASCII, and more digits than a page for managers has."""

from collections.abc import Sequence
from functools import partial

from optinv import formatting

ABSENT = "-"
PIPE_FOR_ALL = "A pipe or a file gets every row."

parameter = partial(formatting.as_typed, absent=ABSENT)
percent = partial(formatting.percent, places=2, absent=ABSENT)


def amounts(
    values: Sequence[float | None], digits: int = 6, *, like: Sequence[float] = ()
) -> list[str]:
    return formatting.quantities(values, digits, like=like, absent=ABSENT)


def amount(value: float | None) -> str:
    return amounts([value])[0]


def seconds(value: float | None) -> str:
    return amounts([value], 2, like=[1])[0]


def saved_in(path: object) -> str:
    """Where the rest of a long table is. Nothing if it was not saved, so that all of it shows."""
    return f"All are in {path}." if path else ""
