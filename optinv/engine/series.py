"""exp, log, tanh and softplus as plain steps on all lanes, good to a few units in the last place.

The C library's functions take one lane at a time, and differ from system to system.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from optinv.program.instructions import EXP_LIMIT, LOG_RANGE, Op

# Adds a step of the kind that it names, and returns its position. A float operand is a number.
Add: TypeAlias = Callable[..., int]

# log 2, as a part whose whole multiples are exact, and the rest.
_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10

# From here on, tanh rounds to 1.
_TANH_LIMIT = 20.0


def _exp(add: Add, x: float) -> int:
    power, rest = _exp_in_parts(add, _cut(add, x, -EXP_LIMIT, EXP_LIMIT))
    return add("multiply_add", power, rest, power)


def _log(add: Add, x: float) -> int:
    x = _cut(add, x, *LOG_RANGE)
    k = add("exponent", add("product", x, math.sqrt(2)))
    near_1 = add("product", x, add("power_of_two", add("product", k, -1.0)))
    rest = _twice_atanh(add, add("subtract", near_1, 1.0), add("add", near_1, 1.0), terms=11)
    return add("multiply_add", k, math.log(2), rest)


def _tanh(add: Add, x: float) -> int:
    power, rest = _exp_in_parts(add, add("product", _cut(add, x, -_TANH_LIMIT, _TANH_LIMIT), 2.0))
    less_1 = add("multiply_add", power, rest, add("subtract", power, 1.0))
    return add("ratio", less_1, add("add", less_1, 2.0))


def _softplus(add: Add, x: float) -> int:
    small = _exp(add, add("min", x, add("product", x, -1.0)))
    rest = _twice_atanh(add, small, add("add", small, 2.0), terms=17)
    return add("add", add("max", x, 0.0), rest)


def _exp_in_parts(add: Add, x: float) -> tuple[int, int]:
    """(2ᵏ, r), for which eˣ = 2ᵏ · (1 + r)."""
    k = add("floor", add("multiply_add", x, 1 / math.log(2), 0.5))
    for part in _LOG_2:
        x = add("multiply_add", k, -part, x)
    series = _polynomial(add, x, [1 / math.factorial(n) for n in range(1, 14)])
    return add("power_of_two", k), add("product", x, series)


def _twice_atanh(add: Add, above: int, below: int, terms: int) -> int:
    """Of a quotient s. It is log((1 + s) / (1 − s))."""
    s = add("ratio", above, below)
    series = _polynomial(add, add("product", s, s), [2 / (2 * n + 1) for n in range(terms)])
    return add("product", s, series)


def _polynomial(add: Add, x: float, factors: Sequence[float]) -> float:
    total = factors[-1]
    for factor in reversed(factors[:-1]):
        total = add("multiply_add", total, x, factor)
    return total


def _cut(add: Add, x: float, low: float, high: float) -> int:
    return add("min", add("max", x, low), high)


SERIES: dict[Op, Callable[..., int]] = {
    Op.EXP: _exp,
    Op.LOG: _log,
    Op.TANH: _tanh,
    Op.SOFTPLUS: _softplus,
}
