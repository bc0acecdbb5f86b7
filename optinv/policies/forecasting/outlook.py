"""What is known of the periods ahead, as tables for `State.by_period`."""

from functools import cached_property

import numpy as np

from optinv.arrays import Floats
from optinv.model.network import Model
from optinv.policies.forecasting.seasons import CYCLES, Season, moving_mean, repetition
from optinv.policies.setting import Setting

_USUAL_CYCLES = 52, 12, 7

# On steady demand the mean of 10 periods errs by 1.1 times the variance. Clearly less is drift.
_RECENT, _DRIFT = 10, 1.06

# An item that sells nothing for this share of the searched periods was launched within them.
_LATE = 0.25

# The weight of a period's bias falls by this factor each period. It starts from none, as if that
# had been seen for so many periods.
_BIAS_MEMORY, _DOUBT = 0.93, 1.0

# In a table of given forecasts.
NONE_GIVEN = -1.0


class Outlook:
    """The seasons, and the history's own forecasts. Each table has a column for each of `nodes`."""

    def __init__(self, problem: Setting, season: int | None) -> None:
        self._problem, model = problem, problem.model
        self._history = history = model.history
        self.nodes = [model.node_index[n] for n in history.nodes] if history else [*model.markets]
        self.cycles = self._cycles(season)

    @cached_property
    def shown_cycles(self) -> dict[int, float]:
        """Those that the searched demand shows, each with how well it repeats: at most 1."""
        if not (self._history and self.cycles):
            return dict.fromkeys(self.cycles, 0.0)
        pairs = zip(self.cycles, self._series(self.searched), strict=True)
        return {cycle: r for cycle, series in pairs if (r := repetition(series, cycle))}

    @cached_property
    def adjusted(self) -> Floats:
        """The searched sales without their season, from where that is known."""
        if not self.shown_cycles:
            return self.searched
        paths, periods, _ = self.searched.shape
        weight, first = max(self.shown_cycles.values()), max(self.shown_cycles)
        index = 1 + weight * (self.season(0, 1)[:paths, :periods] - 1)
        adjusted: Floats = (self.searched / index)[:, first:]
        return adjusted

    @cached_property
    def drifts(self) -> bool:
        """Whether the markets' recent sales tell of their next, by ranks, which no spike sways."""
        if not is_replayed(self._problem.model):
            return False
        ranks = np.apply_along_axis(_ranks, 1, self.adjusted)
        guesses = (
            ranks.mean(axis=1, keepdims=True),
            moving_mean(ranks, _RECENT)[:, _RECENT - 1 : -1],
        )
        of_all, of_recent = (np.square(ranks[:, _RECENT:] - guess).sum() for guess in guesses)
        is_late = (np.cumsum(self.searched.sum(axis=2), axis=1) == 0).mean() > _LATE
        return bool(of_recent <= _DRIFT * of_all or is_late)

    def season(self, ahead: int, periods: int) -> Floats:
        """The mean index of so many `periods`, from `ahead` on."""
        steps = range(ahead, ahead + periods)
        if self._history:
            indices = (np.prod([s.index(k) for s in self._seasons], axis=0) for k in steps)
        else:
            means = self._problem.seasonal_demand[:, self.nodes]
            factors = np.divide(means, means.mean(axis=0), np.ones_like(means), where=means.any(0))
            indices = (np.roll(factors, -k, axis=0) for k in steps)
        total: Floats = sum(indices, np.zeros(1))
        return total / periods

    def given(self, ahead: int, periods: int, lookahead: int | None) -> Floats:
        """The mean forecast for those periods, less the bias so far; or else `NONE_GIVEN`."""
        assert self._history is not None
        assert self._history.forecast is not None
        count, last = self._history.periods, ahead + periods - 1
        rows = np.pad(self._history.forecast, ((0, 0), (0, last), (0, 0)), constant_values=np.nan)
        steps = np.arange(ahead, last + 1).clip(max=last if lookahead is None else lookahead)
        total = sum(np.nan_to_num(rows[:, k : k + count]) for k in steps)
        known = sum(1 - np.isnan(rows[:, k : k + count]) for k in steps)
        return np.where(known, self._correction * total / np.maximum(1, known), NONE_GIVEN)

    @cached_property
    def _correction(self) -> Floats:
        """For each period, the recent sales of all markets over what was forecast for them."""
        assert self._history is not None
        assert self._history.forecast is not None
        given = self._history.forecast[:, : self._history.periods]
        pairs = np.nan_to_num([self._history.values + 0 * given, given]).sum(axis=3)
        sums, correction = np.zeros(pairs.shape[:2]), np.ones(pairs.shape[1:])
        for t in range(1, pairs.shape[2]):
            sold, foreseen = sums = _BIAS_MEMORY * sums + pairs[..., t - 1]
            doubt = _DOUBT * pairs[1, :, t - 1 : t + 1].max(axis=1)
            np.divide(sold + doubt, foreseen + doubt, correction[:, t], where=foreseen > 0)
        return correction[..., np.newaxis]

    @cached_property
    def searched(self) -> Floats:
        """(scenarios, periods, nodes): the part of the history that a search may see."""
        assert self._history is not None
        periods = self._history.searched_periods(self._problem.model.periods)
        return self._history.values[: self._history.searched_paths, :periods]

    @cached_property
    def _seasons(self) -> list[Season]:
        assert self._history is not None
        return list(map(Season, self._series(self._history.values), self.cycles))

    def _series(self, demand: Floats) -> list[Floats]:
        """For each cycle, the demand without the cycle before it."""
        return [demand, *(moving_mean(demand, cycle) for cycle in self.cycles[:-1])]

    def _cycles(self, season: int | None) -> tuple[int, ...]:
        model = self._problem.model
        if season == 1 or not self._history:
            cycle = int(model.demand.cycle) if model.demand and season != 1 else 1
            return (cycle,) * (cycle > 1)
        if season or model.period:
            return (season,) if season else CYCLES[str(model.period)]
        shown = (cycle for cycle in _USUAL_CYCLES if repetition(self.searched, cycle))
        return (next(shown, _USUAL_CYCLES[0]),)


def _ranks(series: Floats) -> Floats:
    ordered = np.sort(series)
    return (ordered.searchsorted(series, "left") + ordered.searchsorted(series, "right")) / 2


def is_replayed(model: Model) -> bool:
    return bool(model.history and model.history.sampling == "replay")
