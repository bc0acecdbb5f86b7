"""What an objective combines: the totals of each run, and the ways to sum up the scenarios."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from optinv.checks.validation import Validator, number
from optinv.errors import InputError, show, suggest
from optinv.objectives.summaries import Kind, Summary
from optinv.program.instructions import Op
from optinv.program.recorder import Recorder
from optinv.program.scalars import position_in, weighted_sum
from optinv.program.values import Symbolic, Value, Vector, entrywise

# The column of a run's whole demand, which comes from the scenarios and not from the simulator.
DEMAND = -1


class Measure(NamedTuple):
    """Each entry is a column of the totals if it is an int, and else its value in every period.

    `kind` is the class of the vector, and None for a single value.
    """

    entries: tuple[int | float, ...]
    kind: type[Vector] | None = None


class Runs:
    """What `Objective.combine` and `Objective.limits` see: the runs of one candidate.

    `runs[name]` is a measure's total over the counted periods of each run. "cost", "holding_cost",
    "unmet" and "demand" are always there. These are symbolic, with the arithmetic of a rule, which
    works scenario by scenario. `mean` and the like then give one number for all the scenarios. They
    take a vector entry by entry.

    Attributes:
        periods: How many periods of a run count.
    """

    def __init__(
        self, measures: Mapping[str, Measure], periods: int, reference_cost: Callable[[], float]
    ) -> None:
        self.periods, self._measures, self._reference_cost = periods, measures, reference_cost
        self._recorder, self._summaries = Recorder(0), dict[Summary, int]()

    def __getitem__(self, name: str) -> Any:
        if name not in self._measures:
            remedy = suggest(name, self._measures)
            remedy = "Write runs.fill_rate." if name == "fill_rate" else remedy
            raise InputError(
                f"The objective asks for runs[{show(name)}], which it does not measure. {remedy}"
            )
        (entries, kind), recorder = self._measures[name], self._recorder
        totals = [
            Value(recorder, recorder.read(Op.INPUT, x)) if isinstance(x, int) else x * self.periods
            for x in entries
        ]
        return kind(totals) if kind else totals[0]

    def __getattr__(self, name: str) -> Any:
        offered = [key for key in dir(self) if not key.startswith("_")]
        raise AttributeError(f"runs has no {name}. {suggest(name, offered)}")

    @property
    def fill_rate(self) -> Any:
        """The share of demand served in its own period, pooled over nodes and scenarios."""
        return 1 - self.mean(self["unmet"]) / self.mean(self["demand"])

    @property
    def reference_cost(self) -> float:
        """HC₀, as a plain number: the mean holding cost of a run at the policy's start."""
        return self._reference_cost()

    def mean(self, values: Any) -> Any:
        """The mean of `values` over the scenarios."""
        return entrywise(self._mean, values)

    def variance(self, values: Any) -> Any:
        """The mean squared distance of `values` from their mean."""
        return self.mean((values - self.mean(values)) ** 2)

    def tail_mean(self, values: Any, share: float) -> Any:
        """The mean of `values` in the `share` of the scenarios where they are highest."""
        _require(number(0, 1, above=True), "The share of tail_mean", share)
        return entrywise(lambda x: self._summed_up(Kind.TAIL_MEAN, x, float(share)), values)

    def quantile(self, values: Any, share: float) -> Any:
        """The least of `values` that this `share` of the scenarios do not pass; 1 is the worst."""
        _require(number(0, 1), "The share of quantile", share)
        return entrywise(lambda x: self._summed_up(Kind.QUANTILE, x, float(share)), values)

    def power(self, values: Any, exponent: float) -> Any:
        """max(0, `values`) to any `exponent` above 0."""
        _require(number(0, above=True), "The exponent of power", exponent)
        return entrywise(lambda x: self._step(Kind.POWER, [x], float(exponent)), values)

    def apply(self, function: Callable[..., Any], *values: Any) -> Any:
        """Any `function` of `values` that works on NumPy arrays, entry by entry.

        Its slopes are difference quotients, and `MILP` cannot take it.
        """
        return entrywise(lambda *own: self._step(Kind.FUNCTION, own, function), *values)

    def _mean(self, value: Any) -> Any:
        """Taken term by term, since a mean of plain totals needs no figures by scenario."""
        if not isinstance(value, Value):
            return value
        op, operands, weights, constant, _ = self._recorder.instructions[value.position]
        if op is not Op.SUM or value.recorder is not self._recorder:
            return self._summed_up(Kind.MEAN, value)
        means = (self._mean(Value(self._recorder, operand)) for operand in operands)
        return weighted_sum([(1.0, constant), *zip(weights, means, strict=True)])

    def _summed_up(self, kind: Kind, value: Any, setting: Any = None) -> Any:
        return self._step(kind, [value], setting) if isinstance(value, Value) else value

    def _step(self, kind: Kind, values: Any, setting: Any) -> Value:
        """The recorded program sees it as a parameter."""
        operands = tuple(position_in(self._recorder, value) for value in values)
        column = self._summaries.setdefault(Summary(kind, operands, setting), len(self._summaries))
        return Value(self._recorder, self._recorder.read(Op.PARAMETER, column))


def recorded(runs: Runs) -> tuple[Recorder, list[Summary]]:
    """What has been computed from the runs so far."""
    return runs._recorder, list(runs._summaries)


def _require(validator: Validator, name: str, value: Any) -> None:
    if isinstance(value, Symbolic):
        raise InputError(f"{name} is a recorded value; give a plain number.")
    validator.require(name, value)
