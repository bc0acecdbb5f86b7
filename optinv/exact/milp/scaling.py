"""Read a Pyomo model into a matrix that a solver's tolerances cannot turn against us.

Solvers mis-solve models whose numbers are many orders apart. Here every variable and row is brought
near 1, and whatever is still tiny moves outward into its row's limits. The result is a relaxation,
so its bounds hold for the model.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from optinv.arrays import Flags, Floats
from optinv.evaluation.constraints import linear_terms
from optinv.exact.bounds.workspace import ROUNDING

# Solvers accept a row that is violated by about this much.
_FEASIBILITY_TOLERANCE = 1e-7
_SMALLEST_COEFFICIENT = 1e-6

# A whole number with a wider range would need coefficients that are too small. It is left real.
_WIDEST_INTEGER = 1e4

# The largest cost is brought to this, so that tolerances on costs hardly move the bound.
_LARGEST_COST = 1e3


class Matrix(NamedTuple):
    """Least `offset` + `costs` @ x, with `row_low` ≤ `rows` @ x ≤ `row_high` and 0 ≤ x ≤ `high`.

    Variable j of the model is `origin`[j] + `unit`[j] · x[j], and the model's objective, to be
    least, is `cost_unit` times this one.
    """

    costs: Floats
    offset: float
    rows: Any
    row_low: Floats
    row_high: Floats
    high: Floats
    is_whole: Flags
    origin: Floats
    unit: Floats
    cost_unit: float


def scaled_matrix(
    model: Any, variables: list[Any], checkpoint: Callable[[], None], units: Floats | float = np.nan
) -> Matrix:
    """Every variable needs a lower bound. `units` are the sizes of those with no upper one.

    Where a unit is NaN, the variable is sized by its rows.
    """
    columns = {id(variable): number for number, variable in enumerate(variables)}
    starts, indices, coefficients, limits = [0], [], [], []
    for number, row in enumerate(model.component_data_objects(pyo.Constraint, active=True)):
        if not number % 1000:
            checkpoint()
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        used, factors, constant = linear_terms(body, columns)
        indices += used
        coefficients += factors
        starts.append(len(indices))
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        limits.append((low - constant, high - constant))
    shape = len(limits), len(variables)
    rows = sparse.csr_array((coefficients, indices, starts), shape=shape, dtype=float)
    used, factors, offset = linear_terms(model.objective.expr, columns)
    costs = np.zeros(len(variables))
    costs[used], offset = (
        np.multiply(factors, model.objective.sense),
        offset * model.objective.sense,
    )

    origin, upper = np.array([variable.bounds for variable in variables], dtype=float).T
    width = np.where(np.isnan(upper), np.inf, upper - origin)
    is_whole = np.array([variable.is_integer() for variable in variables]) & (
        width <= _WIDEST_INTEGER
    )
    unit = np.where(is_whole | (width == 0), 1.0, np.where(np.isinf(width), units, width))
    unit = _sized_by_rows(rows, unit, width > 0)
    noise = ROUNDING * (abs(rows) @ np.abs(origin))
    row_limits = np.reshape(limits, (-1, 2)).T - rows @ origin
    rows = _scaled_rows(rows, row_limits, unit * (width > 0), width / unit, noise)
    cost_unit = float(np.abs(costs * unit).max()) / _LARGEST_COST or 1.0
    offset += costs @ origin - ROUNDING * (abs(offset) + np.abs(costs) @ np.abs(origin))
    offset = float(offset) / cost_unit
    row_low, row_high = row_limits
    return Matrix(
        costs * unit / cost_unit, offset, rows, row_low, row_high, width / unit, is_whole, origin,
        unit, cost_unit,
    )  # fmt: skip


def _sized_by_rows(rows: Any, unit: Floats, is_free: Flags) -> Floats:
    """A variable of no known size must be able to outweigh the largest term in each of its rows."""
    entries = abs(rows).tocoo()
    row, column, factor = (each[entries.data > 0] for each in (*entries.coords, entries.data))
    while np.isnan(unit).any():
        largest, sizes = np.zeros(rows.shape[0]), np.zeros(len(unit))
        np.fmax.at(largest, row, factor * (unit * is_free)[column])
        np.maximum.at(sizes, column, largest[row] / factor)
        is_found = np.isnan(unit) & (sizes > 0)
        unit = np.where(is_found, sizes, unit) if is_found.any() else np.nan_to_num(unit, nan=1.0)
    return unit


def _scaled_rows(rows: Any, limits: Floats, unit: Floats, high: Floats, noise: Floats) -> Any:
    """The rows in the new units. Their (low, high) `limits` are changed in place."""
    count = rows.shape[0]
    row, column = np.repeat(np.arange(count), np.diff(rows.indptr)), rows.indices
    values = rows.data * unit[column]
    # No row is magnified so far that rounding errors would count as violations.
    scale = noise / _FEASIBILITY_TOLERANCE
    np.maximum.at(scale, row, np.abs(values))
    scale[scale == 0] = 1.0
    values /= scale[row]
    limits /= scale
    tiny = (np.abs(values) < _SMALLEST_COEFFICIENT) & np.isfinite(high[column])
    reach = values[tiny] * high[column[tiny]]
    limits[0] -= np.bincount(row[tiny], np.maximum(reach, 0.0), count)
    limits[1] -= np.bincount(row[tiny], np.minimum(reach, 0.0), count)
    return sparse.csr_array((values[~tiny], (row[~tiny], column[~tiny])), shape=rows.shape)
