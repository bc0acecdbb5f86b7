"""A dual simplex method for the small dense program: most of row 0, with all other rows ≥ 0.

Every ε lies in [−1, 1], so the method can start at once, from the corner that is best for row 0.
It takes in one violated row at a time, and may stop at any point. Nothing is taken on trust from
it but multipliers: `certificate` turns any multipliers into a valid bound.
"""

from typing import NamedTuple

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.exact.bounds.forms import BLOCK, Forms, add, address, axpy, dot, set_constant
from optinv.exact.bounds.inner import inner

_MAX_BASIC = 256
_SMALLEST_PIVOT, _TOLERANCE = 1e-9, 1e-10

# The search gives up when, at its pace, closing the box would take more steps than this. Cutting
# the box in two is then cheaper.
_PATIENCE = 100

# Rows of `Tableau.matrix`. Those from `_BASIC` on give each basic ε in terms of the slots.
POINT, _POSITION, _COSTS, _ENTERING, _RATIOS, _BASIC = range(6)


class Tableau(NamedTuple):
    """Each slot holds a variable that rests on a bound: ε number j as j, or row r as −1 − r.

    `_POSITION` is that bound, and `_COSTS` what moving the variable adds to minus row 0. `basic`
    lists the ε that have left their bounds, and `POINT` has the value of every ε.
    """

    matrix: Floats
    holder: Ints
    basic: Ints


def new_tableau(columns: int) -> Tableau:
    return Tableau(
        np.zeros((_BASIC + _MAX_BASIC, columns)),
        np.zeros(columns, dtype=np.int64),
        np.zeros(_MAX_BASIC, dtype=np.int64),
    )


@inner
def _most_violated(rows: Forms, count: int, tableau: Tableau, basics: int) -> tuple[int, float]:
    """A basic ε that is out of bounds, as its place in `basic`, or else a row r, as −1 − r."""
    worst, violation = 0, 0.0
    for place in range(basics):
        excess = abs(tableau.matrix[POINT, tableau.basic[place]]) - 1
        if excess > max(violation, 1e-9):
            worst, violation = place, excess
    if violation:
        return worst, violation
    point = address(tableau.matrix, POINT)
    for row in range(1, count):
        value = rows.centre[row] + dot(address(rows.coefficients, row), point, rows.blocks[row])
        if -value > max(violation, _TOLERANCE * abs(rows.centre[row])):
            worst, violation = -1 - row, -value
    return worst, violation


@inner
def _express(rows: Forms, row: int, tableau: Tableau, basics: int, blocks: int) -> None:
    """Write a row in terms of the slots, as `_ENTERING`."""
    matrix, width = tableau.matrix, rows.blocks[row] * BLOCK
    for slot in range(blocks * BLOCK):
        column = tableau.holder[slot]
        matrix[_ENTERING, slot] = rows.coefficients[row, column] if 0 <= column < width else 0.0
    for place in range(basics):
        column = tableau.basic[place]
        if column < width and rows.coefficients[row, column]:
            source, weight = address(matrix, _BASIC + place), rows.coefficients[row, column]
            axpy(address(matrix, _ENTERING), blocks, weight, source, blocks)


@inner
def _move(tableau: Tableau, basics: int, slot: int, step: float) -> None:
    matrix = tableau.matrix
    if tableau.holder[slot] >= 0:
        matrix[POINT, tableau.holder[slot]] += step
    for place in range(basics):
        matrix[POINT, tableau.basic[place]] += step * matrix[_BASIC + place, slot]


@inner
def _repair(tableau: Tableau, basics: int, width: int, violation: float) -> int:
    """Raise `_ENTERING` by `violation`, cheapest slots first. Returns the last one, or −1."""
    matrix, largest = tableau.matrix, 0.0
    for slot in range(width):
        largest = max(largest, abs(matrix[_ENTERING, slot]))
    for slot in range(width):
        direction = -1.0 if matrix[_POSITION, slot] > 0 else 1.0
        gain, cost = direction * matrix[_ENTERING, slot], direction * matrix[_COSTS, slot]
        usable = gain > _SMALLEST_PIVOT * largest
        matrix[_RATIOS, slot] = (max(0.0, cost) + 1e-30) / gain if usable else np.inf
    while True:
        cheapest, ratio = -1, np.inf
        for slot in range(width):
            if matrix[_RATIOS, slot] < ratio:
                cheapest, ratio = slot, matrix[_RATIOS, slot]
        if cheapest < 0:
            return -1
        slope = matrix[_ENTERING, cheapest]
        if tableau.holder[cheapest] < 0 or 2 * abs(slope) >= violation:
            _move(tableau, basics, cheapest, violation / slope)
            return cheapest
        violation -= 2 * abs(slope)
        _move(tableau, basics, cheapest, -2 * matrix[_POSITION, cheapest])
        matrix[_POSITION, cheapest] *= -1
        matrix[_RATIOS, cheapest] = np.inf


@inner
def _exchange(tableau: Tableau, basics: int, blocks: int, slot: int, variable: int) -> int:
    """Put the variable that `_ENTERING` expresses in a slot. Returns the new number of basics."""
    matrix = tableau.matrix
    entering, pivot = address(matrix, _ENTERING), matrix[_ENTERING, slot]
    axpy(entering, 0, -1 / pivot, entering, blocks)
    matrix[_ENTERING, slot] = 1 / pivot
    for place in range(-1, basics):
        row = _COSTS if place < 0 else _BASIC + place
        weight = matrix[row, slot]
        if weight:
            matrix[row, slot] = 0.0
            axpy(address(matrix, row), blocks, weight, entering, blocks)
    leaving, tableau.holder[slot] = tableau.holder[slot], variable
    matrix[_POSITION, slot] = 0.0 if variable < 0 else np.sign(matrix[POINT, variable])
    if leaving < 0:
        return basics
    axpy(address(matrix, _BASIC + basics), 0, 1.0, entering, blocks)
    tableau.basic[basics] = leaving
    return basics + 1


@inner
def certificate(rows: Forms, count: int, tableau: Tableau, blocks: int) -> None:
    """Put in row `count` a sum of rows, with weights ≥ 0, whose largest value is small.

    That is row 0 plus multiples of others: an upper bound on row 0, wherever the others hold. If
    the rows cannot all hold, they are added so heavily that the sum is negative. The search stops
    as soon as it is, when it stalls, or when no row is violated.
    """
    matrix, width, basics = tableau.matrix, blocks * BLOCK, 0
    point, entering = address(matrix, POINT), address(matrix, _ENTERING)
    for slot in range(width):
        slope = rows.coefficients[0, slot] if slot < rows.blocks[0] * BLOCK else 0.0
        matrix[POINT, slot] = matrix[_POSITION, slot] = 1.0 if slope > 0 else -1.0
        matrix[_COSTS, slot], tableau.holder[slot] = -slope, slot
    set_constant(rows, count, 0.0)
    add(rows, count, 1.0, 0)
    earlier = np.inf
    for iteration in range(2 * width):
        most = rows.centre[0] + dot(address(rows.coefficients, 0), point, rows.blocks[0])
        if most < 0 or basics == _MAX_BASIC:
            break
        if iteration % 4 == 2:
            if (earlier - most) * _PATIENCE < 4 * most:
                break
            earlier = most
        worst, violation = _most_violated(rows, count, tableau, basics)
        if not violation:
            break
        variable, sign = worst, 1.0
        if worst < 0:
            _express(rows, -1 - worst, tableau, basics, blocks)
        else:
            variable, basics = tableau.basic[worst], basics - 1
            sign = -np.sign(matrix[POINT, variable])
            axpy(entering, 0, sign, address(matrix, _BASIC + worst), blocks)
            axpy(address(matrix, _BASIC + worst), 0, 1.0, address(matrix, _BASIC + basics), blocks)
            tableau.basic[worst], matrix[POINT, variable] = tableau.basic[basics], -sign
        slot = _repair(tableau, basics, width, violation)
        if slot < 0:
            step = 1e3 * (1e-300 + most) / violation  # far along the ray that proves it
            axpy(address(matrix, _COSTS), blocks, -step, entering, blocks)
            if worst < 0:
                add(rows, count, step, -1 - worst)
            break
        axpy(entering, 0, sign, entering, blocks)
        basics = _exchange(tableau, basics, blocks, slot, variable)
    for slot in range(width):
        if tableau.holder[slot] < 0 and matrix[_COSTS, slot] > 0:
            add(rows, count, matrix[_COSTS, slot], -1 - tableau.holder[slot])
