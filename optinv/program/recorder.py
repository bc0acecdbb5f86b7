"""Build a program, one instruction at a time, without writing anything twice."""

from collections.abc import Iterable, Mapping, Sequence

from optinv.program.instructions import Delay, Instruction, Op, Program, compute

_NEVER_NEGATIVE = dict.fromkeys((Op.ROOT, Op.PORTION, Op.EXP, Op.SOFTPLUS), True)


class Recorder:
    """Each method returns the position of an instruction, and folds what is already known."""

    def __init__(self, parameters: int) -> None:
        self.instructions: list[Instruction] = []
        self.nonnegative: set[int] = set()
        self._parameters = parameters
        self._positions: dict[Instruction, int] = {}
        self._delays: list[Delay] = []
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    @staticmethod
    def resumed(program: Program) -> "Recorder":
        """A recorder that goes on from a program, whose instructions keep their positions."""
        recorder = Recorder(program.parameters)
        recorder.instructions, recorder._delays = [*program.instructions], [*program.delays]
        recorder._positions = {step: i for i, step in enumerate(program.instructions)}
        recorder.nonnegative = {*program.nonnegative}
        recorder.zero, recorder.one = recorder.constant(0.0), recorder.constant(1.0)
        return recorder

    def constant(self, number: float) -> int:
        return self._add(Instruction(Op.CONSTANT, constant=number + 0.0), number >= 0)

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
            if term.op is Op.CONSTANT:
                constant += weight * term.constant
            else:
                scale, position = self._unscaled(position)
                merged[position] = merged.get(position, 0.0) + weight * scale
        merged = {position: weight for position, weight in merged.items() if weight}
        if not merged:
            return self.constant(constant)
        if not constant and list(merged.values()) == [1.0]:
            return next(iter(merged))
        nonnegative = constant >= 0 and all(
            weight > 0 and position in self.nonnegative for position, weight in merged.items()
        )
        instruction = Instruction(Op.SUM, tuple(merged), tuple(merged.values()), constant + 0.0)
        return self._add(instruction, nonnegative)

    def apply(self, op: Op, *operands: int) -> int:
        """Any operation from MIN on."""
        known = [self.known(operand) for operand in operands]
        if None not in known:
            return self.constant(compute(op, *known))  # type: ignore[arg-type]
        if op in (Op.MIN, Op.MAX, Op.PRODUCT):
            operands = tuple(sorted(operands))
        if (shorter := self._shortcut(op, *operands)) is not None:
            return shorter
        signs = [operand in self.nonnegative for operand in operands]
        nonnegative = {
            Op.MAX: any(signs),
            Op.SELECT: all(signs[1:]),
            Op.LOG: False,
            **_NEVER_NEGATIVE,
        }.get(op, all(signs))
        return self._add(Instruction(op, operands), nonnegative)

    def entry(self, table: tuple[float, ...], index: int) -> int:
        return self._add(Instruction(Op.ENTRY, (index,), table), nonnegative=False)

    def known(self, position: int) -> float | None:
        """The number that an instruction always gives, if it is a constant."""
        instruction = self.instructions[position]
        return instruction.constant if instruction.op is Op.CONSTANT else None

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
