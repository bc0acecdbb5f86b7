"""Seasons in a history. What is said of a period rests on earlier periods alone."""

import math

import numpy as np

from optinv.arrays import Floats

# The cycles that a period's length suggests, the shorter first. 364 days keep the weekdays in step.
CYCLES = {"day": (7, 364), "week": (52,), "month": (12,)}

# A slot of the calendar is a mean over its years, until the newest counts this much.
_LEAST_WEIGHT = 1 / 4

# In standard errors. A season that is wrongly let in does little harm: its weight is tuned.
_EVIDENCE, _FOR_MORE_MARKETS = 2.3, 0.35


class Season:
    """One cycle of (scenarios, periods, markets) of demand.

    A market's index is that of all markets together, plus as much of its own departure from that
    as stands out from its noise.
    """

    def __init__(self, demand: Floats, cycle: int) -> None:
        self._cycle = cycle
        self._all = _Slots(demand.sum(axis=2, keepdims=True), cycle)
        self._own = _Slots(demand, cycle)
        own = self._own.as_seen()
        self._trust = self._beyond_noise(np.where(np.isnan(own), 0.0, own - self._all.as_seen()))

    def index(self, ahead: int) -> Floats:
        """For each period, the factor on the demand so many periods on; 1 where none is known."""
        common = np.nan_to_num(self._all.index(ahead), nan=1.0)
        own = np.nan_to_num(self._own.index(ahead) - common)
        index: Floats = common + self._trust * own
        return index

    def _beyond_noise(self, departure: Floats) -> Floats:
        """The share of its variance over the last cycle that single steps do not explain."""
        steps = np.abs(departure - _earlier(departure, 1, 0.0))
        noise = math.pi / 4 * _trailing_mean(steps, self._cycle) ** 2
        variance = _trailing_mean(departure**2, self._cycle)
        share: Floats = 1 - _ratio(noise, variance, 1.0).clip(max=1.0)
        return share


class _Slots:
    """Each period's mean with those whole cycles before it, from the market's first sale on."""

    def __init__(self, demand: Floats, cycle: int) -> None:
        self._cycle, age = cycle, np.cumsum(np.cumsum(demand, axis=1) > 0, axis=1)
        weight = np.maximum(_LEAST_WEIGHT, 1 / np.maximum(1, np.ceil(age / cycle)))
        slots = demand.copy()
        for first in range(cycle, demand.shape[1], cycle):
            now = slots[:, first : first + cycle]
            before = slots[:, first - cycle :][:, : now.shape[1]]
            now += (1 - weight[:, first : first + cycle]) * (before - now)
        self._slots = np.where(age > 0, slots, np.nan)
        self._mean = _ratio(
            _trailing_mean(slots, cycle), _trailing_mean((age > 0).astype(float), cycle)
        )

    def index(self, ahead: int) -> Floats:
        lag = self._cycle - ahead % self._cycle
        return _ratio(_earlier(self._slots, lag, np.nan), self._mean)

    def as_seen(self) -> Floats:
        """The index of each period once it is over."""
        return _ratio(self._slots, self._mean)


def repetition(demand: Floats, cycle: int) -> float:
    """The correlation of demand with that of a cycle before; 0 unless it is beyond chance.

    It is that of all markets together, or else the mean over the markets.
    """
    series = demand.mean(axis=0)
    correlation, evidence = _repetition(series.sum(axis=1), cycle)
    if evidence > _EVIDENCE:
        return correlation
    correlations, each = np.transpose([_repetition(market, cycle) for market in series.T])
    is_shown = each > _EVIDENCE + _FOR_MORE_MARKETS * math.log(1 + len(each))
    return float((correlations * is_shown).mean())


def moving_mean(demand: Floats, length: int) -> Floats:
    """Of each period and those before it. Over a whole cycle, it leaves only longer seasons."""
    sums = np.cumsum(demand, axis=1)
    counts = np.minimum(length, np.arange(1, demand.shape[1] + 1))[:, np.newaxis]
    means: Floats = (sums - _earlier(sums, length, 0.0)) / counts
    return means.clip(0)


def _repetition(series: Floats, cycle: int) -> tuple[float, float]:
    """The correlation with one cycle before; and that in standard errors by Bartlett's formula."""
    series = series[int((series > 0).argmax()) :]
    if (pairs := len(series) - cycle) < max(8, cycle // 2):
        return 0.0, 0.0
    now, before = (_detrended(part) for part in (series[cycle:], series[:-cycle]))
    nearby = range(1, min(pairs // 4, cycle // 4) + 1)
    stretch = 1 + 2 * sum(
        max(0.0, _correlation(now[k:], now[:-k]) * _correlation(before[k:], before[:-k]))
        for k in nearby
    )
    correlation = min(0.999, max(0.0, _correlation(now, before)))
    return correlation, math.atanh(correlation) * (pairs / stretch) ** 0.5


def _detrended(series: Floats) -> Floats:
    time = np.arange(len(series))
    rest: Floats = series - np.polyval(np.polyfit(time, series, 1), time)
    return rest if rest.std() > 1e-9 * series.mean() else 0 * rest


def _correlation(one: Floats, other: Floats) -> float:
    return float(one @ other / (math.sqrt((one @ one) * (other @ other)) or 1.0))


def _earlier(values: Floats, lag: int, missing: float) -> Floats:
    shifted = np.full_like(values, missing)
    shifted[:, lag:] = values[:, : max(0, values.shape[1] - lag)]
    return shifted


def _trailing_mean(values: Floats, length: int) -> Floats:
    """Over the `length` periods before each, with zeros before the first."""
    sums = np.cumsum(np.nan_to_num(values), axis=1)
    means: Floats = (_earlier(sums, 1, 0.0) - _earlier(sums, length + 1, 0.0)) / length
    return means


def _ratio(top: Floats, bottom: Floats, missing: float = math.nan) -> Floats:
    found: Floats = np.divide(top, bottom, out=np.full_like(top, missing), where=bottom > 1e-12)
    return found
