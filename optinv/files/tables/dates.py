"""Read dates in their usual spellings."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from optinv.errors import InputError, show
from optinv.files.tables.table_settings import WHERE_TO_SET
from optinv.model.units import PeriodName

# English, German, French, Spanish, Italian and Dutch. Any start that fits one month will do.
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d:?\d*)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_WEEK = re.compile(r"(\d{4})[-/ ]?w(?:k|eek)? ?(\d\d?)|[kc]?w(?:k|eek)? ?(\d\d?)[-/ ,]+(\d{4})")
_SHAPE = re.compile(r"(\d{1,4}|[a-z]{3,})[-/., ]+(\d{1,4}|[a-z]{3,})(?:[-/., ]+(\d{1,4}))?\.?")
_PACKED = re.compile(r"^(\d\d?)([a-z]{3})(\d\d|\d{4})$")  # 13JAN2025
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|日$")


class Day(NamedTuple):
    """The first day of what a text names, which may be a whole week or month."""

    day: date
    unit: PeriodName


def read_dates(texts: Sequence[str], stated_order: str | None) -> list[Day | None]:
    """Each text's date, or None. All of them follow one order of day, month and year."""
    plain = [_plain(text) for text in texts]
    distinct = list(dict.fromkeys(plain))
    open_order = [text for text in distinct if re.match(r"\d\d?[-/. ]+\d\d?[-/. ]+\d", text)]
    order = _order(open_order, stated_order) if open_order else "dmy"
    days = {text: _read(text, order) for text in distinct}
    return [days[text] for text in plain]


def is_date(text: str) -> bool:
    return any(_read(_plain(text), order) for order in ("dmy", "mdy"))


def _plain(text: str) -> str:
    text = text[:60].casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = re.sub(r"[\u0300-\u036f]|月$", "", letters).replace("年", "-").replace("月", "-")
    return _TIME.sub("", text)


def _order(texts: list[str], stated: str | None) -> str:
    """The order that reads the most dates. Several that read them all must agree."""
    orders = ["dmy", "mdy"]
    if stated == "ymd" or all(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts):
        orders.append("ymd")
    read = {order: [_read(text, order) for text in texts] for order in orders}
    fewest = min(days.count(None) for days in read.values())
    best = [order for order in orders if read[order].count(None) == fewest]
    if stated in best:
        return stated
    if all("." in text for text in texts):  # wherever dates are written with dots, the day leads
        return best[0]
    for position, text in enumerate(texts):
        options = {order: day.day for order in best if (day := read[order][position])}
        if len(set(options.values())) > 1:
            choice = " or ".join(
                f'date_order = "{order}" for {day}' for order, day in options.items()
            )
            raise InputError(
                f"{show(text)} can be read in more than one way, and no other date settles it. "
                f"Set {choice} {WHERE_TO_SET}."
            )
    return best[0]


def _read(text: str, order: str) -> Day | None:
    try:
        if week := _WEEK.fullmatch(text):
            year, number = int(week[1] or week[4]), int(week[2] or week[3])
            return Day(date.fromisocalendar(year, number, 1), "week")
        text = _PACKED.sub(r"\1 \2 \3", _FILLERS.sub("", _WEEKDAY.sub("", text)))
        if not (shape := _SHAPE.fullmatch(text)):
            return None
        first, second, third = shape.groups()
        if third is None:
            year_first = first.isdigit() and (len(first) == 4 or second.isalpha())
            year_text, month = (first, second) if year_first else (second, first)
            if month.isdigit() and len(year_text) != 4:
                return None
            return Day(date(_year(year_text), _month(month), 1), "month")
        if first.isalpha():
            order = "mdy"
        elif len(first) == 4:
            order = "ymd"
        elif second.isalpha():
            order = "dmy"
        part = dict(zip(order, (first, second, third), strict=True))
        return Day(date(_year(part["y"]), _month(part["m"]), int(part["d"])), "day")
    except ValueError:
        return None


def _year(text: str) -> int:
    if len(text) == 2:
        return int(text) + (2000 if int(text) < 70 else 1900)
    return int(text) if len(text) == 4 else 0


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    fitting = [month for month, names in enumerate(_MONTH_NAMES, 1) if f" {text}" in f" {names}"]
    return fitting[0] if len(fitting) == 1 else 0
