"""Break a program into steps the size of machine instructions, and give its state a place.

The program's `SUMS` are added up over the periods, and its `OUTPUTS` are written out in each.
Memory is a row of slots, each with one number for every lane:

    | sums | state | parameters | steady values | values that cross between functions |
"""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

from optinv.checks.limits import MAX_PIPELINE_SLOTS
from optinv.engine.series import SERIES
from optinv.errors import InputError
from optinv.program.instructions import Instruction, Op, Program

SUMS, OUTPUTS = "sums", "outputs"

# The position of an earlier step, or a number.
Operand: TypeAlias = int | float

LOADS = ("load", "input", "period")

# A long sum is added up in several chains, so that each addition need not wait for the last.
_TERMS_PER_CHAIN, _MAX_CHAINS = 16, 4


class Step(NamedTuple):
    """`kind` names a template in `codegen`. A ring of `lag` slots begins at `slot`.

    A "store" has the load of the same slot, which must come first, as a second operand.
    """

    kind: str
    operands: tuple[Operand, ...] = ()
    slot: int = 0
    lag: int = 1


@dataclass
class Routine:
    steps: list[Step] = field(default_factory=list)
    results: dict[int, Operand] = field(default_factory=dict)

    def add(self, kind: str, *operands: Operand, slot: int = 0, lag: int = 1) -> int:
        self.steps.append(Step(kind, operands, slot, lag))
        return len(self.steps) - 1


class Lowering:
    """`start` runs once for each block of lanes, and `period` once for each period."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.start, self.period = Routine(), Routine()
        self.tables: list[tuple[float, ...]] = []
        self.slots = self.sums = len(program.names.get(SUMS, ()))
        state_slots = [self.reserve(delay.lag) for delay in program.delays]
        if self.slots > MAX_PIPELINE_SLOTS:
            raise InputError(
                f"The lead times hold {self.slots:,} periods of goods in transit; the limit is "
                f"{MAX_PIPELINE_SLOTS:,}. Use longer periods, or split the network."
            )
        self.first_parameter = self.reserve(program.parameters)

        loads = [
            self.period.add("load", slot=slot, lag=delay.lag)
            for slot, delay in zip(state_slots, program.delays, strict=True)
        ]
        for position, instruction in enumerate(program.instructions):
            routine = self.start if program.steady[position] else self.period
            if instruction.op is Op.DELAYED:
                routine.results[position] = loads[instruction.column]
            else:
                routine.results[position] = self._lower(routine, instruction)
        for slot, load, (value, lag, initial) in zip(
            state_slots, loads, program.delays, strict=True
        ):
            self.period.add("store", self._fetch(self.period, value), load, slot=slot, lag=lag)
            if program.instructions[initial] != Instruction(Op.CONSTANT):
                self.start.add("store", self._fetch(self.start, initial), slot=slot)
        for slot, value in enumerate(program.names.get(SUMS, ())):
            so_far = self.period.add("load", slot=slot)
            total = self.period.add("add", so_far, self._fetch(self.period, value))
            self.period.add("store", total, slot=slot)
        for slot, value in enumerate(program.names.get(OUTPUTS, ())):
            self.period.add("output", self._fetch(self.period, value), slot=slot)

    def reserve(self, count: int = 1) -> int:
        """The first of `count` new slots."""
        self.slots += count
        return self.slots - count

    def _fetch(self, routine: Routine, position: int) -> Operand:
        """An instruction's result. A steady one reaches `period` through memory."""
        if position not in routine.results:
            result = self.start.results[position]
            if isinstance(result, int):
                if self.start.steps[result].kind == "load":
                    slot = self.start.steps[result].slot
                else:
                    self.start.add("store", result, slot=(slot := self.reserve()))
                result = routine.add("load", slot=slot)
            routine.results[position] = result
        return routine.results[position]

    def _lower(self, routine: Routine, instruction: Instruction) -> Operand:
        op, operands, weights, constant, column = instruction
        match op:
            case Op.CONSTANT:
                return float(constant)
            case Op.PARAMETER:
                return routine.add("load", slot=self.first_parameter + column)
            case Op.INPUT | Op.PERIOD:
                return routine.add(op.name.lower(), slot=column)
            case Op.SUM:
                return self._sum(routine, list(zip(weights, operands, strict=True)), constant)
            case Op.ENTRY:
                self.tables.append(weights)
                index = routine.add("max", self._fetch(routine, operands[0]), 0.0)
                index = routine.add("add", routine.add("min", index, len(weights) - 1.0), 0.5)
                return routine.add("entry", index, slot=sum(map(len, self.tables[:-1])))
        step = (
            partial(SERIES[op], routine.add)
            if op in SERIES
            else partial(routine.add, op.name.lower())
        )
        return step(*(self._fetch(routine, i) for i in operands))

    def _sum(self, routine: Routine, terms: list[tuple[float, int]], constant: float) -> Operand:
        # A term that needs no multiplication opens the sum for free.
        opener = next((term for term in terms if term[0] == 1 and not self._fuses(term)), None)
        if opener and not constant:
            terms.remove(opener)
            terms.insert(0, opener)
        count = min(_MAX_CHAINS, 1 + len(terms) // _TERMS_PER_CHAIN)
        chains: list[Operand | None] = [float(constant) or None, *[None] * (count - 1)]
        for number, term in enumerate(terms):
            chains[number % count] = self._add_term(routine, chains[number % count], term)
        total, *others = (chain for chain in chains if chain is not None)
        for chain in others:
            total = routine.add("add", total, chain)
        return total

    def _fuses(self, term: tuple[float, int]) -> bool:
        weight, position = term
        is_product = self._program.instructions[position].op is Op.PRODUCT
        return is_product and abs(weight) == 1 and not self._program.steady[position]

    def _add_term(
        self, routine: Routine, total: Operand | None, term: tuple[float, int]
    ) -> Operand:
        weight, position = term
        if total is not None and self._fuses(term):
            a, b = (self._fetch(routine, i) for i in self._program.instructions[position].operands)
            return routine.add("multiply_add" if weight > 0 else "multiply_subtract", a, b, total)
        value = self._fetch(routine, position)
        if total is None:
            return value if weight == 1 else routine.add("product", value, float(weight))
        if abs(weight) == 1:
            return routine.add("add" if weight > 0 else "subtract", total, value)
        return routine.add("multiply_add", value, float(weight), total)
