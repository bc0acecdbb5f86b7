"""Each operation that is not linear, as a linear one plus a bounded error.

A function gets the instruction's position `i`, and those of its operands. It writes the range of
the result, and returns the row that holds its form, which is an operand's where that is exact.
`facts` takes what the MILP needs.
"""

import numpy as np

from optinv.arrays import Floats, Ints
from optinv.engine.bounds.forms import add, combine, radius, set_constant
from optinv.engine.bounds.inner import inner
from optinv.engine.bounds.workspace import (
    GAP,
    NEGLIGIBLE,
    SHARE_ERROR,
    SHORTFALL,
    TEMPORARY,
    Workspace,
    add_error,
    require,
)

# Stands for the range of a ratio whose divisor may be 0.
UNBOUNDED = 1e100

# A chord that a target keeps this flat leaves no real choice.
_FLAT = 1e-4


@inner
def _range(work: Workspace, row: int, low: float, high: float) -> tuple[float, float]:
    """The range of a form that is also known to lie from `low` to `high`."""
    centre, extent = work.forms.centre[row], radius(work.forms, row)
    return max(low, centre - extent), min(high, centre + extent)


@inner
def _gap(work: Workspace, row: int, a: int, b: int) -> tuple[float, float]:
    """Put a − b in `row`, and return its range."""
    combine(work.forms, row, 1.0, work.at[a], -1.0, work.at[b])
    return _range(work, row, work.low[a] - work.high[b], work.high[a] - work.low[b])


@inner
def _require_sum(work: Workspace, weight: float, a: int, other_weight: float, b: int) -> None:
    row = len(work.low) + TEMPORARY
    combine(work.forms, row, weight, a, other_weight, b)
    require(work, row)


@inner
def extremum(
    work: Workspace, i: int, a: int, b: int, is_max: bool, cap: float, facts: Floats
) -> int:
    """With v = a − b ≤ `cap`: min = a − max(0, v), and max = b + max(0, v).

    max(0, v) lies in the triangle under its chord. The form is the band from the chord down to the
    origin, and two rows cut the band to the triangle.
    """
    forms, low, high, state = work.forms, work.low, work.high, work.state[0]
    gap, negligible = len(low) + GAP, NEGLIGIBLE * state["noise"]
    least, most = _gap(work, gap, a, b)
    if is_max:
        low[i], high[i] = max(low[a], low[b]), max(high[a], high[b])
    else:
        low[i], high[i] = min(low[a], low[b]), min(high[a], high[b])
    if most <= negligible:
        least, most = min(least, 0.0), min(most, 0.0)
    elif least >= -negligible:
        least = max(least, 0.0)
    else:
        most = min(most, cap)
    facts[0], facts[1] = least, most
    above, below = (2, 1) if is_max else (1, 2)
    work.flows[above, i, 0], work.flows[above, i, 1] = max(0.0, least), max(0.0, most)
    work.flows[below, i, 0], work.flows[below, i, 1] = max(0.0, -most), max(0.0, -least)
    if most <= 0 or least >= 0:
        return int(work.at[a if (most > 0) == is_max else b])
    slope = most / (most - least)
    sign, error = 1.0 if is_max else -1.0, -0.5 * slope * least
    combine(forms, i, 1.0, work.at[b] if is_max else work.at[a], sign * slope, gap)
    forms.centre[i] += sign * error
    add_error(work, i, error, gap)
    state["binaries"] += slope > _FLAT
    _require_sum(work, sign, i, -sign, work.at[a])
    _require_sum(work, sign, i, -sign, work.at[b])
    return i


@inner
def _share(
    work: Workspace, part: int, whole: int, least: float, most: float
) -> tuple[float, float]:
    """The range of part / whole, for two forms' rows with 0 ≤ part ≤ whole ∈ [least, most]."""
    forms, row, noise = work.forms, len(work.low) + TEMPORARY, work.state[0]["noise"]
    part_low, part_high = _range(work, part, 0.0, most)
    combine(forms, row, 1.0, whole, -1.0, part)
    rest_low, rest_high = _range(work, row, 0.0, most)
    low = part_low / (part_low + max(0.0, rest_high)) if part_low > noise else 0.0
    high = 1 - rest_low / (rest_low + max(0.0, part_high)) if rest_low > noise else 1.0
    if least > noise:  # this way sees what the part and the whole have in common
        middle = 0.5 * (low + high)
        combine(forms, row, 1.0, part, -middle, whole)
        below, above = _range(work, row, -most, most)
        low = max(low, middle + min(below / least, below / most))
        high = min(high, middle + max(above / least, above / most))
    return min(low, high), max(low, high)


@inner
def portion(work: Workspace, i: int, operands: Ints, facts: Floats) -> int:
    """Request a, less its cut a·s/b, where the shortfall is s = b − c.

    With the share ρ = a/b near α, and φ = s/b near f, the cut is exactly
    α·s + f·(a − α·b) + b·(ρ − α)·(φ − f), and the last term is of second order.
    """
    forms, low, high = work.forms, work.low, work.high
    a, b, c = operands[0], operands[1], operands[2]
    short, off, row = len(low) + SHORTFALL, len(low) + SHARE_ERROR, len(low) + TEMPORARY
    negligible = NEGLIGIBLE * work.state[0]["noise"]
    low[i], high[i] = low[a], high[a]
    facts[0], facts[1], facts[2], facts[3] = 0.0, 1.0, 0.0, 0.0
    short_low, short_high = _gap(work, short, b, c)
    work.flows[1, i, 0] = work.flows[1, i, 1] = 0.0
    if short_high <= negligible:
        return int(work.at[a])
    if min(high[a], high[c]) <= negligible:
        work.flows[1, i, 0], work.flows[1, i, 1] = low[a], high[a]
        low[i] = high[i] = 0.0
        facts[1] = 0.0
        set_constant(forms, i, 0.0)
        return i
    share_low, share_high = _share(work, work.at[a], work.at[b], low[b], high[b])
    cut_low, cut_high = _share(work, short, work.at[b], low[b], high[b])
    facts[0], facts[1], facts[2], facts[3] = share_low, share_high, cut_low, cut_high
    low[i] = max(share_low * low[c], (1 - cut_high) * low[a])
    high[i] = min(share_high * high[c], (1 - cut_low) * high[a])
    work.flows[1, i, 0] = max(share_low * short_low, cut_low * low[a])
    work.flows[1, i, 1] = min(share_high * short_high, cut_high * high[a])
    if len(operands) > 3:
        combine(forms, i, 1.0, work.at[c], -1.0, work.at[operands[3]])
        for other in range(4, len(operands)):
            add(forms, i, -1.0, work.at[operands[other]])
    else:
        share, cut = 0.5 * (share_low + share_high), 0.5 * (cut_low + cut_high)
        combine(forms, off, 1.0, work.at[a], -share, work.at[b])
        combine(forms, row, 1.0, short, -cut, work.at[b])
        error = min(
            (abs(forms.centre[off]) + radius(forms, off)) * (cut_high - cut),
            (abs(forms.centre[row]) + radius(forms, row)) * (share_high - share),
            high[b] * (cut_high - cut) * (share_high - share),
        )
        combine(forms, i, 1.0, work.at[a], -share, short)
        add(forms, i, -cut, off)
        if error > negligible:
            add_error(work, i, error, short)
    if len(operands) != 4:  # the rows of the second of two portions would repeat the first's
        for corner in range(4):  # McCormick's: b·(ρ − its end)·(φ − its end) has a known sign
            share = share_high if corner & 1 else share_low
            cut = cut_high if corner & 2 else cut_low
            sign = 1.0 if corner in (0, 3) else -1.0
            combine(forms, row, sign * (1 - cut), work.at[a], -sign, i)
            add(forms, row, -sign * share, short)
            add(forms, row, sign * share * cut, work.at[b])
            require(work, row)
    return i


@inner
def select(work: Workspace, i: int, a: int, b: int, c: int, margin: float, facts: Floats) -> int:
    """`margin` is how far the simulator's condition may lie outside its range here."""
    forms, low, high, gap = work.forms, work.low, work.high, len(work.low) + GAP
    facts[2], facts[3] = low[a] - margin, high[a] + margin
    if facts[2] > 0 or facts[3] <= 0:
        chosen = b if facts[2] > 0 else c
        low[i], high[i] = low[chosen], high[chosen]
        return int(work.at[chosen])
    low[i], high[i] = min(low[b], low[c]), max(high[b], high[c])
    least, most = facts[0], facts[1] = _gap(work, gap, b, c)
    combine(forms, i, 1.0, work.at[c], 0.5, gap)
    add_error(work, i, 0.5 * max(most, -least), work.at[a])
    work.state[0]["binaries"] += 1
    if least >= 0 or most <= 0:
        sign = 1.0 if least >= 0 else -1.0
        _require_sum(work, sign, i, -sign, work.at[c])
        _require_sum(work, sign, work.at[b], -sign, i)
    return i


@inner
def floor(work: Workspace, i: int, a: int, margin: float) -> int:
    low, high = np.floor(work.low[a] - margin), np.floor(work.high[a] + margin)
    work.low[i], work.high[i] = low, high
    if low == high:
        set_constant(work.forms, i, low)
        return i
    work.state[0]["binaries"] += 1
    if high - low == 1:
        return _within(work, i, low, high, work.at[a])
    set_constant(work.forms, i, -0.5)
    add(work.forms, i, 1.0, work.at[a])
    add_error(work, i, 0.5 + margin, work.at[a])
    return i


@inner
def product(work: Workspace, i: int, a: int, b: int) -> int:
    low, high = work.low, work.high
    corners = low[a] * low[b], low[a] * high[b], high[a] * low[b], high[a] * high[b]
    low[i], high[i] = min(corners), max(corners)
    middle_a, middle_b = 0.5 * (low[a] + high[a]), 0.5 * (low[b] + high[b])
    combine(work.forms, i, middle_a, work.at[b], middle_b, work.at[a])
    work.forms.centre[i] -= middle_a * middle_b
    error = (high[a] - middle_a) * (high[b] - middle_b)
    if error > 0:
        add_error(work, i, error, work.at[min(a, b)])
    return i


@inner
def ratio(work: Workspace, i: int, a: int, b: int) -> int:
    low, high = work.low, work.high
    if low[b] == high[b] == 0:
        return _within(work, i, 0.0, 0.0, work.at[b])
    if low[b] <= 0 <= high[b]:
        return _within(work, i, -UNBOUNDED, UNBOUNDED, work.at[b])
    corners = low[a] / low[b], low[a] / high[b], high[a] / low[b], high[a] / high[b]
    if low[b] < high[b]:
        return _within(work, i, min(corners), max(corners), work.at[b])
    low[i], high[i] = min(corners), max(corners)
    set_constant(work.forms, i, 0.0)
    add(work.forms, i, 1 / low[b], work.at[a])
    return i


@inner
def root(work: Workspace, i: int, a: int) -> int:
    least, most = max(0.0, work.low[a]), max(0.0, work.high[a])
    return _within(work, i, np.sqrt(least), np.sqrt(most), work.at[a])


@inner
def _within(work: Workspace, i: int, low: float, high: float, cause: int) -> int:
    """A value of which only the range is known."""
    work.low[i], work.high[i] = low, high
    set_constant(work.forms, i, 0.5 * (low + high))
    if high > low:
        add_error(work, i, 0.5 * (high - low), cause)
    return i
