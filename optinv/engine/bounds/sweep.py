"""Carry affine forms through every period of every scenario."""

from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats
from optinv.engine.bounds import relaxations
from optinv.engine.bounds.forms import BLOCK, add, radius, set_coefficient, set_constant
from optinv.engine.bounds.inner import inner
from optinv.engine.bounds.tape import Tape
from optinv.engine.bounds.workspace import GAP, ROUNDING, Workspace, export
from optinv.program.instructions import Op

# What is recorded of an instruction: its range, and then up to four facts about its kink.
RECORD = 6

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
def _relax(tape: Tape, work: Workspace, i: int, cap: float, facts: Floats) -> int:
    op, operands = tape.op[i], tape.operands[tape.first[i] : tape.first[i + 1]]
    a, b, c = operands[0], operands[min(1, len(operands) - 1)], operands[-1]
    margin = min(tape.rounding[a], work.state[0]["noise"])
    if op in (_MIN, _MAX):
        return relaxations.extremum(work, i, a, b, op == _MAX, cap, facts)
    if op == _SELECT:
        return relaxations.select(work, i, a, b, c, margin, facts)
    if op == _FLOOR:
        return relaxations.floor(work, i, a, margin)
    if op == _PRODUCT:
        return relaxations.product(work, i, a, b)
    if op == _RATIO:
        return relaxations.ratio(work, i, a, b)
    if op == _ROOT:
        return relaxations.root(work, i, a)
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
            set_constant(forms, i, least)
            for k in range(tape.first[i], tape.first[i + 1]):
                term, weight = tape.operands[k], tape.weights[k]
                add(forms, i, weight, at[term])
                least += min(weight * low[term], weight * high[term])
                most += max(weight * low[term], weight * high[term])
        elif op == _DELAYED:
            lag, initial = tape.delays[column, 1], tape.delays[column, 2]
            source = initial if t < lag else tape.ring[column] + (t - lag) % (lag + 1)
            row, least, most = at[source], low[source], high[source]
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
            row = _relax(tape, work, i, max(cap, state["noise"]), record[i, 2:])
            least, most = low[i], high[i]
        if op > _DELAYED:
            centre, extent = forms.centre[row], radius(forms, row)
            least, most = max(least, centre - extent), min(most, centre + extent)
            size = abs(centre) + extent
        else:
            size = max(most, -least)
        if tape.physical[i]:
            state["noise"] = max(state["noise"], ROUNDING * size)
        least, most = max(least, work.known[i, 0]), min(most, work.known[i, 1])
        at[i], low[i], high[i] = row, min(least, most), max(least, most)
        work.flows[0, i, 0], work.flows[0, i, 1] = low[i], high[i]
    for number in range(len(tape.gaps)):
        line, gap = len(tape.op) + number, tape.gaps[number]
        least = most = tape.constant[line]
        for k in range(tape.first[line], tape.first[line + 1]):
            kind, i = divmod(tape.operands[k], len(tape.op))
            ends = (
                tape.weights[k] * work.flows[kind, i, 0],
                tape.weights[k] * work.flows[kind, i, 1],
            )
            least, most = least + min(ends), most + max(ends)
        work.known[gap, 0], work.known[gap, 1] = max(least, tape.floor[gap]), most
    for column in range(len(tape.delays)):
        value, lag = tape.delays[column, 0], tape.delays[column, 1]
        row = tape.ring[column] + t % (lag + 1)
        set_constant(forms, row, 0.0)
        add(forms, row, 1.0, at[value])
        low[row], high[row] = low[value], high[value]


@inner
def sweep(
    tape: Tape, work: Workspace, inputs: Floats, warmup: int, goal: Goal, box: Floats,
    least: Floats, records: Floats,
) -> None:  # fmt: skip
    """Leave the linear program for a (lower, upper) box in `work`, unless the box proves empty.

    Row 0 is minus the objective, and row 1 + k is minus total k; each less its rounding error at
    most. `least` gets a lower bound for each total. `records` is (scenarios, periods,
    instructions, RECORD), or has room for one period only if the ranges are not wanted.
    """
    forms, state, count = work.forms, work.state[0], len(tape.totals)
    sums, objective = tape.ring[-1], len(work.low) + GAP
    at, room = work.at, work.room
    state["noise"], state["empty"], state["rows"] = 1e-300, False, count + 1
    state["offset"] = state["binaries"] = 0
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
                room[k] = np.inf if t < warmup else goal.allowances[k] - least[k]
                room[k] += state["noise"] * tape.gains[k]
            record = records[scenario % len(records), t % records.shape[1]]
            _period(tape, work, box, t, inputs[scenario, t], record)
            for i in range(len(record) if records.shape[1] == inputs.shape[1] else 0):
                record[i, 0], record[i, 1] = work.low[i], work.high[i]
            so_far = 0.0
            for k in range(0 if t < warmup else count):
                error = state["noise"] * tape.gains[k]
                add(forms, sums + k, -1.0, at[tape.totals[k]])
                forms.centre[sums + k] += error
                least[k] += max(0.0, work.low[tape.totals[k]] - error)
                so_far += goal.weights[k] * least[k]
                if least[k] > goal.allowances[k] or so_far >= goal.cutoff:
                    state["empty"] = True
            if state["empty"]:
                return
        set_constant(forms, objective, 0.0)
        for k in range(count):
            add(forms, objective, goal.weights[k], sums + k)
            export(work, sums + k, 1 + k)
        export(work, objective, 0)
        state["offset"] += (state["column"] + BLOCK - 1) // BLOCK - state["parameter_blocks"]
