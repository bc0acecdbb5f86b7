"""Levels and reorder points that move with a forecast."""

import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.checks.validation import validated
from optinv.errors import PolicyError, show
from optinv.model.topology import propagation_of, tiers
from optinv.policies.base_stock import BaseStock
from optinv.policies.contract import A_POLICY, OPENING, Policy, State, joined, require_unused
from optinv.policies.forecasting.forecaster import VARIATION, Forecaster
from optinv.policies.forecasting.outlook import is_replayed
from optinv.policies.min_max import MinMax
from optinv.policies.networked_base_stock import NetworkedBaseStock
from optinv.policies.parameters import Parameter, Real
from optinv.policies.reorder_quantity import ReorderQuantity
from optinv.policies.reparametrized import Reparametrized
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, Params
from optinv.policies.views.allocation import Shortage
from optinv.program.values import Vector, maximum

_FACTOR = "safety_factor"

# Where the search has no demand, its start stands.
_HIGHEST_FACTOR, _UNTUNED_FACTOR = 10.0, 2.0


@dataclass(frozen=True)
class FollowForecast(Forecaster, Policy):
    """A policy whose levels or reorder points move with a forecast, period by period.

    Each is the forecast flow over a lead time and a review period, plus `safety_factor` times its
    standard deviation, which is in proportion to the forecast. On a replayed history, nodes of one
    tier with the same costs and terms share their factor. The wrapped policy's other
    parameters, such as a lot, stay fixed, and are tuned too. It takes the settings of `Forecaster`.
    "forecast-cbs", "forecast-nbs", "forecast-ss" and "forecast-rnq" are this around those policies.

    Attributes:
        policy: The policy that does the ordering. It has a `level` or a `reorder_point`.
    """

    policy: Policy = validated(A_POLICY)

    keeps_max_level = True

    @property
    def name(self) -> str:
        return f"forecast-{self.policy.name}"

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        moved, own = self._moved(problem), super().parameters(problem)
        own = {_FACTOR: _safety_factor(problem, np.asarray(own[VARIATION].low))} | own
        others = {name: p for name, p in self.policy.parameters(problem).items() if name != moved}
        require_unused(own, others, self.policy, "FollowForecast")
        return own | others

    def order(self, state: State, params: Params) -> Any:
        return self.policy.order(state, self._now(state, params))

    def allocate(self, state: State, params: Params, shortage: Shortage) -> Any:
        return self.policy.allocate(state, self._now(state, params), shortage)

    def opening_stock(self, problem: Setting, params: Params) -> Any:
        opening = self._wrapped(
            problem, params, lambda *_: params[OPENING], params[VARIATION], looks_ahead=False
        )
        return self.policy.opening_stock(problem, opening)

    def periods_to_learn(self, problem: Setting) -> int:
        return max(super().periods_to_learn(problem), self.policy.periods_to_learn(problem))

    def _now(self, state: State, params: Params) -> Params:
        def moved() -> Params:
            seen = self.read(state, params)
            return self._wrapped(
                state.problem, params, seen.demand, seen.variation, looks_ahead=seen.looks_ahead
            )

        found: Params = state.once("levels that follow the forecast", moved)
        return found

    def _wrapped(
        self,
        problem: Setting,
        params: Params,
        demand: Callable[[int, int], Any],
        variation: Any,
        *,
        looks_ahead: bool,
    ) -> Params:
        """The wrapped policy's parameters, for this `demand` over any periods ahead."""
        span = _protected_periods(problem)
        lengths = np.maximum(1, np.rint(span * looks_ahead)).astype(int).tolist()
        aheads = np.rint(_periods_to_markets(problem) * looks_ahead).astype(int).tolist()
        at_markets = cache(demand)
        asked = cache(lambda *window: problem.requested(problem.propagate(at_markets(*window))))
        model = problem.model
        markets, suppliers = (
            {*model.markets},
            {model.node_index.get(k.supplier) for k in model.links},
        )
        own = Vector(at_markets(0, n)[i] if i in markets else 0 for i, n in enumerate(lengths))
        windows = enumerate(zip(aheads, lengths, strict=True))
        flow = own + Vector(asked(*w)[i] if i in suppliers else 0 for i, w in windows)
        moved = self._moved(problem)
        level = (span - 1) * flow + (own if self._is_networked(problem, moved) else flow)
        level += params[_FACTOR] * np.sqrt(span) * variation * flow
        level = maximum(0, level) if moved == LEVEL else level
        full = joined(problem, params, {moved: level}, "FollowForecast")
        return joined(problem, full, self.policy.derive(problem, full), "derive()")

    def _moved(self, problem: Setting) -> str:
        names = [n for n in (LEVEL, "reorder_point") if n in self.policy.parameters(problem)]
        if isinstance(self.policy, Reparametrized):
            raise PolicyError(
                f"FollowForecast cannot wrap {show(self.policy.name)}, which wraps another policy. "
                "Put it inside, as in TunedShares(FollowForecast(policy))."
            )
        if not names:
            raise PolicyError(
                f'{show(self.policy.name)} has no parameter "level" or "reorder_point" to move. '
                "Wrap another policy, or read oi.Forecaster in a rule of your own."
            )
        return names[0]

    def _is_networked(self, problem: Setting, moved: str) -> bool:
        """Whether the policy's range follows the networked full-service levels."""
        other = copy.copy(problem)
        other.networked_full_service_levels = problem.networked_full_service_levels + 1
        usual, raised = (self.policy.parameters(each)[moved] for each in (problem, other))
        return not np.array_equal(usual.high, raised.high)


def _protected_periods(problem: Setting) -> Floats:
    periods: Floats = problem.mean_lead_times + problem.model.node_values("review_period")
    return periods


def _periods_to_markets(problem: Setting) -> Floats:
    """How long a node's shipments take to be sold, were all markets of one size."""
    model, solve = problem.model, propagation_of(problem.model).solve
    own = 1.0 * np.isin(range(len(model.nodes)), model.markets)
    flow = np.array(solve(own.tolist()))
    under_way = np.zeros(len(flow))
    for link in model.links:
        if link.supplier in model.node_index:
            goods = link.share * flow[model.node_index[link.customer]]
            under_way[model.node_index[link.supplier]] += goods * max(1, link.mean_lead_time)
    periods: Floats = np.array(solve(under_way.tolist())) / np.maximum(1e-9, flow - own)
    return periods


def _safety_factor(problem: Setting, variation: Floats) -> Parameter:
    """From a level of 0 up. One path is too little to tune a factor for each node."""
    lowest = -np.sqrt(_protected_periods(problem)) / variation
    start = _HIGHEST_FACTOR if problem.mean_flow.any() else _UNTUNED_FACTOR
    groups = _like_nodes(problem) if is_replayed(problem.model) else None
    return Real(lowest, _HIGHEST_FACTOR, start=start, groups=groups)


def _like_nodes(problem: Setting) -> Mapping[str, str]:
    """For each node, the name of the first one like it."""
    model, first = problem.model, dict[Hashable, str]()
    keys = "holding_cost", "shortage_cost", "min_fill_rate", "review_period"
    return {
        node.name: first.setdefault(
            (tier, i in model.markets, *(getattr(node, key) for key in keys)), f"like {node.name}"
        )
        for i, (node, tier) in enumerate(zip(model.nodes, tiers(model), strict=True))
    }


FORECAST_CBS, FORECAST_NBS = FollowForecast(BaseStock()), FollowForecast(NetworkedBaseStock())
FORECAST_SS, FORECAST_RNQ = FollowForecast(MinMax()), FollowForecast(ReorderQuantity())
