"""The relaxation of one box as a linear program for HiGHS, which starts where the ascent ended.

Its columns are the parameters and, for each scenario, the kinks and the state of every period. Its
rows are the planes that the passes use. Nothing is taken on trust from HiGHS but multipliers, from
which the bound is worked out anew.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from optinv.arrays import Flags, Floats
from optinv.checks.limits import SIDE_TOLERANCE
from optinv.exact.bounds import planes
from optinv.exact.bounds.ascent import cut_off
from optinv.exact.bounds.relaxed_run import RelaxedRun, Subject
from optinv.exact.bounds.workspace import ROUNDING
from optinv.program.instructions import Op, Program

_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_dual_edge_weight_strategy": 1}

_STATUSES = np.array([highspy.HighsBasisStatus(k) for k in range(3)], dtype=object)
_AT_LOWER, _BASIC, _AT_UPPER = range(3)


class _Rows(NamedTuple):
    """`matrix` @ (columns, 1) ≥ 0, or = 0 if `is_equality`, give or take `error`.

    The `tight` ones begin as the nonbasic rows.
    """

    matrix: Any
    tight: Flags | bool = False
    error: Floats | float = 0.0
    is_equality: bool = False


class LinearProgram:
    """`_values[i]` gives instruction i on (columns, 1), in a row for each scenario and period."""

    def __init__(self, program: Program, totals: tuple[int, ...], subject: Subject) -> None:
        self._program, self._totals, self._subject = program, totals, subject
        scenarios, periods, _ = subject.inputs.shape
        self._kinks = [i for i, s in enumerate(program.instructions) if planes.relaxation_of(s)]
        self._t = np.tile(np.arange(periods), scenarios)
        counts = [scenarios if program.steady[i] else len(self._t) for i in self._kinks]
        counts += [len(self._t)] * len(program.delays)
        *self._starts, self._size = np.cumsum([program.parameters, *counts]).tolist()
        self._counts, self._values = counts, list[Any]()
        for i in range(len(program.instructions)):
            self._values.append(self._value(i))

    def bound(self, run: RelaxedRun, box: int, most_pivots: int) -> int:
        """Raise the box's bound, narrow it and move its point. Returns the number of pivots."""
        sides, totals = run.pack.sides[box], run.pack.totals[box]
        counted = sparse.csr_array([self._t >= self._subject.warmup], dtype=float)
        sums = sparse.vstack([counted @ self._values[i] for i in self._totals])
        parts = [
            *self._kink_rows(run, box),
            *self._state_rows(run, box),
            self._goal(sums, run, box),
        ]
        rows = sparse.vstack([part.matrix for part in parts], format="csr")
        tight, error, is_equality = (
            np.concatenate([np.broadcast_to(part[k], part.matrix.shape[0]) for part in parts])
            for k in (1, 2, 3)
        )
        costs = totals["weight"] @ sums
        highs = _solved(rows, costs, sides, tight, is_equality, most_pivots)
        solution, lanes = highs.getSolution(), _lanes(run, box)
        largest = run.work.largest[:, lanes].max(axis=1)
        own = [*self._kinks, *(delay.value for delay in self._program.delays)]
        sizes = np.abs([sides["low"], sides["high"]]).max(axis=0)
        sizes = np.concatenate([sizes, np.repeat(largest[own], self._counts), [1.0]])
        tried = [np.array(solution.row_dual)] if solution.dual_valid else []
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            ray = np.array(highs.getDualRay()[2])
            tried = [reach * ray for size in (1e3, 1e9, 1e15) for reach in (size, -size)]
        for multipliers in tried:
            multipliers = np.where(is_equality, multipliers, np.maximum(0.0, multipliers))
            reduced, count = costs - multipliers @ rows, len(sides)
            slack = np.abs(multipliers) @ (error + ROUNDING * (abs(rows) @ sizes))
            slack += np.abs(reduced[count:-1]) @ sizes[count:-1]
            slack += totals["weight"] @ totals["error"]
            cut_off(run.pack, box, np.append(reduced[:count], reduced[-1] - slack), 1.0)
        if solution.value_valid:
            sides["point"] = np.clip(solution.col_value[: len(sides)], sides["low"], sides["high"])
        return max(0, int(highs.getInfo().simplex_iteration_count))

    def _value(self, i: int) -> Any:
        step, t, inputs = self._program.instructions[i], self._t, self._subject.inputs
        rows = np.arange(len(t))
        if i in self._kinks:
            each = inputs.shape[1] if self._program.steady[i] else 1
            return self._columns(self._starts[self._kinks.index(i)] + rows // each)
        if step.op is Op.PARAMETER:
            return self._columns(np.full(len(t), step.column))
        if step.op is Op.DELAYED:
            _, lag, initial = self._program.delays[step.column]
            first = self._starts[len(self._kinks) + step.column]
            earlier = self._columns(first + np.maximum(0, rows - lag), t >= lag)
            return earlier + _scaled(t < lag, self._values[initial])
        if step.op is Op.INPUT:
            return self._constant(inputs[..., step.column].ravel())
        terms = (weight * self._values[k] for weight, k in planes.linear_terms(step))
        return sum(terms, self._constant(step.constant + t * (step.op is Op.PERIOD)))

    def _columns(self, columns: Any, weights: Any = 1.0) -> Any:
        count = len(columns)
        entries = np.ones(count) * weights, columns, np.arange(count + 1)
        return sparse.csr_array(entries, shape=(count, self._size + 1))

    def _constant(self, numbers: Any) -> Any:
        return self._columns(np.full(len(self._t), self._size), numbers)

    def _kink_rows(self, run: RelaxedRun, box: int) -> Iterator[_Rows]:
        cells, (scenarios, periods, _) = run.tape.cells, self._subject.inputs.shape
        by_scenario = np.moveaxis(run.rows[..., _lanes(run, box)], 3, 1)
        by_scenario = by_scenario.reshape(-1, periods + 1, cells.width)[:scenarios]
        heads = by_scenario[:, 0].repeat(periods, axis=0).T
        others = by_scenario[:, 1:].reshape(len(self._t), -1).T
        for i in self._kinks:
            step, place = self._program.instructions[i], run.tape.steps[i]
            relaxation = planes.RELAXATIONS[step.op]
            own = heads if place["steady"] else others
            kept = np.arange(0, len(self._t), periods if place["steady"] else 1)
            data, operands = own[place["data"] :], [self._values[k] for k in step.operands]
            took_second = relaxation.sign * own[cells.adjoints + place["kink"]] < 0
            took_one = own[cells.mixes + 2 * place["kink"]] > 0.5
            if relaxation.mixed == 1:  # most are decided, and one equation then says all
                is_open, guess = data[planes.CHORD, kept] > 0, data[planes.GUESS]
                chosen = sum(map(_scaled, (guess, 1 - guess), operands), -self._values[i])
                yield _Rows(chosen[kept[~is_open]], True, 0.0, True)
                kept = kept[is_open]
            for side, sign in enumerate((relaxation.sign, -relaxation.sign)):
                has_two = side < relaxation.mixed
                for alpha in (0.0, 1.0)[: 1 + has_two]:
                    weights, offset = relaxation.plane(data, alpha, lambda *both, k=side: both[k])
                    plane = sum(map(_scaled, weights, operands), self._constant(offset))
                    tight = (took_second == side) & ((took_one == alpha) | (not has_two))
                    yield _Rows(sign * (self._values[i] - plane)[kept], tight[kept])
            if place["capped_by"][0] >= 0 and (binds := np.isfinite(data[planes.CAP])).any():
                room = self._constant(np.where(binds, data[planes.CAP], 0.0))
                yield _Rows((room - operands[0] + operands[1])[binds])

    def _state_rows(self, run: RelaxedRun, box: int) -> Iterator[_Rows]:
        errors = run.machine.given[len(self._totals) :, _lanes(run, box)].max(axis=1)
        starts = self._starts[len(self._kinks) :]
        for delay, first, error in zip(self._program.delays, starts, errors, strict=True):
            own = self._columns(first + np.arange(len(self._t)))
            yield _Rows(own - self._values[delay.value], True, error, True)

    def _goal(self, sums: Any, run: RelaxedRun, box: int) -> _Rows:
        totals, sides = run.pack.totals[box], run.pack.sides[box]
        side_rows = self._subject.side_rows
        binds = np.isfinite(totals["allowance"])
        limits = (totals["allowance"] + totals["error"])[binds]
        matrix = self._columns(np.full(len(limits), self._size), limits) - sums.tocsr()[binds]
        wide = np.zeros((len(side_rows), self._size + 1))
        wide[:, : len(sides)], wide[:, -1] = side_rows[:, :-1], side_rows[:, -1]
        sizes = np.abs([sides["low"], sides["high"]]).max(axis=0)
        wide[:, -1] += 2 * SIDE_TOLERANCE * np.abs(side_rows) @ np.append(sizes, 1.0)
        return _Rows(sparse.vstack([matrix, sparse.csr_array(wide)]))


def _lanes(run: RelaxedRun, box: int) -> slice:
    return slice(box * run.pack.width, (box + 1) * run.pack.width)


def _scaled(weights: Any, matrix: Any) -> Any:
    factors = np.repeat(np.broadcast_to(weights, matrix.shape[0]), np.diff(matrix.indptr))
    return sparse.csr_array((matrix.data * factors, matrix.indices, matrix.indptr), matrix.shape)


def _solved(
    rows: Any, costs: Floats, sides: Any, tight: Flags, is_equality: Flags, most_pivots: int
) -> Any:
    matrix, limits = rows[:, :-1], -rows[:, [-1]].toarray().ravel()
    matrix.eliminate_zeros()
    (height, width), highs = matrix.shape, highspy.Highs()
    for option, value in (_OPTIONS | {"simplex_iteration_limit": most_pivots}).items():
        highs.setOptionValue(option, value)
    ends, columns = np.full((2, width), [[-np.inf], [np.inf]]), np.full(width, _BASIC)
    ends[:, : len(sides)] = sides["low"], sides["high"]
    is_low = sides["point"] - sides["low"] < sides["high"] - sides["point"]
    columns[: len(sides)] = np.where(is_low, _AT_LOWER, _AT_UPPER)
    highs.addVars(width, *ends)
    highs.changeColsCost(width, np.arange(width), costs[:-1])
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    added = highs.addRows(height, limits, np.where(is_equality, limits, np.inf), *entries)
    if added != highspy.HighsStatus.kError:
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[columns].tolist()
        basis.row_status = _STATUSES[np.where(tight, _AT_LOWER, _BASIC)].tolist()
        highs.setBasis(basis)
        # One thread is enough, but HiGHS refuses it where this thread has used another number.
        for threads in (1, 0):
            highs.setOptionValue("threads", threads)
            if highs.run() != highspy.HighsStatus.kError:
                break
    return highs
