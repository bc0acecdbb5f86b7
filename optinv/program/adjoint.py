"""Reverse-mode differentiation: from one program, a forward and a backward program."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from optinv.program.collector import collector_paused
from optinv.program.instructions import LOG_RANGE, Instruction, Op, Program
from optinv.program.recorder import Recorder
from optinv.program.simplify import Terms, replay, simplified

TAPE, GRADIENT = "tape", "gradient"

# The backward program's parameters: these two, then a weight for each differentiated value.
PERIODS, WARMUP, FIRST_WEIGHT = range(3)


@collector_paused()
def differentiated(program: Program, name: str) -> tuple[Program, Program]:
    """(forward, backward) for a weighted sum of the values under `name`, over the counted periods.

    The forward program also names its `TAPE`. The backward one runs from the last period to the
    first with the tape as its inputs, and its `GRADIENT`, added up over all periods, has the
    derivative for each parameter. At a kink it takes the slope of one side.
    """
    forward, moved = replay(program)
    roots = [moved[position] for position in program.names[name]]
    reversal = _Reversal(forward, roots)
    backward = simplified(reversal.backward.finish({GRADIENT: reversal.gradient}), [GRADIENT])
    # Only what the backward program still reads is worth a place on the tape.
    read = [step.column for step in backward.instructions if step.op is Op.INPUT]
    column = {position: place for place, position in enumerate(read)}

    def renumber(recorder: Recorder, old: int, _: dict[int, int]) -> int | None:
        step = backward.instructions[old]
        return recorder.read(Op.INPUT, column[step.column]) if step.op is Op.INPUT else None

    recorder, moved = replay(backward, renumber)
    gradient = [moved[position] for position in backward.names[GRADIENT]]
    return forward.finish({name: roots, TAPE: read}), recorder.finish({GRADIENT: gradient})


class _Reversal:
    """Records the chain rule. An input's column in `backward` is a position in `forward`."""

    def __init__(self, forward: Recorder, roots: list[int]) -> None:
        self._forward = forward
        program = forward.so_far()
        self.backward = back = Recorder(FIRST_WEIGHT + len(roots))
        self.gradient = [back.zero] * program.parameters
        periods, warmup = (back.read(Op.PARAMETER, column) for column in (PERIODS, WARMUP))
        periods_so_far = back.sum([(1.0, periods), (-1.0, back.read(Op.PERIOD))])  # t + 1
        counted = back.sum([(1.0, periods_so_far), (-1.0, warmup)])
        is_first = back.apply(Op.SELECT, back.sum([(-1.0, periods_so_far)], 2), back.one, back.zero)

        slopes: dict[int, Terms] = defaultdict(list)
        for column, root in enumerate(roots, FIRST_WEIGHT):
            weight = back.read(Op.PARAMETER, column)
            slopes[root].append((1.0, back.apply(Op.SELECT, counted, weight, back.zero)))
        # What a delay hands forward in time comes back by the same lag.
        returning = [back.delayed(delay.lag, back.zero) for delay in program.delays]
        for delay, slope in zip(program.delays, returning, strict=True):
            slopes[delay.value].append((1.0, slope))

        for position in reversed(range(len(program.instructions))):
            instruction = program.instructions[position]
            if not program.tunable[position] or position not in slopes:
                continue
            slope = back.sum(slopes.pop(position))
            if instruction.op is Op.PARAMETER:
                self.gradient[instruction.column] = slope
            elif instruction.op is Op.DELAYED:
                back.feed(returning[instruction.column], slope)
                initial = program.delays[instruction.column].initial
                slopes[initial].append((1.0, back.apply(Op.PRODUCT, is_first, slope)))
            else:
                for operand, terms in self._chain_rule(position, instruction, slope):
                    slopes[operand] += terms

    def _taped(self, position: int) -> int:
        known = self._forward.known(position)
        back = self.backward
        return back.read(Op.INPUT, position) if known is None else back.constant(known)

    def _chain_rule(
        self, position: int, instruction: Instruction, slope: int
    ) -> Iterator[tuple[int, Terms]]:
        """Each operand, with its part of the slope of the result."""
        op, operands, weights, *_ = instruction
        zero, taped = self.backward.zero, self._taped
        apply: Callable[..., int] = self.backward.apply
        match op, operands:
            case Op.SUM, _:
                yield from ((i, [(w, slope)]) for w, i in zip(weights, operands, strict=True))
            case Op.MAX, (a, b) if a == self._forward.zero:  # the result shows which side it took
                yield b, [(1.0, apply(Op.SELECT, taped(position), slope, zero))]
            case Op.MIN | Op.MAX, (a, b):
                sign = 1.0 if op is Op.MAX else -1.0
                a_wins = taped(self._forward.sum([(sign, a), (-sign, b)]))
                yield a, [(1.0, apply(Op.SELECT, a_wins, slope, zero))]
                yield b, [(1.0, apply(Op.SELECT, a_wins, zero, slope))]
            case Op.PRODUCT, (a, b):
                yield a, [(1.0, apply(Op.PRODUCT, slope, taped(b)))]
                yield b, [(1.0, apply(Op.PRODUCT, slope, taped(a)))]
            case Op.RATIO, (a, b):
                per_unit = apply(Op.RATIO, slope, taped(b))
                yield a, [(1.0, per_unit)]
                yield b, [(-1.0, apply(Op.PRODUCT, per_unit, taped(position)))]
            case Op.SELECT, (condition, a, b):
                yield a, [(1.0, apply(Op.SELECT, taped(condition), slope, zero))]
                yield b, [(1.0, apply(Op.SELECT, taped(condition), zero, slope))]
            case Op.ROOT, (a,):
                yield a, [(0.5, apply(Op.RATIO, slope, taped(position)))]
            case Op.EXP, (a,):
                yield a, [(1.0, apply(Op.PRODUCT, slope, taped(position)))]
            case Op.LOG, (a,):
                is_above = self.backward.sum([(1.0, taped(a))], -LOG_RANGE[0])
                yield a, [(1.0, apply(Op.SELECT, is_above, apply(Op.RATIO, slope, taped(a)), zero))]
            case Op.TANH, (a,):
                square = apply(Op.PRODUCT, taped(position), taped(position))
                yield a, [(1.0, slope), (-1.0, apply(Op.PRODUCT, slope, square))]
            case Op.SOFTPLUS, (a,):
                exponent = taped(self._forward.sum([(1.0, a), (-1.0, position)]))
                yield a, [(1.0, apply(Op.PRODUCT, slope, apply(Op.EXP, exponent)))]
