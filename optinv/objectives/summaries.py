"""The steps of an objective that rules do not have: their values, slopes and errors.

Each works on (candidates, scenarios) arrays, in which an axis of length 1 stands for all.
"""

import enum
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.checks.user_code import located
from optinv.errors import InputError

# The step of a difference quotient, as a share of the figure's size.
_STEP = 1e-6

# With fewer scenarios in a tail, they cannot tell its error.
_FEWEST_IN_A_TAIL = 10


class Kind(enum.Enum):
    MEAN, TAIL_MEAN, QUANTILE, POWER, FUNCTION = range(5)


class Summary(NamedTuple):
    """`setting` is its share, its exponent or its function."""

    kind: Kind
    operands: tuple[int, ...]
    setting: Any = None


def sums_up(step: object) -> bool:
    """Whether a step makes one number of all the scenarios."""
    return isinstance(step, Summary) and step.kind not in (Kind.POWER, Kind.FUNCTION)


def _rank_weights(step: Summary, count: int) -> Floats:
    """The weight of each scenario, from the lowest to the highest."""
    if step.kind is Kind.QUANTILE:
        return np.asarray(
            np.arange(count) == max(0, math.ceil(step.setting * count - 1e-9) - 1), float
        )
    tail = step.setting * count
    weights: Floats = (tail - np.arange(count)[::-1]).clip(0, 1) / tail
    return weights


def summary_value(step: Summary, operands: list[Floats]) -> Any:
    values = operands[0]
    match step.kind:
        case Kind.MEAN:
            return values.mean(axis=1, keepdims=True)
        case Kind.POWER:
            return np.maximum(0.0, values) ** step.setting
        case Kind.FUNCTION:
            return _called(step.setting, operands)
    # Not a product of matrices, whose rounding would depend on the size of the batch.
    return (np.sort(values) * _rank_weights(step, values.shape[1])).sum(axis=1, keepdims=True)


def summary_slopes(step: Summary, operands: list[Floats], count: int) -> list[Any]:
    values = operands[0]
    match step.kind:
        case Kind.MEAN:
            return [1 / count]
        case Kind.POWER:
            return [np.where(values > 0, step.setting * values ** (step.setting - 1), 0.0)]
        case Kind.FUNCTION:
            return [_quotient(step.setting, operands, k) for k in range(len(operands))]
    ranks = np.broadcast_to(values, (1, count)).argsort(kind="stable").argsort()
    return [_rank_weights(step, count)[ranks]]


def influence(step: Summary, values: Floats) -> Floats:
    """What each scenario adds to a summary, but for a constant."""
    if step.kind is Kind.MEAN:
        return values
    if step.kind is Kind.QUANTILE or step.setting * len(values) < _FEWEST_IN_A_TAIL:
        return np.full(len(values), np.nan)
    excess: Floats = np.maximum(0.0, values - np.quantile(values, 1 - step.setting)) / step.setting
    return excess


def _called(function: Callable[..., Any], operands: list[Floats]) -> Floats:
    arrays = np.broadcast_arrays(*operands)
    with located(InputError):
        found = np.asarray(function(*(array.flatten() for array in arrays)), dtype=float)
    if found.shape not in ((), (arrays[0].size,)):
        raise InputError(
            f"The function of runs.apply returned the shape {found.shape} for arrays of "
            f"{arrays[0].size} entries; let it work entry by entry."
        )
    return np.broadcast_to(found, arrays[0].size).reshape(arrays[0].shape)


def _quotient(function: Callable[..., Any], operands: list[Floats], k: int) -> Any:
    step = _STEP * np.where(operands[k], np.abs(operands[k]), 1.0)
    above, below = (
        _called(function, [*operands[:k], operands[k] + move, *operands[k + 1 :]])
        for move in (step, -step)
    )
    return (above - below) / (2 * step)
