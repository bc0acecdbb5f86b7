"""Relax a block's run, period by period.

Intervals decide most kinks. For the others, the relaxation of the periods so far is asked for a
narrower range. That is where the time goes, and what keeps errors from feeding on one another.
"""

import numpy as np

from optinv.arrays import Floats
from optinv.engine.codegen import LANES
from optinv.engine.jit import compiled
from optinv.exact.bounds import planes, ranges
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.layout import COUNTED, GAP, VALUE
from optinv.exact.bounds.machine import fill
from optinv.exact.bounds.questions import by_intervals, is_worth_asking, narrow
from optinv.exact.bounds.ranges import joint_noise, put, size
from optinv.exact.bounds.tape import Tape
from optinv.exact.bounds.workspace import (
    CAP,
    EMPTY,
    HIGH,
    LOST,
    LOW,
    ROUNDING,
    SCALE,
    Machine,
    Pack,
    Workspace,
)
from optinv.program.instructions import Op

# A record has an instruction's range and scale, and then the first four rows of its span.
FACTS, RECORD = 3, 7

# Past this, a product of two values could overflow.
_LARGEST = 1e150

# State keeps this share of the scale that it was made at. With all of it, the scale would grow
# from period to period wherever a weight is above 1.
_SCALE_KEPT = 0.25

# Large flows may cancel in a recurrence, and leave this share of their size as an error.
_CANCELLATION = 4e-16

_CONSTANT, _PARAMETER, _INPUT, _PERIOD, _DELAYED, _SUM, _MIN, _MAX = map(int, list(Op)[:8])
_PRODUCT, _RATIO, _SELECT, _FLOOR, _ROOT, _PORTION = map(int, list(Op)[8:14])


@inner
def _give_up(live: Floats, pack: Pack, lane: int, state: int) -> None:
    if live[lane]:
        box = lane // pack.width
        pack.boxes[box].state = state
        for other in range(box * pack.width, (box + 1) * pack.width):
            live[other] = 0.0


@inner
def _is_any_live(live: Floats) -> bool:
    """`live.any()` takes longer to compile."""
    count = 0.0
    for lane in range(LANES):
        count += live[lane]
    return count > 0


@inner
def _given(tape: Tape, work: Workspace, pack: Pack, cells: Floats, t: int, i: int) -> None:
    step, known = tape.steps[i], work.ranges
    op, column = step.op, step.column
    for lane in range(LANES):
        low = high = cells[column, lane] if op == _INPUT else step.constant + t * (op == _PERIOD)
        scale = 0.0
        if op == _DELAYED:
            lag, initial = tape.delays[column, 1], tape.delays[column, 2]
            source = known[initial] if t < lag else work.past[t - lag, column]
            low, high, scale = source[LOW, lane], source[HIGH, lane], source[SCALE, lane]
        elif op == _PARAMETER:
            side = pack.sides[lane // pack.width, column]
            low, high = side.low, side.high
        put(known, i, lane, low, high, max(scale, high, -low))


@inner
def _set_cap(tape: Tape, work: Workspace, pack: Pack, i: int, is_counted: bool) -> None:
    """No one shortfall can be larger than what is left of a total's allowance."""
    fill(work.span, CAP, 1, np.inf)
    for end in range(2 if is_counted and i < tape.length else 0):
        k, first = tape.steps[i].capped_by[end], tape.steps[i].first
        for lane in range(LANES if k >= 0 else 0):
            total = pack.totals[lane // pack.width, k]
            noise = joint_noise(work.ranges, tape.operands[first], tape.operands[first + 1], lane)
            room = total.allowance - total.least + 2 * noise
            work.span[CAP, lane] = min(work.span[CAP, lane], room)


@inner
def _relax(tape: Tape, work: Workspace, i: int, data: Floats) -> None:
    step, known, span = tape.steps[i], work.ranges, work.span
    op, operands = step.op, tape.operands[step.first : step.last]
    a, b, c = operands[0], operands[min(1, len(operands) - 1)], operands[min(2, len(operands) - 1)]
    if op in (_MIN, _MAX):
        ranges.extremum(work, i, a, b, op == _MAX, data)
        for lane in range(LANES):
            binds = span[HIGH, lane] == span[CAP, lane]
            data[planes.CAP, lane] = span[CAP, lane] if binds else np.inf
    elif op == _PORTION:
        ranges.portion(work, i, a, b, c, step.flow, data)
    elif op == _SELECT:
        ranges.select(known, span, i, a, b, c, data)
    elif op == _PRODUCT:
        ranges.product(known, i, a, b, data)
    elif op == _FLOOR:
        ranges.floor(known, i, a, step.floor == 0, data)
    elif op == _RATIO:
        ranges.ratio(known, i, a, b, tape.steps[b].whole, data)
    else:
        ranges.curve(known, i, op, a, data)


@inner
def _count(work: Workspace, pack: Pack, op: int, data: Floats) -> None:
    """Share a kink's error among the parameters, as they move what it was asked about."""
    for lane in range(LANES):
        if op in (_MIN, _MAX):
            error, is_binary = data[planes.CHORD, lane], data[planes.RATE, lane] > 0
        elif op in (_PRODUCT, _PORTION):
            error, is_binary = 0.75 / data[planes.RATE, lane], False
        else:
            error = data[planes.OFFSET_ABOVE, lane] - data[planes.OFFSET_BELOW, lane]
            if op == _SELECT and data[planes.SLOPE_ABOVE, lane] != data[planes.SLOPE_BELOW, lane]:
                error = work.span[HIGH, lane] - work.span[LOW, lane]
            is_binary = op in (_SELECT, _FLOOR) and error > 0
        sides, total = pack.sides[lane // pack.width], 0.0
        pack.boxes[lane // pack.width].binaries += is_binary and work.live[lane] > 0
        for k in range(len(sides)):
            work.sensitivity[k, lane] *= sides[k].high - sides[k].low
            total += work.sensitivity[k, lane]
        for k in range(len(sides) if work.live[lane] and 0 < total < np.inf else 0):
            sides[k].influence += error * work.sensitivity[k, lane] / total


@inner
def _restrict(work: Workspace, pack: Pack, i: int, floor: float, is_whole: bool) -> None:
    """Use what else is known of a value: its sign, its recurrence, and that it is whole."""
    known = work.ranges
    for lane in range(LANES):
        low, high, scale = known[i, LOW, lane], known[i, HIGH, lane], known[i, SCALE, lane]
        if not abs(low) + abs(high) + scale < _LARGEST:
            _give_up(work.live, pack, lane, LOST)
        noise = 4 * ROUNDING * scale
        low = max(low, work.known[i, LOW, lane] - noise, floor - noise)
        high = min(high, work.known[i, HIGH, lane] + noise)
        if is_whole:
            low, high = np.ceil(low), np.floor(high)
        low, high = min(low, high), max(low, high)
        put(known, i, lane, low, high, max(scale, high, -low))
        work.largest[i, lane] = max(work.largest[i, lane], high, -low)


@inner
def _close(tape: Tape, work: Workspace, errors: Floats, t: int) -> None:
    """Hand the state on with its rounding `errors`, and what the recurrences tell of it."""
    known = work.ranges
    for column in range(len(tape.delays)):
        i = tape.delays[column, 0]
        for lane in range(LANES):
            scale = max(size(known, i, lane), _SCALE_KEPT * known[i, SCALE, lane])
            errors[column, lane] = max(errors[column, lane], ROUNDING * scale)
            low, high = known[i, LOW, lane], known[i, HIGH, lane]
            put(work.past[t], column, lane, low, high, errors[column, lane] / ROUNDING)
    for line in tape.steps[tape.length :]:
        for lane in range(LANES):
            least = most = line.constant
            for k in range(line.first, line.last):
                flow, weight = tape.operands[k], tape.weights[k]
                source = known if flow < tape.length else work.flows
                low, high = source[flow, LOW, lane], source[flow, HIGH, lane]
                noise = _CANCELLATION * abs(weight) * max(high, -low)
                least += min(weight * low, weight * high) - noise
                most += max(weight * low, weight * high) + noise
            work.known[line.column, LOW, lane] = least
            work.known[line.column, HIGH, lane] = most


@inner
def _add_up(tape: Tape, work: Workspace, pack: Pack) -> None:
    for lane in range(LANES):
        box, objective = lane // pack.width, 0.0
        for k in range(len(tape.totals) if work.live[lane] else 0):
            total, known = pack.totals[box, k], work.ranges[tape.totals[k]]
            noise = ROUNDING * known[SCALE, lane]
            total.least += max(0.0, known[LOW, lane] - noise)
            total.most += known[HIGH, lane] + noise
            total.error += 2 * noise
            objective += total.weight * total.least if total.weight else 0.0
            if total.least > total.allowance:
                _give_up(work.live, pack, lane, EMPTY)
        if objective >= pack.boxes[box].cutoff:
            _give_up(work.live, pack, lane, EMPTY)


@inner
def _accept(work: Workspace, pack: Pack, kind: int, a: int, is_whole: bool) -> None:
    """A gap that must pass its cap leaves no point of interest."""
    span = work.span
    for lane in range(LANES):
        if kind == VALUE and is_whole:
            span[LOW, lane], span[HIGH, lane] = np.ceil(span[LOW, lane]), np.floor(span[HIGH, lane])
        if kind == GAP and span[LOW, lane] > span[CAP, lane]:
            _give_up(work.live, pack, lane, EMPTY)
        if span[LOW, lane] > span[HIGH, lane]:
            span[LOW, lane], span[HIGH, lane] = span[HIGH, lane], span[LOW, lane]
        if kind == VALUE:
            put(
                work.ranges, a, lane, span[LOW, lane], span[HIGH, lane], work.ranges[a, SCALE, lane]
            )


@inner
def _record(records: Floats, at: int, source: Floats, count: int) -> None:
    for k in range(count):
        for lane in range(LANES):
            records[at + k, lane] = source[k, lane]


@compiled
def sweep(
    tape: Tape, machine: Machine, work: Workspace, pack: Pack, rows: Floats, first: int, last: int,
    rounds: int, records: Floats,
) -> None:  # fmt: skip
    """Relax rows `first` to `last` − 1. With `rounds` below 0, by intervals alone.

    `records` is (rows, instructions, RECORD, lanes), or has no rows if the ranges are not wanted.
    """
    cells, span = tape.cells, work.span
    for row in range(first, last):
        fill(rows[row], cells.data, cells.width - cells.data, 0.0)
        is_counted, asked = rows[row, cells.clock + COUNTED, 0] > 0, 0
        for i in range(tape.length + 1):
            step = tape.steps[i % tape.length]
            is_due = step.steady == (row == 0) if i < tape.length else row > 0
            while asked < len(tape.questions) and tape.questions[asked].before == i:
                question, asked = tape.questions[asked], asked + 1
                if not is_due:
                    continue
                _set_cap(tape, work, pack, i, is_counted)
                by_intervals(tape, work.ranges, span, question)
                decides = question.kind == GAP and step.op != _SELECT
                lean = 0.0  # begin with the end that is likelier to decide it
                for lane in range(LANES):
                    lean += np.sign(span[LOW, lane] + span[HIGH, lane]) if work.live[lane] else 0.0
                for turn in range(2 if min(question.seed, rounds) >= 0 else 0):
                    if is_worth_asking(tape, work, question):
                        end, enough = turn ^ (lean <= 0), 0.0 if decides else np.inf
                        narrow(cells, machine, work, pack, rows, row, question, end, rounds, enough)
                a = question.a
                _accept(work, pack, question.kind, a, tape.steps[a].whole)
            if not is_due or i == tape.length:
                continue
            if step.op < _SUM:
                _given(tape, work, pack, rows[row], row - 1, i)
            elif step.op == _SUM:
                ranges.weighted_sum(tape, work.ranges, work.flows, i)
            else:
                data = rows[row, step.data if step.data >= 0 else cells.width :]
                _relax(tape, work, i, data)
                if len(data):
                    _count(work, pack, step.op, data)
                fill(work.sensitivity, 0, len(work.sensitivity), 0.0)
                if len(records):
                    _record(records[row, i], FACTS, span, RECORD - FACTS)
            _restrict(work, pack, i, step.floor, step.whole)
        for i in range(tape.length if len(records) else 0):
            _record(records[row, i], 0, work.ranges[i], FACTS)
        if row:
            _close(tape, work, machine.given[len(tape.totals) :], row - 1)
        if is_counted:
            _add_up(tape, work, pack)
        if not _is_any_live(work.live):
            break
