"""Write the recorded period out for every period of every scenario."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

from optinv.arrays import Floats
from optinv.dynamics import TOTALS
from optinv.exact.milp.linear import Linear, Writer, weighted
from optinv.program.instructions import Op, Program

# Scenario, period and instruction.
Place: TypeAlias = tuple[int, int, int]


class Unrolling(ABC):
    """Sums and delays are the same in every model. Subclasses say what the rest becomes."""

    def __init__(self, program: Program, writer: Writer) -> None:
        self.program, self.writer = program, writer

    @abstractmethod
    def parameter(self, place: Place, column: int) -> Linear: ...

    @abstractmethod
    def operation(self, place: Place, values: list[Linear]) -> Linear:
        """Any instruction from MIN on, given the period's values so far."""

    @abstractmethod
    def limits(self, place: Place) -> tuple[float | None, float | None]:
        """The bounds for a variable that holds this value."""

    def as_written(self, place: Place, value: Linear) -> Linear:
        """What later instructions get to see of a value."""
        return value

    def totals(
        self, inputs: Floats, warmup: int, checkpoint: Callable[[], None]
    ) -> list[list[Linear]]:
        """Write all rows. Returns each scenario's totals, summed over the counted periods."""
        runs, roots = [], self.program.names[TOTALS]
        for scenario, path in enumerate(inputs.tolist()):
            past: list[list[Linear]] = []
            for given in path:
                checkpoint()
                past.append(self._period(scenario, given, past))
            runs.append([weighted((1.0, values[i]) for values in past[warmup:]) for i in roots])
        return runs

    def _period(self, scenario: int, inputs: list[float], past: list[list[Linear]]) -> list[Linear]:
        program, t = self.program, len(past)
        carried = {delay.value for delay in program.delays}
        values: list[Linear] = []
        for position, (op, operands, weights, constant, column) in enumerate(program.instructions):
            place = scenario, t, position
            match op:
                case Op.CONSTANT:
                    value = Linear(constant)
                case Op.INPUT:
                    value = Linear(inputs[column])
                case Op.PERIOD:
                    value = Linear(t)
                case Op.PARAMETER:
                    value = self.parameter(place, column)
                case Op.DELAYED:
                    source, lag, initial = program.delays[column]
                    value = values[initial] if t < lag else past[t - lag][source]
                case Op.SUM:
                    parts = zip(weights, (values[operand] for operand in operands), strict=True)
                    value = weighted(parts, constant)
                case _:
                    value = self.operation(place, values)
            value = self.as_written(place, value)
            if position in carried and len(value.terms) > 1:  # or rows would grow with t
                state = self.writer.variable("state", place, *self.limits(place))
                self.writer.row("carry", place, 0.0, value - state, 0.0)
                value = state
            values.append(value)
        return values
