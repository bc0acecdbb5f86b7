"""Raise the bound on the objective of a relaxed run, by gradient ascent on its Lagrangian dual.

The variables are each kink's α, and a price for each allowance, side row and capped kink. Any
values of them give a valid bound, so nothing rests on convergence. That bound is linear in the
parameters, and so also cuts off the ends of the box at which it passes the cutoff.
"""

from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.checks.limits import SIDE_TOLERANCE
from optinv.engine.codegen import LANES
from optinv.engine.jit import compiled
from optinv.exact.bounds import planes
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.machine import backward, fill, forward
from optinv.exact.bounds.tape import Tape
from optinv.exact.bounds.workspace import EMPTY, OPEN, ROUNDING, Machine, Pack, zeros

# Adam's first steps: of α, and of a price as a share of its size. Each is a share of the last.
_ALPHA_STEP, _PRICE_STEP, _DECAY = 0.09, 0.45, 0.975

# The shares that are kept of the running means: of the gradient, of its square, and of the point.
_MEMORY, _SQUARE_MEMORY, _POINT_MEMORY = 0.4, 0.8, 0.6

# `unit` is a usual size of the price, and `excess` is its gradient.
_PRICE = np.dtype([(name, "f8") for name in ("value", "unit", "excess", "mean", "square")])


class Duals(NamedTuple):
    """`prices` are each box's, for the allowances and then for `side_rows` @ (parameters, 1) ≥ 0.

    `moments` are Adam's running means for each kink: a pair for its α, and a pair for its cap.
    `line` is each box's bound, as slopes and then a constant. `is_run` is (blocks, lanes), and 1
    where there is a scenario.
    """

    prices: Any
    moments: Floats
    line: Floats
    side_rows: Floats
    is_run: Floats


def new_duals(tape: Tape, pack: Pack, rows: Floats, side_rows: Floats, is_run: Floats) -> Duals:
    (boxes, sides), kinks = pack.sides.shape, tape.cells.mixes - tape.cells.adjoints
    prices = np.zeros((boxes, len(tape.totals) + len(side_rows)), _PRICE)
    moments = zeros(*rows.shape[:2], kinks, 4)
    return Duals(prices, moments, np.zeros((boxes, sides + 1)), side_rows, is_run)


@inner
def _adam(mean: float, square: float, gradient: float, step: int) -> tuple[float, float, float]:
    """The new moments, and the direction: about 1 where gradients agree."""
    memory, square_memory = min(_MEMORY, step / (step + 1)), min(_SQUARE_MEMORY, step / (step + 1))
    mean = memory * mean + (1 - memory) * gradient
    square = square_memory * square + (1 - square_memory) * gradient * gradient
    return mean, square, mean / (np.sqrt(square) + 1e-200)


@inner
def _begin_line(pack: Pack, duals: Duals, box: int) -> None:
    """The part of the bound that comes from the prices alone."""
    line, sides, totals = duals.line[box], pack.sides[box], pack.totals[box]
    for k in range(len(line)):
        line[k] = 0.0
    for k in range(len(totals)):
        price = duals.prices[box, k].value
        line[-1] -= (totals[k].weight + price) * totals[k].error
        line[-1] -= price * totals[k].allowance if price else 0.0
    for row in range(len(duals.side_rows)):
        for k in range(len(line)):
            term = duals.prices[box, len(totals) + row].value * duals.side_rows[row, k]
            size = max(sides[k].high, -sides[k].low) if k < len(sides) else 1.0
            line[k] -= term
            line[-1] -= 2 * SIDE_TOLERANCE * abs(term) * size


@inner
def _charge_caps(tape: Tape, line: Floats, rows: Floats) -> None:
    for step in tape.steps[: tape.length]:
        for row in range(len(rows) if min(step.capped_by[0], step.gap_seed) >= 0 else 0):
            for lane in range(LANES):
                price = rows[row, step.gap_seed, lane]
                line[-1, lane] -= price * rows[row, step.data + planes.CAP, lane] if price else 0.0


@compiled
def cut_off(pack: Pack, box: int, line: Floats, memory: float) -> None:
    """Take a line's least over the box as a bound, and cut off where it passes the cutoff.

    The box's point keeps the share `memory` of its distance from the line's lowest corner.
    """
    own, sides, ceiling = pack.boxes[box], pack.sides[box], 0.0
    for total in pack.totals[box]:
        ceiling += total.weight * total.most if total.weight else 0.0
    cutoff = min(own.cutoff, ceiling + ROUNDING * abs(ceiling) + 1e-300)
    bound, size = line[-1], abs(line[-1])
    for k in range(len(sides)):
        end = sides[k].low if line[k] > 0 else sides[k].high
        bound, size = bound + line[k] * end, size + abs(line[k] * end)
        sides[k].point = end + memory * (sides[k].point - end)
    bound -= ROUNDING * size
    if not size < np.inf:
        return
    own.bound = max(own.bound, bound)
    if own.bound >= cutoff:
        own.state = EMPTY
        return
    for k in range(len(sides)):
        side, reach = sides[k], (cutoff - bound) / abs(line[k]) * (1 + ROUNDING)
        reach = np.floor(reach) if side.is_whole else reach
        if line[k] > 0:
            side.high = min(side.high, side.low + reach)
        elif line[k] < 0:
            side.low = max(side.low, side.high - reach)
        side.point = min(max(side.point, side.low), side.high)


@inner
def _find_units(tape: Tape, pack: Pack, duals: Duals, rows: Floats) -> None:
    """Goods are worth about as much as the adjoints are large, under the objective alone."""
    first, last, totals = tape.cells.adjoints, tape.cells.mixes, len(tape.totals)
    for box in range(len(pack.boxes)):
        square, count = 0.0, 0
        for row in range(len(rows)):
            for cell in range(first, last):
                square, count = square + rows[row, cell, box * pack.width] ** 2, count + 1
        unit = 2 * np.sqrt(square / count) if square else 1.0
        for k in range(duals.prices.shape[1]):
            norm = 1.0 if k < totals else 1e-200
            for side in range(0 if k < totals else pack.sides.shape[1]):
                norm = max(norm, abs(duals.side_rows[k - totals, side]))
            weight = pack.totals[box, k].weight if k < totals else 0.0
            duals.prices[box, k].unit = weight or unit / norm


@inner
def _move_kinks(
    tape: Tape, prices: Any, width: int, rows: Floats, moments: Floats, step: int, rate: float
) -> None:
    for row in range(len(rows)):
        cells = rows[row]
        for kink in tape.steps[: tape.length]:
            if kink.kink < 0 or kink.steady != (row == 0):
                continue
            at, own = tape.cells.mixes + 2 * kink.kink, moments[row, kink.kink]
            adjoint, data, seed = tape.cells.adjoints + kink.kink, kink.data, kink.gap_seed
            for lane in range(LANES):
                is_free = cells[data + planes.RATE, lane] > 0
                gradient = is_free * cells[at + 1, lane] * abs(cells[adjoint, lane])
                own[0, lane], own[1, lane], move = _adam(own[0, lane], own[1, lane], gradient, step)
                cells[at, lane] = min(1.0, max(0.0, cells[at, lane] + _ALPHA_STEP * rate * move))
            for lane in range(LANES if min(kink.capped_by[0], seed) >= 0 else 0):
                cap = cells[data + planes.CAP, lane]
                if cap < np.inf:
                    excess, price = -cells[at + 1, lane] - cap, cells[seed, lane]
                    own[2, lane], own[3, lane], move = _adam(
                        own[2, lane], own[3, lane], excess, step
                    )
                    unit = prices[lane // width, kink.capped_by[0]].unit
                    price += _PRICE_STEP * rate * move * (price + unit)
                    cells[seed, lane] = price if price > 0 else 0.0


@inner
def _move_prices(pack: Pack, duals: Duals, box: int, step: int, rate: float) -> None:
    """Steps grow with a price, so that one of any size is soon reached."""
    totals, sides = pack.totals[box], pack.sides[box]
    for k in range(duals.prices.shape[1]):
        price = duals.prices[box, k]
        if k < len(totals):
            excess = price.excess - totals[k].allowance
        else:
            excess = -duals.side_rows[k - len(totals), -1]
            for side in range(len(sides)):
                excess -= duals.side_rows[k - len(totals), side] * sides[side].point
        price.excess = 0.0
        if excess > -np.inf:
            price.mean, price.square, move = _adam(price.mean, price.square, excess, step)
            value = price.value + _PRICE_STEP * rate * move * (price.value + price.unit)
            price.value = value if value > 0 else 0.0


@compiled
def ascend(
    tape: Tape, machine: Machine, pack: Pack, duals: Duals, rows: Floats, first: int, last: int
) -> None:
    """Take steps `first` to `last` − 1, or stop when no box is open."""
    totals, periods, width = len(tape.totals), rows.shape[1] - 1, pack.width
    for step in range(first, last):
        for box in range(len(pack.boxes)):
            _begin_line(pack, duals, box)
        for lane in range(LANES):
            for k in range(totals):
                weight = pack.totals[lane // width, k].weight
                machine.given[k, lane] = weight + duals.prices[lane // width, k].value
        for block in range(len(rows)):
            backward(tape.cells, machine, rows[block], periods, step == 0)
            _charge_caps(tape, machine.line, rows[block])
            for lane in range(LANES):
                for k in range(len(machine.line) if duals.is_run[block, lane] else 0):
                    duals.line[lane // width, k] += machine.line[k, lane]
        is_open, rate = False, _DECAY**step
        for box in range(len(pack.boxes)):
            if pack.boxes[box].state == OPEN:
                cut_off(pack, box, duals.line[box], _POINT_MEMORY if step else 0.0)
            is_open |= pack.boxes[box].state == OPEN
        if not is_open:
            break
        if step == 0:
            _find_units(tape, pack, duals, rows[0])
        for lane in range(LANES):
            for k in range(len(machine.corner)):
                machine.corner[k, lane] = pack.sides[lane // width, k].point
        for block in range(len(rows)):
            ran = forward(tape.cells, machine, rows[block], periods, step == 0, 0.0)
            for lane in range(LANES):
                for k in range(totals if duals.is_run[block, lane] else 0):
                    duals.prices[lane // width, k].excess += machine.memory[ran, k, lane]
            _move_kinks(tape, duals.prices, width, rows[block], duals.moments[block], step, rate)
        for box in range(len(pack.boxes)):
            _move_prices(pack, duals, box, step, rate)
    fill(machine.given, 0, totals, 0.0)
