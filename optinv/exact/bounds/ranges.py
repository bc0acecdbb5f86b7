"""Each operation's range by interval arithmetic, and the data that place its planes.

A range holds both the simulator's value, and the value that exact arithmetic gives from the
simulator's state. So it is widened by its rounding error. A jump, a ratio and a curve count as the
simulator has them. The planes hold for the exact values.
"""

import math

import numpy as np

from optinv.arrays import Floats
from optinv.engine.codegen import LANES
from optinv.exact.bounds import planes
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.tape import Tape
from optinv.exact.bounds.workspace import CUT_HIGH, CUT_LOW, HIGH, LOW, ROUNDING, SCALE, Workspace
from optinv.program.instructions import CURVES, EXP_LIMIT, LOG_RANGE

# Stands for the range of a ratio whose divisor may be 0.
UNBOUNDED = 1e100

# A distance of up to this many rounding errors is a tie.
TIE = 100.0

# A kink whose one side is this small against its range leaves no real choice.
FLAT = 1e-4

# α takes its full step where its gradient is a third of the most that it can be.
_RATE = 3.0

_ROOT, _EXP, _LOG, _TANH, _ = map(int, CURVES)


@inner
def put(ranges: Floats, i: int, lane: int, low: float, high: float, scale: float) -> None:
    ranges[i, LOW, lane], ranges[i, HIGH, lane], ranges[i, SCALE, lane] = low, high, scale


@inner
def _rounded(ranges: Floats, i: int, lane: int, low: float, high: float, scale: float) -> float:
    """Store a result that carries a rounding error, and return that error."""
    noise = ROUNDING * scale
    put(ranges, i, lane, low - noise, high + noise, scale)
    return noise


@inner
def size(ranges: Floats, i: int, lane: int) -> float:
    return float(max(ranges[i, HIGH, lane], -ranges[i, LOW, lane]))


@inner
def joint_noise(ranges: Floats, a: int, b: int, lane: int) -> float:
    return float(ROUNDING * max(ranges[a, SCALE, lane], ranges[b, SCALE, lane]))


@inner
def weighted_sum(tape: Tape, ranges: Floats, flows: Floats, i: int) -> None:
    step = tape.steps[i]
    for lane in range(LANES):
        put(ranges, i, lane, step.constant, step.constant, abs(step.constant))
    for k in range(step.first, step.last):
        term, weight = tape.operands[k], tape.weights[k]
        below, above = (LOW, HIGH) if weight > 0 else (HIGH, LOW)
        for lane in range(LANES):
            ranges[i, LOW, lane] += weight * ranges[term, below, lane]
            ranges[i, HIGH, lane] += weight * ranges[term, above, lane]
            scale = abs(weight) * ranges[term, SCALE, lane]
            ranges[i, SCALE, lane] = max(ranges[i, SCALE, lane], scale)
    flow = step.flow
    for lane in range(LANES):
        low, high = ranges[i, LOW, lane], ranges[i, HIGH, lane]
        if flow >= 0:
            low, high = max(low, flows[flow, LOW, lane]), min(high, flows[flow, HIGH, lane])
        _rounded(ranges, i, lane, low, high, ranges[i, SCALE, lane])


@inner
def extremum(work: Workspace, i: int, a: int, b: int, is_max: bool, data: Floats) -> None:
    """From the range of a − b, which also narrows those of a and b."""
    ranges, span, count = work.ranges, work.span, len(work.ranges)
    for lane in range(LANES):
        least, most = span[LOW, lane], span[HIGH, lane]
        noise = joint_noise(ranges, a, b, lane)
        low_a = max(ranges[a, LOW, lane], ranges[b, LOW, lane] + least - noise)
        high_a = min(ranges[a, HIGH, lane], ranges[b, HIGH, lane] + most + noise)
        low_b = max(ranges[b, LOW, lane], low_a - most - noise)
        high_b = min(ranges[b, HIGH, lane], high_a - least + noise)
        put(ranges, a, lane, low_a, high_a, ranges[a, SCALE, lane])
        put(ranges, b, lane, low_b, high_b, ranges[b, SCALE, lane])
        scale = max(ranges[a, SCALE, lane], ranges[b, SCALE, lane])
        if is_max:
            put(ranges, i, lane, max(low_a, low_b), max(high_a, high_b), scale)
        else:
            put(ranges, i, lane, min(low_a, low_b), min(high_a, high_b), scale)
        above, below = (2 * count + i, count + i) if is_max else (count + i, 2 * count + i)
        work.flows[above, LOW, lane], work.flows[above, HIGH, lane] = max(0, least), max(0, most)
        work.flows[below, LOW, lane], work.flows[below, HIGH, lane] = max(0, -most), max(0, -least)
        share, chord, rate = 1.0 * (least >= 0), 0.0, 0.0
        if least < 0 < most:
            share = most / (most - least)
            chord = -share * least
            rate = _RATE / (most - least) if FLAT < share < 1 - FLAT else 0.0
        elif max(least, -most) > noise:
            ranges[i, SCALE, lane] = ranges[a if (least >= 0) == is_max else b, SCALE, lane]
        data[planes.GUESS, lane] = share if is_max else 1 - share
        data[planes.RATE, lane], data[planes.CHORD, lane] = rate, chord


@inner
def _corners(
    data: Floats, lane: int, x0: float, x1: float, y0: float, y1: float, of: float
) -> None:
    data[planes.X_LOW, lane], data[planes.X_HIGH, lane] = x0, x1
    data[planes.Y_LOW, lane], data[planes.Y_HIGH, lane] = y0, y1
    spread = 2 * of * (x1 - x0) * (y1 - y0)
    data[planes.GUESS, lane], data[planes.RATE, lane] = 0.5, _RATE / (spread + 1e-200)


@inner
def quotient(low: float, high: float, rest_low: float, rest_high: float) -> tuple[float, float]:
    """The range of x / (x + rest), where neither is below 0."""
    high, rest_high = max(0.0, high), max(0.0, rest_high)
    least = low / (low + rest_high) if low > 0 else 0.0
    return least, high / (high + rest_low) if rest_low > 0 else 1.0


@inner
def shortfall(
    ranges: Floats, flows: Floats, flow: int, b: int, c: int, lane: int
) -> tuple[float, float]:
    """The range of a portion's b − c, which may be a `flow`."""
    low = max(0.0, ranges[b, LOW, lane] - ranges[c, HIGH, lane])
    high = max(0.0, ranges[b, HIGH, lane] - ranges[c, LOW, lane])
    if flow >= 0:
        low, high = max(low, flows[flow, LOW, lane]), min(high, flows[flow, HIGH, lane])
    return low, max(low, high)


@inner
def portion(work: Workspace, i: int, a: int, b: int, c: int, flow: int, data: Floats) -> None:
    """From the range of the share a / b. A portion that is the others' remainder has no data."""
    ranges, flows, span, cut = work.ranges, work.flows, work.span, len(work.ranges) + i
    for lane in range(LANES):
        low_a, high_a = max(0.0, ranges[a, LOW, lane]), ranges[a, HIGH, lane]
        low_c, high_c = max(0.0, ranges[c, LOW, lane]), max(0.0, ranges[c, HIGH, lane])
        short_low, short_high = shortfall(ranges, flows, flow, b, c, lane)
        noise = joint_noise(ranges, b, c, lane)
        x0, x1, slack = span[LOW, lane], span[HIGH, lane], 2 * noise
        y0, y1 = quotient(short_low, short_high, low_c, high_c)
        if ranges[b, LOW, lane] > 0:
            low_b, high_b = ranges[b, LOW, lane], ranges[b, HIGH, lane]
            y0 = max(y0, min(1.0, short_low / high_b), 1 - high_c / low_b)
            y1 = max(y0, min(y1, short_high / low_b, 1 - low_c / high_b))
        low, high = max(x0 * low_c, (1 - y1) * low_a), min(x1 * high_c, (1 - y0) * high_a)
        flows[cut, LOW, lane] = max(x0 * short_low, y0 * low_a) - slack
        flows[cut, HIGH, lane] = min(x1 * short_high, y1 * high_a) + slack
        _rounded(ranges, i, lane, low - slack, high + slack, noise / ROUNDING)
        if short_high <= TIE * noise:
            x0, x1, y0, y1, slack = 0.0, 0.0, 0.0, 0.0, short_high
        elif high <= TIE * noise:
            x0, x1, y0, y1, slack = 0.0, 0.0, 1.0, 1.0, max(0.0, high) + slack
        span[CUT_LOW, lane], span[CUT_HIGH, lane] = y0, y1
        if flow >= 0:  # the recurrences read it
            flows[flow, LOW, lane], flows[flow, HIGH, lane] = short_low - noise, short_high + noise
        if len(data):
            _corners(data, lane, x0, x1, y0, y1, ranges[b, HIGH, lane])
            data[planes.SLACK, lane] = slack


@inner
def product(ranges: Floats, i: int, a: int, b: int, data: Floats) -> None:
    for lane in range(LANES):
        x0, x1 = ranges[a, LOW, lane], ranges[a, HIGH, lane]
        y0, y1 = ranges[b, LOW, lane], ranges[b, HIGH, lane]
        ends = x0 * y0, x0 * y1, x1 * y0, x1 * y1
        scale_a, scale_b = ranges[a, SCALE, lane], ranges[b, SCALE, lane]
        scale = max(size(ranges, a, lane) * scale_b, size(ranges, b, lane) * scale_a)
        _rounded(ranges, i, lane, min(ends), max(ends), scale)
        _corners(data, lane, x0, x1, y0, y1, 1.0)


@inner
def _lines(data: Floats, lane: int, below: float, low: float, above: float, high: float) -> None:
    data[planes.SLOPE_BELOW, lane], data[planes.OFFSET_BELOW, lane] = below, low
    data[planes.SLOPE_ABOVE, lane], data[planes.OFFSET_ABOVE, lane] = above, high


@inner
def select(ranges: Floats, span: Floats, i: int, a: int, b: int, c: int, data: Floats) -> None:
    """From the range of b − c. Undecided, the result lies between min(b, c) and max(b, c)."""
    for lane in range(LANES):
        may_b, may_c = ranges[a, HIGH, lane] > 0, not ranges[a, LOW, lane] > 0
        one, other = b if may_b else c, c if may_c else b
        low = min(ranges[one, LOW, lane], ranges[other, LOW, lane])
        high = max(ranges[one, HIGH, lane], ranges[other, HIGH, lane])
        put(ranges, i, lane, low, high, max(ranges[one, SCALE, lane], ranges[other, SCALE, lane]))
        if may_b != may_c:
            _lines(data, lane, 1.0 * may_b, 0.0, 1.0 * may_b, 0.0)
        else:
            least, most = min(0.0, span[LOW, lane]), max(0.0, span[HIGH, lane])
            share = most / (most - least) if most else 0.0
            _lines(data, lane, 1 - share, share * least, share, -share * least)


@inner
def floor(ranges: Floats, i: int, a: int, is_nonnegative: bool, data: Floats) -> None:
    for lane in range(LANES):
        low, high = np.floor(ranges[a, LOW, lane]), np.floor(ranges[a, HIGH, lane])
        scale, noise = max(high, -low), ROUNDING * ranges[a, SCALE, lane]
        if high - low <= 1:
            _lines(data, lane, 0.0, low, 0.0, high)
        else:
            _lines(data, lane, 1.0, -1 - noise, 1.0, noise)
            scale = max(scale, ranges[a, SCALE, lane])
        # An operand that rounding takes below 0 puts a "nonnegative" floor off by a whole unit.
        put(ranges, i, lane, low, high, max(scale, (is_nonnegative and low < 0) / ROUNDING))


@inner
def ratio(ranges: Floats, i: int, a: int, b: int, is_whole: bool, data: Floats) -> None:
    """`is_whole` says so of the divisor, which is then 0 or at least 1 away from it."""
    for lane in range(LANES):
        low, high = ranges[a, LOW, lane], ranges[a, HIGH, lane]
        low_b, high_b = ranges[b, LOW, lane], ranges[b, HIGH, lane]
        if low_b > 0 or high_b < 0:
            k0, k1 = 1 / high_b, 1 / low_b
        elif is_whole or low_b == high_b:
            k0, k1 = -1.0 * (low_b < 0), 1.0 * (high_b > 0)
        else:
            put(ranges, i, lane, -UNBOUNDED, UNBOUNDED, UNBOUNDED)
            _lines(data, lane, 0.0, -UNBOUNDED, 0.0, UNBOUNDED)
            continue
        ends, scale = (
            (low * k0, low * k1, high * k0, high * k1),
            max(k1, -k0) * ranges[a, SCALE, lane],
        )
        error = _rounded(ranges, i, lane, min(ends), max(ends), scale)
        error += 0.5 * (k1 - k0) * size(ranges, a, lane)
        _lines(data, lane, 0.5 * (k0 + k1), -error, 0.5 * (k0 + k1), error)


@inner
def _height(op: int, x: float) -> float:
    if op == _ROOT:
        return math.sqrt(max(0.0, x))
    if op == _EXP:
        return math.exp(min(max(x, -EXP_LIMIT), EXP_LIMIT))
    if op == _LOG:
        return math.log(min(max(x, LOG_RANGE[0]), LOG_RANGE[1]))
    if op == _TANH:
        return math.tanh(x)
    return max(0.0, x) + math.log1p(math.exp(max(-abs(x), -EXP_LIMIT)))


@inner
def curve(ranges: Floats, i: int, op: int, a: int, data: Floats) -> None:
    """A curve never falls, so it lies between its ends."""
    for lane in range(LANES):
        low, high = _height(op, ranges[a, LOW, lane]), _height(op, ranges[a, HIGH, lane])
        noise = _rounded(ranges, i, lane, low, high, max(high, -low))
        _lines(data, lane, 0.0, low - noise, 0.0, high + noise)
