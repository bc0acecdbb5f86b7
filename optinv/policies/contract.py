"""What a policy is: parameters, and a rule that turns the state into orders."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from optinv.checks.user_code import located
from optinv.errors import PolicyError, show
from optinv.policies.parameters import Parameter
from optinv.policies.setting import Setting
from optinv.policies.space import LEVEL, Params, SearchSpace
from optinv.program.memory import Memory
from optinv.program.values import Value, Vector, as_vector, minimum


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
        position: `on_hand + in_transit - backlog`.
        last_demand: The market's demand one period ago, and 0 in period 0.
        period: A single value, which counts from 0.
        problem: The model, and figures of its search demand.
    """

    on_hand: Vector
    in_transit: Vector
    backlog: Vector
    position: Vector
    last_demand: Vector
    period: Value
    problem: Setting
    _memory: Memory = field(repr=False)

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
    """

    @property
    def name(self) -> str:
        """What results call the policy."""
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
        """

    def derive(self, problem: Setting, params: Params) -> Params:
        """Values that follow from the parameters, by name. By default there are none.

        They join `params`, and results show them. A derived "level" is cut to `max_level`.
        """
        return {}

    def opening_stock(self, problem: Setting, params: Params) -> Any:
        """The stock in period 0 of nodes with no `initial_stock`: their level, or else nothing."""
        return params.get(LEVEL, 0.0)


class _NamedParams(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        known = ", ".join(map(show, self))
        raise PolicyError(f"The rule asks for params[{show(name)}]; the policy has {known}.")


def search_space(policy: Policy, setting: Setting) -> SearchSpace:
    """The policy's parameters, as the box that optimisers search."""
    with located(PolicyError):
        return SearchSpace(setting.model, policy.parameters(setting))


def bind(policy: Policy, setting: Setting, space: SearchSpace, columns: Vector) -> Params:
    """The `params` that a policy's methods get for one candidate, symbolic or not."""
    params = _NamedParams(
        (name, columns[int(at[0])] if name in space.single else columns[at])
        for name, at in space.columns.items()
    )
    with located(PolicyError):
        return joined(setting, params, policy.derive(setting, _NamedParams(params)), "derive()")


def joined(setting: Setting, params: Params, derived: Params, method: str) -> Params:
    """`params` with what a method derived from them. A derived level keeps to `max_level`."""
    if not isinstance(derived, Mapping):
        raise PolicyError(f"{method} returned {show(derived)}; return a dict of values by name.")
    nodes, result = setting.model.nodes, _NamedParams(params)
    for name, values in derived.items():
        if name in params:
            raise PolicyError(f"{method} returned {show(name)}, which is a parameter; rename one.")
        result[name] = as_vector(values, len(nodes), f"The derived value {show(name)}")
        if name == LEVEL:
            result[name] = Vector(
                level if node.max_level is None else minimum(level, node.max_level)
                for node, level in zip(nodes, result[name], strict=True)
            )
    return result
