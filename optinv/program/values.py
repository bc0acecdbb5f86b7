"""What rules are written with: values that record the arithmetic done on them.

A `Value` is one number that is not known yet. A `Vector` holds a value or a plain number for each
node, and a `ByLink` for each link. All mix freely with numbers and NumPy arrays. With two axes or
more, values stand in a NumPy array of objects.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from numbers import Real
from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.errors import PolicyError, show
from optinv.program.instructions import Op
from optinv.program.refusals import Refusals, refuse
from optinv.program.scalars import Recorded, applied, as_scalar, position_in, weighted_sum

# Comparisons, floor and ceil treat numbers this close as equal, so that a rounding error in a
# position that should be exactly at a reorder point cannot decide whether an order is placed.
TOLERANCE = 1e-6


class Symbolic(Refusals):
    """The operators of values and vectors. A comparison gives 1 where it holds, and else 0."""

    __slots__ = ()

    def __add__(self, other: Any) -> Any:
        return entrywise(lambda a, b: weighted_sum([(1.0, a), (1.0, b)]), self, other)

    def __sub__(self, other: Any) -> Any:
        return entrywise(lambda a, b: weighted_sum([(1.0, a), (-1.0, b)]), self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> Any:
        return self * -1

    def __mul__(self, other: Any) -> Any:
        return apply(Op.PRODUCT, self, other)

    def __truediv__(self, other: Any) -> Any:
        return apply(Op.RATIO, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return apply(Op.RATIO, other, self)

    def __floordiv__(self, other: Any) -> Any:
        return floor(self / other)

    def __rfloordiv__(self, other: Any) -> Any:
        return floor(other / self)

    def __mod__(self, other: Any) -> Any:
        return self - self // other * other

    def __rmod__(self, other: Any) -> Any:
        return other - other // self * self

    def __pow__(self, exponent: Any) -> Any:
        if not isinstance(exponent, Real) or exponent not in (0.5, *range(1, 9)):
            raise PolicyError(f"A rule cannot raise to {show(exponent)}; use 0.5, or 1 to 8.")
        return sqrt(self) if exponent == 0.5 else math.prod([self] * math.floor(exponent))

    def __abs__(self) -> Any:
        return maximum(self, -self)

    def __gt__(self, other: Any) -> Any:
        return where(self - other - TOLERANCE, 1.0, 0.0)

    def __ge__(self, other: Any) -> Any:
        return where(self - other + TOLERANCE, 1.0, 0.0)

    def __lt__(self, other: Any) -> Any:
        return where(-self + other - TOLERANCE, 1.0, 0.0)

    def __le__(self, other: Any) -> Any:
        return where(-self + other + TOLERANCE, 1.0, 0.0)

    def __eq__(self, other: Any) -> Any:
        return (self >= other) & (self <= other)

    def __ne__(self, other: Any) -> Any:
        return ~(self == other)

    def __and__(self, other: Any) -> Any:
        return where(self, other, 0.0)

    def __or__(self, other: Any) -> Any:
        return where(self, 1.0, other)

    def __invert__(self) -> Any:
        return where(self, 0.0, 1.0)

    __radd__, __rmul__, __rand__, __ror__ = __add__, __mul__, __and__, __or__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            refuse(f"numpy.{ufunc.__name__} in place or as a reduction")
        if ufunc is np.matmul:
            return _dot(*inputs)
        if ufunc.__name__ not in _NUMPY:
            refuse(f"numpy.{ufunc.__name__}")
        if getattr(inputs[0], "ndim", 0) > 1:
            return entrywise(ufunc, *inputs)
        first = inputs[0] if isinstance(inputs[0], Symbolic) else _like(self, inputs[0])
        return _NUMPY[ufunc.__name__](first, *inputs[1:])

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function.__name__ not in _NUMPY or options:
            refuse(f"numpy.{function.__name__}")
        return _NUMPY[function.__name__](*args)


class Value(Recorded, Symbolic):
    """One number of a rule."""

    __slots__ = ()


class Vector(Symbolic):
    """One number of a rule for each node, in order. `matrix @ vector` is a linear map."""

    __slots__ = ("_items",)

    def __init__(self, items: Iterable[Any]) -> None:
        self._items = [as_scalar(item) for item in items]

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Any]:
        return map(_handed_out, self._items)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer):
            return _handed_out(self._items[key])
        if isinstance(key, str):
            raise PolicyError(f"Vectors go by position; write [model.node_index[{show(key)}]].")
        if isinstance(key, Symbolic):
            operator.index(key)
        return Vector(self._items[index] for index in np.arange(len(self))[key])

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Vector):
            return (self * other).sum()
        return self.__rmatmul__(np.asarray(other).T)

    def __rmatmul__(self, matrix: Any) -> Any:
        weights = np.asarray(matrix)
        if weights.ndim not in (1, 2) or weights.shape[-1] != len(self):
            raise PolicyError(f"A matrix of shape {weights.shape} needs {len(self)} columns.")
        if weights.ndim == 2:
            return Vector(self.__rmatmul__(row) for row in weights)
        if weights.dtype == object:
            return (Vector(weights) * self).sum()
        return weighted_sum((float(weights[i]), self._items[i]) for i in np.flatnonzero(weights))

    def sum(self) -> Any:
        """The total of the entries."""
        return weighted_sum((1.0, item) for item in self._items)

    def mean(self) -> Any:
        """The mean of the entries."""
        return self.sum() / len(self)

    def min(self) -> Any:
        """The least entry."""
        return minimum(*self._items)

    def max(self) -> Any:
        """The greatest entry."""
        return maximum(*self._items)

    def numbers(self) -> Floats:
        """The vector as an array, where nothing in it is symbolic."""
        return np.array([float(item) for item in self._items])


class ByLink(Vector):
    """One number of a rule for each link, in the order of `model.links`.

    A rule that returns this from `order` says how much to order from each supplier. Arithmetic on
    it gives another.

    Args:
        items: The numbers, or values of the rule.
    """

    __slots__ = ()


def minimum(first: Any, *others: Any) -> Any:
    """The least of `first` and the `others`, node by node: a rule's `min`."""
    return reduce(partial(apply, Op.MIN), others, first)


def maximum(first: Any, *others: Any) -> Any:
    """The greatest of `first` and the `others`, node by node: a rule's `max`."""
    return reduce(partial(apply, Op.MAX), others, first)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """A rule's `if`, node by node: `then` where `condition` is above 0, and else `otherwise`."""
    return apply(Op.SELECT, condition, then, otherwise)


def floor(value: Any) -> Any:
    """`value` rounded down in a rule, node by node. Within 10⁻⁶ of a whole number gives that."""
    return entrywise(lambda item: apply(Op.FLOOR, item + TOLERANCE), value)


def ceil(value: Any) -> Any:
    """`value` rounded up in a rule, node by node. Within 10⁻⁶ of a whole number gives that."""
    return entrywise(lambda item: 0.0 - floor(-item), value)


def sqrt(value: Any) -> Any:
    """The square root of `value` in a rule, node by node; 0 where it is below 0."""
    return apply(Op.ROOT, value)


def concatenate(parts: Iterable[Any]) -> Vector:
    """One vector from a list of `parts`, each a vector, an array or a single value."""
    return Vector(item for part in parts for item in (part if _is_sequence(part) else [part]))


def apply(op: Op, *operands: Any) -> Any:
    """One operation, entry by entry."""
    return entrywise(partial(applied, op), *operands)


def as_vector(values: Any, length: int, what: str, of: str = "nodes") -> Vector:
    """One scalar for each node, from one scalar or from as many as there are nodes."""
    if isinstance(values, ByLink) and of == "nodes":
        raise PolicyError(f"{what} goes by link; add it up by node with problem.inbound(...).")
    try:
        vector = Vector(values if _is_sequence(values) else [values] * length)
    except PolicyError as error:
        raise PolicyError(f"{what}: {error}") from None
    if len(vector) != length:
        raise PolicyError(f"{what} has {len(vector)} entries; give one for each of {length} {of}.")
    return vector


def _is_sequence(values: Any) -> bool:
    return isinstance(values, Vector | list | tuple) or getattr(values, "ndim", 0) > 0


def _handed_out(item: Any) -> Any:
    """NumPy's float, because ~ on a comparison of Python's gives −1 or −2, not its opposite."""
    return item if isinstance(item, Value) else np.float64(item)


def _dot(left: Any, right: Any) -> Any:
    return left @ right if isinstance(left, Vector) else right.__rmatmul__(left)


def _like(symbolic: Symbolic, plain: Any) -> Symbolic:
    """A number or an array as a symbolic operand, so that NumPy's operators are not called."""
    if _is_sequence(plain):
        return Vector(plain)
    if isinstance(symbolic, Value):
        return Value(symbolic.recorder, position_in(symbolic.recorder, as_scalar(plain)))
    return Vector([plain] * len(symbolic))  # type: ignore[arg-type]


def entrywise(function: Callable[..., Any], *operands: Any) -> Any:
    if any(getattr(operand, "ndim", 0) > 1 for operand in operands):
        return _each_cell(function, *map(_as_array, operands))
    length = next((len(operand) for operand in operands if _is_sequence(operand)), None)
    if length is None:
        return function(*map(as_scalar, operands))
    if others := {len(operand) for operand in operands if _is_sequence(operand)} - {length}:
        raise PolicyError(
            f"Vectors of {length} and {min(others)} entries meet; give both one for each node, or "
            "for each link."
        )
    kind = ByLink if any(isinstance(operand, ByLink) for operand in operands) else Vector
    return kind(map(function, *(as_vector(o, length, "An operand", "entries") for o in operands)))


def _each_cell(function: Callable[..., Any], *arrays: Any) -> Any:
    arrays = np.broadcast_arrays(*arrays)
    found = map(function, *(map(as_scalar, array.flat) for array in arrays))
    return np.fromiter(found, object).reshape(arrays[0].shape)


def _as_array(operand: Any) -> Any:
    is_array = isinstance(operand, np.ndarray)
    return operand if is_array else np.fromiter(concatenate([operand]), object)


def _clip(value: Any, low: Any, high: Any) -> Any:
    value = value if low is None else maximum(value, low)
    return value if high is None else minimum(value, high)


# fmt: off
_NUMPY: dict[str, Callable[..., Any]] = {
    "add": operator.add, "subtract": operator.sub, "negative": operator.neg, "absolute": abs,
    "multiply": operator.mul, "divide": operator.truediv, "floor_divide": operator.floordiv,
    "remainder": operator.mod, "power": operator.pow, "square": lambda value: value * value,
    "greater": operator.gt, "greater_equal": operator.ge, "equal": operator.eq,
    "less": operator.lt, "less_equal": operator.le, "not_equal": operator.ne,
    "bitwise_and": operator.and_, "bitwise_or": operator.or_, "invert": operator.invert,
    "logical_and": operator.and_, "logical_or": operator.or_, "logical_not": operator.invert,
    "minimum": minimum, "maximum": maximum, "clip": _clip, "where": where,
    "floor": floor, "ceil": ceil, "sqrt": sqrt, "dot": _dot,
    "concatenate": concatenate, "hstack": concatenate,
    **{op.name.lower(): partial(apply, op) for op in (Op.EXP, Op.LOG, Op.TANH)},
    **{name: operator.methodcaller(name) for name in ("sum", "mean", "min", "max")},
}
# fmt: on


def nonnegative(scalars: Iterable[Any]) -> Vector:
    """Tell the program's readers what they could not see from the arithmetic alone."""
    vector = Vector(scalars)
    for scalar in vector:
        if isinstance(scalar, Value):
            scalar.recorder.nonnegative.add(scalar.position)
    return vector
