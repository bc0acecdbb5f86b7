"""A policy that runs through the history as usual, and then sees the stock as it really is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from optinv.checks.notices import notify
from optinv.errors import listing, show
from optinv.planning.stock import Stock
from optinv.policies.contract import State
from optinv.policies.parameters import Parameter
from optinv.policies.reparametrized import Reparametrized
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.values import ByLink, Vector, where


@dataclass(frozen=True, kw_only=True)
class SeesToday(Reparametrized):
    """In the period `today`, the wrapped rule is shown `stock` in place of the simulated one."""

    stock: Sequence[Stock]
    today: int

    keeps_max_level = True  # or else the wrapped rule has been warned of

    def parameters(self, problem: Setting) -> Mapping[str, Parameter]:
        return self.policy.parameters(problem)

    def expand(self, problem: Setting, params: Params) -> Params:
        return {}

    def order(self, state: State, params: Params) -> Any:
        return self.policy.order(_Counted(state, self.stock, self.today).state(), params)


class _Counted:
    """The stock that was counted. It also stands in for `State.links`.

    Where only a node's total on order is known, it is spread as the simulated goods are, or else
    evenly over each link's lead time.
    """

    def __init__(self, simulated: State, stock: Sequence[Stock], today: int) -> None:
        self._simulated, self._stock, self._today = simulated, stock, today
        self._setting, self._model = simulated.problem, simulated.problem.model
        self._is_today = simulated.period == today
        self._on_order = self._given([each.all_on_order for each in stock])
        expected = simulated.in_transit + simulated.owed_to
        self._is_spread_alike = expected > 0
        self._scale = self._on_order / expected

    def state(self) -> State:
        simulated, stock = self._simulated, self._stock
        on_hand = self._given([each.on_hand for each in stock])
        waiting = self._given([each.backlog for each in stock])
        is_market = np.isin(range(len(stock)), self._model.markets)
        owed_to = self._scale * simulated.owed_to * [not _is_detailed(each) for each in stock]
        counted = {
            "on_hand": on_hand,
            "in_transit": self._on_order - owed_to,
            "backlog": waiting * is_market,
            "owed_to": owed_to,
            "owed_by": waiting * ~is_market,
            "position": on_hand + self._on_order - waiting,
        }
        changes: dict[str, Any] = {
            name: where(self._is_today, now, getattr(simulated, name))
            for name, now in counted.items()
        }
        changes["links"] = self
        return replace(simulated, **changes)

    @property
    def last_order(self) -> ByLink:
        return self._simulated.links.last_order

    @cached_property
    def in_transit(self) -> Any:
        return self._by_link(self._simulated.links.in_transit, sum)

    @cached_property
    def owed(self) -> Any:
        return self._by_link(self._simulated.links.owed, lambda _: 0.0)

    def arriving(self, periods: int = 0) -> Any:
        simulated = self._simulated.links.arriving(periods)
        return self._by_link(simulated, lambda due: sum(due[int(periods) : int(periods) + 1]))

    def _by_link(self, simulated: ByLink, part: Callable[[Sequence[float]], float]) -> Any:
        """`part` takes the figure from what is due on a link, period by period."""
        model, at_customers, amounts, is_guessed = self._model, self._setting.at_customers, [], []
        for link in model.links:
            stock = self._stock[model.node_index[link.customer]]
            is_guessed.append(not _is_detailed(stock))
            if isinstance(stock.on_order, Mapping):
                amounts.append(part(stock.on_order.get(link.supplier, ())))
            else:
                periods = max(1, round(link.mean_lead_time))
                amounts.append(part([stock.on_order * link.share / periods] * periods))
        self._warn_of_guesses()
        is_alike = at_customers(self._is_spread_alike) * is_guessed
        counted = where(is_alike, at_customers(self._scale) * simulated, self._given(amounts))
        return where(self._is_today, counted, simulated)

    def _given(self, amounts: Sequence[float]) -> Vector:
        """As inputs, so that items on one network share their machine code."""
        row: Vector = self._simulated.by_period(np.tile(amounts, (self._today + 1, 1)))
        return row

    def _warn_of_guesses(self) -> None:
        pairs = zip(self._model.node_names, self._stock, strict=True)
        if names := [show(name) for name, s in pairs if not _is_detailed(s) and s.on_order]:
            notify(
                f"The policy looks at single open orders, and only their total is given for "
                f"{listing(names, most=3)}. They are taken as spread like the policy's own. List "
                'each with its "from" and "due".',
                stacklevel=2,
            )


def _is_detailed(stock: Stock) -> bool:
    return isinstance(stock.on_order, Mapping)
