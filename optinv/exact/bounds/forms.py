"""Affine forms: centre + Σ coefficient · ε, with each ε anywhere in [−1, 1].

The first ε stand for the parameters, and each later one for the error of one approximation. Two
forms that share an ε move together, so errors cancel where the true quantities do.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from optinv.arrays import Floats, Ints
from optinv.exact.bounds.inner import inner

# Coefficients are handled in blocks of this many. A form's last block is padded with zeros.
BLOCK = 8

_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK)
_ZEROS = ir.Constant(_VECTOR, [0.0] * BLOCK)


class Forms(NamedTuple):
    """A form in each row. Only its first `blocks` blocks count; a constant has none.

    `drift` is one more block for each form, in which `rounding` follows the rounding errors.
    """

    centre: Floats
    coefficients: Floats
    blocks: Ints
    drift: Floats


def blocks_for(columns: int) -> int:
    return -(-columns // BLOCK)


def empty_forms(rows: int, blocks: int) -> Forms:
    blocks |= 1  # an odd stride keeps the rows from competing for the same lines of the cache
    spare = np.zeros((rows * blocks + 1) * BLOCK)
    skip = -spare.ctypes.data % 64 // 8
    coefficients = spare[skip : skip + rows * blocks * BLOCK].reshape(rows, blocks * BLOCK)
    return Forms(
        np.zeros(rows), coefficients, np.zeros(rows, dtype=np.int64), np.zeros((rows, BLOCK))
    )


def _block_at(builder: Any, address: Any, block: Any) -> Any:
    return builder.gep(builder.inttoptr(address, _VECTOR.as_pointer()), [block])


def _load(builder: Any, address: Any, block: Any) -> Any:
    return builder.load(_block_at(builder, address, block), align=8)


def _added_up(builder: Any, blocks: Any, term: Callable[[Any], Any]) -> Any:
    total = cgutils.alloca_once_value(builder, _ZEROS)
    with cgutils.for_range(builder, blocks) as loop:
        builder.store(builder.fadd(builder.load(total), term(loop.index)), total)
    vector = builder.load(total)
    lanes = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(BLOCK)]
    while (half := len(lanes) // 2) > 0:
        lanes = [builder.fadd(a, b) for a, b in zip(lanes[:half], lanes[half:], strict=True)]
    return lanes[0]


@intrinsic  # type: ignore[untyped-decorator]
def axpy(_: Any, target: Any, kept: Any, weight: Any, source: Any, blocks: Any) -> Any:
    """target += weight · source over `blocks`. From block `kept` on, the target counts as 0."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        target, kept, weight, source, blocks = arguments
        weights = _ZEROS
        for lane in range(BLOCK):
            weights = builder.insert_element(weights, weight, ir.IntType(32)(lane))
        with cgutils.for_range(builder, blocks) as loop:
            at = _block_at(builder, target, loop.index)
            is_kept = builder.icmp_signed("<", loop.index, kept)
            old = builder.select(is_kept, builder.load(at, align=8), _ZEROS)
            new = _load(builder, source, loop.index)
            builder.store(builder.fadd(old, builder.fmul(weights, new)), at, align=8)

    return types.void(types.int64, types.int64, types.float64, types.int64, types.int64), generate


def _absolute(builder: Any, address: Any, block: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    fabs = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{BLOCK}f64")
    return builder.call(fabs, [_load(builder, address, block)])


@intrinsic  # type: ignore[untyped-decorator]
def absolute_sum(_: Any, source: Any, blocks: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _added_up(builder, arguments[1], partial(_absolute, builder, arguments[0]))

    return types.float64(types.int64, types.int64), generate


def _dot_product(read_first: Callable[..., Any]) -> Any:
    def typed(_: Any, first: Any, second: Any, blocks: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            def term(block: Any) -> Any:
                factor = read_first(builder, arguments[0], block)
                return builder.fmul(factor, _load(builder, arguments[1], block))

            return _added_up(builder, arguments[2], term)

        return types.float64(types.int64, types.int64, types.int64), generate

    return intrinsic(typed)


# Σ a·b, and Σ |a|·b.
dot, absolute_dot = _dot_product(_load), _dot_product(_absolute)


@inner
def address(matrix: Floats, row: int) -> int:
    """Where a row begins, for the vector operations above."""
    return int(np.int64(matrix.ctypes.data) + row * matrix.strides[0])


@inner
def set_constant(forms: Forms, row: int, value: float) -> None:
    forms.centre[row] = value
    forms.blocks[row] = 0
    for lane in range(BLOCK):
        forms.drift[row, lane] = 0.0


@inner
def add_drift(forms: Forms, row: int, weight: float, source: int) -> None:
    axpy(address(forms.drift, row), 1, weight, address(forms.drift, source), 1)


@inner
def add(forms: Forms, row: int, weight: float, source: int) -> None:
    """Form `row` += weight · form `source`."""
    forms.centre[row] += weight * forms.centre[source]
    matrix, kept, blocks = forms.coefficients, forms.blocks[row], forms.blocks[source]
    axpy(address(matrix, row), kept, weight, address(matrix, source), blocks)
    forms.blocks[row] = max(kept, blocks)
    add_drift(forms, row, weight, source)


@inner
def combine(forms: Forms, row: int, weight: float, a: int, other_weight: float, b: int) -> None:
    """Form `row` = weight · a + other_weight · b."""
    set_constant(forms, row, 0.0)
    add(forms, row, weight, a)
    add(forms, row, other_weight, b)


@inner
def radius(forms: Forms, row: int) -> float:
    """How far a form can lie from its centre."""
    return float(absolute_sum(address(forms.coefficients, row), forms.blocks[row]))


@inner
def drift(forms: Forms, row: int) -> float:
    return float(absolute_sum(address(forms.drift, row), 1))


@inner
def set_coefficient(forms: Forms, row: int, column: int, value: float) -> None:
    blocks = max(forms.blocks[row], column // BLOCK + 1)
    for unused in range(forms.blocks[row] * BLOCK, blocks * BLOCK):
        forms.coefficients[row, unused] = 0.0
    forms.blocks[row] = blocks
    forms.coefficients[row, column] = value
