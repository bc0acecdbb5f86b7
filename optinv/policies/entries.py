"""What a parameter has a value for: each node, each link, or each cell of an array."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from optinv.formatting import cell_name
from optinv.model.network import Model
from optinv.policies.parameters import Parameter
from optinv.program.values import ByLink, Vector


class Entries(NamedTuple):
    """`places` has the position of each by its name. A cell is named like `[0,2]`."""

    noun: str
    places: Mapping[str, int]
    shape: tuple[int, ...]

    @staticmethod
    def of(model: Model, parameter: Parameter) -> "Entries":
        if parameter.shape is not None:
            shape = tuple(map(int, np.atleast_1d(parameter.shape)))
            return _named("cell", [cell_name(cell) for cell in np.ndindex(shape)], shape)
        return Entries.links(model) if parameter.per_link else Entries.nodes(model)

    @staticmethod
    def nodes(model: Model) -> "Entries":
        return Entries("node", model.node_index, (len(model.nodes),))

    @staticmethod
    def links(model: Model) -> "Entries":
        return _named("link", model.link_names, (len(model.links),))

    def for_a_result(self, values: Sequence[Any]) -> Any:
        """By name; or for cells, as nested lists."""
        if self.noun == "cell":
            return np.fromiter(values, object).reshape(self.shape).tolist()
        return dict(zip(self.places, values, strict=True))

    def for_a_rule(self, values: Vector) -> Any:
        if len(self.shape) > 1:
            return np.fromiter(values, object).reshape(self.shape)
        return ByLink(values) if self.noun == "link" else values


def _named(noun: str, names: Sequence[str], shape: tuple[int, ...]) -> Entries:
    return Entries(noun, {name: position for position, name in enumerate(names)}, shape)
