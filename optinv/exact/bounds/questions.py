"""Find the range of a value, a gap or a share: by intervals, and then from the relaxation."""

from typing import Any

import numpy as np

from optinv.arrays import Floats
from optinv.engine.codegen import LANES
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.layout import GAP, SHARE, Cells
from optinv.exact.bounds.machine import backward, fill, forward
from optinv.exact.bounds.ranges import FLAT, TIE, joint_noise, quotient, shortfall
from optinv.exact.bounds.tape import Tape
from optinv.exact.bounds.workspace import (
    CAP,
    DIVISOR_HIGH,
    DIVISOR_LOW,
    HIGH,
    LOW,
    NOISE,
    TRIAL,
    Machine,
    Pack,
    Workspace,
)
from optinv.program.instructions import Op

_MIN, _MAX, _SELECT, _FLOOR, _PORTION = map(int, (Op.MIN, Op.MAX, Op.SELECT, Op.FLOOR, Op.PORTION))


@inner
def by_intervals(tape: Tape, known: Floats, span: Floats, question: Any) -> None:
    """Set `span`, below its cap."""
    a, b = question.a, question.b
    for lane in range(LANES):
        low, high, noise = known[a, LOW, lane], known[a, HIGH, lane], joint_noise(known, a, b, lane)
        low_b, high_b = known[b, LOW, lane], known[b, HIGH, lane]
        if question.kind == GAP:
            low, high = low - high_b - noise, min(span[CAP, lane], high - low_b + noise)
        elif question.kind == SHARE:
            rest_low, rest_high = low_b - high - noise, high_b - low + noise
            if question.part >= 0:
                rest_low, rest_high, first = 0.0, 0.0, tape.steps[b].first
                for k in range(first, tape.steps[b].last):
                    weight = tape.weights[k] * (k != first + question.part)
                    rest_low += weight * known[tape.operands[k], LOW, lane]
                    rest_high += weight * known[tape.operands[k], HIGH, lane]
            low, high = quotient(low, high, rest_low, rest_high)
        span[LOW, lane], span[HIGH, lane], span[NOISE, lane] = low, high, noise
        span[DIVISOR_LOW, lane], span[DIVISOR_HIGH, lane] = low_b, high_b


@inner
def is_worth_asking(tape: Tape, work: Workspace, question: Any) -> bool:
    """Whether, in any lane, what is known still leaves the question's instruction a choice."""
    known, span, i, found = work.ranges, work.span, question.before, False
    op, first = tape.steps[i].op if i < tape.length else 0, tape.steps[i % tape.length].first
    for lane in range(LANES):
        low, high, tie = span[LOW, lane], span[HIGH, lane], TIE * span[NOISE, lane]
        is_open = high - low > tie
        if op in (_MIN, _MAX) and question.kind == GAP:
            is_open = min(high, -low) > tie and not (span[CAP, lane] == high < -FLAT * low)
        elif op == _SELECT:
            condition = known[tape.operands[first]]
            is_open = condition[LOW, lane] <= 0 < condition[HIGH, lane]
        elif op == _FLOOR:
            is_open = np.floor(low) < np.floor(high)
        elif op == _PORTION:
            b, c = tape.operands[first + 1], tape.operands[first + 2]
            is_open = shortfall(known, work.flows, tape.steps[i].flow, b, c, lane)[1] > tie
        found |= is_open and work.live[lane] > 0
    return found


@inner
def narrow(
    cells: Cells, machine: Machine, work: Workspace, pack: Pack, rows: Floats, row: int,
    question: Any, end: int, rounds: int, enough: float,
) -> None:  # fmt: skip
    """Move one end of `work.span` inward. α is improved `rounds` times, or until that is `enough`.

    A share a / b is no sum. So a − m · b is bounded, at a trial value m that nears the end.
    """
    span, line, sign = work.span, machine.line, 1.0 - 2 * end
    is_share, divisor = question.kind == SHARE, question.divisor_seed
    if question.kind != GAP:  # these gain less from further rounds
        rounds = max(0, rounds - 1) if is_share else rounds // 3
    fill(rows[row], question.seed, 1, sign)
    for lane in range(LANES):
        span[TRIAL, lane] = 0.75 * span[end, lane] + 0.25 * span[1 - end, lane]
    for number in range(rounds + 1):
        for lane in range(LANES if is_share else 0):
            rows[row, divisor, lane] = -sign * span[TRIAL, lane]
        backward(cells, machine, rows, row, number == 0)
        is_done = True
        for lane in range(LANES):
            found, sides = line[-1, lane] - 2 * span[NOISE, lane], pack.sides[lane // pack.width]
            for k in range(len(sides)):
                machine.corner[k, lane] = sides[k].low if line[k, lane] > 0 else sides[k].high
                found += line[k, lane] * machine.corner[k, lane]
            if is_share:
                trial = span[TRIAL, lane]
                low, high = span[DIVISOR_LOW, lane], span[DIVISOR_HIGH, lane]
                nearer = trial + sign * 1.4 * found / (low + high)
                span[TRIAL, lane] = nearer if span[LOW, lane] < nearer < span[HIGH, lane] else trial
                found = sign * trial + min(found / low, found / high) if low > 0 else -np.inf
            if sign * span[end, lane] < found < np.inf:
                span[end, lane] = sign * found
            is_done &= sign * span[end, lane] >= enough or not work.live[lane]
        if is_done or number == rounds:
            break
        forward(cells, machine, rows, row, number == 0, 0.6 if rounds == 1 else 0.4)
    fill(rows[row], question.seed, 1, 0.0)
    fill(rows[row], divisor, int(is_share), 0.0)
    for k in range(len(work.sensitivity)):
        for lane in range(LANES):
            work.sensitivity[k, lane] += abs(line[k, lane])
