"""What a model of demand is: the markets that it covers, and a way to draw them together."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from optinv.arrays import Floats
from optinv.checks.user_code import place_of, returned_by
from optinv.checks.validation import LARGEST_NUMBER, Validated
from optinv.errors import InputError, refusal, show, suggest
from optinv.model.demand.distributions import Distribution


class Market(Protocol):
    """A `Node`, as far as demand concerns it."""

    @property
    def name(self) -> str: ...

    @property
    def demand(self) -> Distribution | None: ...


class Demand(Validated, ABC):
    """Draws whole paths of demand, for all its markets together. Subclass this with `sample`.

    Give it to a model as `demand`. As a frozen dataclass, its fields are its settings.

    Attributes:
        markets: The names of the nodes that it draws for, which then have no distribution. None
            stands for the nodes that have one, which `sample` can read as `node.demand`.
        cycle: The periods after which a season repeats. A steady run counts whole cycles.
    """

    markets: ClassVar[Sequence[str] | None] = None
    cycle: ClassVar[int] = 1

    @abstractmethod
    def sample(
        self, rng: np.random.Generator, size: tuple[int, int], nodes: Sequence[Market]
    ) -> ArrayLike:
        """Independent paths from period 0 on, as an array of (scenarios, periods, markets).

        Args:
            rng: The one source of random numbers.
            size: (scenarios, periods).
            nodes: The `Node` of each market, in the order of the last axis.
        """

    def check(self, nodes: Sequence[Market]) -> None:
        """Raise `InputError` if it does not suit these `nodes`. By default it suits any."""
        return


def covered_nodes(demand: Demand, nodes: Sequence[Market]) -> list[Market]:
    if demand.markets is None:
        return [node for node in nodes if node.demand]
    by_name = {node.name: node for node in nodes}
    return [by_name[name] for name in demand.markets]


def market_faults(
    demand: Demand, nodes: Sequence[Market], recorded: Sequence[str]
) -> Iterator[str]:
    """`recorded` are the nodes of the model's history."""
    names, by_name = demand.markets, {node.name: node for node in nodes}
    if names is None:
        if not any(node.demand for node in nodes):
            yield "no node has a distribution to draw from; give some one, or remove this."
        return
    if not isinstance(names, list | tuple) or not names or len(set(names)) < len(names):
        yield f'markets is {show(names)}; list the names of nodes, each once, as in ["shop"].'
        return
    for name in names:
        if name not in by_name:
            yield f"{show(name)} is not a node. {suggest(name, by_name)}"
        elif by_name[name].demand or name in recorded:
            yield (
                f"{show(name)} is among its markets, and also has a "
                f"{'history' if name in recorded else 'distribution'}; keep one."
            )


def drawn(
    demand: Demand, rng: np.random.Generator, size: tuple[int, int], nodes: Sequence[Market]
) -> Floats:
    """What `sample` gives, if that keeps to the contract."""
    with returned_by(demand.sample, InputError):
        returned = demand.sample(rng, size, nodes)
    shape, place = (*size, len(nodes)), place_of(demand.sample)
    try:
        paths = np.asarray(returned, dtype=float)
    except (TypeError, ValueError):
        paths = np.zeros(())
    if paths.shape != shape:
        found = f"the shape {paths.shape}" if paths.shape else show(returned)
        message = f"sample() returned {found}; return (scenarios, periods, markets), here {shape}."
        raise refusal(place, message)
    if not (paths.min() >= 0 and paths.max() <= LARGEST_NUMBER):
        at = tuple(np.argwhere(~((paths >= 0) & (paths <= LARGEST_NUMBER)))[0])
        raise refusal(
            place,
            f"sample() returned {show(float(paths[at]))} for {show(nodes[at[2]].name)} in period "
            f"{at[1]}; demand is a finite number, 0 or more. Cut it with np.maximum(0, ...).",
        )
    return paths
