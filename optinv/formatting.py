"""Numbers as people read them, in messages, the terminal, notebooks and reports alike."""

import math
from collections.abc import Sequence

ABSENT = "–"

# Below this, a figure is rounding error.
_NOISE = 1e-9


def quantity(value: float | None, digits: int = 3) -> str:
    """To `digits` significant digits, or the whole number where that is longer."""
    if value is None or math.isnan(value):
        return ABSENT
    if abs(value) < _NOISE:
        return "0"
    if not 1 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{value:,.{0 if value == int(value) else _places(abs(value), digits)}f}"


def quantities(
    values: Sequence[float | None],
    digits: int = 3,
    *,
    like: Sequence[float] = (),
    absent: str = ABSENT,
) -> list[str]:
    """A column with the same decimals for all: enough for the median of `like`, or their own."""
    sizes = sorted(abs(x) for x in like or values if x and _NOISE < abs(x) < math.inf)
    places = _places(sizes[len(sizes) // 2], digits) if sizes else 0

    def text(value: float | None) -> str:
        if value is None or math.isnan(value):
            return absent
        would_vanish = not round(value, places) and abs(value) >= _NOISE
        return quantity(value) if would_vanish else f"{value:z,.{places}f}"

    return [text(value) for value in values]


def signed(change: float) -> str:
    return "+" * (change >= _NOISE) + quantity(change)


def as_typed(value: float | None, absent: str = ABSENT) -> str:
    """A parameter as one would type it: with no separators, and no trailing zeros."""
    if value is None or math.isnan(value):
        return absent
    return f"{value:z.0f}" if abs(value) >= 1e5 else f"{value:z.6g}"


def percent(
    share: float | None, target: float | None = None, *, places: int = 1, absent: str = ABSENT
) -> str:
    """With `places` decimals, or more if a miss of `target`, 0 or 100% would not look like one."""
    if share is None or math.isnan(share):
        return absent
    missed = [mark for mark in (1.0, target) if mark is not None and share < mark - _NOISE]
    for needed in range(places, 9):
        shown = round(share, needed + 2)
        if all(shown < mark for mark in missed) and (shown or abs(share) < _NOISE):
            break
    return f"{share:z.{needed}%}"


def exact_percent(share: float) -> str:
    """A target or a confidence, with just the digits that it was given."""
    return f"{100 * share:.10g}%"


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}" + "s" * (count != 1)


def _places(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size)))


def cell_name(cell: tuple[int, ...]) -> str:
    """The place of a number in a parameter that is an array, such as `[0,2]`."""
    return f"[{','.join(map(str, cell))}]"
