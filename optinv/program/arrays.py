"""Instructions on NumPy arrays, for programs too short to be worth compiling."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.program.instructions import EXP_LIMIT, LOG_RANGE, Instruction, Op


def _ratio(a: Any, b: Any) -> Any:
    return np.where(b != 0, a / np.where(b != 0, b, 1.0), 0.0)


# Each operation: its value from its operands; and its slopes, from that value and them.
_OPERATIONS: dict[Op, tuple[Callable[..., Any], Callable[..., list[Any]]]] = {
    Op.MIN: (np.minimum, lambda _, a, b: [1.0 * (a < b), 1.0 * (a >= b)]),
    Op.MAX: (np.maximum, lambda _, a, b: [1.0 * (a > b), 1.0 * (a <= b)]),
    Op.PRODUCT: (np.multiply, lambda _, a, b: [b, a]),
    Op.RATIO: (_ratio, lambda r, _, b: [_ratio(1.0, b), _ratio(-r, b)]),
    Op.SELECT: (
        lambda a, b, c: np.where(a > 0, b, c),
        lambda _, a, *__: [0, 1.0 * (a > 0), 1.0 * (a <= 0)],
    ),
    Op.FLOOR: (np.floor, lambda *_: [0.0]),
    Op.ROOT: (lambda a: np.sqrt(np.maximum(0.0, a)), lambda r, _: [_ratio(0.5, r)]),
    Op.EXP: (lambda a: np.exp(a.clip(-EXP_LIMIT, EXP_LIMIT)), lambda r, _: [r]),
    Op.LOG: (lambda a: np.log(a.clip(*LOG_RANGE)), lambda _, a: [_ratio(a > LOG_RANGE[0], a)]),
    Op.TANH: (np.tanh, lambda r, _: [1 - r * r]),
    Op.SOFTPLUS: (lambda a: np.logaddexp(0.0, a), lambda r, a: [np.exp(a - r)]),
}


def array_value(step: Instruction, operands: list[Floats]) -> Any:
    if step.op in (Op.CONSTANT, Op.SUM):
        return sum(map(np.multiply, step.weights, operands), step.constant)
    return _OPERATIONS[step.op][0](*operands)


def array_slopes(step: Instruction, operands: list[Floats], value: Floats) -> list[Any]:
    """The derivative by each operand. At a kink it is that of one side."""
    return list(step.weights) if step.op is Op.SUM else _OPERATIONS[step.op][1](value, *operands)
