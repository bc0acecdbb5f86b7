"""How a policy declares its parameters."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from optinv.checks.validation import SWITCH


@dataclass(frozen=True, eq=False)
class Parameter:
    """A range to search, from `low` to `high`: each one number, or one for each node.

    There is one value for each node if `per_node` is set or any argument is given by node, one for
    each label if `groups` gives each node a label, and else a single value for the whole network.
    A group's range spans those of its nodes. `fixed` pins nodes, by name, to values of their own.
    The search begins at `start`, by default `high`, which should give the best service.
    """

    is_whole: ClassVar[bool]

    low: ArrayLike
    high: ArrayLike
    _: KW_ONLY
    start: ArrayLike | None = None
    per_node: bool = False
    groups: Sequence[Hashable] | Mapping[str, Hashable] | None = None
    fixed: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        SWITCH.require("per_node", self.per_node)


class Integer(Parameter):
    """A parameter that takes whole numbers. See `Parameter` for the arguments."""

    is_whole = True


class Real(Parameter):
    """A parameter that takes any number in its range. See `Parameter` for the arguments."""

    is_whole = False
