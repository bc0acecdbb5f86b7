"""The relaxation of each operation that is not linear: planes below its result, and above it.

A side has one plane or two. Any mix of two, α · one + (1 − α) · the other, is valid too, and the
search for a bound is a search for good α. The numbers that place the planes are a kink's `data`,
which `ranges` writes. These functions serve symbolic values and arrays alike.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from optinv.program.instructions import CURVES, Instruction, Op

# Every kink's data begins with a first guess at α, and the step of α for a unit of its gradient.
GUESS, RATE = 0, 1

# A minimum or maximum: its chord lies `CHORD` beyond the mix at the guess. a − b ≤ `CAP` may bind.
CHORD, CAP = 2, 3

# A product x · y: the ends of both ranges, and how far the result may lie outside the planes.
X_LOW, X_HIGH, Y_LOW, Y_HIGH, SLACK = range(2, 7)

# Any other: the slope and offset of the one plane below, and of the one above.
SLOPE_BELOW, OFFSET_BELOW, SLOPE_ABOVE, OFFSET_ABOVE = range(2, 6)

# Chooses between what holds on a relaxation's first side, and on its second.
Pick: TypeAlias = Callable[[Any, Any], Any]


class Plane(NamedTuple):
    """`offset` + Σ `weights` · the instruction's operands."""

    weights: Sequence[Any]
    offset: Any

    def at(self, operands: Sequence[Any]) -> Any:
        return sum((w * v for w, v in zip(self.weights, operands, strict=False)), self.offset)


class Relaxation(NamedTuple):
    """`sign` is 1 if the first side is below the result, and −1 if above.

    `mixed` is the number of sides, from the first on, that have two planes.
    """

    plane: Callable[[Any, Any, Pick], Plane]
    size: int
    mixed: int
    sign: float = 1.0


def _extremum(sign: float) -> Relaxation:
    """max(a, b) is at least a and b, and at most the chord over the range of a − b."""

    def plane(data: Sequence[Any], alpha: Any, pick: Pick) -> Plane:
        weight = pick(alpha, data[GUESS])
        return Plane([weight, 1.0 - weight], pick(0.0, sign * data[CHORD]))

    return Relaxation(plane, CAP + 1, 1, sign)


def _corners(data: Sequence[Any], alpha: Any, y_from: Any, y_to: Any) -> tuple[Any, Any, Any]:
    """McCormick's planes touch x · y at opposite corners. This is the mix of x, y and x · y."""
    x_from, x_to, rest = data[X_LOW], data[X_HIGH], 1.0 - alpha
    x, y = rest * x_from + alpha * x_to, rest * y_from + alpha * y_to
    return x, y, rest * x_from * y_from + alpha * x_to * y_to


def _product(data: Sequence[Any], alpha: Any, pick: Pick) -> Plane:
    low, high = data[Y_LOW], data[Y_HIGH]
    x, y, both = _corners(data, alpha, pick(low, high), pick(high, low))
    return Plane([y, x], -both)


def _portion(data: Sequence[Any], alpha: Any, pick: Pick) -> Plane:
    """Request a, less its cut b · x · y, with the share x = a / b and the shortfall y = 1 − c/b."""
    low, high = data[Y_LOW], data[Y_HIGH]
    x, y, both = _corners(data, alpha, pick(high, low), pick(low, high))
    return Plane([1.0 - y, both - x, x], pick(-data[SLACK], data[SLACK]))


def _line(data: Sequence[Any], _alpha: Any, pick: Pick) -> Plane:
    slope = pick(data[SLOPE_BELOW], data[SLOPE_ABOVE])
    return Plane([slope], pick(data[OFFSET_BELOW], data[OFFSET_ABOVE]))


def _choice(data: Sequence[Any], alpha: Any, pick: Pick) -> Plane:
    (slope,), offset = _line(data, alpha, pick)
    return Plane([0.0, slope, 1.0 - slope], offset)


RELAXATIONS = {
    Op.MIN: _extremum(-1.0),
    Op.MAX: _extremum(1.0),
    Op.PRODUCT: Relaxation(_product, Y_HIGH + 1, 2),
    Op.PORTION: Relaxation(_portion, SLACK + 1, 2),
    Op.SELECT: Relaxation(_choice, OFFSET_ABOVE + 1, 0),
    **dict.fromkeys((Op.RATIO, Op.FLOOR, *CURVES), Relaxation(_line, OFFSET_ABOVE + 1, 0)),
}


def relaxation_of(step: Instruction) -> Relaxation | None:
    """None for what is linear."""
    return None if linear_terms(step) else RELAXATIONS.get(step.op)


def linear_terms(step: Instruction) -> list[tuple[float, int]]:
    """The weights and operands of a sum, or of a portion that is what the others leave."""
    if step.op is Op.PORTION and len(step.operands) > 3:
        return [(1.0, step.operands[2]), *((-1.0, other) for other in step.operands[3:])]
    return list(zip(step.weights, step.operands, strict=True)) if step.op is Op.SUM else []
