"""The two passes over a relaxed run, recorded as programs and compiled as the simulator is.

Backward, a weighted sum of values is rewritten in terms of earlier ones, with each kink replaced by
a plane on the side that its weight, the adjoint, calls for. What is left is linear in the
parameters, and nowhere above the sum. Forward, the run on those planes shows how to improve each α.

Each pass has two parts: one period, and the head, which holds what depends on parameters alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

from optinv.engine.kernel import Kernel
from optinv.engine.lowering import OUTPUTS, SUMS
from optinv.exact.bounds.layout import COUNTED, FIRST, PERIOD, Layout
from optinv.exact.bounds.planes import (
    CHORD,
    GUESS,
    RATE,
    Pick,
    Plane,
    Relaxation,
    linear_terms,
    relaxation_of,
)
from optinv.exact.bounds.relaxed_run import Checkpoint
from optinv.program.instructions import Op, Program
from optinv.program.recorder import Recorder
from optinv.program.scalars import position_in, weighted_sum
from optinv.program.values import Value, maximum, minimum, where


def compiled_passes(
    program: Program, totals: Sequence[int], layout: Layout, checkpoint: Checkpoint
) -> list[Kernel]:
    """Backward for a period and for the head, forward likewise; then all four with α as guessed.

    | Pass             | Its parameters                           | Its sums                     |
    | backward, period | totals' weights, state's rounding errors | constant, adjoints of ties   |
    | backward, head   | adjoints of ties                         | constant, parameters' slopes |
    | forward, period  | step of α, ties                          | totals                       |
    | forward, head    | step of α, parameters                    | ties                         |

    The ties are the values of the head that a period reads.
    """
    steps, steady = program.instructions, program.steady
    read = {k for i, step in enumerate(steps) if not steady[i] for k in step.operands}
    read.update(totals, (i for delay in program.delays for i in (delay.value, delay.initial)))
    ties = sorted(i for i in read if steady[i] and steps[i].op is not Op.CONSTANT)
    kinds = product((False, True), (_Pass.backward, _Pass.forward), (False, True))
    kernels = []
    for guesses, record, is_head in kinds:
        checkpoint()
        recorded = record(_Pass(program, layout, totals, ties, is_head, guesses))
        checkpoint()
        kernels.append(Kernel(recorded, shared_inputs=False))
    return kernels


class _Pass:
    def __init__(
        self,
        program: Program,
        layout: Layout,
        totals: Sequence[int],
        ties: list[int],
        head: bool,
        guesses: bool,
    ) -> None:
        self._program, self._layout, self._totals = program, layout, totals
        self._ties, self._is_head, self._guesses = ties, head, guesses
        self._own = [i for i, steady in enumerate(program.steady) if steady == head]
        most = max(len(totals) + len(program.delays), len(ties), program.parameters)
        self._recorder = Recorder(1 + most)
        self._parameters = (self._read(Op.PARAMETER, column) for column in range(1 + most))
        self._outputs: dict[int, list[Any]] = {}

    def backward(self) -> Program:
        steps, layout = self._program.instructions, self._layout
        adjoints: dict[int, list[tuple[float, Any]]] = defaultdict(list)
        constant: list[tuple[float, Any]] = []
        slopes: list[Any] = [0.0] * self._program.parameters
        for i in self._ties if self._is_head else self._totals:
            weight = next(self._parameters)
            adjoints[i].append((1.0, weight if self._is_head else weight * self._clock(COUNTED)))
        later = []
        for value, lag, _ in () if self._is_head else self._program.delays:
            later.append(self._recorder.delayed(lag, self._recorder.zero))
            adjoints[value].append((1.0, adjoint := Value(self._recorder, later[-1])))
            constant.append((-1.0, abs(adjoint) * next(self._parameters)))
        for i in reversed(self._own):
            op, operands, _, offset, column = steps[i]
            if layout.own_seed[i] >= 0:
                adjoints[i].append((1.0, self._cell(layout.own_seed[i])))
            adjoint = weighted_sum(adjoints.pop(i, []))
            if layout.gap_seed[i] >= 0:
                for sign, operand in zip((1.0, -1.0), operands[-2:], strict=True):
                    adjoints[operand].append((sign, self._cell(layout.gap_seed[i])))
            if relaxation := relaxation_of(steps[i]):
                self._outputs[i] = [adjoint]
                data = self._data(i, relaxation)
                weights, beyond = _substituted(relaxation, data, self._alpha(i, data), adjoint)
                constant.append((1.0, beyond))
                for weight, operand in zip(weights, operands, strict=False):
                    adjoints[operand].append((1.0, weight))
            elif op is Op.DELAYED:
                self._recorder.feed(later[column], position_in(self._recorder, adjoint))
                initial = self._program.delays[column].initial
                adjoints[initial].append((1.0, adjoint * self._clock(FIRST)))
            elif op is Op.PARAMETER:
                slopes[column] = adjoint
            elif op in (Op.INPUT, Op.PERIOD):
                offset = self._given(i)
            for weight, operand in linear_terms(steps[i]):
                adjoints[operand].append((weight, adjoint))
            constant.append((1.0, adjoint * offset))
        if not self._is_head:
            slopes = [weighted_sum(adjoints.pop(i, [])) for i in self._ties]
            constant += [(steps[i].constant, weighted_sum(terms)) for i, terms in adjoints.items()]
        return self._finish([weighted_sum(constant), *slopes])

    def forward(self) -> Program:
        steps, layout, step_size = self._program.instructions, self._layout, next(self._parameters)
        given = [next(self._parameters) for _ in range(self._given_count)]
        values: dict[int, Any] = {i: s.constant for i, s in enumerate(steps) if s.op is Op.CONSTANT}
        values.update({} if self._is_head else zip(self._ties, given, strict=True))
        earlier = {}
        for i in self._own:
            op, operands, _, offset, column = steps[i]
            if relaxation := relaxation_of(steps[i]):
                data, known = self._data(i, relaxation), [values[k] for k in operands]
                pick = _pick(relaxation, self._cell(layout.cells.adjoints + layout.kink[i]))
                alpha = self._alpha(i, data)
                values[i] = relaxation.plane(data, alpha, pick).at(known)
                gain = _gain(relaxation, data, pick, known)
                alpha += step_size * gain * data[RATE]
                self._outputs[i] = [maximum(0.0, minimum(1.0, alpha)), gain]
            elif op is Op.DELAYED:
                value, lag, initial = self._program.delays[column]
                position = self._recorder.delayed(lag, position_in(self._recorder, values[initial]))
                values[i], earlier[position] = Value(self._recorder, position), value
            elif op is Op.PARAMETER:
                values[i] = given[column]
            elif op in (Op.INPUT, Op.PERIOD):
                values[i] = self._given(i)
            else:
                terms = ((weight, values[k]) for weight, k in linear_terms(steps[i]))
                values[i] = weighted_sum([(1.0, offset), *terms])
        for position, value in earlier.items():
            self._recorder.feed(position, position_in(self._recorder, values[value]))
        if self._is_head:
            return self._finish(values[i] for i in self._ties)
        return self._finish(values[i] * self._clock(COUNTED) for i in self._totals)

    @property
    def _given_count(self) -> int:
        return self._program.parameters if self._is_head else len(self._ties)

    def _read(self, op: Op, column: int) -> Any:
        return Value(self._recorder, self._recorder.read(op, int(column)))

    def _cell(self, cell: int) -> Any:
        return self._read(Op.INPUT, cell)

    def _clock(self, which: int) -> Any:
        return self._cell(self._layout.cells.clock + which)

    def _given(self, i: int) -> Any:
        step = self._program.instructions[i]
        return self._cell(step.column) if step.op is Op.INPUT else self._clock(PERIOD)

    def _data(self, i: int, relaxation: Relaxation) -> list[Any]:
        return [self._cell(self._layout.data[i] + k) for k in range(relaxation.size)]

    def _alpha(self, i: int, data: list[Any]) -> Any:
        stored = self._layout.cells.mixes + 2 * self._layout.kink[i]
        return data[GUESS] if self._guesses else self._cell(stored)

    def _finish(self, sums: Iterable[Any]) -> Program:
        outputs = [value for i in sorted(self._outputs) for value in self._outputs[i]]
        named = {SUMS: list(sums), OUTPUTS: outputs}
        names = {k: [position_in(self._recorder, v) for v in values] for k, values in named.items()}
        return self._recorder.finish(names)


def _pick(relaxation: Relaxation, adjoint: Any) -> Pick:
    """A positive adjoint calls for the side below. With one of 0, the first side is taken."""
    return lambda first, second: where(adjoint * -relaxation.sign, second, first)


def _substituted(relaxation: Relaxation, data: list[Any], alpha: Any, adjoint: Any) -> Plane:
    """The adjoint times the plane that it calls for.

    Most kinks are extrema, and take fewer steps. Each weight stays a product: a difference would
    leave a rounding error on an operand that is not chosen, and may be huge.
    """
    if relaxation.mixed != 1:
        weights, offset = relaxation.plane(data, alpha, _pick(relaxation, adjoint))
        return Plane([adjoint * weight for weight in weights], adjoint * offset)
    on_chord = (minimum if relaxation.sign > 0 else maximum)(0.0, adjoint)
    moved = on_chord * (data[GUESS] - alpha)
    weights = [adjoint * alpha + moved, adjoint * (1.0 - alpha) - moved]
    return Plane(weights, relaxation.sign * on_chord * data[CHORD])


def _gain(relaxation: Relaxation, data: list[Any], pick: Pick, operands: list[Any]) -> Any:
    """The slope of the bound in α, for an adjoint of size 1."""
    if relaxation.mixed == 0:
        return 0.0
    if relaxation.mixed == 1:
        return relaxation.sign * (operands[0] - operands[1])
    one, other = (relaxation.plane(data, alpha, pick).at(operands) for alpha in (1.0, 0.0))
    return pick(one - other, other - one)
