"""Random ordering rules, made of all that `milp` takes: %, /, where, floor and the rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import optinv as oi

# A rule is a tree of tuples: an operation's name, and then its branches. A leaf is a name
# or a number.
Tree = Any

_QUANTITIES = ("gap", "gap", "gap", "on_hand", "in_transit", "position", "last_demand", "memory")
_FACTORS = (-1.0, 0.1, 0.5, 1 / 3, 1.5, 2.0, 3.0)
_CHANCES = (0.45, 0.4, 0.1, 0.05)

# The kinds of branches: q is a quantity, f a factor that the stock does not move, and u such a lot.
_OPERATIONS: dict[str, tuple[str, Any]] = {
    "add": ("qq", lambda a, b: a + b),
    "subtract": ("qq", lambda a, b: a - b),
    "minimum": ("qq", oi.minimum),
    "maximum": ("qq", oi.maximum),
    "times": ("qf", lambda a, factor: a * factor),
    "over": ("qf", lambda a, divisor: a / divisor),
    "remainder": ("qu", lambda a, lot: a % lot),
    "whole_lots": ("qu", lambda a, lot: a - a % lot),
    "round_down": ("qu", lambda a, lot: lot * oi.floor(a / lot)),
    "round_up": ("qu", lambda a, lot: lot * oi.ceil(a / lot)),
    "floor": ("q", oi.floor),
    "if_above": ("qqqq", lambda a, b, then, otherwise: oi.where(a > b, then, otherwise)),
    "if_at_most": ("qqq", lambda a, b, then: oi.where(a <= b, then, 0.0)),
    "if_positive": ("qqq", oi.where),
    "in_turn": ("fqq", lambda count, then, otherwise: oi.where(count % 2 == 0, then, otherwise)),
}


def random_tree(rng: np.random.Generator, unit: float, depth: int, kind: str = "q") -> Tree:
    """`unit` is the size of the demand."""
    amount = unit * float(rng.choice([0.5, 1.0, 2.0, rng.uniform(0.1, 4)]))
    if kind == "f":
        return (float(rng.choice(_FACTORS)), "count", "period", "root")[rng.choice(4, p=_CHANCES)]
    if kind == "u":
        return (amount, "lot", "last_demand", 1.0)[rng.choice(4, p=_CHANCES)]
    if depth <= 0:
        return (str(rng.choice(_QUANTITIES)), amount, "lot")[rng.choice(3, p=[0.75, 0.15, 0.1])]
    name = str(rng.choice(list(_OPERATIONS)))
    kinds = _OPERATIONS[name][0]
    return name, *(random_tree(rng, unit, depth - int(rng.integers(1, 3)), k) for k in kinds)


@dataclass(frozen=True)
class GeneratedRule(oi.Policy):
    """Has a level for each node, and one small `count`, which may be 0 or less."""

    tree: Tree
    unit: float
    least_count: int

    def parameters(self, problem: oi.Setting) -> dict[str, Any]:
        count = oi.Integer(self.least_count, self.least_count + 3)
        return {"level": oi.Integer(0, problem.full_service_levels), "count": count}

    def order(self, state: oi.State, params: Any) -> Any:
        memory = state.recall("memory")
        state.remember("memory", 0.5 * (memory + state.last_demand))
        leaves = {
            **vars(state),
            "gap": params["level"] - state.position,
            "memory": memory,
            "root": oi.sqrt(memory / self.unit),
            "count": params["count"],
            "lot": params["count"] * self.unit,
        }

        def value(tree: Tree) -> Any:
            if isinstance(tree, tuple):
                return _OPERATIONS[tree[0]][1](*map(value, tree[1:]))
            return leaves[tree] if isinstance(tree, str) else tree

        return value(self.tree)
