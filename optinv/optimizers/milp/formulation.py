"""The MILP of a policy's run, over one box of parameters.

Every true run in the box satisfies every row. Each kink takes its big-M from its own range, and
one that the range decides takes no variable at all.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product

from optinv.arrays import Floats
from optinv.dynamics import TOTALS
from optinv.engine.bounds.boxes import BoxBounds
from optinv.engine.bounds.sweep import Goal
from optinv.engine.bounds.workspace import NEGLIGIBLE
from optinv.optimizers.milp.linear import Linear, Writer, weighted
from optinv.optimizers.milp.unrolling import Place, Unrolling
from optinv.problem import Problem
from optinv.program.instructions import Op

# Ranges are widened by this many times the rounding error, so that no true run lies on an edge.
# It must be far above a solver's tolerances: with a margin near them, HiGHS's presolve cuts off
# true runs in about one small model of a hundred.
_PADDING = 1e8


class Formulation(Unrolling):
    """`sums` are the totals. `is_exact` is false if some product could only be enclosed.

    With `named`, the program's named values get variables of their own, for people to use.
    """

    def __init__(
        self,
        problem: Problem,
        bounds: BoxBounds,
        box: Floats,
        checkpoint: Callable[[], None],
        *,
        named: bool = False,
    ) -> None:
        super().__init__(bounds.program, Writer(problem.model.name))
        self._tape, self._box = bounds.tape, box
        self._records, self.noise = bounds.ranges(box)
        self._pad = _PADDING * self.noise
        self._names = _names(problem, bounds) if named else {}
        self._excluded = 0
        self.is_exact, self.binaries = True, 0
        space = problem.space
        self.parameters = [
            self.writer.variable("parameter", label, lower, upper, whole)
            for label, lower, upper, whole in zip(
                space.labels, *box.tolist(), space.is_whole.tolist(), strict=True
            )
        ]
        self.sums = self.totals(problem.scenarios, checkpoint)
        for number, (*weights, constant) in enumerate(bounds.side_rows.tolist()):
            body = weighted(zip(weights, self.parameters, strict=True), constant)
            self.writer.row("side_constraint", number, 0.0, body)

    def aim_at(self, goal: Goal) -> None:
        """Ask for the best point of interest, in place of any earlier goal."""
        objective = weighted(zip(goal.weights.tolist(), self.sums, strict=True))
        self.writer.set_objective(objective)
        limits = [*goal.allowances.tolist(), float(goal.cutoff)]
        for number, (body, limit) in enumerate(zip([*self.sums, objective], limits, strict=True)):
            if limit < math.inf:
                self.writer.row("goal", number, None, body, limit)

    def exclude(self, point: Floats) -> None:
        """Cut off one whole-unit point: some parameter must lie below it, or above it."""
        self._excluded += 1
        ways_out = []
        for column, (value, *ends) in enumerate(
            zip(point.tolist(), *self._box.tolist(), strict=True)
        ):
            for sign, near, far in ((1.0, *ends), (-1.0, *ends[::-1])):
                if value != far:
                    key = self._excluded, column, int(sign)
                    ways_out.append(taken := self.writer.variable("way_out", key, 0, 1, whole=True))
                    beyond = self.parameters[column] + -near - (value + sign - near) * taken
                    self.writer.row("exclusion", key, 0.0, sign * beyond)
        self.writer.row("excluded", self._excluded, 1.0, weighted((1.0, way) for way in ways_out))

    def parameter(self, place: Place, column: int) -> Linear:
        return self.parameters[column]

    def limits(self, place: Place) -> tuple[float, float]:
        low, high = self._records[place][:2].tolist()
        return max(low - self._pad, float(self._tape.floor[place[2]])), high + self._pad

    def settled(self, place: Place, value: Linear) -> Linear:
        low, high = self._records[place][:2].tolist()
        if high - low <= NEGLIGIBLE * self.noise:
            value = Linear(0.5 * (low + high))
        for name, key in self._names.get(place[2], ()):
            variable = self.writer.variable(name, (*place[:2], *key), *self.limits(place))
            self.writer.row(f"{name}_definition", (*place[:2], *key), 0.0, value - variable, 0.0)
            value = variable if value.terms else value
        return value

    def operation(self, place: Place, values: list[Linear]) -> Linear:
        scenario, t, position = place
        positions = self._tape.operands[slice(*self._tape.first[position : position + 2])].tolist()
        operands: list[Linear] = [values[operand] for operand in positions]
        low, high, *facts = self._records[place].tolist()
        if high - low <= NEGLIGIBLE * self.noise:
            return Linear(low)
        limits = [self.limits((scenario, t, operand)) for operand in positions]
        match self.program.instructions[position].op:
            case Op.MIN:
                return operands[0] - self._excess(place, operands[0] - operands[1], *facts[:2])
            case Op.MAX:
                return operands[1] + self._excess(place, operands[0] - operands[1], *facts[:2])
            case Op.SELECT:
                return self._select(place, operands, facts)
            case Op.PORTION:
                return self._portion(place, operands, facts, limits[1][1])
            case Op.FLOOR:
                self.binaries += 1
                whole = self.writer.variable("rounded", place, low, high, whole=True)
                self.writer.row("rounding", (*place, 0), 0.0, operands[0] - whole)
                self.writer.row("rounding", (*place, 1), None, operands[0] - whole, 1.0)
                return whole
            case Op.PRODUCT if not (operands[0].terms and operands[1].terms):
                fixed, other = sorted(operands, key=lambda operand: len(operand.terms))
                return fixed.constant * other
            case Op.RATIO if not operands[1].terms:
                return 1 / operands[1].constant * operands[0]
        self.is_exact = False
        result = self.writer.variable("enclosed", place, *self.limits(place))
        match self.program.instructions[position].op:
            case Op.PRODUCT:
                self._envelope(place, result, (operands[0], limits[0]), (operands[1], limits[1]))
            case Op.RATIO if not limits[1][0] <= 0 <= limits[1][1]:
                quotient = result, self.limits(place)
                self._envelope(place, operands[0], quotient, (operands[1], limits[1]))
        return result

    def _switch(self, place: Place) -> Linear:
        self.binaries += 1
        return self.writer.variable("switch", place, 0, 1, whole=True)

    def _excess(self, place: Place, gap: Linear, least: float, most: float) -> Linear:
        """max(0, gap)."""
        if most <= 0 or least >= 0:
            return Linear() if most <= 0 else gap
        least, most = least - self._pad, most + self._pad
        excess, on = self.writer.variable("excess", place, 0.0, most), self._switch(place)
        self._nonnegative(
            "kink", place, excess - gap, most * on - excess, gap - excess + least * on + -least
        )
        return excess

    def _select(self, place: Place, operands: list[Linear], facts: list[float]) -> Linear:
        """A condition of exactly 0 may go either way: a row cannot say "above"."""
        (condition, then, otherwise), (least, most, lowest, highest) = operands, facts
        if lowest > 0 or highest <= 0:
            return then if lowest > 0 else otherwise
        on, gap = self._switch(place), then - otherwise
        lowest, highest = lowest - self._pad, highest + self._pad
        self._nonnegative(
            "condition", place, highest * on - condition, condition + lowest * on + -lowest
        )
        if not gap.terms:
            return otherwise + gap.constant * on
        ends = least - self._pad, most + self._pad
        change = self.writer.variable("change", place, min(0.0, ends[0]), max(0.0, ends[1]))
        self._envelope(place, change, (on, (0.0, 1.0)), (gap, ends))
        return otherwise + change

    def _portion(
        self, place: Place, operands: list[Linear], facts: list[float], most_asked: float
    ) -> Linear:
        """The cut is asked · share · (shortfall / asked), with both ratios in known ranges."""
        (request, asked, sent, *others), shares, cuts = operands, facts[:2], facts[2:]
        if cuts[1] == 0:
            return request
        portion = sent - weighted((1.0, other) for other in others)
        if len(others) == 1:
            return portion
        if not others:
            portion = self.writer.variable("portion", place, *self.limits(place))
        if (shares[1] - shares[0]) * (cuts[1] - cuts[0]) * most_asked > self.noise:
            self.is_exact = False
        rows = (
            sign * ((1 - cut) * request - portion - share * (asked - sent) + share * cut * asked)
            for sign, share, cut in _corners(shares, cuts)
        )
        self._nonnegative("rationing", place, *rows)
        return portion

    def _envelope(
        self, place: Place, result: Linear, *factors: tuple[Linear, tuple[float, float]]
    ) -> None:
        """McCormick's rows for result = a · b. They are exact where a factor is at an end."""
        (a, ends_of_a), (b, ends_of_b) = factors
        rows = (
            sign * (result - end_b * a - end_a * b + end_a * end_b)
            for sign, end_a, end_b in _corners([*ends_of_a], [*ends_of_b])
        )
        self._nonnegative("envelope", place, *rows)

    def _nonnegative(self, family: str, place: Place, *bodies: Linear) -> None:
        for number, body in enumerate(bodies):
            if body.terms:
                self.writer.row(family, (*place, number), 0.0, body)


def _corners(first: list[float], second: list[float]) -> Iterator[tuple[float, float, float]]:
    """An end of each range, after the sign of (x − that end) · (y − that end) within them."""
    for i, j in product(range(2), repeat=2):
        yield 1.0 if i == j else -1.0, first[i], second[j]


def _names(problem: Problem, bounds: BoxBounds) -> dict[int, list[tuple[str, tuple[str, ...]]]]:
    """For each instruction, the names that it has, each with its node or link."""
    nodes = [(node,) for node in problem.model.node_names]
    links = [(link.supplier, link.customer) for link in problem.model.links]
    names = defaultdict(list)
    for name, positions in bounds.program.names.items():
        if name != TOTALS:
            keys: list[tuple[str, ...]] = [*(links if name == "shipment" else nodes)]
            for position, key in zip(positions, keys, strict=True):
                names[position].append((name, key))
    return names
