"""One number of a rule, which is either recorded or plain, and the operations on such numbers."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from optinv.errors import PolicyError, show
from optinv.program.instructions import Op, compute
from optinv.program.recorder import Recorder

_NO_LIMIT = {Op.MIN: math.inf, Op.MAX: -math.inf}


class Recorded:
    """The instruction at `position`. `Value` adds the operators."""

    __slots__ = ("position", "recorder")

    def __init__(self, recorder: Recorder, position: int) -> None:
        self.recorder = recorder
        self.position = position


def weighted_sum(terms: Iterable[tuple[float, Any]]) -> Any:
    """Σ weight · scalar, as one instruction."""
    terms = list(terms)
    if (like := _first_recorded(scalar for _, scalar in terms)) is None:
        return math.fsum(weight * scalar for weight, scalar in terms)
    placed = [(float(weight), position_in(like.recorder, scalar)) for weight, scalar in terms]
    return _folded(like, like.recorder.sum(placed))


def applied(op: Op, *scalars: Any) -> Any:
    if op in _NO_LIMIT:
        for one, other in (scalars, scalars[::-1]):
            if isinstance(one, float) and one == _NO_LIMIT[op]:
                return other
    if (like := _first_recorded(scalars)) is None:
        return compute(op, *scalars)
    return _folded(like, like.recorder.apply(op, *(position_in(like.recorder, s) for s in scalars)))


def position_in(recorder: Recorder, scalar: Recorded | float) -> int:
    if not isinstance(scalar, Recorded):
        if not math.isfinite(scalar):
            raise PolicyError(f"A rule holds the number {scalar}; use a finite one.")
        return recorder.constant(float(scalar))
    if scalar.recorder is not recorder:
        raise PolicyError(
            "A rule uses a value from an earlier recording. Do not keep values on the policy; "
            "use state.recall and state.remember."
        )
    return scalar.position


def as_scalar(item: Any) -> Any:
    if isinstance(item, Recorded):
        return item
    if isinstance(item, np.ndarray) and not item.ndim:
        return as_scalar(item.item())
    if isinstance(item, float | Real | np.bool_) and not math.isnan(item):
        return float(item)
    raise PolicyError(f"found {show(item)} where a number or a value of the rule must stand.")


def _folded(like: Recorded, position: int) -> Any:
    known = like.recorder.known(position)
    return type(like)(like.recorder, position) if known is None else known


def _first_recorded(scalars: Iterable[Any]) -> Recorded | None:
    return next((scalar for scalar in scalars if isinstance(scalar, Recorded)), None)
