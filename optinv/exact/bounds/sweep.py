"""Carry affine forms through every period of every scenario."""

from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.exact.bounds import relaxations
from optinv.exact.bounds.forms import BLOCK, add, radius, set_coefficient, set_constant
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.rounding import ROUNDING, carry, charge, inherit, same_as
from optinv.exact.bounds.tape import Tape
from optinv.exact.bounds.workspace import GAP, Workspace, export
from optinv.program.instructions import Op

# What is recorded of an instruction: its range, its noise, and up to four facts about its kink. A
# delay's one fact is the noise that was released into it.
LOW, HIGH, NOISE, FACTS, RECORD = 0, 1, 2, 3, 7

# Past this, a product of two values could overflow.
_LARGEST = 1e150

# A form may reach this many times as far as the range of any state does.
_WILD = 1e3

# Large flows may cancel in a recurrence, and leave this share of their size as an error.
_CANCELLATION = 4e-16

_CONSTANT, _PARAMETER, _INPUT, _PERIOD, _DELAYED, _SUM, _MIN, _MAX = map(int, list(Op)[:8])
_PRODUCT, _RATIO, _SELECT, _FLOOR, _ROOT = map(
    int, (Op.PRODUCT, Op.RATIO, Op.SELECT, Op.FLOOR, Op.ROOT)
)


class Goal(NamedTuple):
    """The points of interest have weights · totals < `cutoff`, and totals ≤ `allowances`.

    Totals are summed over the counted periods and the scenarios.
    """

    weights: Floats
    cutoff: float
    allowances: Floats


@inner
def allowed(goal: Goal, k: int) -> float:
    """The most that total k may be, with room for the rounding of its sum."""
    return float(goal.allowances[k] + ROUNDING * abs(goal.allowances[k]))


@inner
def least_objective(goal: Goal, least: Floats) -> float:
    objective = 0.0
    for k in range(len(least)):
        objective += goal.weights[k] * least[k] if goal.weights[k] else 0.0
    return objective


@inner
def _relax(tape: Tape, work: Workspace, i: int, cap: float, facts: Floats) -> int:
    op, operands = tape.op[i], tape.operands[tape.first[i] : tape.first[i + 1]]
    a, b, c = operands[0], operands[min(1, len(operands) - 1)], operands[-1]
    margin = 0.0 if tape.whole[a] else work.noise[a]
    if op in (_MIN, _MAX):
        return relaxations.extremum(work, i, a, b, op == _MAX, cap, facts)
    if op == _SELECT:
        return relaxations.select(work, i, a, b, c, margin, facts)
    if op == _FLOOR:
        return relaxations.floor(work, i, a, margin, tape.floor[i] == 0)
    if op == _PRODUCT:
        return relaxations.product(work, i, a, b)
    if op == _RATIO:
        return relaxations.ratio(work, i, a, b, tape.whole[b])
    if op == _ROOT:
        return relaxations.root(work, i, a, margin)
    return relaxations.portion(work, i, operands, facts)


@inner
def _period(
    tape: Tape, work: Workspace, box: Floats, t: int, inputs: Floats,
    record: Floats,
) -> None:  # fmt: skip
    at, room = work.at, work.room
    forms, low, high, state = work.forms, work.low, work.high, work.state[0]
    for i in range(len(tape.op)):
        if t and tape.steady[i]:
            continue
        op, column, row = tape.op[i], tape.column[i], i
        if op == _SUM:
            least = most = tape.constant[i]
            scale = abs(least)
            set_constant(forms, i, least)
            for k in range(tape.first[i], tape.first[i + 1]):
                term, weight = tape.operands[k], tape.weights[k]
                add(forms, i, weight, at[term])
                least += min(weight * low[term], weight * high[term])
                most += max(weight * low[term], weight * high[term])
                scale = max(scale, abs(weight) * work.scale[term])
            inherit(work, i, scale, 0.0)
        elif op == _DELAYED:
            lag, initial = tape.delays[column, 1], tape.delays[column, 2]
            source = initial if t < lag else tape.ring[column] + (t - lag) % (lag + 1)
            row, least, most = same_as(work, i, source), low[source], high[source]
            record[i, FACTS] = work.released[source]
        elif op == _PARAMETER:
            least, most = box[0, column], box[1, column]
            set_constant(forms, i, 0.5 * (least + most))
            set_coefficient(forms, i, column, 0.5 * (most - least))
        elif op < _DELAYED:
            least = most = (
                inputs[column] if op == _INPUT else tape.constant[i] + t * (op == _PERIOD)
            )
            set_constant(forms, i, least)
        else:
            cap = min(room[tape.limited_by[i, 0]], room[tape.limited_by[i, 1]])
            row = _relax(tape, work, i, cap, record[i, FACTS:])
            least, most = low[i], high[i]
        if op < _DELAYED:
            work.scale[i], work.noise[i] = max(most, -least), 0.0
        elif op > _DELAYED and (row == i or work.noise[i]):
            centre, extent = forms.centre[row], radius(forms, row)
            least, most = max(least, centre - extent), min(most, centre + extent)
            if row == i:
                charge(work, i, abs(centre) + extent)
            if not abs(centre) + extent + work.noise[i] < _LARGEST:
                state["lost"] = True
                return
        least, most = max(least, work.known[i, 0]), min(most, work.known[i, 1])
        least, most = min(least, most), max(least, most)
        if tape.whole[i]:
            least, most = np.ceil(least - work.noise[i]), np.floor(most + work.noise[i])
        at[i], low[i], high[i] = row, min(least, most), max(least, most)
        work.flows[0, i, 0], work.flows[0, i, 1] = low[i], high[i]
    _close(tape, work, t)


@inner
def _close(tape: Tape, work: Workspace, t: int) -> None:
    """Hand the state on, and what the recurrences tell of the next period."""
    largest, released = 0.0, False
    for column in range(len(tape.delays)):
        value = tape.delays[column, 0]
        largest = max(largest, work.high[value], -work.low[value])
    for column in range(len(tape.delays)):
        value, lag = tape.delays[column, 0], tape.delays[column, 1]
        row = tape.ring[column] + t % (lag + 1)
        earlier_scale = work.scale[tape.ring[column] + (t - 1) % (lag + 1)] if t else 0.0
        carry(work, value, row, earlier_scale, _WILD * largest)
        released |= work.released[row] > 0
    for number in range(len(tape.gaps)):
        line, gap = len(tape.op) + number, tape.gaps[number]
        least = most = tape.constant[line]
        for k in range(tape.first[line], tape.first[line + 1]):
            kind, i = divmod(tape.operands[k], len(tape.op))
            weight, low, high = tape.weights[k], work.flows[kind, i, 0], work.flows[kind, i, 1]
            noise = _CANCELLATION * (work.scale[i] + max(high, -low))
            if released:  # the gap's own drift no longer covers that of the flows
                noise += work.noise[i]
                for place in range(tape.first[i], tape.first[i + 1] if kind else 0):
                    noise += work.noise[tape.operands[place]]
            least += min(weight * low, weight * high) - abs(weight) * noise
            most += max(weight * low, weight * high) + abs(weight) * noise
        work.known[gap, 0], work.known[gap, 1] = max(least, tape.floor[gap]), most


@inner
def sweep(
    tape: Tape, work: Workspace, inputs: Floats, warmup: int, goal: Goal, box: Floats,
    least: Floats, records: Floats,
) -> None:  # fmt: skip
    """Leave the linear program for a (lower, upper) box in `work`, unless it is empty or lost.

    Row 0 is minus the objective, and row 1 + k is minus total k; each less its rounding error at
    most. `least` gets a lower bound for each total. `records` is (scenarios, periods,
    instructions, RECORD), or has room for one period only if the ranges are not wanted.
    """
    forms, state, count = work.forms, work.state[0], len(tape.totals)
    sums, objective = tape.ring[-1], len(work.low) + GAP
    at, room = work.at, work.room
    state["lost"], state["empty"], state["rows"] = False, False, count + 1
    state["offset"] = state["binaries"] = state["disturbances"] = 0
    for k in range(count):
        least[k] = tape.floor[tape.totals[k]]  # one that can fall again has no bound before the end
    for row in range(count + 1):
        set_constant(work.rows, row, 0.0)
    for scenario in range(len(inputs)):
        state["column"] = state["parameter_blocks"] * BLOCK
        for i in range(len(tape.op)):
            work.known[i, 0], work.known[i, 1] = tape.floor[i], np.inf
        for k in range(count):
            set_constant(forms, sums + k, 0.0)
        for t in range(inputs.shape[1]):
            for k in range(count):
                room[k] = np.inf if t < warmup else allowed(goal, k) - least[k]
            record = records[scenario % len(records), t % records.shape[1]]
            _period(tape, work, box, t, inputs[scenario, t], record)
            if state["lost"]:
                return
            for i in range(len(record) if records.shape[1] == inputs.shape[1] else 0):
                record[i, LOW], record[i, HIGH] = work.low[i], work.high[i]
                record[i, NOISE] = work.noise[i]
            for k in range(0 if t < warmup else count):
                total = tape.totals[k]
                error = work.noise[total] + ROUNDING * work.scale[total]
                add(forms, sums + k, -1.0, at[total])
                forms.centre[sums + k] += error
                least[k] += max(0.0, work.low[total] - error)
                state["empty"] |= least[k] > allowed(goal, k)
            state["empty"] |= t >= warmup and least_objective(goal, least) >= goal.cutoff
            if state["empty"]:
                return
        set_constant(forms, objective, 0.0)
        for k in range(count):
            add(forms, objective, goal.weights[k], sums + k)
            export(work, sums + k, 1 + k)
        export(work, objective, 0)
        state["offset"] += (state["column"] + BLOCK - 1) // BLOCK - state["parameter_blocks"]
