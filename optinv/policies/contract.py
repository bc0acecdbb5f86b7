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
    """The network at the start of a period, before that period's arrivals and demand.

    Every vector has one entry for each node. `in_transit` is all that was shipped to the node and
    not yet received, and `position` = `on_hand` + `in_transit` − `backlog`. `last_demand` is the
    market's demand one period ago, and 0 at first. `period` counts from 0.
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
        """Φ⁻¹ · values, at a cost that grows with the links rather than with N²."""
        return self.problem.propagate(values)

    def recall(self, name: str, initial: Any = 0.0) -> Vector:
        """What `remember` stored under this name one period ago; `initial` in period 0."""
        return self._memory.recall(name, initial)

    def remember(self, name: str, values: Any) -> None:
        """Keep one value for each node until the next period."""
        self._memory.remember(name, values)


class Policy(ABC):
    """Subclass this with `parameters` and `order`.

    The methods run once, on symbolic values, and what they compute is recorded and compiled.
    `params` holds a vector for each parameter, or a scalar for one that all nodes share.
    """

    @property
    def name(self) -> str:
        """What results call the policy."""
        return type(self).__name__

    @abstractmethod
    def parameters(self, problem: Setting) -> Mapping[str, Parameter]:
        """The ranges to search, by name. `max_level` is the upper end of the one named "level"."""

    @abstractmethod
    def order(self, state: State, params: Params) -> Any:
        """What each node orders in this period. Anything below 0 counts as 0."""

    def derive(self, problem: Setting, params: Params) -> Params:
        """Values that follow from the parameters. They join `params`, and results show them."""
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
