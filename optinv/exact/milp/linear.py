"""Write a Pyomo model from flat linear expressions, which are much quicker to form than Pyomo's."""

from collections.abc import Hashable, Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression


class Linear:
    """`constant` + Σ weight · variable. `terms` goes by the variables' numbers in a `Writer`."""

    __slots__ = ("constant", "terms")

    def __init__(self, constant: float = 0.0, terms: dict[int, float] | None = None) -> None:
        self.constant, self.terms = constant, terms or {}

    def __add__(self, other: "Linear | float") -> "Linear":
        if isinstance(other, Linear):
            return weighted([(1.0, self), (1.0, other)])
        return Linear(self.constant + other, self.terms)

    def __sub__(self, other: "Linear") -> "Linear":
        return weighted([(1.0, self), (-1.0, other)])

    def __rmul__(self, weight: float) -> "Linear":
        return weighted([(weight, self)])


def weighted(parts: Iterable[tuple[float, Linear]], constant: float = 0.0) -> Linear:
    terms: dict[int, float] = {}
    for weight, part in parts:
        constant += weight * part.constant
        for number, factor in part.terms.items():
            terms[number] = terms.get(number, 0.0) + weight * factor
    return Linear(constant, {number: factor for number, factor in terms.items() if factor})


class Writer:
    """Variables and constraints come in families, which are made when they are first named.

    `largest` is the size of the largest number that was written.
    """

    def __init__(self, name: str) -> None:
        self.model = pyo.ConcreteModel(name=name)
        self.variables: list[Any] = []
        self.largest = 0.0
        self._families: dict[str, Any] = {}

    def variable(
        self, family: str, key: Hashable, low: float | None, high: float | None, whole: bool = False
    ) -> Linear:
        variable = self._family(family, pyo.Var, dense=False)[key]
        variable.bounds = low, high
        self.largest = max(self.largest, abs(low or 0.0), abs(high or 0.0))
        if whole:
            variable.domain = pyo.Binary if (low, high) == (0, 1) else pyo.Integers
        self.variables.append(variable)
        return Linear(0.0, {len(self.variables) - 1: 1.0})

    def row(
        self, family: str, key: Hashable, low: float | None, body: Linear, high: float | None = None
    ) -> None:
        """low ≤ body ≤ high. A row that is already there under this key is replaced."""
        expression = self.expression(body)
        self.largest = max(self.largest, abs(body.constant), *map(abs, body.terms.values()))
        is_equality = low is not None and low == high
        rows = self._family(family, pyo.Constraint)
        rows[key] = (expression, low) if is_equality else (low, expression, high)

    def equal_products(self, family: str, key: Hashable, *sides: tuple[Linear, Linear]) -> None:
        """a · b = c · d."""
        factors = [[self.expression(f) if f.terms else f.constant for f in side] for side in sides]
        left, right = (a * b for a, b in factors)
        self._family(family, pyo.Constraint)[key] = left - right == 0

    def expression(self, linear: Linear) -> Any:
        terms = linear.terms or {0: 0.0}  # Pyomo refuses a row that has no variable
        products = [MonomialTermExpression((w, self.variables[i])) for i, w in terms.items()]
        return LinearExpression([linear.constant, *products] if linear.constant else products)

    def set_objective(self, body: Linear, *, maximize: bool = False) -> None:
        self.model.del_component("objective")
        sense = pyo.maximize if maximize else pyo.minimize
        self.model.objective = pyo.Objective(expr=self.expression(body), sense=sense)

    def name_expressions(self, **named: Linear) -> None:
        for name, linear in named.items():
            self.model.add_component(name, pyo.Expression(expr=self.expression(linear)))

    def _family(self, name: str, kind: Any, **options: Any) -> Any:
        if name not in self._families:
            self._families[name] = kind(pyo.Any, **options)
            self.model.add_component(name, self._families[name])
        return self._families[name]
