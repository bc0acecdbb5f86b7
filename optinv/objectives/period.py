"""What an objective may measure."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from optinv.program.memory import Memory
from optinv.program.values import ByLink, Value, Vector, entrywise, maximum, where


@dataclass(frozen=True, eq=False)
class Period:
    """What `Objective.measure` sees: one period, at its close.

    The vectors are symbolic, with an entry for each node, as those of a `State` are.

    Attributes:
        demand: What the node's market asked for.
        order: What the node ordered, after all terms.
        arrivals: What it received.
        sales: What it delivered to its market, backorders included.
        unmet: The demand that was not served in its own period.
        stock: What is on hand.
        backlog: The demand that waits; 0 where unmet demand is lost.
        shipment: What set out on each link.
        cost: The period's whole cost, as a single value.
        holding_cost: The part of that which is for holding stock.
        cycles: 1 at each market whose review cycle ends in this period, and else 0.
        short_cycles: The same, for a cycle that had a shortage.
        number: A single value, which counts the periods from 0.
        problem: The `Setting`: the model, and figures of its search demand.
    """

    demand: Vector
    order: Vector
    arrivals: Vector
    sales: Vector
    unmet: Vector
    stock: Vector
    backlog: Vector
    shipment: ByLink
    cost: Any
    holding_cost: Any
    cycles: Vector
    short_cycles: Vector
    number: Value
    problem: Any
    _warmup: int = field(repr=False)
    _memory: Memory = field(repr=False)

    @cached_property
    def elapsed(self) -> Any:
        """The periods since the first that counts, as for a discount; below 0 in the warm-up."""
        return self.number - self._warmup

    def ago(self, values: Any, periods: Any, initial: Any = 0.0) -> Any:
        """Any `values` as they stood so many `periods` ago; `initial` until then."""
        return self._memory.ago(values, periods, initial)

    def peak(self, values: Any) -> Any:
        """A measure whose sum over a run is the greatest of `values` in its counted periods."""

        def rise(value: Any) -> Any:
            before, keep = self._memory.carried()
            highest = where(self.elapsed - 0.5, maximum(before, value), value)
            keep(highest)
            return where(self.elapsed - 0.5, highest - before, value)

        return entrywise(rise, values)
