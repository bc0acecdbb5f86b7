"""The least long-run cost that any policy can reach, on a model with few states."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.checks.notices import notify
from optinv.checks.validation import instance_of, number
from optinv.engine.threads import thread_count
from optinv.errors import PolicyError
from optinv.exact.long_run.coordinates import coordinate_names, coordinates
from optinv.exact.long_run.ranges import first_ranges, require_small
from optinv.exact.long_run.scope import in_the_long_run, require_kind
from optinv.model.network import Model
from optinv.policies.contract import Policy, State
from optinv.policies.parameters import Parameter, Real
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.program.functions import entry_of
from optinv.program.values import ByLink, maximum, minimum, where

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class TabledOrders(Policy):
    """Orders by link for each state. Any other gets the nearest's, or none above all stocks."""

    names: tuple[str, ...]
    _states: Ints = field(repr=False)
    _orders: Floats = field(repr=False)

    name = "optimal"

    def parameters(self, problem: Setting) -> dict[str, Parameter]:
        if tuple(coordinate_names(problem.model)) != self.names:
            raise PolicyError("This table is for another network; use the model that gave it.")
        return {"opening_stock": Real(0, 0)}

    def opening_stock(self, problem: Setting, params: Params) -> Any:
        return params["opening_stock"]

    def order(self, state: State, params: Params) -> Any:
        from scipy.ndimage import distance_transform_edt

        low, high = self._states.min(axis=0), self._states.max(axis=0)
        strides, now = np.cumprod([1, *(high - low + 1)]), coordinates(state)
        rows = np.full(tuple(high - low + 1), -1)
        rows[tuple((self._states - low).T)] = np.arange(len(self._states))
        nearest = distance_transform_edt(rows < 0, return_distances=False, return_indices=True)
        table = self._orders[rows[tuple(nearest)].ravel(order="F")]
        index = strides[:-1] @ (minimum(maximum(now, low), high) - low)
        is_over = state.problem.at_customers((now - high)[: len(state.position)] > 0)
        return where(is_over, 0.0, ByLink(entry_of(column, index) for column in table.T))


@dataclass(frozen=True, eq=False)
class OptimalPolicy:
    """The best policy of any form that orders and ships whole units, and its cost.

    Attributes:
        cost: The least long-run cost a period: midway between the bounds.
        lower: No policy within the range of states and orders costs less.
        upper: `policy` costs no more, from an empty network.
        states: How many states that range holds.
        policy: To give to a `Problem`. It has nothing to tune.
        params: To give to `simulate` with that problem.
        model: The model that it is for.
    """

    cost: float
    lower: float
    upper: float
    states: int
    policy: TabledOrders = field(repr=False)
    params: Params = field(repr=False)
    model: Model = field(repr=False)
    _shares: Floats = field(repr=False)

    def table(self) -> "pd.DataFrame":
        """A row for each state that the policy visits: its orders, and its `share` of the periods.

        A node's `stock` includes this period's arrivals, and is below 0 for a backlog.
        """
        import pandas as pd

        orders = [f"order[{name}]" for name in self.model.link_names]
        cells = np.hstack([self.policy._states, self.policy._orders.astype(np.int64)])
        frame = pd.DataFrame(cells, columns=[*self.policy.names, *orders]).assign(
            share=self._shares
        )
        return frame[frame.share > 1e-12].sort_values([*self.policy.names], ignore_index=True)


def optimal_policy(
    model: Model, *, tolerance: float = 1e-6, threads: int | None = None
) -> OptimalPolicy:
    """The policy with the least long-run cost a period, by relative value iteration.

    The range of states and orders is widened until the policy meets each edge in less than one
    period of a million. The model's objective, horizon and opening state play no part.

    Args:
        model: It has independent demand in whole units, fixed lead times and shortage costs.
        tolerance: The iteration ends when its bounds lie within this share of each other.
        threads: The most threads to use. None stands for all cores.

    Raises:
        UnsupportedProblemError: The model is of another kind, or has too many states.
    """
    instance_of(Model, "a model, such as load_model(path)").require("model", model)
    number(1e-10, 0.1).require("tolerance", tolerance)
    threads = thread_count(threads)
    require_kind(model)
    plain, ranges = in_the_long_run(model), first_ranges(model)
    require_small(plain, ranges)
    if any(node.max_level is not None for node in model.nodes):
        notify("max_level is ignored: the best policy has no levels.", stacklevel=2)

    from optinv.exact.long_run.iteration import solve
    from optinv.exact.long_run.step import Step

    step = Step(plain)
    while np.concatenate((found := solve(plain, step, ranges, tolerance, threads)).binds).any():
        require_small(plain, ranges := ranges.widened(found.binds))
    # The table need only span the states that are visited, with the way there from an empty start.
    visited = found.coordinates[found.shares > 0]
    kept = ((found.coordinates >= visited.min(0)) & (found.coordinates <= visited.max(0))).all(1)
    return OptimalPolicy(
        cost=(found.lower + found.upper) / 2,
        lower=found.lower,
        upper=found.upper,
        states=len(found.shares),
        policy=TabledOrders(
            tuple(coordinate_names(model)), found.coordinates[kept], found.orders[kept]
        ),
        params={"opening_stock": 0},
        model=model,
        _shares=found.shares[kept],
    )
