"""Search a few numbers that map to all of another policy's parameters."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from optinv.checks.validation import Validated, validated
from optinv.errors import PolicyError, listing, show
from optinv.policies.contract import A_POLICY, Policy, State, joined, with_shares_of
from optinv.policies.setting import Setting
from optinv.policies.space import Params
from optinv.policies.views.allocation import Shortage


@dataclass(frozen=True)
class Reparametrized(Validated, Policy):
    """A policy that wraps another, and searches a few numbers in place of all its parameters.

    Subclass this with `parameters`, the few to search, and `expand`. A parameter that has the name
    of one of the wrapped policy's own is handed on as it is.

    Attributes:
        policy: The wrapped policy, which does the ordering.
    """

    policy: Policy = validated(A_POLICY)

    @property
    def name(self) -> str:
        return f"{self.policy.name}+{type(self).__name__}"

    @property
    def keeps_max_level(self) -> bool:  # type: ignore[override]
        """As the wrapped policy says."""
        return self.policy.keeps_max_level

    @abstractmethod
    def expand(self, problem: Setting, params: Params) -> Params:
        """The wrapped policy's parameters by name, from the few in `params`. Results show them.

        Leave out those that are handed on. To miss any other is a `PolicyError`.
        """

    def derive(self, problem: Setting, params: Params) -> Params:
        full = joined(problem, params, self.expand(problem, params), "expand()")
        if missing := [name for name in self.policy.parameters(problem) if name not in full]:
            raise PolicyError(
                f"expand() returns no {listing([show(name) for name in missing], last='or')}, "
                f"which {show(self.policy.name)} needs; return it, or declare it as a parameter."
            )
        derived = self.policy.derive(with_shares_of(full, problem), full)
        full = joined(problem, full, derived, "derive()")
        return {name: values for name, values in full.items() if name not in params}

    def order(self, state: State, params: Params) -> Any:
        return self.policy.order(state, params)

    def allocate(self, state: State, params: Params, shortage: Shortage) -> Any:
        return self.policy.allocate(state, params, shortage)

    def opening_stock(self, problem: Setting, params: Params) -> Any:
        return self.policy.opening_stock(problem, params)

    def periods_to_learn(self, problem: Setting) -> int:
        return self.policy.periods_to_learn(problem)

    def follows_demand(self, params: Params) -> bool:
        return self.policy.follows_demand(params)
