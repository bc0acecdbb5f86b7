"""A user's own linear constraints on the parameters."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.checks.user_code import located
from optinv.errors import InputError, raise_faults, show
from optinv.evaluation.problem import Problem
from optinv.exact.bounds.ascent import SIDE_TOLERANCE
from optinv.policies.space import Params

# Gets the parameters as Pyomo variables, laid out as in a result. Returns one relation, or several.
Constraints: TypeAlias = Callable[[Params], Any]

# With whole parameters alone, a constraint need only allow for the rounding of its own sum.
_WHOLE_TOLERANCE = 1e-15

_EXAMPLE = 'lambda params: sum(params["level"].values()) <= 700'


def as_params(problem: Problem, variables: list[Any]) -> dict[str, Any]:
    """One variable for each column of the space, by parameter and node."""
    space, nodes = problem.space, problem.model.node_names
    return {
        name: variables[columns[0]]
        if name in space.single
        else {node: variables[column] for node, column in zip(nodes, columns, strict=True)}
        for name, columns in space.columns.items()
    }


def side_rows(problem: Problem, constraints: Constraints | None) -> Floats:
    """The constraints as a matrix R, with R @ (parameters, 1) ≥ 0."""
    space = problem.space
    rows: list[Floats] = []
    if constraints is not None:
        import pyomo.environ as pyo

        model = pyo.ConcreteModel()
        model.parameter = pyo.Var(space.labels)
        variables = list(model.parameter.values())
        with located(InputError):
            given = constraints(as_params(problem, variables))
            relations = list(given) if isinstance(given, Iterable) else [given]
        faults = []
        for number, relation in enumerate(relations, 1):
            try:
                rows += _rows_of(relation, variables)
            except ValueError as error:
                faults.append(
                    f"constraints, number {number}: {show(relation)} cannot be used, as {error}. "
                    f"Compare weighted sums of the parameters with <=, >= or ==, as in {_EXAMPLE}."
                )
        raise_faults(faults)
    return np.reshape(rows, (len(rows), len(space) + 1))


def satisfied(rows: Floats, is_whole: Flags, candidates: Floats) -> Flags:
    """Each term may be off by a share of its own size, however wide its parameter's range is."""
    weights, tolerances = rows[:, :-1], np.where(is_whole, _WHOLE_TOLERANCE, SIDE_TOLERANCE)
    margins = np.abs(candidates) @ (np.abs(weights) * tolerances).T
    return np.asarray((candidates @ weights.T + rows[:, -1] + margins >= 0).all(axis=1))


def _rows_of(relation: Any, variables: list[Any]) -> list[Floats]:
    from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression

    from optinv.exact.milp.scaling import linear_terms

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
