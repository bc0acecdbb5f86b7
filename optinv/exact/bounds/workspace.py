"""The memory that one thread bounds boxes in, and the steps that every relaxation shares."""

from typing import Any, NamedTuple

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.exact.bounds.forms import (
    BLOCK,
    Forms,
    absolute_dot,
    address,
    axpy,
    blocks_for,
    empty_forms,
    radius,
    set_coefficient,
)
from optinv.exact.bounds.inner import inner
from optinv.exact.bounds.recurrences import KINDS
from optinv.exact.bounds.tape import Tape

# The linear program takes this many ε and rows. Leaving out the rest only weakens its bound.
LP_COLUMNS, LP_ROWS = 1024, 2048

# Forms for intermediate results, counted from the last row.
GAP, TEMPORARY, SHARE_ERROR, SHORTFALL = -1, -2, -3, -4
_SCRATCH_ROWS = 4

# The directions in which `rounding` disturbs the forms: fixed, unrelated, and of length 1.
_PATTERNS = np.random.default_rng(0).normal(size=(509, BLOCK))
_PATTERNS /= np.abs(_PATTERNS).sum(axis=1, keepdims=True)

_STATE = np.dtype(
    [
        ("disturbances", "i8"),  # how many patterns were used
        ("column", "i8"),  # the next unused ε of this scenario
        ("parameter_blocks", "i8"),
        ("offset", "i8"),  # the blocks of ε in the linear program that earlier scenarios took
        ("rows", "i8"),  # of the linear program
        ("binaries", "i8"),  # the kinks that the ranges leave open
        ("empty", "?"),  # whether the box is proved to hold no point of interest
        ("lost", "?"),  # whether the numbers outgrew float64, so that the sweep gave up
    ],
    align=True,
)


class Workspace(NamedTuple):
    """`forms` holds the instructions, the delays' rings, the totals so far, and scratch rows.

    Each true value lies within the form `at` its position, and also from `low` to `high`, give or
    take its `noise`; `rounding` keeps that, with `scale`, `released` and `patterns`. `flows` has
    the ranges that recurrences read, and `known` what they then tell of the next period. `rows`
    are the forms that must not be negative, with the ε of all scenarios side by side. `reach` is
    the range that each parameter's ε has left, and `error_share` each parameter's part in each ε.
    `influence` adds up the errors by those shares. `room` is what each total may still grow
    by, and then ∞. `state` has one record.
    """

    forms: Forms
    at: Ints
    low: Floats
    high: Floats
    noise: Floats
    scale: Floats
    released: Floats
    patterns: Floats
    flows: Floats
    known: Floats
    rows: Forms
    reach: Floats
    error_share: Floats
    influence: Floats
    room: Floats
    state: Any


def form_rows(tape: Tape) -> int:
    return int(tape.ring[-1]) + len(tape.totals) + _SCRATCH_ROWS


def new_workspace(tape: Tape, parameters: int, errors: int, more_rows: int) -> Workspace:
    """Room for `errors` approximations in each scenario."""
    count, parameter_blocks = form_rows(tape), blocks_for(parameters)
    state = np.zeros(1, dtype=_STATE)
    state["parameter_blocks"] = parameter_blocks
    rows = empty_forms(LP_ROWS + more_rows, parameter_blocks + blocks_for(LP_COLUMNS))
    return Workspace(
        empty_forms(count, parameter_blocks + blocks_for(errors)),
        np.arange(count, dtype=np.int64),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        _PATTERNS,
        np.zeros((KINDS, len(tape.op), 2)),
        np.zeros((len(tape.op), 2)),
        rows,
        np.zeros((2, parameters)),
        np.eye(parameters, BLOCK * (parameter_blocks + blocks_for(errors))),
        np.zeros(parameters),
        np.full(len(tape.totals) + 1, np.inf),
        state,
    )


@inner
def add_error(work: Workspace, row: int, error: float, cause: int) -> None:
    """Give a form a new ε. The parameters have the same shares in it as in form `cause`."""
    state, forms = work.state[0], work.forms
    set_coefficient(forms, row, state["column"], error)
    column, origin = state["column"], address(forms.coefficients, cause)
    state["column"] += 1
    total = 1e-300
    for side in range(len(work.influence)):
        share = absolute_dot(origin, address(work.error_share, side), forms.blocks[cause])
        work.error_share[side, column] = share
        total += share
    for side in range(len(work.influence)):
        work.error_share[side, column] /= total
        work.influence[side] += error * work.error_share[side, column]


@inner
def require(work: Workspace, row: int, noise: float) -> None:
    """Use the fact that a form is not below −`noise`: to narrow the box, and as a row."""
    state, forms = work.state[0], work.forms
    forms.centre[row] += noise
    extent = radius(forms, row)
    if forms.centre[row] >= extent:
        return
    narrow(work, forms, row, forms.centre[row] + extent)
    fits = (state["offset"] + forms.blocks[row]) * BLOCK <= work.rows.coefficients.shape[1]
    if fits and state["rows"] < LP_ROWS:
        work.rows.centre[state["rows"]] = 0.0
        work.rows.blocks[state["rows"]] = 0
        export(work, row, state["rows"])
        state["rows"] += 1


@inner
def narrow(work: Workspace, forms: Forms, row: int, most: float) -> None:
    """Cut off the parameter values at which a form, that can reach `most`, must be negative."""
    if most < 0:
        work.state[0]["empty"] = True
    for parameter in range(min(len(work.influence), forms.blocks[row] * BLOCK)):
        slope = forms.coefficients[row, parameter]
        if 2 * slope > most:
            work.reach[0, parameter] = max(work.reach[0, parameter], 1 - most / slope)
        elif -2 * slope > most:
            work.reach[1, parameter] = min(work.reach[1, parameter], -1 - most / slope)


@inner
def export(work: Workspace, source: int, row: int) -> None:
    """Add a form to a row. Any ε for which the row has no room is set in the row's favour."""
    state, forms, rows = work.state[0], work.forms, work.rows
    shared, offset, blocks = state["parameter_blocks"], state["offset"], forms.blocks[source]
    own = max(0, min(blocks, rows.coefficients.shape[1] // BLOCK - offset) - shared)
    last = (shared + offset + own if own else shared) * BLOCK - 1
    if last >= rows.blocks[row] * BLOCK:
        set_coefficient(rows, row, last, 0.0)
    start, origin = address(rows.coefficients, row), address(forms.coefficients, source)
    axpy(start, shared, 1.0, origin, min(shared, blocks))
    axpy(start + 8 * BLOCK * (shared + offset), own, 1.0, origin + 8 * BLOCK * shared, own)
    rows.centre[row] += forms.centre[source]
    for column in range((shared + own) * BLOCK, blocks * BLOCK):
        rows.centre[row] += abs(forms.coefficients[source, column])
