"""What a policy is: parameters, and a rule that turns the state into orders."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.user_code import returned_by, warn_of_misspelt_hooks
from optinv.checks.validation import instance_of
from optinv.errors import PolicyError, show
from optinv.policies.entries import Entries
from optinv.policies.parameters import Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, SHARE, Params, SearchSpace
from optinv.policies.views.allocation import Shortage
from optinv.policies.views.links import Links
from optinv.policies.views.tables import Tables
from optinv.program.memory import Memory
from optinv.program.values import ByLink, Value, Vector, as_vector, minimum

_HOOKS = ("parameters", "order", "allocate", "derive", "opening_stock", "periods_to_learn")

# The parameter from which a `Forecaster` sets out.
OPENING = "opening_demand"


@dataclass(frozen=True, eq=False)
class State:
    """What a rule sees: the network at the start of a period, before its arrivals and demand.

    The vectors are symbolic, with an entry for each node. They have arithmetic and comparisons, and
    mix with numbers and NumPy arrays. Python's own branching cannot see them: use `where`,
    `minimum` and `maximum`.

    Attributes:
        on_hand: The units in stock.
        in_transit: All that was shipped to the node and not yet received.
        backlog: The market's demand that waits; 0 where unmet demand is lost.
        owed_to: What the node's suppliers have yet to ship; 0 unless requests are backordered.
        owed_by: What it has yet to ship to other nodes, likewise.
        position: `on_hand + in_transit - backlog + owed_to - owed_by`.
        last_demand: The market's demand one period ago, and 0 in period 0.
        period: A single value, which counts from 0.
        links: The goods under way and the last order, for each link.
        problem: The model, and figures of its search demand.
    """

    on_hand: Vector
    in_transit: Vector
    backlog: Vector
    owed_to: Vector
    owed_by: Vector
    position: Vector
    last_demand: Vector
    period: Value
    links: Links
    problem: Setting
    _memory: Memory = field(repr=False)
    _tables: Tables = field(repr=False)
    _made: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def last_order(self) -> Any:
        """What each node ordered one period ago, after all terms; 0 in period 0."""
        return self.problem.inbound(self.links.last_order)

    def arriving(self, periods: int = 0) -> Any:
        """For each node, the sum of what `links.arriving` brings so many `periods` from now."""
        return self.problem.inbound(self.links.arriving(periods))

    def ago(self, values: Any, periods: Any, initial: Any = 0.0) -> Any:
        """Any `values` of the rule as they stood so many `periods` ago; `initial` until then.

        `periods` is a whole number from 0, or one for each entry.
        """
        return self._memory.ago(values, periods, initial)

    def by_period(self, table: ArrayLike) -> Any:
        """This period's row of a table of what is known beforehand, such as prices or promotions.

        `table` is (periods,), (periods, columns) or (scenarios, periods, columns). With a history,
        its rows are that history's, and go with them wherever they are replayed or resampled.
        Without one, they repeat.
        """
        return self._tables.row_of(table)

    def once(self, name: str, make: Callable[[], Any]) -> Any:
        """What `make()` gave when `order` or `allocate` first asked for it by this name."""
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]

    def propagate(self, values: Any) -> Any:
        """Φ⁻¹ · `values`, as `Setting.propagate` gives it."""
        return self.problem.propagate(values)

    def recall(self, name: str, initial: Any = 0.0) -> Vector:
        """What `remember` stored under this name one period ago; `initial` in period 0.

        `initial` is one value, or one for each node. It may depend on the parameters, but not on
        the state.
        """
        return self._memory.recall(name, initial)

    def remember(self, name: str, values: Any) -> None:
        """Keep one value for each node until the next period.

        Each name must be recalled first, and then remembered once. Anything else is a
        `PolicyError`.
        """
        self._memory.remember(name, values)


class Policy(ABC):
    """An ordering rule with parameters to tune. Subclass this with `parameters` and `order`.

    The rule runs once, on symbolic values, and what it computes is recorded and compiled. So it may
    keep no state on the object, and draw no random numbers. `params` holds a vector for each
    parameter, or a scalar for one that all nodes share. A policy that breaks the contract makes
    `Problem` raise `PolicyError`.

    Attributes:
        keeps_max_level: Set this in a rule with no "level" that heeds `max_level` by itself.
    """

    keeps_max_level: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """What results call the policy: by default, the name of its class."""
        return type(self).__name__

    @abstractmethod
    def parameters(self, problem: Setting) -> Mapping[str, Parameter]:
        """The ranges to search, by name: each an `Integer` or a `Real`.

        The name "level" is special. By default a run opens with that much stock, and a node's
        `max_level` is its upper end.
        """

    @abstractmethod
    def order(self, state: State, params: Params) -> Any:
        """What each node wants to order in this period, in units.

        Anything below 0 counts as 0. The node's order terms, such as `min_order`, apply afterwards.
        A `ByLink` says how much to order from each supplier, in place of the shares.
        """

    def allocate(self, state: State, params: Params, shortage: Shortage) -> Any:
        """What each customer of one node gets first, when that node cannot serve them all.

        An amount counts from 0 to the customer's request. The model's `rationing` cuts amounts that
        exceed the stock, and hands out any stock that they leave. None, the default, leaves it all
        to that.
        """
        return None

    def derive(self, problem: Setting, params: Params) -> Params:
        """Values that follow from the parameters, by name. By default there are none.

        They join `params`, and results show them. A derived "level" is cut to `max_level`. A
        "share" that is a `ByLink`, derived or a parameter, replaces the shares of the links.
        """
        return {}

    def opening_stock(self, problem: Setting, params: Params) -> Any:
        """The stock in period 0 of nodes with no `initial_stock`: their level, or else nothing."""
        return params.get(LEVEL, 0.0)

    def periods_to_learn(self, problem: Setting) -> int:
        """How much of a replayed history the rule must have seen before a search may judge it.

        The search then counts from there, if that is later than the warm-up, and says so.
        """
        return 0

    def follows_demand(self, params: Params) -> bool:
        """Whether the orders adapt to a launch or a shift, so that findings need not warn of one.

        `params` are a result's. By default it does if they include those of a `Forecaster`.
        """
        return OPENING in params


A_POLICY = instance_of(Policy, "a policy object, such as BaseStock()")


def require_unused(names: Iterable[str], given: Params, wrapped: Policy, wrapper: str) -> None:
    """`given` are the wrapped policy's parameters, and `names` those that the wrapper adds."""
    if taken := given.keys() & names:
        raise PolicyError(
            f"{show(wrapped.name)} has a parameter {show(min(taken))}, which {wrapper} needs for "
            "itself; rename it."
        )


class BuiltInName:
    """A built-in policy's name. A subclass that acts otherwise must not be stored under it."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __set_name__(self, owner: type, _: str) -> None:
        self._owner = owner

    def __get__(self, _: object, kind: type) -> str:
        is_same = all(getattr(kind, hook) is getattr(self._owner, hook) for hook in _HOOKS)
        return self.text if is_same else kind.__name__


def built_in_name(text: str) -> Any:
    return BuiltInName(text)


class _NamedParams(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        known = ", ".join(map(show, self))
        raise PolicyError(f"The rule asks for params[{show(name)}]; the policy has {known}.")


def search_space(policy: Policy, setting: Setting) -> SearchSpace:
    """The policy's parameters, as the box that optimisers search."""
    warn_of_misspelt_hooks(policy, (*_HOOKS, "follows_demand"))
    with returned_by(policy.parameters, PolicyError):
        return SearchSpace(setting.model, policy.parameters(setting))


def bind(policy: Policy, setting: Setting, space: SearchSpace, columns: Vector) -> Params:
    """The `params` that a policy's methods get for one candidate, symbolic or not."""
    params = _NamedParams(
        (name, columns[int(at[0])])
        if name in space.single
        else (name, space.entries[name].for_a_rule(Vector(columns[i] for i in at)))
        for name, at in space.columns.items()
    )
    with returned_by(policy.derive, PolicyError):
        derived = policy.derive(with_shares_of(params, setting), _NamedParams(params))
        return joined(setting, params, derived, "derive()")


def with_shares_of(params: Params, setting: Setting) -> Setting:
    shares = params.get(SHARE)
    return setting.with_shares(shares) if isinstance(shares, ByLink) else setting


def described(
    policy: Policy, setting: Setting, space: SearchSpace, candidate: Floats
) -> dict[str, Any]:
    """A candidate as a result's `params` holds it, with what the policy derives from it."""
    params, model = space.to_params(candidate), setting.model
    for name, values in bind(policy, setting, space, Vector(candidate)).items():
        if name not in params:
            entries = (Entries.links if isinstance(values, ByLink) else Entries.nodes)(model)
            numbers = [int(x) if x.is_integer() else x for x in map(float, values)]
            params[name] = entries.for_a_result(numbers)
    return params


def joined(setting: Setting, params: Params, derived: Params, method: str) -> Params:
    """`params` with what a method derived from them. A derived level keeps to `max_level`."""
    if not isinstance(derived, Mapping):
        raise PolicyError(f"{method} returned {show(derived)}; return a dict of values by name.")
    nodes, result = setting.model.nodes, _NamedParams(params)
    for name, values in derived.items():
        if name in params:
            raise PolicyError(f"{method} returned {show(name)}, which is a parameter; rename one.")
        what = f"The derived value {show(name)}"
        if isinstance(values, ByLink) and name != LEVEL:
            result[name] = ByLink(as_vector(values, len(setting.model.links), what, "links"))
            continue
        result[name] = as_vector(values, len(nodes), what)
        if name == LEVEL:
            result[name] = Vector(
                level if node.max_level is None else minimum(level, node.max_level)
                for node, level in zip(nodes, result[name], strict=True)
            )
    return result
