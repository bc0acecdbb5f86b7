"""Times and costs that are written with a unit, and their conversion to the model's period."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

from optinv.checks.validation import is_number, one_of
from optinv.errors import InputError, listing, show
from optinv.formatting import counted

PeriodName: TypeAlias = Literal["day", "week", "month"]
PERIOD_NAMES: tuple[PeriodName, ...] = ("day", "week", "month")
PERIOD_NAME = one_of(*PERIOD_NAMES)


def _by_word(**spellings: str) -> dict[str, str]:
    return {word: name for name, words in spellings.items() for word in (name, *words.split())}


_SPANS = _by_word(
    hour="hours h hr hrs",
    day="days d tag tage tagen jour jours dia dias",
    week="weeks w wk wks woche wochen semaine semaines semana semanas",
    month="months mo mos mth mths monat monate mois mes meses",
    quarter="quarters qtr",
    year="years y yr yrs annum jahr jahre an ans ano anos",
    period="periods",
)
_EVERY = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_EVERY |= {"quarterly": "quarter", "yearly": "year", "annual": "year", "annually": "year"}
_CURRENCIES = _by_word(
    usd="$ dollar dollars",
    eur="€ euro euros",
    gbp="£",
    inr="₹",
    **dict.fromkeys(("¥", "chf", "jpy", "cny", "cad", "aud", "nzd", "sek", "nok", "dkk"), ""),
    **dict.fromkeys(("pln", "czk", "huf", "brl", "mxn", "zar", "sgd", "krw"), ""),
)
_PIECES = ("unit", "units", "pc", "pcs", "piece", "pieces", "ea", "each", "item", "stk", "stuck")
_FILLERS = {"per", "pro", "par", "in", "a", "calendar", "avg", "average", "optional", "required"}
_IN_A_YEAR = {"hour": 365 * 24, "day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
_HOURS = {"hour": 1, "day": 24, "week": 7 * 24}

_AMOUNT_AND_UNIT = re.compile(
    r"\s*([$€£¥₹]?) ?([-+]?[0-9.,][0-9.,' ]*(?:e[-+]?[0-9]+)?)(\D.*)?", re.I
)
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.I)


class Dimension(NamedTuple):
    """What a key measures. `time` is 1 for a duration, −1 for a rate, and 0 for neither."""

    time: int
    example: str
    is_money: bool = False
    words: tuple[str, ...] = _PIECES  # what else its unit may mention


_DURATION = Dimension(1, "days", words=())
_COUNT = Dimension(0, "units")
_FLOW = Dimension(-1, "per day")
_CHARGE = Dimension(-1, "per year", is_money=True)
DIMENSIONS = {
    **dict.fromkeys(("lead_time", "review_period", "review_offset"), _DURATION),
    **dict.fromkeys(("horizon", "warmup"), _DURATION),
    **dict.fromkeys(("holding_cost", "transit_cost"), _CHARGE),
    **dict.fromkeys(("capacity", "demand_mean", "demand_sd", "demand_value"), _FLOW),
    **dict.fromkeys(("demand_low", "demand_high", "demand_scale"), _FLOW),
    **dict.fromkeys(("min_order", "order_multiple", "initial_stock", "max_level"), _COUNT),
    "shortage_cost": Dimension(0, "per unit", True, (*_PIECES, "lost", "sale", "short")),
    "unit_cost": Dimension(0, "per unit", True),
    "order_cost": Dimension(0, "per order", True, ("order", "po", "setup")),
}


class Measure(NamedTuple):
    """A number and its unit, as they were written."""

    amount: float
    unit: str

    def __str__(self) -> str:
        return f'"{show(self.amount)} {self.unit}"'


class Unit(NamedTuple):
    spans: tuple[str, ...]
    is_rate: bool
    currencies: tuple[str, ...]
    others: tuple[str, ...]

    @property
    def counts_pieces(self) -> bool:
        return not self.spans and not self.currencies and {*self.others} <= {*_PIECES}


@lru_cache(1000)
def read_unit(text: str) -> Unit:
    """The words of a unit by their kind: `€/unit/yr` has a currency, a span and another word."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    plain = re.sub(r"\bp\. ?a\b\.?|\bpa\b", "per year", plain).replace("/", " per ")
    words = re.findall(r"[^\W\d_]+|\d+|[^\w\s.,*·×()\[\]-]", plain.replace("(s)", ""))
    times = _SPANS | _EVERY
    return Unit(
        tuple(times[word] for word in words if word in times),
        any(word in _EVERY or word in ("per", "pro", "par") for word in words),
        tuple(_CURRENCIES[word] for word in words if word in _CURRENCIES),
        tuple(
            word for word in words if not (word in times or word in _CURRENCIES or word in _FILLERS)
        ),
    )


def split_amount(text: str) -> tuple[str, str] | None:
    """`14` and `days` for `14 days`; None unless the text has a number and then a unit."""
    found = _AMOUNT_AND_UNIT.fullmatch(text[:200])
    unit = f"{found[1]}{found[3] or ''}".strip() if found else ""
    return (found[2].strip(), unit) if found and unit else None


def as_measure(value: object) -> Measure | None:
    if isinstance(value, str) and (parts := split_amount(value)):
        return Measure(float(parts[0]), parts[1]) if _PLAIN_NUMBER.fullmatch(parts[0]) else None
    return value if isinstance(value, Measure) else None


def periods_in(span: str, period: str) -> Fraction:
    """A week is 7 days. A year is 52 weeks, 12 months or 365 days."""
    if span in _HOURS and period in _HOURS:
        return Fraction(_HOURS[span], _HOURS[period])
    return Fraction(_IN_A_YEAR[period], _IN_A_YEAR[span])


class Converter:
    """Converts the values of one model, and keeps what must be said about that."""

    def __init__(self, period: str | None, unmet_demand: object) -> None:
        self.period = period
        self._dimensions = dict(DIMENSIONS)
        if unmet_demand == "backordered":  # each period of waiting is charged
            self._dimensions["shortage_cost"] = DIMENSIONS["shortage_cost"]._replace(time=-1)
        self._currency: tuple[str, str] | None = None
        self._examples: dict[tuple[str, str], str] = {}
        self._rounded: dict[str, dict[str, None]] = defaultdict(dict)

    def convert(self, key: str, value: Any) -> Any:
        """A value with no unit is returned as it is, to be judged by the rule of its field."""
        if key == "lead_time" and isinstance(value, Mapping) and any(map(as_measure, value)):
            if not all(map(is_number, value.values())):
                raise InputError(f"the probabilities of lead_time are {show([*value.values()])}.")
            chances: dict[Any, float] = defaultdict(float)
            for time, chance in value.items():
                is_plain = isinstance(time, str) and time.isdecimal()
                chances[int(time) if is_plain else self.convert(key, time)] += chance
            return dict(chances)
        if key not in self._dimensions or not (measure := as_measure(value)):
            return value
        span = self._span(key, measure)
        if span is None or not is_number(measure.amount) or measure.amount < 0:
            return measure.amount
        assert self.period is not None or span == "period"
        periods = Fraction(1) if span == "period" else periods_in(span, str(self.period))
        amount = Fraction(repr(measure.amount))  # 5.2 as it was typed, so that 5.2 / 52 is 0.1
        if self._dimensions[key].time < 0:
            result = float(amount / periods)
            if key == "demand_sd":
                result = measure.amount / math.sqrt(periods)
            change = f"{show(measure.amount)} a {span} is {result:.6g} a {self.period}"
        else:
            result = math.ceil(amount * periods)
            stated = f"{show(measure.amount)} {span}{'s' * (amount != 1)}"
            change = f"{stated} to {counted(result, self.period or 'period')}"
            if result != amount * periods:
                self._rounded[key][change] = None
                return result
        if periods != 1:
            self._examples.setdefault((key, span), change)
        return result

    def take_notices(self) -> Iterator[tuple[str, str]]:
        """Each key that was changed since the last call, with a sentence on how."""
        for (key, _), change in self._examples.items():
            basis = ", taking demand as independent over time" * (key == "demand_sd")
            yield key, f"{key} is converted to the model's period{basis}: {change}."
        for key, changes in self._rounded.items():
            yield key, f"{key} is rounded up to whole periods: {listing([*changes], most=3)}."
        self._examples.clear()
        self._rounded.clear()

    def _span(self, key: str, measure: Measure) -> str | None:
        """The span of time in a unit that suits the key, if it has one."""
        unit, dimension = read_unit(measure.unit), self._dimensions[key]
        subject = f"{key} is given in {show(measure.unit)}"
        if "%" in unit.others and dimension.is_money:
            raise InputError(
                f"{subject}, a share of a value that the model does not know; multiply it by "
                "the value of one unit."
            )
        if key == "shortage_cost" and unit.spans and not dimension.time:
            raise InputError(
                f"{subject}, but a lost sale is charged once; give the cost of one, or set "
                'unmet_demand = "backordered".'
            )
        if (
            {*unit.others} - {*dimension.words}
            or len(unit.spans) > abs(dimension.time)
            or (unit.currencies and not dimension.is_money)
            or (unit.is_rate and dimension.time > 0)
            or (measure.unit == "h" and dimension.is_money)  # the usual symbol of a holding cost
        ):
            raise InputError(
                f"{subject}, which is not understood; use a unit such as {show(dimension.example)}."
            )
        for currency in unit.currencies:
            self._currency = self._currency or (currency, f"{key} is in {show(measure.unit)}")
            if currency != self._currency[0]:
                raise InputError(f"{subject}, but {self._currency[1]}; use one currency.")
        if unit.spans and unit.spans != ("period",) and self.period is None:
            raise InputError(
                f"{subject}, but nothing says how long a period is. Set period = "
                '"day", "week" or "month": the span that demand and costs without a unit are for.'
            )
        return unit.spans[0] if unit.spans else None
