"""How a policy declares its parameters."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from optinv.checks.validation import SWITCH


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

    def __post_init__(self) -> None:
        SWITCH.require("per_node", self.per_node)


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
    """

    is_whole = True


class Real(Parameter):
    """A policy's parameter that takes any number, and the range in which to search it.

    `low`, `high`, `start`, `per_node`, `groups` and `fixed` are as for `Integer`.
    """

    is_whole = False
