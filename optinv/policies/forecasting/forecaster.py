"""A forecast of each market's demand, made as the run goes."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.limits import MAX_LEAD_TIME
from optinv.checks.notices import notify
from optinv.checks.validation import FLAG, Validated, validated, whole
from optinv.errors import PolicyError
from optinv.model.network import Model
from optinv.model.topology import propagation_of
from optinv.policies.contract import OPENING, State
from optinv.policies.forecasting.outlook import NONE_GIVEN, Outlook, is_replayed
from optinv.policies.parameters import Parameter, Real
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import Vector, maximum, minimum, sqrt, where

VARIATION = "variation"

# Demand that drifts opens at the mean of its first periods. That of drawn demand is known.
_FIRST_PERIODS, _CERTAIN = 8, 1e6

# A period's standard deviation over its mean, where drift hides it. The safety factor makes up.
_USUAL_VARIATION = 0.3

# Where demand has drifted it will again, however well a slow forecast suits the searched periods.
_LEAST_SMOOTHING, _MOST_SMOOTHING, _IF_STEADY = 0.1, 0.5, 0.01

# A season with this correlation from cycle to cycle counts in full.
_REPEATS_WELL = 0.8

# A sale counts up to the larger of these multiples: of the usual sale, and of the one before it.
_SPIKE, _STEP, _SIZE_SMOOTHING = 2.0, 1.5, 0.1

# Periods without a sale widen the spread, as far as for one sale in ten periods. This much of that
# variance counts: lead times pool it, and a run of zeros is often the end of an item.
_RAREST, _OF_GAPS = 0.1, 0.25

# Turns a small amount into 1, with no jump that would rule out a gradient.
_STEEP = 1e9


@dataclass(frozen=True, kw_only=True)
class Forecaster(Validated):
    """Forecasts for a rule: add its `parameters` to the policy's, and `read` it in `order`.

    Each market's sales are smoothed exponentially, with lone spikes cut, and extended by the trend
    of all markets together and by the season. The history's own forecasts are blended in. All
    weights are parameters, so they are tuned for the objective and not for accuracy.

    Attributes:
        use_given: Blend in the history's `forecast`, if it has one.
        lookahead: How many periods before its own a given forecast is known. None sets no limit.
        season: The periods in a cycle; 1 for none. None stands for a year, and for a week too where
            the periods are days.
    """

    use_given: bool = validated(FLAG, True)
    lookahead: int | None = validated(whole(0, MAX_LEAD_TIME), None)
    season: int | None = validated(whole(1, MAX_LEAD_TIME), None)

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        """The weights to tune, and the fixed figures from which the forecast sets out."""
        model, outlook = problem.model, Outlook(problem, self.season)
        for message in self._notices(model):
            notify(message, stacklevel=2)
        smoothing, trend = _weight(0, _MOST_SMOOTHING, 0), _weight(0, 3, 1.5)
        if outlook.drifts:
            smoothing = _weight(_LEAST_SMOOTHING, _MOST_SMOOTHING, 2 * _LEAST_SMOOTHING)
        elif is_replayed(model):  # whatever a search gained from these would be chance
            smoothing, trend = Real(_IF_STEADY, _IF_STEADY), Real(0, 0)
        found = _opening(problem, outlook)
        found |= {"smoothing": smoothing, "rise_weight": trend, "fall_weight": trend}
        if outlook.cycles:  # a search would trade a well-known peak for service in easy periods
            shown = outlook.shown_cycles
            least = min(1, max(shown.values(), default=0) / _REPEATS_WELL)
            found["season_weight"] = _weight(least, bool(shown), bool(shown))
        if self._blends(model):
            found["given_weight"] = _weight(0, 1, 0.3)
        return found

    def periods_to_learn(self, problem: Setting) -> int:
        """One cycle and a little more, where there is a season: the first is never foreseen."""
        cycle = max(Outlook(problem, self.season).shown_cycles, default=0)
        return cycle + cycle // 8

    def read(self, state: State, params: Params) -> "Forecast":
        """This period's forecast, from the sales before it."""
        found: Forecast = state.once("forecast", lambda: Forecast(self, state, params))
        return found

    def _blends(self, model: Model) -> bool:
        return bool(self.use_given and model.history and model.history.forecast is not None)

    def _notices(self, model: Model) -> list[str]:
        found = []
        if self.lookahead is not None and not self._blends(model):
            found.append("lookahead is ignored: no given forecast is in use.")
        if (self.season or 1) > 1 and not model.history:
            found.append("season is ignored: drawn demand has the season that its model gives it.")
        if model.history and (model.history.sampling != "replay" or model.run == "steady"):
            found.append(
                "A forecast should be tuned and tested on the history in its real order, once. Set "
                'sampling = "replay" and run = "finite", with a warmup of a few lead times.'
            )
        return found


class Forecast:
    """One period's forecast, as `Forecaster.read` gives it.

    Attributes:
        variation: For each node, the standard deviation of a period's flow as a share of its
            forecast. It grows where there are periods with no flow.
        looks_ahead: Whether `demand` may differ from one period ahead to another.
    """

    def __init__(self, forecaster: Forecaster, state: State, params: Params) -> None:
        self._forecaster, self._state, self._params = forecaster, state, params
        model = state.problem.model
        self._outlook = Outlook(state.problem, forecaster.season)
        self._is_market = np.isin(range(len(model.nodes)), model.markets)
        self._opens_with_sales = minimum(1, _STEEP * state.propagate(params[OPENING]))
        self._index = cache(self._season_index)
        self.looks_ahead = bool(self._outlook.cycles) or forecaster._blends(model)

        flows = minimum(1, _STEEP * state.propagate(where(state.last_demand, 1.0, 0.0)))
        age, counts, is_new = self._age(flows)
        prior = params["opening_periods"] * self._opens_with_sales

        def gain(known_from: Any) -> Any:
            """The last period's weight: that of a plain mean, until smoothing is faster."""
            return counts * maximum(params["smoothing"], 1 / (1 + age + known_from))

        share = self._smoothed(
            "share", flows, gain(_FIRST_PERIODS if is_replayed(model) else _CERTAIN), 1.0
        )
        of_gaps = _OF_GAPS * (1 - share) / maximum(share, _RAREST)
        self.variation = sqrt(params[VARIATION] ** 2 + of_gaps)
        level = self._level(gain(prior), is_new)
        self._rate = level * self._trend(level.sum())

    def demand(self, ahead: int = 0, periods: int = 1) -> Any:
        """Each node's own market's mean demand over so many `periods`, from `ahead` on.

        With `ahead` 0, they begin with this one.
        """
        if not (whole(0, MAX_LEAD_TIME).holds(ahead) and whole(1, MAX_LEAD_TIME).holds(periods)):
            raise PolicyError("demand() takes whole numbers: ahead from 0, and periods from 1.")
        ahead, periods, params = int(ahead), int(periods), self._params
        own = self._rate * self._index(ahead, periods)
        if not self._forecaster._blends(self._state.problem.model):
            return own
        table = self._outlook.given(ahead, periods, self._forecaster.lookahead)
        given = self._at_nodes(table, NONE_GIVEN)
        blend = own + params["given_weight"] * (given - own)
        return where(given - NONE_GIVEN, blend, own)

    def _age(self, flows: Any) -> tuple[Any, Any, Any]:
        """The periods seen since the launch; whether the last is one; whether none came before."""
        state = self._state
        before = state.recall("forecast age")
        is_old = maximum(self._opens_with_sales, minimum(1, before))
        counts = minimum(1, state.period) * maximum(is_old, flows)
        state.remember("forecast age", before + counts)
        return before + counts, counts, 1 - is_old

    def _level(self, gain: Any, is_new: Any) -> Any:
        """The demand of a period with no season."""
        state, opening, sold = self._state, self._params[OPENING], self._state.last_demand
        index = state.ago(self._index(0, 1), 1, 1.0) if self._outlook.cycles else 1.0
        peak, size = maximum(1, index), state.recall("forecast size", opening) * self._is_market
        most = maximum(_SPIKE * size * peak, _STEP * state.ago(sold, 1), is_new * sold)
        size_gain = where(sold, maximum(_SIZE_SMOOTHING, is_new), 0.0)
        state.remember("forecast size", size + size_gain * (sold / peak - size))
        level = state.recall("forecast level", opening) * self._is_market
        level += gain * (minimum(sold, most) - index * level) / peak
        state.remember("forecast level", level)
        return level

    def _trend(self, total: Any) -> Any:
        """A factor from how far the level of all markets has moved from its own smoothed past."""
        params = self._params
        past = self._smoothed("total", total, params["smoothing"], params[OPENING].sum())[0]
        change = (total - past) / maximum(total, past)
        rise, fall = maximum(0, change), minimum(0, change)
        return maximum(0, 1 + params["rise_weight"] * rise + params["fall_weight"] * fall)

    def _smoothed(self, name: str, values: Any, gain: Any, initial: Any) -> Any:
        before = self._state.recall(f"forecast {name}", initial)
        self._state.remember(f"forecast {name}", now := before + gain * (values - before))
        return now

    def _season_index(self, ahead: int, periods: int) -> Any:
        if not self._outlook.cycles:
            return 1.0
        departure = self._at_nodes(self._outlook.season(ahead, periods) - 1, 0.0)
        return 1 + self._params["season_weight"] * departure

    def _at_nodes(self, table: Floats, elsewhere: float) -> Vector:
        row = dict(zip(self._outlook.nodes, self._state.by_period(table), strict=True))
        return Vector(row.get(node, elsewhere) for node in range(len(self._is_market)))


def _opening(problem: Setting, outlook: Outlook) -> dict[str, Parameter]:
    """Steady demand is known by its mean and spread. Demand that drifts is learnt as it comes."""
    mean, flow = problem.mean_demand.copy(), problem.mean_flow
    variation, weight = problem.flow_sd / np.where(flow, flow, 1.0), _CERTAIN
    if outlook.drifts:
        mean[outlook.nodes] = outlook.searched[:, :_FIRST_PERIODS].mean(axis=(0, 1))
        variation, weight = np.zeros(len(mean)), _FIRST_PERIODS
    elif is_replayed(problem.model):
        sales = np.zeros((len(mean), outlook.adjusted[..., 0].size))
        sales[outlook.nodes] = outlook.adjusted.reshape(-1, len(outlook.nodes)).T
        flows = (each[each > 0] for each in propagation_of(problem.model).solve(list(sales)))
        variation = np.array([each.std() / each.mean() if len(each) else 0.0 for each in flows])
        weight = outlook.searched[..., 0].size
    variation = np.where(variation > 1e-9, variation, _USUAL_VARIATION)
    return {
        OPENING: Real(mean, mean),
        "opening_periods": Real(weight, weight),
        VARIATION: Real(variation, variation),
    }


def _weight(low: float, high: float, start: float) -> Real:
    return Real(low, high, start=start, high_is_limit=True)
