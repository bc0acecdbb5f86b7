"""A user's own linear constraints on the parameters."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.checks.limits import SIDE_TOLERANCE
from optinv.checks.user_code import located
from optinv.checks.validation import Validator
from optinv.errors import InputError, raise_faults, refusal, show
from optinv.policies.space import Params, SearchSpace

# Gets the parameters as Pyomo variables, laid out as in a result. Returns one relation, or several.
Constraints: TypeAlias = Callable[[Params], Any]

# With whole parameters alone, a constraint need only allow for the rounding of its own sum.
_WHOLE_TOLERANCE = 1e-15

A_FUNCTION = Validator(callable, "a function from the parameters to linear constraints on them")
_EXAMPLE = 'lambda params: sum(params["level"].values()) <= 700'


class Rows:
    """The constraints as `matrix` @ (parameters, 1) ≥ 0. `slopes` are those of their slack."""

    def __init__(self, space: SearchSpace, constraints: Constraints | None) -> None:
        A_FUNCTION.or_none().require("constraints", constraints)
        rows = [] if constraints is None else _all_rows(space, constraints)
        self.matrix: Floats = np.reshape(rows, (len(rows), len(space) + 1))
        self._tolerances = np.where(space.is_whole, _WHOLE_TOLERANCE, SIDE_TOLERANCE)
        weights, limits = self.matrix[:, :-1], np.abs(self.matrix[:, -1])
        sizes = np.where(limits, limits, np.abs(weights) @ (space.upper - space.lower))
        self._sizes = np.where(sizes, sizes, 1.0)
        self.slopes: Floats = weights / self._sizes[:, np.newaxis]

    def slack(self, candidates: Floats) -> Floats:
        """(candidates, rows), as a share of each row's limit."""
        return self._room(candidates) / self._sizes

    def violation(self, candidates: Floats) -> Floats:
        """Each term may be off by a share of its own size, however wide its range is."""
        margins = np.abs(candidates) @ (np.abs(self.matrix[:, :-1]) * self._tolerances).T
        return np.asarray((np.maximum(0.0, -self._room(candidates) - margins) / self._sizes).sum(1))

    def hold(self, candidates: Floats) -> Flags:
        return self.violation(candidates) <= 0

    def _room(self, candidates: Floats) -> Floats:
        return np.asarray(candidates @ self.matrix[:, :-1].T + self.matrix[:, -1])


def _all_rows(space: SearchSpace, constraints: Constraints) -> list[Floats]:
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.parameter = pyo.Var(space.labels)
    variables = list(model.parameter.values())
    with _in_short(), located(InputError):
        given = constraints(space.arranged(variables))
        relations = list(given) if isinstance(given, Iterable) else [given]
    rows, faults = [], []
    for number, relation in enumerate(relations, 1):
        try:
            rows += _rows_of(relation, variables)
        except ValueError as error:
            faults.append(
                f"constraints, number {number}: {show(relation)} cannot be used, as {error}. "
                f"Compare weighted sums of the parameters with <=, >= or ==, as in {_EXAMPLE}."
            )
    raise_faults(faults)
    return rows


@contextmanager
def _in_short() -> Iterator[None]:
    """Pyomo takes a dozen lines to say that it was asked for the truth of a relation."""
    try:
        yield
    except InputError as error:
        if "to bool" not in str(error):
            raise
        raise refusal(
            error.faults[0].place,
            "a constraint cannot use max, min, if, and, or a chain such as 2 <= x <= 5; return a "
            "list of single comparisons.",
        ) from error.__cause__


def _rows_of(relation: Any, variables: list[Any]) -> list[Floats]:
    from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression

    if not isinstance(relation, EqualityExpression | InequalityExpression | RangedExpression):
        raise ValueError("it is no relation between the parameters")
    if np.any(getattr(relation, "strict", False)):
        raise ValueError("it is strict")
    columns, sides = {id(variable): i for i, variable in enumerate(variables)}, relation.args
    rows = []
    for smaller, larger in zip(sides, sides[1:], strict=False):  # noqa: RUF007
        try:
            used, factors, constant = linear_terms(larger - smaller, columns)
        except KeyError:
            raise ValueError("it holds a variable that is no parameter") from None
        rows.append(row := np.zeros(len(variables) + 1))
        row[used], row[-1] = factors, constant
        if not np.isfinite(row).all():
            raise ValueError("it holds a number that is not finite")
    return [*rows, -rows[0]] if isinstance(relation, EqualityExpression) else rows


def linear_terms(expression: Any, columns: dict[int, int]) -> tuple[list[int], list[float], float]:
    """The columns (by each variable's id), coefficients and constant of a linear expression."""
    from pyomo.repn import generate_standard_repn

    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise ValueError("it is not linear")
    return [columns[id(v)] for v in form.linear_vars], [*form.linear_coefs], float(form.constant)
