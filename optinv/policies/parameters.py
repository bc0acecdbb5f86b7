"""How a policy declares its parameters."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from optinv.checks.validation import SWITCH, Validator, list_of, whole
from optinv.errors import InputError

_MOST_CELLS = 1_000_000
_SHAPE = Validator(
    lambda value: (
        (whole(1).holds(value) or list_of(whole(1)).holds(value))
        and math.prod(np.atleast_1d(value).tolist()) <= _MOST_CELLS
    ),
    f"a length, or lengths such as (8, 3), with at most {_MOST_CELLS:,} cells in all",
)


@dataclass(frozen=True, eq=False)
class Parameter:
    """A range to search: the fields of `Integer`, which describes them, and of `Real`."""

    is_whole: ClassVar[bool]

    low: ArrayLike
    high: ArrayLike
    _: KW_ONLY
    start: ArrayLike | None = None
    per_node: bool = False
    groups: Sequence[Hashable] | Mapping[str, Hashable] | None = None
    fixed: Mapping[str, float] | None = None
    per_link: bool = False
    shape: int | tuple[int, ...] | None = None
    high_is_limit: bool = False

    def __post_init__(self) -> None:
        SWITCH.require("per_node", self.per_node)
        SWITCH.require("per_link", self.per_link)
        SWITCH.require("high_is_limit", self.high_is_limit)
        _SHAPE.or_none().require("shape", self.shape)
        if sum(map(bool, (self.per_node, self.per_link, self.shape is not None))) > 1:
            raise InputError("A parameter has one of per_node, per_link and shape; keep one.")


class Integer(Parameter):
    """A policy's parameter that takes whole numbers, and the range in which to search it.

    By default the whole network shares one value. There is one for each node if `per_node` is set,
    or if `low`, `high` or `start` is given by node. `groups` overrides both.

    Attributes:
        low: The lower end, which is part of the range: one number, or one for each node.
        high: The upper end, likewise. For the parameter "level", a node's `max_level` replaces it.
        start: Where the search begins, likewise. It should give the best service. None stands for
            `high`.
        per_node: Give each node a value of its own, although the ends are single numbers.
        groups: A label for each node, in order or by the node's name. Nodes with one label share a
            value, whose range spans all of theirs. A node that a mapping leaves out has its own.
        fixed: Values by node name, which those nodes keep in place of a search.
        per_link: Give each link a value, in place of each node. The rule gets a `ByLink`. All of
            the above then goes by link, and by names such as `plant -> hub`.
        shape: Make it an array of this shape, with a value for each cell. The rule gets a vector,
            or with more axes a NumPy array of values. Results hold nested lists.
        high_is_limit: Nothing lies beyond `high`, as with a percentage, so an answer there gets no
            `RangeWarning`.
    """

    is_whole = True


class Real(Parameter):
    """A policy's parameter that takes any number, and the range in which to search it.

    `low`, `high`, `start`, `per_node`, `groups`, `fixed`, `per_link`, `shape` and `high_is_limit`
    are as for `Integer`.
    """

    is_whole = False
