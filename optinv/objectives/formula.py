"""An objective's value and limits as it recorded them: evaluated on totals, and differentiated."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.checks.user_code import returned_by
from optinv.checks.validation import is_number
from optinv.errors import InputError, show
from optinv.objectives.contract import FILL_RATE_TOLERANCE, Limit, Objective
from optinv.objectives.runs import DEMAND, Runs, recorded
from optinv.objectives.summaries import (
    Kind,
    Summary,
    influence,
    summary_slopes,
    summary_value,
    sums_up,
)
from optinv.program.arrays import array_slopes, array_value
from optinv.program.instructions import Instruction, Op
from optinv.program.scalars import as_scalar, position_in
from optinv.program.values import ByLink, Value, Vector


class Condition(NamedTuple):
    """sign · (`bound` − the figure at `position`) must not be below 0."""

    name: str
    position: int
    bound: float
    sign: float

    @property
    def scale(self) -> float:
        return abs(self.bound) or 1.0

    def slack(self, figure: Any) -> Any:
        return self.sign * (self.bound - figure) / self.scale


class Totals(NamedTuple):
    """Of some candidates: `means` is (totals, candidates), and `demand` has an entry a scenario.

    `runs` is (candidates, scenarios, totals). A formula that `is_pooled` does without it.
    """

    means: Floats
    demand: Floats
    runs: Floats | None = None

    @staticmethod
    def of_runs(runs: Floats, demand: Floats) -> "Totals":
        return Totals(runs.mean(axis=1).T, demand, runs)


class Formula:
    """`steps` are in order, by position. The value is at `root`.

    Each step gives a (candidates, scenarios) array, in which an axis of length 1 stands for all.
    """

    def __init__(
        self, objective: Objective, runs: Runs, nodes: Sequence[str], links: Sequence[str]
    ) -> None:
        self._runs, self._names = runs, {Vector: nodes, ByLink: links}
        self.steps: dict[int, Instruction | Summary] = {}
        self.by_scenario: set[int] = set()
        with returned_by(objective.combine, InputError):
            self.root = self._overall(objective.combine(runs), "What combine() returns")
        with returned_by(objective.limits, InputError):
            self.conditions = tuple(self._conditions(objective.limits(runs)))
        self.nonnegative = frozenset(recorded(runs)[0].nonnegative)
        del self._runs  # it leads back to the problem, whose arrays would then linger
        needed = self.needed_for([self.root, *(each.position for each in self.conditions)])
        self.steps = {i: self.steps[i] for i in sorted(needed)}
        self.is_pooled = all(
            self.column_of_mean(step) is not None
            for step in self.steps.values()
            if self.by_scenario.intersection(step.operands)
        )

    def needed_for(self, roots: Sequence[int]) -> set[int]:
        needed, pending = set(), list(roots)
        while pending:
            if (position := pending.pop()) not in needed:
                needed.add(position)
                pending += self.steps[position].operands
        return needed

    def column(self, position: int) -> int | None:
        """Of the totals, if that is what the step reads."""
        step = self.steps[position]
        return step.column if isinstance(step, Instruction) and step.op is Op.INPUT else None

    def column_of_mean(self, step: Instruction | Summary) -> int | None:
        is_mean = isinstance(step, Summary) and step.kind is Kind.MEAN
        return self.column(step.operands[0]) if is_mean else None

    def values(self, totals: Totals) -> dict[int, Any]:
        """What each step gives."""
        found: dict[int, Any] = {}
        for i, step in self.steps.items():
            if (column := self.column_of_mean(step)) not in (None, DEMAND):
                found[i] = totals.means[column][:, np.newaxis]
            elif (column := self.column(i)) == DEMAND:
                found[i] = totals.demand[np.newaxis]
            elif column is not None:
                found[i] = None if totals.runs is None else totals.runs[..., column]
            else:
                operands = [found[k] for k in step.operands]
                with np.errstate(all="ignore"):  # a run that has overflowed ranks last anyway
                    if isinstance(step, Summary):
                        found[i] = summary_value(step, operands)
                    else:
                        found[i] = np.atleast_2d(array_value(step, operands))
        return found

    def figures(self, totals: Totals) -> tuple[Floats, list[Floats]]:
        """For each candidate: the value, and the figure of each condition."""
        found, count = self.values(totals), totals.means.shape[1]
        value, *others = (
            found[i][:, 0] if len(found[i]) == count else found[i][0].repeat(count)
            for i in (self.root, *(each.position for each in self.conditions))
        )
        return value, others

    def slopes(self, totals: Totals, weights: Mapping[int, float]) -> Floats:
        """(scenarios or 1, totals): how Σ weight · step moves with each total of one candidate."""
        adjoints = self._adjoints(self.values(totals), weights, len(totals.demand))
        columns = {self.column(i): adjoint for i, adjoint in adjoints.items()}
        columns = {column: a for column, a in columns.items() if column not in (None, DEMAND)}
        slopes = np.zeros((max((a.size for a in columns.values()), default=1), len(totals.means)))
        for column, adjoint in columns.items():
            slopes[:, column] = adjoint[0]
        return slopes

    def terms(self, totals: Totals, position: int) -> Floats:
        """One number a scenario, whose mean is the step's and whose spread gives its error.

        This is the delta method. They are NaN where it does not hold, as for a quantile.
        """
        found, count = self.values(totals), len(totals.demand)
        terms: Floats = np.full(count, found[position].item())
        for i, adjoint in self._adjoints(found, {position: 1.0}, count).items():
            step = self.steps[i]
            if isinstance(step, Summary) and sums_up(step):
                own = influence(step, np.broadcast_to(found[step.operands[0]], (1, count))[0])
                terms += adjoint.item() * (own - own.mean())
        return terms

    def _adjoints(
        self, found: dict[int, Any], weights: Mapping[int, float], count: int
    ) -> dict[int, Floats]:
        adjoints: dict[int, Any] = defaultdict(lambda: np.zeros((1, 1)))
        adjoints.update({i: np.full((1, 1), weight) for i, weight in weights.items()})
        for i, step in reversed(self.steps.items()):
            if i not in adjoints or not step.operands:
                continue
            operands = [found[k] for k in step.operands]
            with np.errstate(all="ignore"):
                if isinstance(step, Summary):
                    slopes = summary_slopes(step, operands, count)
                else:
                    slopes = array_slopes(step, operands, found[i])
            for k, slope in zip(step.operands, slopes, strict=True):
                part = adjoints[i] * np.nan_to_num(slope, posinf=0.0, neginf=0.0)
                if k not in self.by_scenario and (i in self.by_scenario or sums_up(step)):
                    part = np.broadcast_to(part, (1, count)).sum(keepdims=True)
                adjoints[k] = adjoints[k] + part
        return dict(adjoints)

    def _overall(self, figure: Any, what: str) -> int:
        """The position of a figure that is one number for all the scenarios."""
        if isinstance(figure, Vector):
            raise InputError(f"{what} is a vector; make it one number, as with .sum().")
        if not isinstance(figure, Value) and not is_number(figure):
            raise InputError(f'{what} is {show(figure)}; give one such as runs.mean(runs["cost"]).')
        recorder, summaries = recorded(self._runs)
        position = position_in(recorder, as_scalar(figure))
        for i in range(len(self.steps), len(recorder.instructions)):
            own = recorder.instructions[i]
            self.steps[i] = step = summaries[own.column] if own.op is Op.PARAMETER else own
            reads_runs = self.by_scenario.intersection(step.operands) and not sums_up(step)
            if own.op is Op.INPUT or reads_runs:
                self.by_scenario.add(i)
        if position in self.by_scenario:
            raise InputError(
                f"{what} differs from scenario to scenario; sum it up with runs.mean, "
                "runs.tail_mean or runs.quantile."
            )
        return position

    def _conditions(self, limits: Any) -> Iterator[Condition]:
        if not isinstance(limits, Mapping) or not all(type(x) is Limit for x in limits.values()):
            raise InputError(
                "limits() must return a dict of oi.Limit by name, and no comparisons, as in "
                '{"stock": oi.Limit(runs.mean(runs["stock"]), at_most=500)}.'
            )
        for name, limit in limits.items():
            figures = self._named(str(name), limit.figure)
            for sign, key in ((-1.0, "at_least"), (1.0, "at_most")):
                if (given := getattr(limit, key)) is None:
                    continue
                bounds = list(given) if np.iterable(given) else [given] * len(figures)
                if len(bounds) != len(figures) or not all(map(is_number, bounds)):
                    raise InputError(
                        f"The limit {show(name)} has {key} = {show(given)}; give a plain number, "
                        "or one for each entry of its figure."
                    )
                both = limit.at_least is not None and limit.at_most is not None
                for (label, figure), bound in zip(figures.items(), bounds, strict=True):
                    position = self._overall(figure, f"The figure of the limit {show(label)}")
                    found = Condition(label + f" {key}" * both, position, float(bound), sign)
                    if isinstance(figure, Value) or found.slack(figure) < -FILL_RATE_TOLERANCE:
                        yield found

    def _named(self, name: str, figure: Any) -> dict[str, Any]:
        if not isinstance(figure, Vector):
            return {name: figure}
        names: Sequence[Any] = self._names[ByLink if isinstance(figure, ByLink) else Vector]
        names = names if len(names) == len(figure) else range(len(figure))
        return {f"{name}[{key}]": own for key, own in zip(names, figure, strict=True)}
