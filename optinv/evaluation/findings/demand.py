"""Where a history makes a poor guide: a late launch, a stop, a shift, or an untested peak."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.errors import listing, show
from optinv.evaluation.intervals import FEWEST_PERIODS
from optinv.formatting import counted, quantity
from optinv.model.demand.history import History
from optinv.model.scenarios import Sample
from optinv.results.records import Finding, Tone, warning

# A change is named if the larger level is this many times the smaller, and chance would make it
# less often than this.
_MATERIAL_RATIO = 1.25
_CHANCE = 0.002
_PEAK_OVER_NOISE, _FOR_MORE_MARKETS = 2.5, 0.4

_FEWEST_RECENT = 4

# An item is new with fewer searched periods than this since its launch.
_YOUNG = 2 * FEWEST_PERIODS

_FOLLOW = "--policy forecast-nbs or forecast-cbs, whose levels follow demand"

FROM_LAUNCH = 'set the demand\'s start = "launch", so that its history begins at its first sale'


def demand_findings(
    search: Sample, holdout: Sample | None, *, follows: bool = False
) -> Iterator[Finding]:
    """Without a hold-out of its own, the last quarter of the history is set against the rest.

    A policy that `follows` a forecast is made for a launch or a shift.
    """
    if not (history := search.model.history):
        return
    is_held_out = holdout is not None and holdout.recorded != search.recorded
    end = holdout.recorded.stop if holdout else search.recorded.stop
    split = search.recorded.stop if is_held_out else end - end // 4
    demand = history.values[:, :end].mean(axis=0)
    before, after = demand[:split], demand[split:]
    unsold = _unlikely_zeros_at_the_end(demand.sum(axis=1)[::-1] > 0, _CHANCE)
    if (
        not follows and _FEWEST_RECENT <= unsold < search.recorded.stop
    ):  # all of them has a finding of its own
        yield warning(
            "late_launch",
            f"The first {unsold:,} of the {end:,} periods have no sales, and count as demand of 0. "
            f"If the item was not yet sold then, {FROM_LAUNCH}.",
        )
    if len(before) < FEWEST_PERIODS or len(after) < _FEWEST_RECENT:
        return
    if is_held_out and not (before.any() and after.any()):
        return  # that has a finding of its own
    recent = f"the {len(after):,} held-out periods" if is_held_out else f"the last {len(after):,}"
    if shift := _stop(history, demand) or _shift(history, before, after, recent):
        tone: Tone = "neutral" if follows else "warning"
        advice = f"Fixed levels suit only the demand that they were tuned on; use {_FOLLOW}."
        yield Finding(
            "demand_shift", tone, f"{shift} {'The levels follow it.' if follows else advice}"
        )
    elif is_held_out:
        peaks = (_missing_peak(history, before, after, i) for i in (None, *range(demand.shape[1])))
        yield from islice(filter(None, peaks), 1)


def stage_of(search: Sample) -> str | None:
    """Where the item stands in its life, as `Timeline.stage` says it."""
    assert search.model.history is not None
    used = search.model.history.used_periods(search.model.periods)
    sells = search.model.history.values[:, :used].sum(axis=(0, 2)) > 0
    if not sells.any():
        return "unsold"
    if periods_since_sales_stopped(sells):
        return "discontinued"
    launch = _unlikely_zeros_at_the_end(sells[::-1], _CHANCE)
    return "new" if search.recorded.stop - launch < _YOUNG else None


def periods_since_sales_stopped(sells: Flags) -> int:
    return _unlikely_zeros_at_the_end(sells, _CHANCE)


def _unlikely_zeros_at_the_end(sells: Flags, chance: float) -> int:
    """The length of the closing run of zeros, if the earlier runs make it unlikely; or else 0."""
    run = int(sells[::-1].argmax())
    is_zero = ~sells[int(sells.argmax()) : len(sells) - run]
    begins = (is_zero.sum() + 1) / (len(is_zero) + 2)
    goes_on = max(begins, ((is_zero[1:] & is_zero[:-1]).sum() + 1) / (is_zero.sum() + 2))
    return run if begins * goes_on ** (run - 1) < chance else 0


def _stop(history: History, demand: Floats) -> str | None:
    stopped = {
        node: run
        for node, sells in zip(history.nodes, demand.T > 0, strict=True)
        if (run := _unlikely_zeros_at_the_end(sells, _CHANCE / len(history.nodes)))
    }
    if not stopped:
        return None
    places = [f"{show(node)} in the last {run:,} periods" for node, run in stopped.items()]
    return f"Sales have stopped: there were none at {listing(places, most=3)}."


def _shift(history: History, before: Floats, after: Floats, recent: str) -> str | None:
    def change(earlier: Floats, later: Floats) -> str:
        return f"from {quantity(earlier.mean())} to {quantity(later.mean())} a period"

    totals = before.sum(axis=1, keepdims=True), after.sum(axis=1, keepdims=True)
    if _has_shifted(*totals)[0]:
        what = change(*totals)
    elif moved := np.flatnonzero(_has_shifted(before, after)).tolist():
        changes = [
            f"{change(before[:, i], after[:, i])} at {show(history.nodes[i])}" for i in moved
        ]
        what = listing(changes, most=3)
    else:
        return None
    first = counted(len(before), "period")
    return f"Demand has shifted {what}, between the first {first} and {recent}."


def _has_shifted(before: Floats, after: Floats) -> Flags:
    """For each column, by a t-test that allows for autocorrelation, and for many columns."""
    from scipy.special import stdtrit

    means = before.mean(axis=0), after.mean(axis=0)
    residuals = np.concatenate([before - means[0], after - means[1]])
    variance = (residuals**2).mean(axis=0)
    lag_one = (residuals[1:] * residuals[:-1]).mean(axis=0) / np.where(variance, variance, 1.0)
    correlation = np.clip(lag_one + 2 / len(residuals), 0.0, 0.8)  # its estimate falls short
    stretch = (1 + correlation) / (1 - correlation)
    error = np.sqrt(variance * stretch * (1 / len(before) + 1 / len(after)))
    limit = stdtrit(np.maximum(3, len(residuals) / stretch - 2), 1 - _CHANCE / 2 / len(variance))
    is_material = np.maximum(*means) > _MATERIAL_RATIO * np.minimum(*means)
    shifted: Flags = is_material & (np.abs(means[1] - means[0]) > limit * error)
    return shifted


def _missing_peak(
    history: History, searched: Floats, held_out: Floats, market: int | None
) -> Finding | None:
    """A season is a run of high periods, so it shows in their median, which no spike moves."""
    limit, where, columns = _PEAK_OVER_NOISE, "", slice(None)
    if market is not None:  # many markets give chance many tries
        limit += _FOR_MORE_MARKETS * math.log(len(history.nodes))
        where, columns = f" at {show(history.nodes[market])}", slice(market, market + 1)
    searched, held_out = searched[:, columns].sum(axis=1), held_out[:, columns].sum(axis=1)
    if not searched.any():
        return None
    width = min(max(3, math.ceil(len(searched) ** (1 / 3)) // 2 * 2 + 1), len(held_out))
    before, after = (
        np.median(np.lib.stride_tricks.sliding_window_view(series, width), axis=1)
        for series in (searched, held_out)
    )
    # Steps over two periods hold the noise, even if it is correlated, and little of a season.
    series = np.concatenate([searched, held_out])
    noise = np.abs(series[2:] - series[:-2]).mean()
    noise = max(noise, series[series > 0].mean() * np.mean(series == 0))  # rare sales cluster too
    peak, highest = float(before.max()), float(after.max())
    if peak - highest <= limit * noise or peak <= _MATERIAL_RATIO * highest:
        return None
    middle = int(before.argmax()) + width // 2
    when = str(history.labels[middle] if history.labels else middle + 1)
    when = f"period {when}" if when.isdigit() else when
    return warning(
        "peak_not_held_out",
        f"The hold-out lacks the history's peak season: demand{where} runs at {quantity(peak)} a "
        f"period around {when}, and at no more than {quantity(highest)} in the held-out periods. "
        "Its figures say nothing of the peak; raise holdout until it covers a whole year.",
    )
