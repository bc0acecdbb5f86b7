"""Build a program, one instruction at a time, without writing anything twice."""

from collections.abc import Iterable, Mapping, Sequence

from optinv.program.instructions import Delay, Instruction, Op, Program, compute

_NEVER_NEGATIVE = (Op.ROOT, Op.PORTION, Op.EXP, Op.SOFTPLUS)
_COMMUTATIVE = (Op.MIN, Op.MAX, Op.PRODUCT)


class Recorder:
    """Each method returns the position of an instruction, and folds what is already known."""

    def __init__(self, parameters: int) -> None:
        self.instructions: list[Instruction] = []
        self.nonnegative: set[int] = set()
        self._parameters = parameters
        self._positions: dict[Instruction, int] = {}
        self._constants: set[int] = set()
        self._delays: list[Delay] = []
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    @staticmethod
    def resumed(program: Program) -> "Recorder":
        """A recorder that goes on from a program, whose instructions keep their positions."""
        recorder = Recorder(program.parameters)
        recorder.instructions, recorder._delays = [*program.instructions], [*program.delays]
        recorder._positions = {step: i for i, step in enumerate(program.instructions)}
        recorder._constants = {
            i for i, step in enumerate(program.instructions) if step.op is Op.CONSTANT
        }
        recorder.nonnegative = {*program.nonnegative}
        recorder.zero, recorder.one = recorder.constant(0.0), recorder.constant(1.0)
        return recorder

    def constant(self, number: float) -> int:
        position = self._add(Instruction(Op.CONSTANT, constant=number + 0.0), number >= 0)
        self._constants.add(position)
        return position

    def read(self, op: Op, column: int = 0) -> int:
        """A PARAMETER, an INPUT or the PERIOD."""
        return self._add(Instruction(op, column=column), nonnegative=False)

    def delayed(self, lag: int, initial: int) -> int:
        """A value from `lag` periods ago. Until `feed` says which, it stays at `initial`."""
        self._delays.append(Delay(initial, lag, initial))
        return self.read(Op.DELAYED, len(self._delays) - 1)

    def feed(self, delayed: int, value: int) -> None:
        column = self.instructions[delayed].column
        self._delays[column] = self._delays[column]._replace(value=value)

    def sum(self, terms: Iterable[tuple[float, int]], constant: float = 0.0) -> int:
        merged: dict[int, float] = {}
        for weight, position in terms:
            term = self.instructions[position]
            if position in self._constants:
                constant += weight * term.constant
                continue
            if len(term.weights) == 1:
                scale, position = self._unscaled(position)
                weight *= scale
            merged[position] = merged.get(position, 0.0) + weight
        if 0.0 in merged.values():
            merged = {position: weight for position, weight in merged.items() if weight}
        operands, weights = tuple(merged), tuple(merged.values())
        if not operands:
            return self.constant(constant)
        if not constant and weights == (1.0,):
            return operands[0]
        nonnegative = constant >= 0 and min(weights) > 0 and self.nonnegative.issuperset(operands)
        return self._add(Instruction(Op.SUM, operands, weights, constant + 0.0), nonnegative)

    def apply(self, op: Op, *operands: int) -> int:
        """Any operation from MIN on."""
        if self._constants.issuperset(operands):
            return self.constant(compute(op, *(self.instructions[i].constant for i in operands)))
        if op in _COMMUTATIVE and operands[0] > operands[1]:
            operands = operands[::-1]
        if (shorter := self._shortcut(op, *operands)) is not None:
            return shorter
        return self._add(Instruction(op, operands), self._is_nonnegative(op, operands))

    def entry(self, table: tuple[float, ...], index: int) -> int:
        return self._add(Instruction(Op.ENTRY, (index,), table), nonnegative=False)

    def known(self, position: int) -> float | None:
        """The number that an instruction always gives, if it is a constant."""
        return self.instructions[position].constant if position in self._constants else None

    def finish(self, names: Mapping[str, Sequence[int]]) -> Program:
        """The program for these named values. The recorder may go on afterwards."""
        return self.so_far().pruned(names)

    def so_far(self) -> Program:
        """Everything recorded, with the positions that were handed out."""
        instructions, delays = tuple(self.instructions), tuple(self._delays)
        return Program(instructions, delays, {}, frozenset(self.nonnegative), self._parameters)

    def _add(self, instruction: Instruction, nonnegative: bool) -> int:
        position = self._positions.setdefault(instruction, len(self.instructions))
        if position == len(self.instructions):
            self.instructions.append(instruction)
        if nonnegative:
            self.nonnegative.add(position)
        return position

    def _is_nonnegative(self, op: Op, operands: tuple[int, ...]) -> bool:
        if op is Op.MAX:
            return not self.nonnegative.isdisjoint(operands)
        deciding = operands[1:] if op is Op.SELECT else operands
        return op in _NEVER_NEGATIVE or (op is not Op.LOG and self.nonnegative.issuperset(deciding))

    def _unscaled(self, position: int) -> tuple[float, int]:
        """(w, v) for an instruction that is w · v."""
        op, operands, weights, constant, _ = self.instructions[position]
        if op is Op.SUM and len(operands) == 1 and not constant:
            return weights[0], operands[0]
        return 1.0, position

    def _margin(self, position: int) -> int | None:
        """m, for a comparison: an instruction that is 1 where m > 0, and else 0."""
        op, operands, *_ = self.instructions[position]
        return operands[0] if op is Op.SELECT and operands[1:] == (self.one, self.zero) else None

    def _shortcut(self, op: Op, a: int, b: int = -1, c: int = -1) -> int | None:
        match op:
            case Op.MIN | Op.MAX if a == b:
                return a
            case Op.MIN | Op.MAX if a == self.zero and b in self.nonnegative:
                return a if op is Op.MIN else b
            case Op.PRODUCT:
                return self._shorter_product(a, b)
            case Op.RATIO if (divisor := self.known(b)) is not None:
                return self.sum([(1 / divisor if divisor else 0.0, a)])
            case Op.RATIO | Op.PORTION if self.zero in (a, c):
                return self.zero
            case Op.PORTION if a == b:
                return c
            case Op.SELECT if b == c:
                return b
            case Op.SELECT if (condition := self.known(a)) is not None:
                return b if condition > 0 else c
            case Op.SELECT if (margin := self._margin(a)) is not None:
                return self.apply(Op.SELECT, margin, b, c)
        return None

    def _shorter_product(self, a: int, b: int) -> int | None:
        for factor, other in ((a, b), (b, a)):
            if (weight := self.known(factor)) is not None:
                return self.sum([(weight, other)])
        for factor, other in ((a, b), (b, a)):
            if (margin := self._margin(factor)) is not None:
                return self.apply(Op.SELECT, margin, other, self.zero)
            scale, inner = self._unscaled(factor)
            if inner != factor:  # a weight outside a product can join the sum that follows
                return self.sum([(scale, self.apply(Op.PRODUCT, inner, other))])
        return None
