"""Put the period labels of a history on one axis of equal steps."""

import calendar
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from optinv.arrays import Ints
from optinv.checks.limits import MAX_HORIZON
from optinv.errors import InputError, show
from optinv.files.tables.dates import Day, is_date, read_dates
from optinv.model.units import PERIOD_NAMES, PeriodName

_NUMBERED = re.compile(
    r"(?:(?:period|week|month|day|wk|[kc]w|[pwmdt])[ _.-]?)?(\d{1,15})(?:[.,]0+)?"
)
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")  # days since 1899, as spreadsheets count
_YEAR_AND = re.compile(r"((?:19|20)\d\d)([0-5]\d)")
_PACKED_DAY = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)")
_PREFIXES: dict[PeriodName, tuple[str, ...]] = {
    "day": ("d",),
    "week": ("w", "kw", "cw"),
    "month": ("m",),
}

# A gap this long, and several times the rest of the history, comes from a mistyped period.
_STRAY_GAP, _STRAY_RATIO = 1000, 3


@dataclass(frozen=True, eq=False)
class Axis:
    """`positions` gives each label's period from 0, or −1 with a reason in `problems`."""

    positions: Ints
    problems: dict[int, str]
    first: int
    length: int
    unit: PeriodName | None  # None for periods that are only numbered
    partial: tuple[str, ...] = ()  # "first", "last": the days do not reach to its edge
    numbered: PeriodName | None = None  # what the numbers count, if that is known

    @property
    def period(self) -> PeriodName | None:
        return self.unit or self.numbered

    def label(self, position: int) -> str:
        step = self.first + position
        if self.unit == "month":
            return f"{step // 12:04d}-{step % 12 + 1:02d}"
        return str(step) if self.unit is None else str(_first_day(step, self.unit))


def is_period(text: str) -> bool:
    return bool(_NUMBERED.fullmatch(text.casefold())) or is_date(text)


def read_axis(
    labels: Sequence[str],
    role: str,
    unit: PeriodName | None,
    date_order: str | None = None,
    *,
    names_numbers: bool = False,
) -> Axis:
    """The axis of some distinct labels, from the column that plays `role`.

    Dates are added up to `unit`; without one, their spacing tells days from weeks and months.
    Numbers cannot be added up, so `unit` must be what they count, or it `names_numbers`.
    """
    texts = [unicodedata.normalize("NFKC", label).casefold() for label in labels]
    texts = _spell_out(texts, role, unit)
    numbers = [_NUMBERED.fullmatch(text) for text in texts]
    if 2 * sum(map(bool, numbers)) > len(texts):
        counted = _counted_by(texts, role)
        if unit and unit != (counted or (unit if names_numbers else None)):
            raise InputError(
                f'period = "{unit}" adds up dated rows, but these {counted or "period"}s are only '
                "numbered; give dates, or remove the setting."
            )
        steps = [int(number[1]) if number else None for number in numbers]
        axis = _axis(labels, steps, None, "a whole number, as the other periods are")
        return replace(axis, numbered=unit or counted)

    days = read_dates(texts, date_order)
    read = [day for day in days if day]
    spacing = _spacing(read)
    stated = max((day.unit for day in read), key=PERIOD_NAMES.index, default="day")
    if unit and PERIOD_NAMES.index(unit) < PERIOD_NAMES.index(stated):
        raise InputError(
            f'period = "{unit}" cannot split rows that each hold a {stated}; '
            f'use period = "{stated}", or give daily rows.'
        )
    unit = unit or spacing
    steps = [_step(day.day, unit) if day else None for day in days]
    partial = _partial([day.day for day in read], unit) if read and spacing == "day" else ()
    return _axis(labels, steps, unit, "a date, such as 2025-03-31, or a period's number", partial)


def _counted_by(texts: list[str], role: str) -> PeriodName | None:
    """What numbered periods are, by their header or by a prefix as in W12."""
    by_prefix = (
        name for name, start in _PREFIXES.items() if all(t.startswith(start) for t in texts)
    )
    return next(by_prefix, next((name for name in PERIOD_NAMES if name == role), None))


def _spell_out(texts: list[str], role: str, unit: PeriodName | None) -> list[str]:
    """Dates that look like numbers: 20250331, 202514, and a spreadsheet's 45747."""

    def most(pattern: re.Pattern[str]) -> list[re.Match[str]]:
        found = [match for text in texts if (match := pattern.fullmatch(text))]
        return found if 2 * len(found) > len(texts) else []

    def respelt(matches: list[re.Match[str]], template: str) -> list[str]:
        spelling = {match[0]: match.expand(template) for match in matches}
        return [spelling.get(text, text) for text in texts]

    if matches := most(_PACKED_DAY):
        return respelt(matches, r"\1-\2-\3")
    if matches := most(_YEAR_AND):
        weekly = "week" in (role, unit) or any(int(match[2]) > 12 for match in matches)
        return respelt(matches, r"\1-w\2" if weekly and role != "month" else r"\1-\2")
    if (matches := most(_SERIAL)) and (role != "period" or unit or len(matches) == len(texts)):
        days = {match[0]: str(date(1899, 12, 30) + timedelta(int(match[1]))) for match in matches}
        return [days.get(text, text) for text in texts]
    return texts


def _spacing(days: list[Day]) -> PeriodName:
    dates = {day.day for day in days}
    units = {day.unit for day in days}
    if "month" in units or (
        len(dates) > 1 and (len({day.day for day in dates}) == 1 or all(map(_ends_month, dates)))
    ):
        return "month"
    if "week" in units or (len(dates) > 1 and len({day.weekday() for day in dates}) == 1):
        return "week"
    return "day"


def _ends_month(day: date) -> bool:
    return day.day == calendar.monthrange(day.year, day.month)[1]


def _step(day: date, unit: PeriodName) -> int:
    if unit == "month":
        return 12 * day.year + day.month - 1
    return (day.toordinal() - 1) // (7 if unit == "week" else 1)  # day 1 was a Monday


def _first_day(step: int, unit: PeriodName) -> date:
    return date.fromordinal(step * (7 if unit == "week" else 1) + 1)


def _partial(days: list[date], unit: PeriodName) -> tuple[str, ...]:
    first, last = min(days), max(days)
    if unit == "week":
        edges = {"first": first.weekday() == 0, "last": last.weekday() == 6}
    else:
        edges = {"first": first.day == 1, "last": _ends_month(last)}
    return tuple(edge for edge, whole in edges.items() if not whole and unit != "day")


def _axis(
    labels: Sequence[str],
    steps: list[int | None],
    unit: PeriodName | None,
    wanted: str,
    partial: tuple[str, ...] = (),
) -> Axis:
    known = np.unique([step for step in steps if step is not None]).astype(np.int64)
    first, last = _without_strays(known) if len(known) else (0, 0)
    if last - first >= MAX_HORIZON:
        raise InputError(
            f"the periods from {show(labels[steps.index(first)])} to "
            f"{show(labels[steps.index(last)])} are {last - first + 1:,}; the limit is "
            f"{MAX_HORIZON:,}. Correct them, or use longer periods."
        )
    positions = np.full(len(steps), -1)
    problems = {}
    for entry, step in enumerate(steps):
        if step is None:
            problems[entry] = f"the period is {show(labels[entry])}; it must be {wanted}."
        elif first <= step <= last:
            positions[entry] = step - first
        else:
            gap = f"{max(first - step, step - last):,} {unit or 'period'}s"
            problems[entry] = (
                f"{show(labels[entry])} lies {gap} from the rest. Correct it; or, if it is right, "
                "add rows of 0 in between."
            )
    return Axis(positions, problems, first, last - first + 1, unit, partial)


def _without_strays(steps: Ints) -> tuple[int, int]:
    """The first and last of some sorted steps, once those far from all the rest are left out."""
    for _ in range(20):
        gaps = np.diff(steps)
        if not len(gaps):
            break
        cut = int(gaps.argmax()) + 1
        rest = steps[:cut] if 2 * cut >= len(steps) else steps[cut:]
        if gaps.max() <= max(_STRAY_GAP, _STRAY_RATIO * (rest[-1] - rest[0])):
            break
        steps = rest
    return int(steps[0]), int(steps[-1])
