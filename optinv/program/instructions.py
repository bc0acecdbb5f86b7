"""The instruction set, and the program: what the simulator, the gradient and the MILP all read."""

import enum
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Op(enum.IntEnum):
    """What an instruction computes from its operands a, b and c."""

    CONSTANT = 0  # `constant`
    PARAMETER = 1  # `column` of the candidate
    INPUT = 2  # `column` of the scenario, in this period
    PERIOD = 3  # t
    DELAYED = 4  # what delay number `column` hands on from an earlier period
    SUM = 5  # `constant` + Σ weights · operands
    MIN = 6
    MAX = 7
    PRODUCT = 8
    RATIO = 9  # a / b, and 0 where b = 0
    SELECT = 10  # b where a > 0, else c
    FLOOR = 11
    ROOT = 12  # √max(0, a)
    PORTION = 13  # c · a / b, where 0 ≤ a ≤ b and 0 ≤ c ≤ b: request a's share of c, out of b
    EXP = 14  # of a, which is cut to ±`EXP_LIMIT`
    LOG = 15  # of a, which is cut to `LOG_RANGE`
    TANH = 16
    SOFTPLUS = 17  # log(1 + eᵃ)
    ENTRY = 18  # of the table `weights`, at the whole number nearest to a that is in it


# The smooth functions of one operand. None of them ever falls.
CURVES = (Op.ROOT, Op.EXP, Op.LOG, Op.TANH, Op.SOFTPLUS)

# Within these, every result is a finite number.
EXP_LIMIT, LOG_RANGE = 700.0, (1e-300, 1e300)


class Instruction(NamedTuple):
    """Operands are the positions of earlier instructions."""

    op: Op
    operands: tuple[int, ...] = ()
    weights: tuple[float, ...] = ()
    constant: float = 0.0
    column: int = 0


class Delay(NamedTuple):
    """All state is this: instruction `value` as it stood `lag` periods ago.

    Before then it reads `initial`, which depends on parameters only, and is 0 where `lag` > 1.
    """

    value: int
    lag: int
    initial: int


def compute(op: Op, a: float, b: float = 0.0, c: float = 0.0) -> float:
    """The meaning of the operations that are not sums, on plain numbers."""
    match op:
        case Op.MIN:
            return min(a, b)
        case Op.MAX:
            return max(a, b)
        case Op.PRODUCT:
            return a * b
        case Op.RATIO:
            return a / b if b else 0.0
        case Op.SELECT:
            return b if a > 0 else c
        case Op.FLOOR:
            return float(math.floor(a))
        case Op.ROOT:
            return math.sqrt(max(0.0, a))
        case Op.PORTION:
            return a * (c / b) if b else 0.0
        case Op.EXP:
            return math.exp(min(max(a, -EXP_LIMIT), EXP_LIMIT))
        case Op.LOG:
            return math.log(min(max(a, LOG_RANGE[0]), LOG_RANGE[1]))
        case Op.TANH:
            return math.tanh(a)
        case Op.SOFTPLUS:
            return max(0.0, a) + math.log1p(compute(Op.EXP, -abs(a)))
    raise ValueError(f"{op.name} is not computed from its operands alone")


@dataclass(frozen=True, eq=False)
class Program:
    """One period. `names` points to the instructions that people and objectives ask for.

    `nonnegative` holds the instructions that are known never to fall below 0.
    """

    instructions: tuple[Instruction, ...]
    delays: tuple[Delay, ...]
    names: Mapping[str, tuple[int, ...]]
    nonnegative: frozenset[int]
    parameters: int

    @cached_property
    def steady(self) -> tuple[bool, ...]:
        """For each instruction, whether it is the same in every period of a run."""
        flags: list[bool] = []
        varying = (Op.INPUT, Op.PERIOD, Op.DELAYED)
        for op, operands, _, _, _ in self.instructions:
            flags.append(op not in varying and all(map(flags.__getitem__, operands)))
        return tuple(flags)

    @cached_property
    def tunable(self) -> tuple[bool, ...]:
        """For each instruction, whether a parameter can change it, now or through the state."""
        readers: list[list[int]] = [[] for _ in self.instructions]
        for position in range(len(self.instructions)):
            for source in self._sources(position):
                readers[source].append(position)
        flags = [False] * len(self.instructions)
        pending = [i for i, step in enumerate(self.instructions) if step.op is Op.PARAMETER]
        while pending:
            if not flags[position := pending.pop()]:
                flags[position] = True
                pending += readers[position]
        return tuple(flags)

    @cached_property
    def has_jumps(self) -> bool:
        """Whether a small change of a parameter can change a result by a leap."""
        return any(
            op in (Op.SELECT, Op.FLOOR, Op.ENTRY) and self.tunable[operands[0]]
            for op, operands, *_ in self.instructions
        )

    def needed_for(self, roots: Iterable[int]) -> set[int]:
        """The instructions that `roots` depend on, in this period or an earlier one."""
        needed, pending = set(), list(roots)
        while pending:
            if (position := pending.pop()) not in needed:
                needed.add(position)
                pending += self._sources(position)
        return needed

    def expanded(self, positions: Sequence[int]) -> dict[int, float]:
        """The sum of these values, as weights on values that are no sums, and on 1 under key −1."""
        weights: dict[int, float] = defaultdict(float)
        for position in positions:
            weights[position] += 1.0
        for position in range(max(positions), -1, -1):
            op, operands, factors, constant, _ = self.instructions[position]
            if position in weights and op in (Op.SUM, Op.CONSTANT):
                scale = weights.pop(position)
                for operand, factor in zip((-1, *operands), (constant, *factors), strict=True):
                    weights[operand] += scale * factor
        return weights

    def pruned(self, names: Mapping[str, Sequence[int]]) -> "Program":
        """The program that computes these instructions, under these names, and nothing else."""
        kept = sorted(self.needed_for(root for roots in names.values() for root in roots))
        moved = {old: new for new, old in enumerate(kept)}
        instructions: list[Instruction] = []
        delays: list[Delay] = []
        for old in kept:
            op, operands, weights, constant, column = instruction = self.instructions[old]
            if operands:
                operands = tuple(map(moved.__getitem__, operands))
                instruction = Instruction(op, operands, weights, constant, column)
            elif op is Op.DELAYED:
                value, lag, initial = self.delays[column]
                instruction = Instruction(op, column=len(delays))
                delays.append(Delay(moved[value], lag, moved[initial]))
            instructions.append(instruction)
        return Program(
            tuple(instructions),
            tuple(delays),
            {name: tuple(moved[root] for root in roots) for name, roots in names.items()},
            frozenset(moved[old] for old in self.nonnegative if old in moved),
            self.parameters,
        )

    def _sources(self, position: int) -> tuple[int, ...]:
        instruction = self.instructions[position]
        if not instruction.operands and instruction.op is Op.DELAYED:
            delay = self.delays[instruction.column]
            return delay.value, delay.initial
        return instruction.operands
