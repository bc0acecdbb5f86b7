"""The MILP of a policy's run, over one box of parameters.

Every true run in the box satisfies every row, and has its totals to within their noise. Each kink
takes its big-M from its own range, and one that the range decides takes no variable at all.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from optinv.arrays import Flags, Floats
from optinv.dynamics import LINK_ORDER, TOTALS
from optinv.evaluation.problem import Problem
from optinv.exact.bounds.boxes import BoxBounds
from optinv.exact.bounds.lattice import steps_of
from optinv.exact.bounds.ranges import TIE
from optinv.exact.bounds.relaxed_run import Goal
from optinv.exact.bounds.sweep import FACTS
from optinv.exact.bounds.workspace import HIGH, LOW, ROUNDING, SCALE
from optinv.exact.milp.linear import Linear, Writer, weighted
from optinv.exact.milp.unrolling import Place, Unrolling
from optinv.program.instructions import Op

# Ranges are widened by this share of their scale, so that no true run lies on an edge.
# It must be far above a solver's tolerances: with a margin near them, HiGHS's presolve cuts off
# true runs in about one small model of a hundred.
_PADDING = 1e-4

# As shares of the scale: a range this narrow stands as a number, and a kink this near a tie as
# decided. All that is dropped so in one period stays below the second share.
NARROW, _DROPPED = 2 * TIE * ROUNDING, 20 * TIE * ROUNDING

# So many points of a box are run, to see whether the rule magnifies rounding errors there.
_TRIAL_POINTS, _STABLE = 12, 1e-7


class Formulation(Unrolling):
    """`runs` has the totals of each scenario, and `sums` of all.

    `records` are the box's ranges. `is_exact` is false if the rows admit more than the true runs:
    where a product is only enclosed, a jump can come as near as it likes to a tie, or rounding
    errors grow. `open_kinks` are the instructions that took rows, and `finest_step` the least
    distance across a jump.
    With `named`, the model is for people: the program's named values get variables of their own,
    and rounding errors get none unless the rule magnifies them. With `quadratic`, products
    are stated as they are, beside their envelopes.
    """

    def __init__(
        self,
        problem: Problem,
        bounds: BoxBounds,
        box: Floats,
        records: Floats,
        checkpoint: Callable[[], None],
        *,
        named: bool = False,
        quadratic: bool = False,
    ) -> None:
        super().__init__(bounds.program, Writer(problem.model.name))
        self._steps, self._box, self.records = bounds.tape.steps, box, records
        self._is_stable = named and _is_stable(bounds, box, problem.space.is_whole)
        self._names = _names(problem, bounds) if named else {}
        self._excluded, self._is_quadratic = 0, quadratic
        self.is_exact, self.binaries = self._is_stable, 0
        self.open_kinks, self.finest_step = set[int](), math.inf
        space = problem.space
        self.parameters = [
            self.writer.variable("parameter", label, lower, upper, whole)
            for label, lower, upper, whole in zip(
                space.labels, *box.tolist(), space.is_whole.tolist(), strict=True
            )
        ]
        self.runs = self.totals(bounds.subject.inputs, bounds.subject.warmup, checkpoint)
        self.sums = [weighted((1.0, x) for x in total) for total in zip(*self.runs, strict=True)]
        self.largest_number = self.writer.largest
        counted = records[:, problem.scenarios.warmup :, bounds.tape.totals, SCALE]
        self._noise_of_sums = (_DROPPED * counted.sum(axis=(0, 1))).tolist()
        for number, (*weights, constant) in enumerate(bounds.subject.side_rows.tolist()):
            body = weighted(zip(weights, self.parameters, strict=True), constant)
            self.writer.row("side_constraint", number, 0.0, body)

    def set_goal(self, goal: Goal) -> None:
        """Ask for the best point of interest, in place of any earlier goal."""
        least = [
            total + -noise for total, noise in zip(self.sums, self._noise_of_sums, strict=True)
        ]
        objective = weighted(zip(goal.weights.tolist(), least, strict=True))
        self.writer.set_objective(objective)
        limits = [*goal.allowances.tolist(), float(goal.cutoff)]
        for number, (body, limit) in enumerate(zip([*least, objective], limits, strict=True)):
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
        low, high, scale = self.records[place][:FACTS].tolist()
        floor = float(self._steps["floor"][place[2]]) - (0 if self._is_stable else _DROPPED * scale)
        return max(low - _PADDING * scale, floor), high + _PADDING * scale

    def as_written(self, place: Place, value: Linear) -> Linear:
        low, high, scale = self.records[place][:FACTS].tolist()
        if high - low <= NARROW * scale:
            if value.terms or not low <= value.constant <= high:
                value = _number_in(low, high)
        elif self.program.instructions[place[2]].op is Op.DELAYED and not self._is_stable:
            error = _DROPPED * scale
            value = value + self.writer.variable("rounding_error", place, -error, error)
        for name, key in self._names.get(place[2], ()):
            variable = self.writer.variable(name, (*place[:2], *key), *self.limits(place))
            self.writer.row(f"{name}_definition", (*place[:2], *key), 0.0, value - variable, 0.0)
            value = variable if value.terms else value
        return value

    def operation(self, place: Place, values: list[Linear]) -> Linear:
        scenario, t, position = place
        positions = list(self.program.instructions[position].operands)
        operands: list[Linear] = [values[operand] for operand in positions]
        low, high, scale, *facts = self.records[place].tolist()
        if high - low <= NARROW * scale:
            return _number_in(low, high)
        places = [(scenario, t, operand) for operand in positions]
        limits = [self.limits(operand) for operand in places]
        scale = max(scale, *self.records[scenario, t, positions, SCALE].tolist())
        match op := self.program.instructions[position].op:
            case Op.MIN | Op.MAX:
                excess = self._excess(place, operands[0] - operands[1], facts, scale)
                return operands[0] - excess if op is Op.MIN else operands[1] + excess
            case Op.SELECT:
                return self._select(place, places[0], operands, facts, _PADDING * scale)
            case Op.PORTION:
                return self._portion(place, operands, facts, limits[1][1], scale)
            case Op.FLOOR:
                self.binaries += 1
                self.open_kinks.add(position)
                whole = self.writer.variable("rounded", place, low, high, whole=True)
                below, above = self._edges(places[0])
                self.writer.row("rounding", (*place, 0), above, operands[0] - whole)
                self.writer.row("rounding", (*place, 1), None, operands[0] - whole, 1 + below)
                return whole
            case Op.PRODUCT if not (operands[0].terms and operands[1].terms):
                fixed, other = sorted(operands, key=lambda operand: len(operand.terms))
                return fixed.constant * other
            case Op.RATIO if not operands[1].terms and not limits[1][0] <= 0 <= limits[1][1]:
                return 1 / operands[1].constant * operands[0]
        result = self.writer.variable("enclosed", place, *self.limits(place))
        factors, own = list(zip(operands, limits, strict=True)), (result, self.limits(place))
        if op is Op.PRODUCT:
            total, one, two = result, *factors
        elif op is Op.RATIO and not limits[1][0] <= 0 <= limits[1][1]:
            total, one, two = operands[0], own, factors[1]
        elif op is Op.ROOT and self._steps["floor"][positions[0]] == 0:
            total, one, two = operands[0], own, own
        else:
            self.is_exact = False
            return result
        self._envelope(place, total, one, two)
        self._equate(place, (one[0], two[0]), (total, Linear(1.0)))
        return result

    def _equate(self, place: Place, *products: tuple[Linear, Linear]) -> None:
        """Say that two products are equal, if the model may."""
        self.open_kinks.add(place[2])
        self.is_exact &= self._is_quadratic
        if self._is_quadratic:
            self.writer.equal_products("product", place, *products)

    def _switch(self, place: Place) -> Linear:
        self.binaries += 1
        self.open_kinks.add(place[2])
        return self.writer.variable("switch", place, 0, 1, whole=True)

    def _excess(self, place: Place, gap: Linear, facts: list[float], scale: float) -> Linear:
        """max(0, gap)."""
        least, most = facts[:2]
        if min(most, -least) <= NARROW * scale:
            return Linear() if most <= -least else gap
        least, most = least - _PADDING * scale, most + _PADDING * scale
        excess, on = self.writer.variable("excess", place, 0.0, most), self._switch(place)
        self._nonnegative(
            "kink", place, excess - gap, most * on - excess, gap - excess + least * on + -least
        )
        return excess

    def _edges(self, place: Place, *, zero_is_below: bool = False) -> tuple[float, float]:
        """For a jump where this value passes 0: the most it is below that, and the least above.

        A row cannot say "above". So only a value that moves in steps keeps the two sides apart.
        """
        scale, is_whole = self.records[place][SCALE].item(), self._steps["whole"][place[2]]
        step, rest = steps_of(self.program, self._steps["whole"], place[2]) or (0.0, 0.0)
        noise, dropped = ROUNDING * scale, _DROPPED * scale
        if is_whole:
            step, rest = 1.0, float(zero_is_below)
        if not (8 * dropped < step and (is_whole or noise < rest < step - noise)):
            self.is_exact = False
            return dropped, -dropped
        self.finest_step = min(self.finest_step, step)
        # Far from both steps, so that neither a tolerance nor a rounding error can matter.
        return rest - 0.75 * step, rest - 0.25 * step

    def _select(
        self, place: Place, tested: Place, operands: list[Linear], facts: list[float], pad: float
    ) -> Linear:
        (condition, then, otherwise), (least, most) = operands, facts[:2]
        lowest, highest = self.records[tested][:SCALE].tolist()
        if lowest > 0 or highest <= 0:
            return then if lowest > 0 else otherwise
        on, gap = self._switch(place), then - otherwise
        below, above = self._edges(tested, zero_is_below=True)
        lowest, highest = lowest - pad, highest + pad
        off_row = (highest - below) * on - condition + below
        self._nonnegative("condition", place, off_row, condition + (lowest - above) * on + -lowest)
        if not gap.terms:
            return otherwise + gap.constant * on
        ends = least - pad, most + pad
        change = self.writer.variable("change", place, min(0.0, ends[0]), max(0.0, ends[1]))
        self._envelope(place, change, (on, (0.0, 1.0)), (gap, ends))
        return otherwise + change

    def _portion(
        self, place: Place, operands: list[Linear], facts: list[float], most: float, scale: float
    ) -> Linear:
        """The cut is asked · share · (shortfall / asked), with both ratios in known ranges."""
        (request, asked, sent, *others), shares, cuts = operands, facts[:2], facts[2:]
        if cuts[1] == 0:
            return request
        self.open_kinks.add(place[2])
        slack = (NARROW if self._is_stable else _DROPPED) * scale
        portion = sent - weighted((1.0, other) for other in others)
        if len(others) == 1:
            return portion
        if not others:
            portion = self.writer.variable("portion", place, *self.limits(place))
        if (shares[1] - shares[0]) * (cuts[1] - cuts[0]) * most > slack:
            self._equate(place, (portion, asked), (request, sent))
        rows = (
            sign * ((1 - cut) * request - portion - share * (asked - sent) + share * cut * asked)
            for sign, share, cut in _corners(shares, cuts)
        )
        self._nonnegative("rationing", place, *(row + slack for row in rows))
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


def _is_stable(bounds: BoxBounds, box: Floats, is_whole: Flags) -> bool:
    """Whether rounding errors stay small. The ranges of a wide box would hide their growth."""
    points = np.random.default_rng(0).uniform(box[0], box[1], (_TRIAL_POINTS, box.shape[1]))
    state = [delay.value for delay in bounds.program.delays]
    for point in (*box, *np.where(is_whole, np.rint(points), points)):
        records = bounds.ranges(np.array([point, point]))
        if records is None:
            return False
        low, high, scale = (records[:, :, state, column] for column in (LOW, HIGH, SCALE))
        if (high - low > _STABLE * scale.max(axis=(1, 2), keepdims=True, initial=0.0)).any():
            return False
    return True


def _number_in(low: float, high: float) -> Linear:
    """The roundest will do as well as any."""
    middle = 0.5 * (low + high)
    return Linear(float(round(middle)) if low <= round(middle) <= high else middle)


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
            keys: list[tuple[str, ...]] = [*(links if name in ("shipment", LINK_ORDER) else nodes)]
            for position, key in zip(positions, keys, strict=True):
                names[position].append((name, key))
    return names
