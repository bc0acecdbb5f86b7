"""How a batch of candidates did on the search scenarios, and the one rule that ranks them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Flags, Floats, Ints


class Target(NamedTuple):
    """A fill rate to reach: overall where `node` is None.

    `total` is the place of its unmet demand among the program's totals, and `demand` is what that
    is a share of, summed over the search scenarios. At a node with no market they stand for the
    requests of other nodes: see `dynamics`.
    """

    node: str | None
    fill_rate: float
    total: int
    demand: float


@dataclass(frozen=True, eq=False, slots=True)
class Scores:
    """How a batch of candidates did on the search scenarios.

    Each array has an entry for each candidate. `len` counts them, and indexing chooses some as in
    NumPy; one index gives a batch of one.

    Attributes:
        cost: All costs of the counted periods, as a mean over the scenarios.
        holding_cost: The part of that which is for holding stock.
        fill_rate: The share of demand served in its own period, pooled over nodes and scenarios.
        value: The objective.
        loss: The objective, turned so that less is better.
        slack: A column for each of the problem's `conditions`, which holds from 0 up: a fill rate
            less its target, and then the room under a limit or a constraint, as a share of that.
        violation: The sum of the shortfalls. It is 0 where every target is met, to within 1e-9, and
            infinite where the cost is not finite.
        by_scenario: If it was asked for, (candidates, scenarios) arrays by name: "cost",
            "holding_cost", "unmet", "demand", "fill_rate", and all that the objective measures. A
            vector adds a last axis. Otherwise None.
    """

    cost: Floats
    holding_cost: Floats
    fill_rate: Floats
    value: Floats
    loss: Floats
    slack: Floats
    violation: Floats
    by_scenario: Mapping[str, Floats] | None = None

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: Any) -> "Scores":
        """Some of the candidates, chosen as in NumPy. One index gives a batch of one."""
        rows = [rows] if isinstance(rows, int | np.integer) else rows
        runs = self.by_scenario and {name: x[rows] for name, x in self.by_scenario.items()}
        return Scores(**{name: getattr(self, name)[rows] for name in _ARRAYS}, by_scenario=runs)

    @property
    def feasible(self) -> Flags:
        """Where every target is met."""
        return self.violation <= 0

    def ranking(self) -> Ints:
        """The candidates' indices, best first: by violation, and then by loss."""
        return np.lexsort((self.loss, self.violation))

    def beats(self, other: "Scores") -> Flags:
        """Where each candidate ranks strictly before its counterpart in `other`.

        If `other` is a batch of one, all are held against that one.
        """
        tied = self.violation == other.violation
        better: Flags = (self.violation < other.violation) | (tied & (self.loss < other.loss))
        return better

    @staticmethod
    def joined(batches: "list[Scores]") -> "Scores":
        """The candidates of several batches, in order, as one."""
        if len(batches) == 1:
            return batches[0]
        arrays = {name: np.concatenate([getattr(b, name) for b in batches]) for name in _ARRAYS}
        runs = [b.by_scenario for b in batches if b.by_scenario]
        together = (
            {name: np.concatenate([own[name] for own in runs]) for name in runs[0]}
            if runs
            else None
        )
        return Scores(**arrays, by_scenario=together)


_ARRAYS = [field.name for field in fields(Scores)][:-1]
