"""The functions of a rule that no operator needs: curves and tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.errors import PolicyError, show
from optinv.program.instructions import Op
from optinv.program.values import Value, Vector, apply, floor, where


def exp(value: Any) -> Any:
    """e to the power of `value` in a rule, entry by entry. A value beyond ±700 counts as that."""
    return apply(Op.EXP, value)


def log(value: Any) -> Any:
    """The natural logarithm of `value` in a rule, entry by entry; about −691 from 0 down."""
    return apply(Op.LOG, value)


def tanh(value: Any) -> Any:
    """The hyperbolic tangent of `value` in a rule, entry by entry."""
    return apply(Op.TANH, value)


def softplus(value: Any) -> Any:
    """log(1 + exp(`value`)) in a rule, entry by entry: a smooth `maximum(0, value)`."""
    return apply(Op.SOFTPLUS, value)


def lookup(table: Iterable[Any], index: Any) -> Any:
    """The entry of a repeating table in a rule: `table[index % len(table)]`.

    Args:
        table: Numbers, values or parameters. Each entry may be a vector, as the rows of a matrix.
        index: Such as `state.period`. It is rounded down.
    """
    is_listed = isinstance(table, Vector | list | tuple | range) or getattr(table, "ndim", 0) > 0
    if not is_listed or not (entries := list(table)):
        raise PolicyError(f"The table to look up is {show(table)}; give a list of its entries.")
    entries = [Vector(row) if isinstance(row, np.ndarray) else row for row in entries]
    rest = remainder(floor(index), len(entries))
    while len(entries) > 1:  # each binary digit halves the table
        half = floor((rest + 0.5) / 2)
        is_odd, rest = rest - 2 * half - 0.5, half
        pairs = zip(entries[::2], [*entries[1::2], entries[-1]], strict=False)
        entries = [where(is_odd, odd, even) for even, odd in pairs]
    return entries[0]


def entry_of(table: Floats, index: Any) -> Any:
    """As `lookup` on plain numbers, in one instruction for any length. No proof can take it."""
    if not isinstance(index, Value):
        return float(table[round(index)])
    return Value(index.recorder, index.recorder.entry(tuple(table.tolist()), index.position))


def remainder(whole: Any, divisor: int) -> Any:
    """`whole % divisor`, with the quotient kept far from where a rounding error could tip it."""
    return whole - divisor * ((whole + 0.5) // divisor) if divisor > 1 else 0.0
